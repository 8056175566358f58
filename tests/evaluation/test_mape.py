import pandas as pd
import pytest

from tvparam.evaluation.mape import mape_table


def test_mape_counts_zeros_and_averages_the_compartments_alone():
    rows = [
        ("I", "observed", 100, 110),
        ("I", "observed", 200, 140),
        ("I", "observed", 0, 5),
        ("S", "reconstructed", 1000, 1000),
        ("D", "observed", 0, 1),
        ("active", "observed", 10, 20),
    ]
    fit = pd.DataFrame(rows, columns=["series", "source", "observed", "fitted"]).assign(
        protocol="fit", method="m"
    )
    table = mape_table(fit, ("S", "I", "D")).set_index("series")
    assert table["mape"].to_dict() == pytest.approx({"I": 20, "S": 0, "active": 100, "mean": 10})
    assert table.loc["I", ["days", "zeros"]].tolist() == [2, 1]
    assert table.loc["mean", "source"] == "reconstructed"
