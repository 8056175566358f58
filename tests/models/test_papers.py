"""The values that each paper's model must give. They were computed independently, with SciPy."""

import numpy as np
import pandas as pd
import pytest

import tvparam


def analyze(model, **options):
    return tvparam.analyze(model=model, symbolic_seconds=0, **options)


def states(result):
    return {point["kind"]: point["state"] for point in result.as_json()["equilibria"]}


SEPARATE = {"alpha": 0.1529, "beta1": 0.6619, "beta2": 2.444e-8, "gamma1": 0.2607, "gamma2": 0.2077}


@pytest.mark.parametrize(
    ("model", "values", "r0"),
    [
        ("sveiar", {}, 0.4414683),
        ("sveiar", SEPARATE, 0.4185091),
        ("sird-vaccination", {}, 2.070267),
        ("sir-discrete", {}, 7054.38),
        ("seir-vaccination", {}, 0.738800),
        ("seir-vaccination", {"beta": 0.76}, 5.614880),
    ],
)
def test_r0(model, values, r0):
    assert analyze(model, set=values).r0 == pytest.approx(r0, rel=1e-6)


def test_sveiar_has_the_endemic_equilibrium_of_equation_20_only_above_threshold():
    assert list(states(analyze("sveiar"))) == ["disease-free"]
    result, mu = analyze("sveiar", set={"beta": 0.9}), 3.8602e-5
    pool, exposed = (mu + 0.015 + 0.026) * result.r0, mu * (1 - 1 / result.r0) / (0.1563 + mu)
    ill, silent = 0.1563 * exposed * 0.45 / (mu + 0.2162), 0.1563 * exposed * 0.55 / (mu + 0.2563)
    expected = [
        (mu + 0.015) / pool,
        0.026 / pool,
        exposed,
        ill,
        silent,
        (0.2162 * ill + 0.2563 * silent) / mu,
    ]
    assert list(states(result)["endemic"].values()) == pytest.approx(expected, rel=1e-8)


def test_putris_r0_is_the_value_with_fewer_susceptibles():
    result = analyze("sird-vaccination", set={"S": 0.98736, "I": 0.01264})
    assert result.as_json()["initial_rt"] == pytest.approx(2.0441, abs=5e-5)


@pytest.mark.parametrize(("beta", "stability"), [(0.166, "unstable"), (0.05, "neutral")])
def test_closed_sird_has_no_endemic_equilibrium_and_is_neutral_at_best(beta, stability):
    (point,) = analyze("sird-vaccination", set={"beta": beta}).findings.equilibria
    assert (point.kind, point.stability) == ("disease-free", stability)
    assert sorted(point.eigenvalues.real, key=abs) == pytest.approx([0, 0, 0, beta * (1 - 0.07711) - 0.074])


def test_discrete_sir_has_the_eigenvalues_of_a_map():
    result, mu = analyze("sir-discrete"), 3.85316e-7
    expected = [1 + (result.r0 - 1) * (1.47e-9 + 0.0006568 + mu), 1 - mu, 1 - mu]
    assert result.findings.equilibria[0].eigenvalues == pytest.approx(expected, rel=1e-12)


def test_seir_vaccination_equilibria():
    found = states(analyze("seir-vaccination", set={"beta": 0.76}))
    assert list(found["disease-free"].values()) == pytest.approx([0.397874, 0, 0, 0.602126], rel=1e-5)
    assert list(found["endemic"].values()) == pytest.approx(
        [0.0708607, 0.122411, 0.190770, 0.615958], rel=1e-5
    )


def test_seir_vaccination_sweep_and_critical_rate():
    result = analyze("seir-vaccination", set={"beta": 0.76}, sweep="theta=0:1:6")
    expected = [14.1122, 0.830129, 0.427642, 0.288004, 0.217111, 0.174225]
    assert result.sweep["r0"].tolist() == pytest.approx(expected, rel=1e-5)
    assert result.as_json()["sweep"]["critical"] == pytest.approx([0.163902], rel=1e-5)
    assert (result.sweep["endemic_infected"] > 0).tolist() == [True, False, False, False, False, False]


def test_svir_rebounds_after_day_159_unless_rho_becomes_zero():
    infected = tvparam.simulate(model="svir", days=300).trajectory["I"]
    assert (infected.idxmin(), infected.min()) == (159, pytest.approx(69.75, abs=0.005))
    assert infected[300] > 100
    changed = tvparam.simulate(model="svir", days=300, changes="rho=0@160").trajectory["I"]
    assert changed[:161].tolist() == pytest.approx(infected[:161].tolist())
    assert (np.diff(changed[160:]) < 0).all()


def squares(root, **options):
    return (
        tvparam.fit(config=root / "configs/musafir-2022.toml", **options).goodness["sum_of_squares"].iloc[-1]
    )


def test_svir_sum_of_squares_is_the_same_at_the_papers_step_and_at_one_day(root):
    run = tvparam.simulate(model="svir", days=29, step=0.01).trajectory[["V", "I", "R"]].to_numpy()
    table = pd.read_csv(root / "data/musafir_anam_2022.csv")[["vaccinated", "active", "recovered"]] / 1000
    fine = ((run - table.to_numpy())[1:] ** 2).sum()
    assert fine == pytest.approx(310_301, abs=0.5)
    assert squares(root, set=tvparam.load_model("svir").values(), step=1) == pytest.approx(fine, abs=0.01)


def test_svir_least_squares_names_the_bound_that_it_ends_on(warned, like, root):
    result = tvparam.fit(config=root / "configs/musafir-2022.toml", method="least-squares")
    assert result.goodness["sum_of_squares"].iloc[-1] == pytest.approx(306_923, abs=1)
    assert like("fit_on_bound", name="kappa", side="upper", bound=0.32) in warned(result)
    assert "beta" in [note.values["names"][0] for note in warned(result) if note.code == "fit_entangled"]


@pytest.mark.slow
def test_the_swarm_beats_the_papers_estimates(root):
    assert 306_900 < squares(root) <= 310_301


@pytest.mark.parametrize(
    ("config", "per_active", "constants"),
    [
        ("putri-2023", [0.0754, 0.0720, 0.00288], {"gamma": 0.0720, "mu": 0.00288}),
        ("pangestu-2022", [0.0593, 0.0605, 0.00066], {"alpha": 0.0605, "d": 0.00066}),
    ],
)
def test_daily_flows_on_active_cases(root, data_dir, config, per_active, constants):
    result = tvparam.fit(config=root / f"configs/{config}.toml")
    assert result.per_active_case["value"].tolist() == pytest.approx(per_active, rel=6e-3)
    assert result.constants.set_index("parameter")["value"][list(constants)].to_dict() == pytest.approx(
        constants, rel=6e-3
    )


@pytest.mark.slow
def test_a_papers_config_runs_by_one_command(root, command, tmp_path):
    outcome = command(
        "run", "--config", root / "configs/kaligis.toml", "--out", "out", "--figure-format", "none"
    )
    assert outcome.code == 0
    assert "R0 = 1 at theta = 0.163902" in outcome.out
    assert (tmp_path / "out/simulate/trajectory.csv").exists()
