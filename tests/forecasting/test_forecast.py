from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.forecasting.targets import QUANTILES

RATE_WEIGHTS = Path(__file__).parents[1] / "saved/format-1/lstm"
MODELS = ["seir", "sir", "sird", "sveiar"]


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("growth", [-0.04, 0.04])
def test_the_first_week_continues_a_steady_trend(counts, quantiles, model, growth):
    data = counts(growth=growth)
    result = tvparam.forecast(data, model=model)
    expected = data["confirmed"].diff(7).iloc[-1] * np.exp(7 * growth)
    week = quantiles(result, "weekly_cases", "lstm").loc[7]
    assert week[0.5] == pytest.approx(expected, rel=0.15)
    assert week[0.05] < expected < week[0.95]
    assert (quantiles(result, "Rt").loc[1, 0.5] > 1) == (growth > 0)


def test_every_target_has_ordered_quantiles_that_widen(counts, quantiles):
    result = tvparam.forecast(counts())
    targets = {
        "active",
        "new_cases",
        "weekly_cases",
        "new_deaths",
        "weekly_deaths",
        "beta",
        "gamma",
        "mu",
        "Rt",
        "Rt_model",
    }
    assert set(result.forecasts["target"]) == targets
    for target in targets:
        table = quantiles(result, target)
        assert list(table.columns) == list(QUANTILES)
        assert list(table.index) == list(range(1, 29))
        assert (np.diff(table) >= 0).all()
        assert table.loc[28, 0.95] - table.loc[28, 0.05] > table.loc[7, 0.95] - table.loc[7, 0.05]


@pytest.mark.parametrize("model", MODELS)
def test_fourteen_days_are_enough(counts, quantiles, model):
    week = quantiles(tvparam.forecast(counts(14), model=model), "weekly_cases", "lstm").loc[7]
    assert week[0.5] == pytest.approx(14_000, rel=0.2)


def test_fewer_days_are_refused(counts):
    with pytest.raises(tvparam.InputError, match="at least 14 days"):
        tvparam.forecast(counts(13))


def test_cases_alone_are_forecast_by_the_shipped_weights(counts, quantiles):
    result = tvparam.forecast(counts().drop(columns=["deaths", "recovered"]))
    assert set(result.forecasts["target"]) == {"new_cases", "weekly_cases", "beta", "Rt", "Rt_model"}
    assert quantiles(result, "weekly_cases", "lstm").loc[7, 0.5] == pytest.approx(14_000, rel=0.1)


def test_weekly_rows_are_forecast_like_daily_ones(counts, quantiles):
    data = counts(99, growth=0.02).drop(columns="recovered")
    daily, weekly = (quantiles(tvparam.forecast(rows), "weekly_cases") for rows in (data, data[::7]))
    assert weekly.loc[14, 0.5] == pytest.approx(daily.loc[14, 0.5], rel=0.15)


def test_a_weekly_calendar_of_reports_is_kept(counts, quantiles):
    data = counts(102).drop(columns="recovered")
    data.loc[data.index % 7 != 0, ["confirmed", "deaths"]] = np.nan
    result = tvparam.forecast(data.ffill())
    assert (result.forecasts["origin"] == data["date"].iloc[-1]).all()
    daily = quantiles(result, "new_cases")[0.5]
    assert daily[4] == pytest.approx(14_000, rel=0.15)
    assert daily[[1, 2, 3, 5, 6, 7]].max() < 10
    assert quantiles(result, "weekly_cases").loc[3, 0.5] == pytest.approx(
        data["confirmed"].dropna().diff().iloc[-1], abs=20
    )


def test_the_weekday_pattern_is_put_back(counts, quantiles):
    daily = quantiles(tvparam.forecast(counts(98, weekday=0.3)), "new_cases").loc[:7, 0.5]
    np.testing.assert_allclose(
        daily / daily.mean(), 1 + 0.3 * np.sin(2 * np.pi * np.arange(7) / 7), atol=0.06
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("backlog", [6_000, 100_000])
def test_a_backlog_on_the_last_day_does_not_explode(counts, quantiles, model, backlog):
    data = counts()
    data.loc[data.index[-1], "confirmed"] += backlog
    assert quantiles(tvparam.forecast(data, model=model), "weekly_cases").loc[28, 0.5] < 4 * 14_000


@pytest.mark.parametrize("model", MODELS)
def test_a_case_every_few_weeks_does_not_explode(counts, model):
    regions = pd.concat([counts(level=0.05, seed=seed, region=f"R{seed}") for seed in range(10)])
    values = tvparam.forecast(regions, model=model, targets="weekly_cases").forecasts.groupby("quantile")[
        "value"
    ]
    assert values.median()[0.5] < 5
    assert values.max()[0.5] < 50
    assert values.max()[0.95] < 1500


@pytest.mark.parametrize("method", ["lstm", "hold", "flat"])
def test_counts_stay_within_the_population(counts, method):
    data = counts(40, level=900, growth=0.15, population=10_000)
    values = tvparam.forecast(
        data, methods=method, horizon=90, targets="active,weekly_cases,confirmed,S"
    ).forecasts
    assert values["value"].between(0, 10_000).all()


def test_without_pooling_a_region_does_not_depend_on_its_company_or_the_horizon(counts):
    regions = [counts(region=name, seed=seed, level=10 * 7**seed) for seed, name in enumerate("ABCDE")]
    together = tvparam.forecast(pd.concat(regions), pool=False).forecasts.query(
        "region == 'D' and horizon <= 10"
    )
    alone = tvparam.forecast(regions[3], horizon=10).forecasts
    np.testing.assert_array_equal(together["value"], alone["value"])
    assert not np.array_equal(
        tvparam.forecast(regions[3], horizon=10, seed=1).forecasts["value"], alone["value"]
    )


def test_a_region_that_fails_leaves_the_others(counts):
    result = tvparam.forecast(pd.concat([counts(), counts(5, region="B")]))
    assert set(result.forecasts["region"]) == {"A"}
    assert "at least 14 days" in result.record.failures["B"]


@pytest.mark.parametrize(
    ("options", "code", "values"),
    [
        ({"horizon": 60}, "paths_only_drift", {"reach": 56}),
        ({"weights": RATE_WEIGHTS, "horizon": 40}, "rates_are_held", {"reach": 28}),
        (
            {"weights": RATE_WEIGHTS, "set": {"latent_period": 9}},
            "trained_with_other_values",
            {"values": (("latent_period", 3),)},
        ),
        ({"fine_tune": True}, "too_short_to_tune", {"days": 42}),
        ({"until": "2022-02-12"}, "old_last_report", {"days": 11}),
    ],
)
def test_a_forecast_beyond_what_was_learnt_warns(warned, like, counts, options, code, values):
    assert like(code, **values) in warned(tvparam.forecast(counts(30), model="seir", **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": "weekly_case"}, "Did you mean 'weekly_cases'"),
        ({"horizon": 367}, "less than or equal to 366"),
        ({"methods": "arima"}, "Choose from: lstm, "),
        ({"device": "abacus"}, "--device cpu"),
    ],
)
def test_a_bad_option_is_named(counts, options, message):
    with pytest.raises(tvparam.InputError, match=message):
        tvparam.forecast(counts(), **options)
