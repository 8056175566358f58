"""The chance that the count will be higher in two weeks."""

import numpy as np
import pandas as pd
import pytest

import tvparam


def growing(rate):
    cases = np.random.default_rng(0).poisson(2000 * np.exp(rate * np.arange(-20, 0)))
    return pd.DataFrame({"date": pd.date_range("2024-01-06", periods=20, freq="7D"), "new_cases": cases})


@pytest.mark.slow
@pytest.mark.parametrize(("rate", "least", "most"), [(0.2, 0.7, 1), (0, 0.25, 0.75), (-0.2, 0, 0.2)])
def test_it_is_the_forecasts_chance_of_passing_the_latest_count(rate, least, most):
    data = growing(rate)
    result = tvparam.forecast(data, threshold=int(data["new_cases"].iloc[-1]))
    row, passing = result.direction.iloc[0], result.exceedance.set_index("horizon").loc[14]
    assert (row["latest"], row["date"]) == (data["date"].iloc[-1], passing["date"])
    assert least <= row["chance_higher"] == passing["chance"] <= most


@pytest.mark.slow
def test_there_is_none_without_paths_that_reach_so_far():
    assert tvparam.forecast(growing(0), horizon=7).direction is None
    assert tvparam.forecast(growing(0), methods="flat").direction is None
