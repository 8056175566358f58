import json

import numpy as np
import pytest

import tvparam
from tvparam import InputError, load_model
from tvparam.dynamics.analysis import analyse
from tvparam.dynamics.equilibria import disease_free, endemic
from tvparam.dynamics.field import Field
from tvparam.dynamics.options import AnalyzeOptions
from tvparam.dynamics.stability import examine, gershgorin
from tvparam.dynamics.threshold import number_at
from tvparam.models.catalog import build_model, builtin_names

SIR = ["S>I: b * S * I / N", "I>R: g * I"]
DEATHS = ["S>: mu * S", "I>: mu * I", "R>: mu * R"]


def findings(flows, *, start=None, seconds=0, keys=None, **parameters):
    """Analyse a model whose flows are written `FROM>TO: RATE`."""
    table = {}
    for index, flow in enumerate(flows):
        ends, rate = flow.split(":")
        table[f"f{index}"] = {"rate": rate} | {
            k: v for k, v in zip(("from", "to"), ends.split(">"), strict=True) if v
        }
    model = {
        "name": "test",
        "infected": ["I"],
        "compartments": start or {"S": 0.99, "I": 0.01, "R": 0},
        "parameters": {"b": 0.3, "g": 0.1, "mu": 0.01} | parameters,
        "flows": table,
    }
    return analyse(build_model(model | (keys or {})), AnalyzeOptions(symbolic_seconds=seconds))


def verdicts(found):
    return [(point.kind, point.stability) for point in found.equilibria]


def has_births(name):
    return any(flow.source is None for flow in load_model(name).description.flows.values())


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in builtin_names() if has_births(name)])
def test_the_disease_free_state_is_stable_exactly_when_r0_is_under_one(name):
    model, rng, below = load_model(name), np.random.default_rng(0), 0
    for _ in range(40):
        values = {parameter: 10 ** rng.uniform(-2.5, -0.5) for parameter in model.parameters}
        values |= {parameter: 10 * value for parameter, value in values.items() if "beta" in parameter}
        field = Field(model, values, model.initial)
        free = disease_free(field)
        r0 = number_at(field, free.reference)
        assert examine(field, free.equilibrium, "disease-free").stability == (
            "stable" if r0 < 1 else "unstable"
        )
        assert len(endemic(field, free, starts=8)) == (r0 > 1)
        below += r0 < 1
    assert 5 <= below <= 35


def test_a_map_that_overshoots_is_unstable_where_the_ode_is_stable():
    flows = [*SIR, *DEATHS, ">S: mu"]
    assert verdicts(findings(flows, g=2.5)) == [("disease-free", "stable")]
    assert verdicts(findings(flows, g=2.5, keys={"time": "discrete"})) == [("disease-free", "unstable")]


def test_a_conserved_population_does_not_make_an_equilibrium_neutral():
    found = findings([*SIR, "R>S: mu * R"])
    assert verdicts(found) == [("disease-free", "unstable"), ("endemic", "stable")]
    assert found.equilibria[1].state == pytest.approx([1 / 3, 2 / 33, 20 / 33])


def test_at_the_threshold_rounding_does_not_decide():
    assert verdicts(findings(SIR, b=0.1)) == [("disease-free", "neutral")]


def test_counts_in_the_hundreds_of_millions():
    start = {"S": 2e8, "I": 10, "R": 0}
    found = findings([*SIR, *DEATHS, ">S: mu * N"], start=start, mu=4e-5, keys={"units": "counts"})
    assert found.r0 == pytest.approx(0.3 / 0.10004)
    assert found.equilibria[1].state[0] == pytest.approx((2e8 + 10) / found.r0)


def test_a_backward_bifurcation_has_two_endemic_equilibria_below_threshold():
    found = findings([SIR[0], "I>R: g * I + 0.6 * I / (1 + 200 * I)", *DEATHS, ">S: mu"], b=0.5, g=0.05)
    assert found.r0 == pytest.approx(0.5 / 0.66)
    assert verdicts(found) == [("disease-free", "stable"), ("endemic", "stable"), ("endemic", "unstable")]


def test_a_tally_of_deaths_does_not_hide_the_endemic_equilibrium():
    flows = ["S>I: b * S * I", SIR[1], "I>D: 0.01 * I", *DEATHS, ">S: mu"]
    found = findings(flows, start={"S": 0.99, "I": 0.01, "R": 0, "D": 0})
    assert found.equilibria[1].state[:3] == pytest.approx([0.4, 0.05, 0.5])


def test_imported_cases_leave_no_disease_free_equilibrium():
    assert verdicts(findings([*SIR, *DEATHS, ">S: mu", ">I: 0.0001"], b=0.05)) == [("endemic", "stable")]


def test_a_population_without_births_has_r0_at_its_initial_size():
    found = tvparam.analyze(model="svir", symbolic_seconds=0).findings
    assert not found.equilibria[0].state.any()
    assert found.r0 == pytest.approx(0.914, abs=1e-3)
    assert "initial state" in found.notes[0]


@pytest.mark.parametrize("flows", [SIR[:1], ["S>I: b * S * I**0.9", SIR[1]]])
def test_an_infinite_r0_is_refused(flows):
    with pytest.raises(InputError, match="R0 is infinite"):
        findings(flows)


@pytest.mark.slow
def test_two_hosts_give_a_square_root():
    flows = ["S>I: b * S * W", SIR[1], "M>W: b * M * I", "W>M: mu * W"]
    start = {"S": 0.49, "I": 0.01, "R": 0, "M": 0.5, "W": 0}
    found = findings(flows, start=start, keys={"infected": ["I", "W"]}, seconds=60)
    assert found.r0 == pytest.approx((0.15**2 / 0.1 / 0.01) ** 0.5)
    assert "sqrt" in found.formulas.found["r0"]["text"]


def test_when_the_algebra_runs_out_of_time_the_numbers_remain():
    found = findings(SIR, seconds=0.01)
    assert (found.r0, found.formulas.found) == (pytest.approx(3), {})
    assert "algebra was stopped" in found.notes[0]


@pytest.mark.parametrize(
    ("matrix", "is_map", "verdict"),
    [
        ([[-2, 1], [1, -2]], False, "stable"),
        ([[-2, 3], [0, -4]], False, "stable"),  # By its columns only.
        ([[-2, 0], [3, -1]], False, "inconclusive"),  # One disc on the left proves nothing.
        ([[2, 0.5], [0.5, -2]], False, "unstable"),
        ([[1, 0.9], [-3, -1.5]], False, "inconclusive"),  # Its disc on the right touches the other.
        ([[0.5, 0.2], [0.2, 0.5]], True, "stable"),
        ([[-2, 0.1], [0.1, -2]], True, "unstable"),
    ],
)
def test_gershgorin_is_conclusive_only_where_it_proves_something(matrix, is_map, verdict):
    assert gershgorin(np.array(matrix, dtype=float), is_map=is_map).verdict == verdict


def test_elasticities_match_the_derivatives_of_the_formula():
    found = findings([*SIR, *DEATHS, ">S: mu"]).elasticities
    assert found == pytest.approx({"b": 1, "g": -10 / 11, "mu": -1 / 11})


@pytest.mark.slow
def test_json_is_all_that_is_printed_and_nothing_is_written(command, tmp_path):
    arguments = ("--model", "seir-vaccination", "--set", "beta=0.76", "--symbolic-seconds", 60, "--json")
    found = json.loads(command("analyze", *arguments).out)
    assert found["r0"] == pytest.approx(5.61488, rel=1e-5)
    assert found["r0_formula"] == "beta*delta*mu/((delta + mu)*(mu + tau)*(mu + theta))"
    assert found["r0_latex"].startswith(r"\frac{\beta \delta \mu}")
    assert [point["stability"] for point in found["equilibria"]] == ["unstable", "stable"]
    assert found["equilibria"][1]["formulas"]["S"] == "(delta + mu)*(mu + tau)/(beta*delta)"
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_out_saves_the_tables_and_figures(command, tmp_path):
    command(
        "analyze", "--model", "sir-discrete", "--sweep", "d=0:1:3", "--symbolic-seconds", 0, "--out", "out"
    )
    saved = {path.name for path in (tmp_path / "out").rglob("*.*")}
    assert saved >= {
        "analysis.json",
        "equilibria.csv",
        "sweep.csv",
        "gershgorin.png",
        "elasticities.png",
        "sweep.png",
    }


def test_a_sweep_leaves_out_an_infinite_r0_and_says_so():
    result = tvparam.analyze(model="sir", sweep="gamma=0:1:3", symbolic_seconds=0)
    assert result.sweep["r0"].tolist() == pytest.approx([0.5, 0.25])
    assert result.as_json()["sweep"]["infinite_at"] == [0]
    assert "infinite at gamma = 0" in str(result)
