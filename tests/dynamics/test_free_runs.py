import numpy as np
import pytest

from tvparam import load_model
from tvparam.dynamics.free_runs import FreeRuns
from tvparam.dynamics.simulator import simulate

DAYS = 25
# Every operator, a birth, a name that Python reserves, and a compartment with outflows of both kinds.
UNUSUAL = """
format = 1
name = "unusual"
time = "discrete"
units = "fractions"
infected = ["I"]

[compartments]
S = { initial = 0.98 }
I = { initial = 0.02 }
R = { initial = 0 }

[parameters]
beta = { value = 0.4, bounds = [0, 20], varying = true }
lambda = { value = 0.9, bounds = [0, 2] }
days = { value = 5, bounds = [0, 50] }

[flows]
birth = { to = "S", rate = "0.001" }
infection = { from = "S", to = "I", rate = "beta * S * I ** lambda / N" }
vaccination = { from = "S", to = "R", rate = "(1 - lambda) * S / 10" }
removal = { from = "I", to = "R", rate = "-I / -days" }

[observed]
active = "I"
"""


@pytest.fixture
def unusual(tmp_path):
    (path := tmp_path / "unusual.toml").write_text(UNUSUAL)
    return load_model(path)


def assert_equals_the_simulator(model, rates):
    sums = np.array([model.infections, np.ones(len(model.flows))], float)
    run = simulate(model, model.initial, rates, DAYS)
    expected = np.concatenate([run.states.numpy()[..., 1:, :], run.flows.numpy() @ sums.T], axis=-1)
    outputs = FreeRuns(model, model.initial, DAYS, sums)(rates)
    np.testing.assert_allclose(outputs, expected, rtol=1e-9, atol=1e-12 * model.initial.sum())


@pytest.mark.parametrize("shape", [(1,), (DAYS,), (3, 1), (40, 1), (2, 4, DAYS)])
@pytest.mark.parametrize("name", ["seir", "sveiar", "svir", "sird-vaccination", "sir-discrete"])
@pytest.mark.parametrize("most", [1.5, 30])
def test_runs_equal_the_simulator_even_where_compartments_run_empty(name, shape, most):
    model, rng = load_model(name), np.random.default_rng(0)
    rates = {name: value * rng.uniform(0.5, most, shape) for name, value in model.values().items()}
    shares = {name for name, parameter in model.parameters.items() if parameter.bounds[1] <= 1}
    assert_equals_the_simulator(model, rates | {name: rates[name].clip(max=1) for name in shares})


@pytest.mark.parametrize("count", [1, 20])
def test_every_kind_of_formula_runs_as_in_the_simulator(unusual, count):
    rates = {"beta": np.linspace(0.5, 20, count)[:, None], "days": np.linspace(6, 0.5, DAYS)}
    assert_equals_the_simulator(unusual, rates)


def test_a_division_by_zero_spoils_only_its_own_run(unusual):
    outputs = FreeRuns(unusual, unusual.initial, DAYS, np.zeros((0, 4)))({"days": np.array([[0.0], [5.0]])})
    assert np.isfinite(outputs).all(axis=(1, 2)).tolist() == [False, True]
