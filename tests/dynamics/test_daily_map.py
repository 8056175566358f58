import numpy as np
import pytest
import torch

from tvparam import InputError, load_model
from tvparam.dynamics.reproduction import reproduction_number
from tvparam.dynamics.sensitivity import sensitivities
from tvparam.dynamics.simulator import simulate

SVEIAR = load_model("sveiar")


def random_rates(days, seed=0):
    rng = np.random.default_rng(seed)
    return {
        "beta": rng.uniform(0.2, 1.4, days),
        "gamma1": rng.uniform(0.1, 0.3, days),
        "gamma2": rng.uniform(0.1, 0.3, days),
    }


@pytest.mark.parametrize("with_gradient", [False, True])
def test_the_simulator_is_equation_24_of_the_paper(with_gradient):
    rates = random_rates(60)
    recruitment = mu = 3.8602e-5
    omega, epsilon, p, alpha = 0.026, 0.015, 0.45, 0.1563
    expected = [(0.424455, 0.563233, 0.001051, 0.000409, 0.000367, 0.010486)]
    for beta, gamma1, gamma2 in zip(*rates.values(), strict=True):
        s, v, e, i, a, r = expected[-1]
        expected.append(
            (
                s + recruitment + epsilon * v - s * beta * (i + a) - (omega + mu) * s,
                v + omega * s - mu * v - epsilon * v,
                e + s * beta * (i + a) - (alpha + mu) * e,
                i + alpha * e * p - gamma1 * i - mu * i,
                a + alpha * e * (1 - p) - gamma2 * a - mu * a,
                r + gamma1 * i + gamma2 * a - mu * r,
            )
        )
    states = simulate(SVEIAR, torch.tensor(SVEIAR.initial, requires_grad=with_gradient), rates, 60).states
    np.testing.assert_allclose(states.detach(), expected, rtol=1e-12)


@pytest.mark.parametrize("name", ["sveiar", "sir", "sird", "seir"])
def test_the_population_is_conserved(name):
    model = load_model(name)
    states = simulate(
        model, model.initial / model.initial.sum(), {"beta": random_rates(300)["beta"]}, 300
    ).states
    np.testing.assert_allclose(states.sum(-1), 1, atol=1e-12)


@pytest.mark.slow
def test_gradients_in_every_rate_and_the_initial_state_pass_gradcheck():
    names = [name for name in SVEIAR.parameters if name != "beta"]
    rates = [
        torch.full((5,), SVEIAR.values()[name], dtype=torch.float64, requires_grad=True) for name in names
    ]

    def run(initial, *values):
        result = simulate(SVEIAR, initial, dict(zip(names, values, strict=True)), 5)
        return result.states, result.flows

    assert torch.autograd.gradcheck(run, (torch.tensor(SVEIAR.initial, requires_grad=True), *rates))


@pytest.mark.slow
def test_a_batch_of_constant_and_daily_rates_equals_its_members():
    beta, gamma1 = np.array([[0.3], [0.6], [0.9]]), random_rates(20)["gamma1"]
    batch = simulate(SVEIAR, SVEIAR.initial, {"beta": beta, "gamma1": gamma1}, 20).states
    for member, value in zip(batch, beta[:, 0], strict=True):
        alone = simulate(SVEIAR, SVEIAR.initial, {"beta": float(value), "gamma1": gamma1}, 20).states
        torch.testing.assert_close(member, alone, rtol=1e-13, atol=0)


@pytest.mark.slow
def test_the_result_has_the_precision_and_device_of_the_initial_state():
    single = simulate(SVEIAR, torch.tensor(SVEIAR.initial, dtype=torch.float32), random_rates(30), 30).states
    assert single.dtype == torch.float32
    np.testing.assert_allclose(
        single, simulate(SVEIAR, SVEIAR.initial, random_rates(30), 30).states, rtol=1e-4
    )
    assert simulate(SVEIAR, torch.empty(6, device="meta"), random_rates(3), 3).states.device.type == "meta"


def test_no_compartment_loses_more_than_it_holds():
    run = simulate(load_model("sird"), np.array([0.9, 0.1, 0, 0]), {"beta": 5000.0, "gamma": 7.0}, 100)
    assert run.states.min() >= 0
    assert run.states[1, :2].tolist() == pytest.approx([0, 0.9])
    np.testing.assert_allclose(run.states.sum(-1), 1, atol=1e-12)


def test_a_rate_of_the_wrong_length_is_refused():
    with pytest.raises(InputError, match="beta has 4 values"):
        simulate(SVEIAR, SVEIAR.initial, {"beta": np.ones(4)}, 10)


@pytest.mark.slow
def test_sensitivities_equal_the_jacobian_by_automatic_differentiation():
    beta, onsets = random_rates(12)["beta"], SVEIAR.observables["new_cases"].weights

    def outputs(rate):
        run = simulate(SVEIAR, SVEIAR.initial, {"beta": rate}, 12)
        return torch.cat([run.states[1:], run.observe("new_cases")[:, None]], dim=1)

    states = simulate(SVEIAR, SVEIAR.initial, {"beta": beta}, 12).states.numpy()
    responses = sensitivities(SVEIAR, states, {"beta": beta}, {"beta": np.eye(12)}, onsets[None])
    np.testing.assert_allclose(
        responses, torch.autograd.functional.jacobian(outputs, torch.tensor(beta)), atol=1e-15
    )


def test_rt_of_sird_is_transmission_over_removal_times_the_susceptible_share():
    rates = {"beta": np.array([0.3, 0.3]), "gamma": np.array([0.09, 0.0]), "mu": np.array([0.01, 0.0])}
    numbers = reproduction_number(load_model("sird"), np.array([[0.5, 0.1, 0.3, 0.1]] * 2), rates)
    assert numbers == pytest.approx([1.5, 0.15 * 365])
