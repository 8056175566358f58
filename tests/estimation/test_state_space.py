"""The state-space estimator against outbreaks that the product's own simulator made."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tvparam import InputError, load_model
from tvparam.dynamics.simulator import simulate
from tvparam.estimation.state_space.delay import remaining_delay
from tvparam.estimation.state_space.estimate import estimate
from tvparam.estimation.state_space.inputs import Problem, Stream
from tvparam.models import demography
from tvparam.models.facts import Facts
from tvparam.support.delays import Delay

MODELS = Path(__file__).parents[2] / "configs/models"
SEIR = load_model("seir")
PEOPLE = 2_000_000


def stream(run, column, period=7, fraction=1.0, delay=(1.0,), dispersion=100):
    """Simulated reports of `column`, with negative binomial noise."""
    daily = np.convolve(run.observe(column).numpy() * PEOPLE * fraction, delay)[: run.flows.shape[0]]
    last = np.arange(period - 1, len(daily), period)
    is_flow = run.model.observables[column].is_flow
    mean = np.add.reduceat(daily[: last[-1] + 1], last - period + 1) if is_flow else daily[last]
    rng = np.random.default_rng(len(column))
    counts = rng.negative_binomial(dispersion, dispersion / (dispersion + mean))
    return Stream(column, last - period + 1, last, counts.astype(float), delay=np.array(delay))


def outbreak(model, days, initial=None, **rates):
    step = None if model.description.time == "discrete" else 1
    return simulate(model, model.initial if initial is None else np.array(initial), rates, days, step=step)


def problem(model, *streams, **facts):
    days = max(one.last[-1] for one in streams) + 1
    return Problem(model=model, population=PEOPLE, days=days, streams=streams, facts=Facts(**facts))


def error(curve, truth):
    """The mean absolute error of the log, without the first and the last three weeks."""
    return np.abs(np.log(curve.estimate / truth))[21:-21].mean()


@pytest.fixture(scope="module")
def burning_out():
    return outbreak(SEIR, 210, [0.9998, 1e-4, 1e-4, 0, 0, 0, 0], beta=0.36)


@pytest.fixture(scope="module")
def reported(burning_out):
    return stream(burning_out, "new_cases", fraction=0.15)


def test_a_wave_that_burns_out_is_called_constant(burning_out, reported):
    found = estimate(problem(SEIR, reported, reporting_fraction=0.15))
    assert found.evidence["beta"].verdict == "constant"
    assert error(found.r0, 1.8) < 0.02
    assert error(found.susceptible, burning_out.states[:-1, 0].numpy()) < 0.02
    assert error(found.infections, burning_out.flows[:, 0].numpy() * PEOPLE) < 0.08
    assert found.rt.estimate == pytest.approx(found.r0.estimate * found.susceptible.estimate, rel=1e-3)


def test_without_a_reporting_fraction_there_is_no_r0_and_the_band_holds_the_truth(reported):
    found = estimate(problem(SEIR, reported))
    assert (found.immunity, found.r0, found.susceptible, found.infections) == ("unstated", None, None, None)
    assert found.evidence["beta"].verdict == "undecided"
    assert found.rates["beta"].estimate[150] < 0.15 < 0.36 < found.rates["beta"].upper[150]


def test_one_wave_does_not_determine_the_reporting_fraction(reported):
    found = estimate(problem(SEIR, reported, reporting_fraction="estimate"))
    assert (found.immunity, found.r0) == ("undetermined", None)
    assert np.isnan(found.constants["reporting_fraction"].estimate)


def test_one_survey_determines_it(burning_out, reported):
    day = np.array([180])
    survey = Stream("R", day, day, burning_out.states[181, 5:6].numpy() * PEOPLE, is_survey=True)
    found = estimate(problem(SEIR, reported, survey))
    assert found.immunity == "known"
    assert found.constants["reporting_fraction"].estimate == pytest.approx(0.15, abs=0.01)


def test_an_uncertain_immune_share_widens_the_band(reported):
    early = replace(reported, first=reported.first[:6], last=reported.last[:6], values=reported.values[:6])
    exact, unsure = (
        estimate(problem(SEIR, early, reporting_fraction=0.15, immune=i)).r0 for i in (0.3, "0.3,0.1")
    )
    assert unsure.upper[20] / unsure.lower[20] > 1.3 * exact.upper[20] / exact.lower[20]


@pytest.mark.parametrize("period", [1, 7, 14])
def test_a_cut_is_found_at_its_date_through_a_delay(period):
    beta = np.interp(np.arange(168), [70, 84], [0.3, 0.18])
    delay = remaining_delay(SEIR, "new_cases", Delay(mean=13, sd=5))
    assert delay @ np.arange(len(delay)) == pytest.approx(10, abs=0.1)
    reports = stream(outbreak(SEIR, 168, beta=beta), "new_cases", period, 0.3, delay)
    # The simulation has no past, so its first reports are incomplete.
    reports.values[reports.first < 21] = np.nan
    found = estimate(problem(SEIR, reports, reporting_fraction=0.3))
    assert found.evidence["beta"].verdict == "time-dependent"
    assert np.argmax(found.rates["beta"].estimate < 0.235) == pytest.approx(77, abs=4)


def test_a_lockdown_is_not_smoothed_away():
    beta = np.where(np.arange(150) < 70, 0.32, 0.15)
    reports = stream(outbreak(SEIR, 150, beta=beta), "new_cases", 1)
    found = estimate(problem(SEIR, reports, reporting_fraction=1)).rates["beta"].estimate
    assert found[[63, 77]] == pytest.approx([0.32, 0.15], rel=0.05)


def test_incomplete_last_reports_are_not_taken_for_a_fall():
    reports = stream(outbreak(SEIR, 84, beta=0.26), "new_cases")
    share = np.append(np.ones(10), [0.8, 0.4])
    found = estimate(
        problem(SEIR, replace(reports, values=reports.values * share, share=share), reporting_fraction=1)
    )
    assert found.rates["beta"].estimate[-10] == pytest.approx(0.26, rel=0.05)


def test_a_backlog_does_not_bend_the_rate(reported):
    values = reported.values * np.where(np.arange(30) == 8, 5, 1)
    found = estimate(problem(SEIR, replace(reported, values=values), reporting_fraction=0.15))
    assert error(found.rates["beta"], 0.36) < 0.03


@pytest.mark.slow
def test_years_with_births_give_the_reporting_fraction_and_the_yearly_pattern():
    model = SEIR.with_values({"latent_period": 8})
    beta = 4 * np.exp(0.2 * np.cos(2 * np.pi * np.arange(2912) / 365.25))
    run = outbreak(
        demography.with_births(model, 0.03 / 365.25, 1), 2912, [0.05, 4e-4, 3e-4, 0, 0, 0.9493, 0], beta=beta
    )
    reports = stream(run, "new_cases", fraction=0.4)
    found = estimate(problem(model, reports, reporting_fraction="estimate", birth_rate=30))
    assert found.constants["reporting_fraction"].estimate == pytest.approx(0.4, abs=0.02)
    assert error(found.r0, 5 * beta) < 0.1
    assert np.corrcoef(found.rates["beta"].estimate, beta)[0, 1] > 0.97


def test_a_drivers_effect_is_told_from_that_of_an_unrelated_one():
    days = np.arange(364)
    drivers = {"holiday": (days % 60 < 14).astype(float), "unrelated": np.sin(days / 7)}
    run = outbreak(SEIR, 364, beta=0.25 * np.exp(-0.3 * drivers["holiday"]))
    found = estimate(replace(problem(SEIR, stream(run, "new_cases"), reporting_fraction=1), drivers=drivers))
    assert found.effects["holiday"].estimate == pytest.approx(-0.3, abs=0.08)
    assert found.effects["holiday"].upper < 0
    assert abs(found.effects["unrelated"].estimate) < 0.04


@pytest.mark.slow
def test_the_hospital_model_takes_each_stream_on_its_own_periods():
    model = load_model(MODELS / "hospital.toml")
    share = np.interp(np.arange(224), [90, 130], [0.08, 0.04])
    run = outbreak(model, 224, beta=0.27, admitted_share=share, death_rate=0.025)
    streams = [stream(run, "new_cases", 7, 0.5), stream(run, "admitted", 1), stream(run, "beds", 7)]
    found = estimate(problem(model, *streams, stream(run, "new_deaths", 28), reporting_fraction=0.5))
    assert error(found.rates["admitted_share"], share) < 0.06
    assert error(found.rates["discharge_rate"], 0.1) < 0.08
    assert error(found.ratios["new_deaths"], share * 0.2) < 0.1
    assert found.delays["new_deaths"].estimate == pytest.approx(3 + 5 + 8, abs=0.7)
    assert [found.evidence[name].verdict for name in ("admitted_share", "beta")] == [
        "time-dependent",
        "constant",
    ]


def test_the_model_of_two_ages_finds_which_group_changed():
    model = load_model(MODELS / "two-ages.toml")
    children = np.where(abs(np.arange(140) - 60) < 20, 0.015, 0.028)
    run = outbreak(model, 140, beta_children=children)
    found = estimate(
        problem(model, stream(run, "children", 1), stream(run, "adults", 1), reporting_fraction=1)
    )
    assert error(found.rates["beta_children"], children) < 0.07
    assert error(found.rates["beta_adults"], 0.025) < 0.03
    assert found.states["Sc"].estimate[0] == pytest.approx(0.2 * PEOPLE, rel=0.01)


def test_the_model_of_two_variants_gives_the_advantage():
    model = load_model(MODELS / "two-variants.toml")
    run = outbreak(model, 112, beta=0.24 + 0.05 * np.cos(np.arange(112) / 15), advantage=1.5)
    streams = (stream(run, column, fraction=0.2) for column in ("old_variant", "new_variant"))
    found = estimate(problem(model, *streams, reporting_fraction=0.2))
    assert found.constants["advantage"].estimate == pytest.approx(1.5, abs=0.05)


def test_the_fatality_and_its_delay_are_learnt_together():
    run = outbreak(SEIR, 210, beta=0.33, fatality=0.02, outcome_delay=20)
    found = estimate(problem(SEIR, stream(run, "new_cases"), stream(run, "new_deaths"), reporting_fraction=1))
    assert error(found.rates["fatality"], 0.02) < 0.1
    assert found.constants["outcome_delay"].estimate == pytest.approx(20, abs=2.5)


@pytest.mark.parametrize(
    ("name", "values", "columns"),
    [
        ("sird", {}, ("new_cases", "active", "new_deaths")),
        ("sird-vaccination", {}, ("new_cases", "new_recovered", "new_deaths")),
        ("sir-discrete", {"alpha": 0.1, "d": 0.001}, ("new_cases",)),
        ("sveiar", {"omega": 0.01, "alpha": 0.2, "gamma1": 0.1, "gamma2": 0.1}, ("new_cases",)),
    ],
)
def test_other_models_give_back_their_transmission_rate(name, values, columns):
    model = load_model(name).with_values(values)
    beta = np.linspace(0.2, 0.12, 112) * (2 if name == "sveiar" else 1)
    run = outbreak(model, 112, beta=beta)
    found = estimate(problem(model, *(stream(run, column) for column in columns), reporting_fraction=1))
    assert error(found.rates["beta"], beta) < 0.05


@pytest.mark.parametrize(
    ("model", "facts", "message"),
    [
        (SEIR, {"reporting_fraction": 0.01}, "more infections than there are susceptible"),
        (load_model("sir"), {}, "cannot separate gamma from beta"),
    ],
)
def test_what_cannot_be_estimated_is_refused_with_a_remedy(reported, model, facts, message):
    with pytest.raises(InputError, match=message):
        estimate(problem(model, reported, **facts))
