"""Forecasts from the state-space estimator's rates: facts, births, future drivers and long horizons."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import torch

import tvparam
from tvparam import InputError
from tvparam.forecasting.mechanistic.courses import Future, yearly_course
from tvparam.forecasting.mechanistic.learning import learnt_course
from tvparam.forecasting.scenarios.parser import DriverChange, parse_scenario
from tvparam.models.demography import with_births

DAYS = pd.date_range("2023-01-01", periods=210)
HOLIDAYS = (np.arange(210) % 49 >= 35).astype(float)
CALENDAR = pd.DataFrame({"date": DAYS, "holidays": HOLIDAYS})
ORIGIN = DAYS[168]
KNOWN = {"reporting_fraction": 0.25, "immune": 0, "methods": "lstm-local", "paths": 100}


def weekly(model, start, beta, days):
    """Simulated reports of a quarter of the cases in ten million people."""
    start = torch.tensor(start, dtype=torch.float64)
    run = tvparam.simulate_tensors(model, start, {"beta": torch.tensor(beta)}, len(beta), step=1)
    mean = 2.5e6 * run.observe("new_cases").numpy().reshape(-1, 7).sum(axis=1)
    cases = np.random.default_rng(0).negative_binomial(300, 300 / (300 + mean))
    return pd.DataFrame({"date": days[6::7] + pd.Timedelta(days=1), "population": 1e7, "new_cases": cases})


def medians(result, target="weekly_cases"):
    bands = result.bands()
    return bands[bands["target"] == target].set_index("date")["median"]


def codes(result):
    notes = [*result.record.notes, *(note for own in result.record.regions.values() for note in own.notes)]
    return {note.code for note in notes}


@pytest.fixture(scope="module")
def counts():
    start = [0.9999, 5e-5, 5e-5, 0, 0, 0, 0]
    return weekly(tvparam.load_model("seir"), start, 0.27 * np.exp(-0.5 * HOLIDAYS), DAYS)


@pytest.fixture(scope="module")
def ahead(counts):
    scenarios = [
        "without holidays",
        "holidays 0 days later",
        "Holidays = 1 from day 0",
        "holidays 1 week earlier",
    ]
    return tvparam.forecast(counts, until=ORIGIN, drivers=CALENDAR, horizon=42, scenarios=scenarios, **KNOWN)


@pytest.fixture(scope="module")
def years():
    """Four years of an endemic disease with a season."""
    days = pd.date_range("2015-01-01", periods=208 * 7)
    model = with_births(tvparam.load_model("seir"), 0.03 / 365, 1.0)
    beta = 2 * np.exp(0.08 * np.cos(2 * np.pi * np.arange(len(days)) / 365.25))
    table = weekly(model, [0.1, 2e-4, 3.5e-4, 0, 0, 0.89945, 0], beta, days)
    return table.assign(births=1e7 * 0.03 / 365 * 7)


def test_the_known_calendar_carries_on_into_the_rates_and_the_cases(counts, ahead):
    beta = medians(ahead, "beta")
    assert beta[DAYS[188]] / beta[DAYS[175]] == pytest.approx(np.exp(-0.5), rel=0.1)
    truth = counts.set_index("date")["new_cases"].iloc[-6:]
    assert medians(ahead)[truth.index].to_numpy() == pytest.approx(truth.to_numpy(), rel=0.25)
    assert {"forecast_on_estimates", "drivers_known_ahead"} <= codes(ahead)
    assert not {"driver_is_held", "reconstructed"} & codes(ahead)


def test_scenarios_change_the_drivers(ahead):
    averted = ahead.averted.set_index("scenario")
    assert averted.loc["holidays 0 days later", ["averted", "lower", "upper"]].tolist() == [0, 0, 0]
    assert averted.loc["without holidays", "upper"] < 0 < averted.loc["holidays 1 week earlier", "lower"]
    assert (
        averted.loc["Holidays = 1 from day 0", "averted"] > averted.loc["holidays 1 week earlier", "averted"]
    )


def test_a_driver_without_a_future_is_held(counts):
    result = tvparam.forecast(counts, until=ORIGIN, drivers=CALENDAR[:169], horizon=42, **KNOWN)
    assert "driver_is_held" in codes(result)
    assert np.ptp(np.log(medians(result, "beta"))) < 0.1


def test_a_forecast_does_not_depend_on_its_horizon(counts, ahead):
    short = medians(tvparam.forecast(counts, until=ORIGIN, drivers=CALENDAR, horizon=14, **KNOWN))
    assert short.to_numpy() == pytest.approx(medians(ahead)[short.index].to_numpy(), abs=1)


def test_campaigns_and_capacity_run_on_these_paths(counts):
    result = tvparam.forecast(counts, scenario="vaccinate 20%", capacity=1e9, horizon=14, **KNOWN)
    assert result.averted["lower"].item() > 0
    assert result.capacity["cut"].tolist() == [0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "without holidays"}, "Give --drivers"),
        ({"scenario": "without holiday", "drivers": CALENDAR}, "no driver 'holiday'"),
        ({"scenario": "holidays 60 weeks later", "drivers": CALENDAR}, "at most 366 days"),
    ],
)
def test_a_scenario_needs_its_driver(counts, options, message):
    with pytest.raises(InputError, match=message):
        tvparam.forecast(counts, **KNOWN, **options)


def test_changes_of_drivers_are_read():
    scenario = parse_scenario("without school holidays and rain = -1.5 from day 3 and masks 2 weeks earlier")
    assert scenario.drivers == (
        DriverChange("school holidays", 0),
        DriverChange("rain", -1.5, start=3),
        DriverChange("masks", later=-14),
    )


@pytest.mark.slow
def test_years_with_births_are_forecast_a_year_ahead_and_nothing_later_is_seen(years):
    origin = years["date"].iloc[155]
    options = {"methods": "lstm-local,constant", "origins": [origin], "horizon": 364, "paths": 40}
    result = tvparam.backtest(years, **options)
    assert "forecast_on_estimates" in codes(result)
    errors = result.scores.groupby("method")["mape"].mean()
    assert errors["lstm-local"] < min(25, errors["constant"])
    assert [n.values["method"] for n in result.record.notes if n.code == "horizon_without_seasons"] == [
        "constant"
    ]
    changed = years.copy()
    changed.loc[156:, ["new_cases", "births", "population"]] *= 2
    pd.testing.assert_frame_equal(tvparam.backtest(changed, **options).forecasts, result.forecasts)


def test_births_of_later_releases_are_not_used(counts):
    releases = pd.concat(
        counts[:count].assign(as_of=counts["date"][count - 1], births=100) for count in (24, 30)
    )
    result = tvparam.backtest(releases, origins=[ORIGIN], horizon=7, **KNOWN)
    assert "births_have_releases" in codes(result)


@pytest.mark.slow
def test_other_methods_ignore_the_facts_and_say_so(counts):
    plain = tvparam.forecast(counts, methods="hold", horizon=366, paths=20)
    assert "horizon_without_seasons" in codes(plain)
    with pytest.warns(UserWarning, match="--reporting-fraction"):
        stated = tvparam.forecast(counts, methods="hold", horizon=366, paths=20, reporting_fraction=0.25)
    pd.testing.assert_frame_equal(plain.forecasts, stated.forecasts)


@pytest.mark.slow
def test_the_network_learns_what_the_pattern_and_the_walk_miss(years):
    """The remainder is given a cycle of 12 weeks, which no yearly pattern holds."""
    fits = []

    class Peek(tvparam.QuantileForecaster):
        name = "peek"

        def quantiles(self, context, target, horizons, seed):
            fits.append(context.mechanism.fit)
            return np.zeros((len(horizons), len(tvparam.QUANTILES)))

    tvparam.forecast(years, methods=[Peek(), "constant"], reporting_fraction=0.25, horizon=7, paths=20)
    posterior, grid = fits[0].posterior, fits[0].posterior.setup.grid
    knots = posterior.centre.knots.copy()
    knots[:, 0] = 0.2 * np.sin(2 * np.pi * np.arange(grid.knots) / 12)
    fit = replace(fits[0], posterior=replace(posterior, centre=replace(posterior.centre, knots=knots)))
    days = slice(grid.days, grid.days + 168)
    futures = [Future(fit, days.stop, 20, (seed,)) for seed in range(4)]
    truth = futures[0].explained(posterior.centre.constants, days)[:, 0]
    truth += 0.2 * np.sin(2 * np.pi * (np.arange(days.start, days.stop) + 0.5) / 84)
    learnt, plain = (
        [np.abs(course(future, days)[:, 0].mean(axis=-1) - truth).mean() for future in futures]
        for course in (learnt_course, yearly_course)
    )
    assert np.mean(learnt) < 0.75 * np.mean(plain)
