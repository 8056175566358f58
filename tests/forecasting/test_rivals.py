import numpy as np
import pandas as pd
import pytest

import tvparam


def test_seasonal_repeats_a_series_that_repeats(seasons, quantiles):
    result = tvparam.forecast(seasons("2025-01-18", regions="A", years=2.5, noise=False), methods="seasonal")
    truth = seasons("2025-02-15", regions="A", noise=False)["new_cases"].tail(4)
    assert quantiles(result, "weekly_cases").loc[[7, 14, 21, 28], 0.5].tolist() == truth.tolist()


def test_seasonal_carries_on_the_gap_of_a_larger_season(seasons, quantiles):
    data = seasons("2025-01-18", regions="A", years=2.5, noise=False)
    data.loc[data["date"] > "2024-08-01", "new_cases"] *= 2
    median = quantiles(tvparam.forecast(data, methods="seasonal"), "weekly_cases").loc[28, 0.5]
    assert 1.6 * 3090 < median < 2 * 3090


@pytest.mark.parametrize(
    ("method", "message"), [("seasonal", "a year of data or more"), ("boosted", "more weeks or regions")]
)
def test_too_little_history_is_explained(seasons, method, message):
    with pytest.raises(tvparam.InputError, match=message):
        tvparam.forecast(seasons(years=0.3, regions="A"), methods=method)


@pytest.mark.slow
def test_the_rivals_beat_a_flat_line_on_a_seasonal_disease(seasons):
    options = {"origins": ["2025-01-11", "2025-03-01"], "methods": "lstm,boosted,seasonal", "horizons": 28}
    scores = tvparam.backtest(seasons(), **options).scores
    assert len(scores) == 3
    assert (scores[["relative_wis", "relative_wis_log"]] < 0.5).all(axis=None)


def test_relative_wis_on_log_counts_weighs_small_regions_like_large_ones(seasons):
    class Exact(tvparam.QuantileForecaster):
        """Right in the large region, and ten times too high in the small one."""

        name = "exact"

        def quantiles(self, context, target, horizons, seed):
            return np.full((len(horizons), 23), {"small": 199, "large": 1999}[context.region])

    data = seasons(regions=["small", "large"], years=1)
    data["new_cases"] = np.where(data["region"] == "small", 9, 999) * 1.0
    data.loc[data["date"] == data["date"].max(), "new_cases"] = [19, 1999]
    scores = tvparam.backtest(data, methods=Exact(), origins="2025-12-20", horizons=7).scores.iloc[0]
    assert scores["relative_wis"] == pytest.approx(180 / 1010)
    assert scores["relative_wis_log"] == pytest.approx(np.log(10) / (2 * np.log(2)))


def test_a_region_that_is_too_short_for_a_method_leaves_the_others(seasons):
    data = pd.concat([seasons(regions="A"), seasons(regions="B", years=0.3)])
    result = tvparam.forecast(data, methods="seasonal")
    assert set(result.forecasts["region"]) == {"A"}
    assert list(result.record.failures) == ["B"]
