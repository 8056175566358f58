import numpy as np
import pandas as pd
import pytest

import tvparam


def test_the_comparison_holds_the_pooled_rate_of_the_last_seven_days(exact_counts):
    gamma = np.linspace(0.05, 0.15, 29)
    columns = exact_counts(tvparam.load_model("sir"), {"gamma": gamma}, 30, ["confirmed", "active"])
    table = pd.DataFrame(columns).assign(date=pd.date_range("2022-01-01", periods=30), population=1e7)
    curves = tvparam.compare(table, epochs=1, origin="2022-01-21").rate_curves
    held = curves.query("method == 'hold' and parameter == 'gamma'")["value"]
    assert held.tolist() == pytest.approx([np.average(gamma[13:20], weights=columns["active"][13:20])] * 9)
