import numpy as np
import pytest

from tvparam import InputError, load_model
from tvparam.estimation.identifiability import identify
from tvparam.estimation.inversion import equations
from tvparam.estimation.rates.daily import mean_rates
from tvparam.models.catalog import build_model

SVEIAR = load_model("sveiar")
CASES = {"confirmed", "new_cases", "active"}


@pytest.mark.parametrize(
    ("name", "rates", "columns"),
    [
        ("sveiar", ["beta", "gamma1", "gamma2"], list("SVEIAR")[:1] + list("EIAR")),
        (
            "sveiar",
            ["omega", "beta", "gamma1", "gamma2"],
            ["vaccinated", "exposed", "symptomatic", "asymptomatic", "R"],
        ),
        ("sir", ["beta", "gamma"], ["confirmed", "active"]),
        ("sird", ["beta", "gamma", "mu"], ["active", "recovered", "deaths"]),
        ("sird", ["beta", "gamma", "mu"], ["active", "confirmed", "deaths", "new_cases", "new_deaths"]),
    ],
)
def test_simulating_and_then_inverting_returns_the_rates(exact_outbreak, name, rates, columns):
    model, rng = load_model(name), np.random.default_rng(1)
    true = {rate: model.values()[rate] * rng.uniform(0.5, 2, 79) for rate in rates}
    outbreak = exact_outbreak(model, true, 80, columns)
    assert outbreak.observed_model.rates == tuple(rates)
    np.testing.assert_allclose(outbreak.equations.solve().T, list(true.values()), rtol=1e-9)


def test_the_inversion_of_sveiar_is_equation_23_on_any_states():
    states = np.random.default_rng(0).uniform(0.01, 0.3, (30, 6))
    (s, _, e, i, a, _), (_, _, e1, i1, a1, _) = states[:-1].T, states[1:].T
    alpha, mu, p = 0.1563, 3.8602e-5, 0.45
    expected = [
        (e1 - e + (alpha + mu) * e) / (s * (i + a)),
        (alpha * e * p - i1 + i - mu * i) / i,
        (alpha * e * (1 - p) - a1 + a - mu * a) / a,
    ]
    observed_model = identify(SVEIAR, CASES | {"symptomatic", "asymptomatic"})
    np.testing.assert_allclose(equations(observed_model, states, {}, 1e6).solve().T, expected, rtol=1e-10)


def test_recovery_rates_are_tied_by_name_without_a_split():
    observed_model = identify(SVEIAR, CASES)
    assert (observed_model.rates, observed_model.ties) == (("beta", "gamma1"), {"gamma2": "gamma1"})


def test_prevalence_alone_cannot_separate_infection_from_recovery():
    with pytest.raises(InputError, match=r"cannot separate beta from gamma.*--set gamma"):
        identify(load_model("sir"), {"active"})


def test_prevalence_alone_gives_beta_once_recovery_is_fixed(exact_outbreak):
    beta = np.linspace(0.3, 0.1, 59)
    outbreak = exact_outbreak(load_model("sir").with_values({"gamma": 0.1}), {"beta": beta}, 60, ["active"])
    np.testing.assert_allclose(outbreak.equations.solve()[:, 0], beta, rtol=1e-9)


def test_two_rates_that_multiply_each_other_are_refused():
    table = load_model("sir").description.model_dump(by_alias=True)
    table["flows"]["infection"]["rate"] = "beta * gamma * S * I"
    with pytest.raises(InputError, match=r"'infection'.*not linear in beta and gamma"):
        identify(build_model(table), CASES)


def test_a_rate_is_undefined_when_nobody_is_there():
    states = np.array([[1, 0, 0], [0.99, 0.01, 0], [0.98, 0.015, 0.005]])
    rates = equations(identify(load_model("sir"), {"I", "R"}), states, {}, 1000).solve()
    assert np.isnan(rates[0]).all()
    assert rates[1] == pytest.approx([1 / 0.99, 0.5])


def test_a_mean_rate_is_the_flow_over_the_people_exposed_to_it(exact_outbreak):
    gamma = np.linspace(0.05, 0.2, 29)
    outbreak = exact_outbreak(load_model("sir"), {"gamma": gamma}, 30, ["confirmed", "active"])
    active = outbreak.series.columns["active"][:-1]
    assert mean_rates(outbreak)[1] == pytest.approx(np.average(gamma, weights=active))
