import numpy as np
import pytest

from tvparam import load_model
from tvparam.estimation.fitting.baseline import constant_fits
from tvparam.estimation.fitting.spline_rates import refine, spline_basis

SVEIAR = load_model("sveiar")


def test_the_equal_fit_recovers_known_constants(exact_outbreak):
    true = {"alpha": 0.25, "beta": 0.7, "gamma1": 0.15, "gamma2": 0.3}
    fits = constant_fits(exact_outbreak(SVEIAR, true, 70, list("SEIAR")), seed=0)
    assert fits["constant-equal"] == pytest.approx(true, rel=1e-3)


def test_the_separate_fit_recovers_two_transmission_rates(exact_outbreak):
    true = {"alpha": 0.25, "beta1": 0.8, "beta2": 0.2, "gamma1": 0.08, "gamma2": 0.4}
    fits = constant_fits(exact_outbreak(SVEIAR, true, 70, list("SEIAR")), seed=0)
    assert fits["constant-separate"] == pytest.approx(true, rel=0.01)


def test_a_model_with_one_beta_has_one_constant_fit(exact_outbreak):
    true = {"beta": 0.2, "gamma": 0.07, "mu": 0.004}
    outbreak = exact_outbreak(load_model("sird"), true, 60, ["active", "recovered", "deaths"])
    assert constant_fits(outbreak, seed=0) == {"constant": pytest.approx(true, rel=1e-3)}


def test_refinement_finds_smooth_rates_from_a_flat_start(exact_outbreak):
    day = np.arange(83)
    true = {"beta": 0.6 + 0.3 * np.sin(day / 12), "gamma1": 0.15 + day / 1000, "gamma2": np.full(83, 0.25)}
    refined = refine(exact_outbreak(SVEIAR, true, 84, list("SEIAR")), np.full((83, 3), 0.3))
    np.testing.assert_allclose(refined.T, list(true.values()), rtol=0.03)


def test_a_long_series_is_refined_in_pieces_that_join_up(exact_outbreak):
    day = np.arange(400)
    true = {"beta": 0.11 + 0.03 * np.sin(day / 20), "gamma": np.full(400, 0.1)}
    refined = refine(exact_outbreak(load_model("sir"), true, 401, ["I", "R"]), np.full((400, 2), 0.1))
    np.testing.assert_allclose(refined.T, list(true.values()), rtol=0.03)


@pytest.mark.parametrize("days", [14, 20, 136, 900])
def test_there_is_at_most_one_knot_a_week(days):
    basis = spline_basis(days)
    knots = basis.shape[1] - 2
    assert knots <= days / 7
    np.testing.assert_allclose(basis.sum(axis=1), 1)
