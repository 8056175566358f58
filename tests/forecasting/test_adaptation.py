"""The shipped forecast is adapted to the file: its median by an autoregression, and its bands by past errors."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.forecasting.counts.autoregression import autoregression
from tvparam.forecasting.counts.blend import blended
from tvparam.forecasting.counts.past_errors import stretch_of
from tvparam.forecasting.neural.loading import shipped
from tvparam.forecasting.targets import MEDIAN, NORMAL_QUANTILES
from tvparam.forecasting.training.panels import Panel


def panel_of(weekly, *, pooled=True):
    groups = np.zeros(len(weekly), int) if pooled else np.arange(len(weekly))
    return Panel(weekly[:, None], weekly, None, 19000.0, np.full(len(weekly), np.nan), groups)


def last_weeks(weekly, **options):
    rows = np.arange(len(weekly))
    return panel_of(weekly, **options).cut(rows, np.full(len(rows), weekly.shape[1] - 1))[0]


def random_walk_forecast(step):
    def forecast(past):
        spread = step * np.sqrt(np.arange(1, 9))[:, None] * NORMAL_QUANTILES
        return np.repeat(np.log1p(past.lead[:, -1])[:, None, None, None] + spread, 3, axis=1)

    return forecast


def walks(weeks=40, regions=60):
    return 1e4 * np.exp(np.random.default_rng(0).normal(0, 0.1, (regions, weeks)).cumsum(axis=1))


@pytest.mark.parametrize(
    ("claimed", "lowest", "highest"), [(0.07, 1.2, 1.5), (0.1, 0.93, 1.07), (0.13, 0.75, 0.86)]
)
def test_bands_move_towards_the_size_of_past_errors(claimed, lowest, highest):
    cases, deaths, _ = stretch_of([panel_of(walks())], random_walk_forecast(claimed))
    assert ((lowest <= cases) & (cases <= highest)).all()
    assert (deaths == 1).all()


def test_one_region_moves_its_bands_less_than_many_do():
    one, many = (stretch_of([panel_of(walks(regions=n))], random_walk_forecast(0.04))[0, 0] for n in (1, 60))
    assert 1 < one < many == 1.5


def test_the_first_weeks_of_a_file_leave_the_bands_alone():
    assert (stretch_of([panel_of(walks(weeks=10))], random_walk_forecast(0.01)) == 1).all()


def test_the_autoregression_carries_growth_on_only_where_it_has_lasted():
    weeks, rng = np.arange(230), np.random.default_rng(0)
    waves, noise = np.sin(2 * np.pi * (weeks - 229) / 40), rng.normal(0, 0.3, 230)
    noise[-6:] = waves[-6:] + 0.8
    past = last_weeks(1e4 * np.exp([waves, noise]), pooled=False)
    change = autoregression(past)[:, 2] - np.log1p(past.lead[:, -1])
    assert change[0] > 0.2 > -0.2 > change[1]


def test_a_burst_of_growth_in_a_short_file_is_damped():
    past = last_weeks(np.outer([1, 2, 3], [800, 790, 800, 780, 900, 1000, 1100, 1440, 1880.0]))
    alone, ours = (
        np.expm1(logs[0, 0, 3, MEDIAN]) for logs in (shipped().log_quantiles(past), blended(shipped(), past))
    )
    assert 1880 < ours < 0.95 * alone


@pytest.mark.slow
def test_nothing_after_the_origin_adapts_a_forecast(seasons):
    data, origin = seasons("2025-03-01", years=2), "2025-01-18"
    wild = data["new_cases"] * np.where(data["date"] > origin, 1 + 20 * (data.index % 2), 1)
    options = {"origins": origin, "methods": "lstm", "paths": 40}
    first, second = (
        tvparam.backtest(each, **options).forecasts for each in (data, data.assign(new_cases=wild))
    )
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.slow
def test_surprises_in_the_file_widen_the_shipped_bands_and_not_those_of_given_weights(seasons):
    calm = seasons("2025-01-18", years=2, regions="ABCDEF")
    shocks = np.random.default_rng(0).lognormal(0, 1, len(calm))
    is_shaken = (calm["region"] != "A") & (calm["date"] > "2024-11-20")
    shaken = calm.assign(new_cases=(calm["new_cases"] * np.where(is_shaken, shocks, 1)).round())

    def widths(data):
        methods = ["lstm", shipped().renamed("given")]
        bands = tvparam.forecast(data, region="A", targets="weekly_cases", methods=methods, paths=100).bands()
        last = bands[bands["horizon"] == 14].set_index("method")
        return np.log(last["upper"] / last["lower"])

    growth = widths(shaken) / widths(calm)
    assert growth["lstm"] > 1.3 * growth["given"]
