import numpy as np
import pytest

from tvparam import InputError, load_model
from tvparam.data.daily_grid import DailyGrid
from tvparam.dynamics.simulator import simulate
from tvparam.estimation.identifiability import identify
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.daily import estimate_rates
from tvparam.estimation.rates.diagnostics import diagnose
from tvparam.estimation.states.outbreak import prepare
from tvparam.estimation.states.reconstruction import reconstruct
from tvparam.estimation.states.rules import reconstruction_rules
from tvparam.models.catalog import build_model

SVEIAR = load_model("sveiar")
DAY = np.arange(30.0)


def outbreak_of(model, population=1e6, **columns):
    series = DailyGrid("Here", population, np.datetime64("2022-01-01") + np.arange(30), columns, columns)
    return prepare(model, series, infectious_days=14)


def steady(**more):
    return {
        "confirmed": 5000 + 100 * DAY,
        "new_cases": np.full(30, 100.0),
        "active": np.full(30, 1000.0),
        **more,
    }


def test_missing_compartments_follow_the_stated_rules():
    new_cases = 100 + 2 * DAY
    outbreak = outbreak_of(
        SVEIAR, confirmed=5000 + new_cases.cumsum(), new_cases=new_cases, active=1000 + DAY
    )
    s, v, e, i, a, _ = outbreak.states.T * 1e6
    np.testing.assert_allclose(e[3:-4], new_cases[4:-3] / 0.1563)
    np.testing.assert_allclose([i, a], [0.45 * (1000 + DAY), 0.55 * (1000 + DAY)])
    np.testing.assert_allclose(v[1:], v[:-1] + 0.026 * s[:-1] - (0.015 + 3.8602e-5) * v[:-1])
    np.testing.assert_allclose(outbreak.states.sum(axis=1), 1)
    assert v[0] / s[0] == pytest.approx(0.563233 / 0.424455)
    assert list(outbreak.reconstructed) == ["S", "V", "E", "I", "A"]


def test_columns_that_are_present_are_used_as_they_are():
    given = {
        "vaccinated": 1e5 + 500 * DAY,
        "exposed": 700 + DAY,
        "symptomatic": 100 + DAY,
        "asymptomatic": 900 - DAY,
    }
    outbreak = outbreak_of(SVEIAR, **steady(**given))
    np.testing.assert_allclose(outbreak.states.T[1:5] * 1e6, list(given.values()))
    assert list(outbreak.reconstructed) == ["S"]


def test_assumed_recoveries_mark_what_rests_on_them():
    outbreak = outbreak_of(load_model("sir"), confirmed=5000 + 100 * DAY, new_cases=np.full(30, 100.0))
    assert [outbreak.source(name) for name in ("I", "R", "active", "confirmed")] == ["reconstructed"] * 3 + [
        "observed"
    ]


def test_cases_alone_give_back_a_constant_beta_and_fatality(exact_outbreak):
    columns = ["confirmed", "new_cases", "deaths", "new_deaths"]
    outbreak = exact_outbreak(load_model("seir"), {"beta": 0.26, "fatality": 0.02}, 120, columns)
    assert outbreak.equations.solve()[90] == pytest.approx([0.26, 0.02], rel=0.01)


def test_raw_rates_carry_the_simulator_through_the_reconstruction():
    new_cases = np.random.default_rng(0).poisson(100, 30).astype(float)
    outbreak = outbreak_of(
        SVEIAR, confirmed=5000 + new_cases.cumsum(), new_cases=new_cases, active=1000 - 5 * DAY
    )
    run = simulate(SVEIAR, outbreak.states[0], outbreak.observed_model.named(outbreak.equations.solve()), 29)
    np.testing.assert_allclose(run.states[:, 2:5], outbreak.states[:, 2:5], rtol=1e-3)


def test_a_region_without_cases_or_population_gets_a_reason():
    with pytest.raises(InputError, match="no cases"):
        outbreak_of(SVEIAR, confirmed=0 * DAY, new_cases=0 * DAY, active=0 * DAY)
    with pytest.raises(InputError, match="--population"):
        outbreak_of(SVEIAR, population=None, **steady(vaccinated=100 + DAY))


def test_impossible_rates_are_named_with_their_days_and_a_remedy(like):
    symptomatic = np.where(DAY < 10, 20.0, 500.0)
    fixed = SVEIAR.with_values({"p": 0.45})
    outbreak = outbreak_of(fixed, **steady(symptomatic=symptomatic, asymptomatic=1000 - symptomatic))
    rates = estimate_rates(outbreak, SmoothingOptions())
    warning, *_ = diagnose(outbreak, rates)
    faults = (
        like("raw_negative", days=like("some_days", count=1, runs=(("2022-01-10", "2022-01-10"),))),
        like("raw_empties", days=like("some_days", count=9, runs=(("2022-01-01", "2022-01-09"),))),
    )
    assert warning == like("raw_rate_impossible", rate="gamma1", faults=faults)
    assert warning.values["assumed"][0] == ("p", 0.45)
    assert 0 <= rates.estimate.min() <= rates.estimate[:, 1].max() <= 1


def test_an_rt_that_rests_on_missing_recoveries_is_flagged(like):
    outbreak = outbreak_of(load_model("sir"), **steady(active=1000 + 99 * DAY))
    (warning,) = diagnose(outbreak, estimate_rates(outbreak, SmoothingOptions()))
    assert warning == like("long_stay", stay=90, days=like("some_days", count=29))


def waning_model(observed):
    rate = {"bounds": [0, 1], "varying": True}
    flows = [("S", "I", "beta * S * I"), ("I", "R", "gamma * I"), ("R", "S", "waning * R")]
    table = {
        "name": "sirs",
        "infected": ["I"],
        "compartments": {"S": 0.979, "I": 0.001, "R": 0.02},
        "parameters": {"beta": {"value": 0.3, **rate}, "gamma": {"value": 0.1, **rate}, "waning": 0.005},
        "flows": {f"{a}{b}": {"from": a, "to": b, "rate": text} for a, b, text in flows},
    }
    return build_model(table | {"observed": observed})


def test_a_hidden_compartment_follows_a_rate_that_is_itself_estimated(exact_counts):
    model = waning_model({"active": "I", "new_cases": "SI"})
    counts = exact_counts(model, {"gamma": np.linspace(0.05, 0.2, 39)}, 40, ["active", "new_cases", "R"])
    batch = {name: np.stack([values, values]) for name, values in counts.items()}
    states = reconstruct(identify(model, ["active", "new_cases"]), batch, np.array([1e7, 1e7]))
    np.testing.assert_allclose(states[1, :, 2] * 1e7, counts["R"], rtol=1e-9)


def test_flows_alone_do_not_say_how_many_are_infected():
    observed_model = identify(
        waning_model({"falling_ill": "SI", "getting_well": "IR"}), ["falling_ill", "getting_well"]
    )
    with pytest.raises(InputError, match="cannot separate beta from gamma"):
        reconstruction_rules(observed_model)
