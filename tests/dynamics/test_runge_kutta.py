import numpy as np
import pandas as pd
import pytest
import torch
from scipy.integrate import solve_ivp

import tvparam
from tvparam import InputError, load_model, simulate_tensors


def reference(days):
    """Kaligis et al., eq. 2 to 5 at beta = 0.76, typed apart from the model file."""

    def change(_, state):
        s, e, i, r = state
        mu, delta, tau, theta, infection = 0.0125, 1 / 14, 1 / 30, 0.01891695041, 0.76 * s * i
        return [
            mu - infection - (mu + theta) * s,
            infection - (delta + mu) * e,
            delta * e - (tau + mu) * i,
            tau * i + theta * s - mu * r,
        ]

    start = [0.998, 0.001, 0.001, 0]
    return solve_ivp(change, (0, days), start, "DOP853", np.arange(days + 1), rtol=1e-13, atol=1e-15).y.T


def run(**options):
    return tvparam.simulate(**options).trajectory.set_index("day").to_numpy()


def test_the_error_falls_at_fourth_order():
    exact = reference(60)
    runs = (run(model="seir-vaccination", set={"beta": 0.76}, days=60, step=h) for h in (0.5, 0.25, 0.125))
    errors = [np.abs(states - exact).max() for states in runs]
    assert -np.diff(np.log2(errors)) == pytest.approx([4, 4], abs=0.1)


def test_the_default_agrees_with_solve_ivp():
    assert run(model="seir-vaccination", set={"beta": 0.76}, days=120) == pytest.approx(
        reference(120), abs=1e-6
    )


def test_it_is_batched_and_differentiable():
    model = load_model("sird")
    beta = torch.tensor([[0.3], [0.9]], dtype=torch.float64, requires_grad=True)

    def states(beta):
        return simulate_tensors(model, model.initial, {"beta": beta}, 3, step=0.5).states

    assert states(beta)[1].detach().numpy() == pytest.approx(states(0.9).numpy(), rel=1e-12)
    assert torch.autograd.gradcheck(states, beta)


def test_fast_rates_get_a_finer_step_or_a_refusal_but_never_a_negative_count():
    states = run(model="sir", set={"beta": 20}, days=5)
    assert states.min() >= 0
    assert states.sum(axis=1) == pytest.approx(1)
    with pytest.raises(InputError, match=r"below zero on day 1.*smaller --step"):
        run(model="sir", set={"beta": 20}, step=1)


def test_the_daily_map_can_be_chosen_and_says_when_it_holds_flows_back(warned, like):
    assert run(model="sir", solver="daily", days=1)[1, 1] == pytest.approx(0.001 * (1 + 0.25 * 0.999 - 0.1))
    result = tvparam.simulate(model="sir", set={"beta": 20}, solver="daily", days=5)
    assert warned(result)[0] == like("outflows_scaled_down", day=2)


def test_a_follower_changes_with_its_leader_until_its_own_change():
    both = run(days=9, changes=["beta1=0.1@6", "beta=0.8@3"])
    assert both == pytest.approx(run(days=9, changes=["beta1=0.8@3", "beta2=0.8@3", "beta1=0.1@6"]))
    assert both[:4] == pytest.approx(run(days=3))


def test_the_susceptibles_fill_the_population():
    assert run(model="sir", set={"I": 0.1}, population=500, days=1)[0] == pytest.approx([450, 50, 0])
    assert run(model="svir", population=1e7, days=1)[0] == pytest.approx(
        [7_158_800, 1_460_200, 137_900, 1_243_100]
    )


def test_the_command_writes_a_labelled_trajectory_and_its_figure(command, tmp_path):
    outcome = command("simulate", "--model", "sir", "--days", 10, "--change", "beta=0@5", "--out", "out")
    table = pd.read_csv(tmp_path / "out/trajectory.csv")
    assert list(table) == ["day", "S", "I", "R", "simulated"]
    assert table["I"].idxmax() == 5
    assert "simulated" in outcome.out
    assert (tmp_path / "out/figures/trajectory.png").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"changes": "beta=1"}, "NAME=VALUE@DAY"),
        ({"changes": "bta=1@3"}, "Did you mean 'beta'"),
        ({"changes": "p=2@3"}, "out of range"),
        ({"changes": "beta=1@999"}, "Raise --days"),
        ({"model": "sir-discrete", "step": 0.1}, "difference equation"),
        ({"solver": "daily", "step": 0.1}, "no step size"),
        ({"days": 100_000, "step": 1e-4}, "Raise --step"),
        ({"model": "svir", "population": 1000}, "more than the whole population"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        tvparam.simulate(**options)


def test_initial_fractions_that_exceed_the_population_warn(warned, like):
    result = tvparam.simulate(model="sir", set={"S": 1, "I": 0.5}, days=1)
    assert warned(result)[0] == like("start_exceeds_population", total=pytest.approx(1.5))
