"""What the estimator leaves unsaid where immunity is unknown, and the inputs that settle it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam import InputError

DEPLETION = Path(__file__).parent / "cases/depletion.csv"
PEOPLE = 2_000_000
PERIODS = {"latent_period": 3, "infectious_period": 5}


def simulated(r0, immune=0.0, fraction=0.2, imported=0.0, immunity_days=np.inf, stages=1, dispersion=100):
    """Simulated weekly cases, and the true infections by day. More `stages` make the generation time narrower."""
    susceptible, steps = PEOPLE * (1 - immune), 8
    exposed, infectious = np.full((2, stages), 50.0 / stages)
    infections, onsets = np.zeros((2, len(r0)))
    # With stages, the infectious period is longer for the same mean generation time of 8 days.
    latent, ill = (3, 5) if stages == 1 else (8 - 4 * (stages + 1) / (2 * stages), 4)
    for day in np.repeat(np.arange(len(r0)), steps):
        new = (r0[day] / ill * susceptible * infectious.sum() / PEOPLE + imported) / steps
        onward, ending = exposed * stages / latent / steps, infectious * stages / ill / steps
        susceptible += (PEOPLE - susceptible) / immunity_days / steps - new
        exposed = exposed + np.append(new, onward[:-1]) - onward
        infectious = infectious + np.append(onward[-1], ending[:-1]) - ending
        infections[day] += new
        onsets[day] += onward[-1]
    days = pd.date_range("2020-01-05", periods=len(r0))
    mean = fraction * onsets.reshape(-1, 7).sum(axis=1)
    cases = np.random.default_rng(0).negative_binomial(dispersion, dispersion / (dispersion + mean))
    table = pd.DataFrame({"date": days[6::7], "population": PEOPLE, "new_cases": cases})
    return table, pd.Series(infections, days)


def curve(result, name):
    return result.rates[result.rates["parameter"] == name].set_index("date")


def verdict(result):
    return result.evidence.set_index("parameter")["verdict"]["beta"]


def notes_of(result):
    (region,) = result.record.regions.values()
    return [*region.notes, *result.record.notes]


def fraction_of(result):
    return result.parameters.set_index("parameter")["estimate"]["reporting_fraction"]


@pytest.mark.slow
@pytest.mark.parametrize("r0", [1.8, 2.5, 4])
def test_a_wave_that_burns_out_is_never_called_time_dependent(r0):
    table, _ = simulated(np.full(168, r0))
    assert verdict(tvparam.estimate(table)) == "undecided"
    assert verdict(tvparam.estimate(table, reporting_fraction=0.2)) == "constant"


def test_nor_is_it_if_the_diseases_generation_time_is_narrower_than_the_models():
    table, _ = simulated(np.full(140, 2.5), stages=6)
    result = tvparam.estimate(
        table, reporting_fraction=0.2, immune=0, generation_time="8,2.6", delay="5.7,2.3"
    )
    r0 = curve(result, "R0").query("informed")
    assert verdict(result) == "constant"
    assert ((r0["lower"] < 2.5) & (r0["upper"] > 2.5)).mean() > 0.7


@pytest.mark.slow
def test_no_r0_is_given_where_unstated_immunity_would_explain_the_fall(like):
    table, _ = simulated(np.full(280, 3.0), immune=0.5)
    result = tvparam.estimate(table, reporting_fraction=0.2)
    assert (verdict(result), len(curve(result, "R0"))) == ("undecided", 0)
    assert like("immunity_unknown", reason="start_unstated") in notes_of(result)
    for told in ({"immune": 0.5}, {"set": {"S": 0.5}}):
        result = tvparam.estimate(table, reporting_fraction=0.2, **told)
        assert curve(result, "R0")["estimate"].median() == pytest.approx(3, rel=0.03)


@pytest.mark.slow
def test_an_r0_that_assumes_nobody_immune_says_so(like):
    result = tvparam.estimate(DEPLETION, reporting_fraction=0.15)
    assert like("nobody_immune") in notes_of(result)
    assert any("--immune" in axes.get_title("left") for axes in result.plot("rates").axes)
    assert like("nobody_immune") not in notes_of(
        tvparam.estimate(DEPLETION, reporting_fraction=0.15, immune=0)
    )


def test_the_cases_before_the_start_are_immune():
    result = tvparam.estimate(DEPLETION, reporting_fraction=0.15, start="2023-03-20")
    r0 = curve(result, "R0").median(numeric_only=True)
    assert r0["lower"] < 1.8 < r0["upper"] < 2.4


def test_an_undetermined_fraction_leaves_the_results_of_no_fraction():
    table, _ = simulated(np.linspace(1.6, 0.7, 210))
    asked, plain = tvparam.estimate(table, reporting_fraction="estimate"), tvparam.estimate(table)
    assert np.isnan(fraction_of(asked))
    assert verdict(asked) != "constant"
    pd.testing.assert_frame_equal(asked.rates, plain.rates)


@pytest.fixture(scope="module")
def winters():
    r0 = 1.5 * (1 + 0.25 * np.cos(2 * np.pi * np.arange(364 * 4) / 365.25))
    return simulated(r0, immune=0.3, fraction=0.05, imported=20, immunity_days=700)[0], r0


@pytest.mark.slow
@pytest.mark.parametrize("fraction", [0.2, "estimate"])
def test_years_of_a_disease_give_no_r0_until_the_susceptibles_are_refilled(winters, fraction):
    assert curve(tvparam.estimate(winters[0], reporting_fraction=fraction), "R0").empty


@pytest.mark.slow
def test_infections_from_outside_are_not_read_as_transmission(winters):
    table, r0 = winters
    result = tvparam.estimate(table, reporting_fraction=0.05, immunity_days=700)
    estimate = curve(result, "R0")["estimate"].to_numpy()
    assert np.abs(np.log(estimate / r0[1:]))[30:].mean() < 0.03
    yearly = result.plot("yearly").axes[0].lines[-1].get_ydata()
    assert yearly[10] / yearly[90] == pytest.approx(r0[5] / r0[85], rel=0.05)


def test_nor_are_the_cases_that_are_counted_as_imported():
    table, _ = simulated(np.full(140, 0.6), imported=100, fraction=1, dispersion=1e6)
    result = tvparam.estimate(table.assign(imported=700), reporting_fraction=1, immune=0)
    assert curve(result, "R0")["estimate"].median() == pytest.approx(0.6, abs=0.03)


def test_infections_bear_their_own_date():
    table, infections = simulated(np.full(210, 1.8), dispersion=1e6)
    estimate = curve(tvparam.estimate(table, reporting_fraction=0.2), "infections")["estimate"]
    assert (estimate / infections)[40:140].to_numpy() == pytest.approx(1, abs=0.03)


def test_the_band_allows_for_an_uncertain_generation_time():
    def width(generation_time):
        beta = curve(
            tvparam.estimate(DEPLETION, reporting_fraction=0.15, generation_time=generation_time), "beta"
        )
        return np.log(beta["upper"] / beta["lower"]).median()

    assert width("8,5.7") < 0.15 < 0.25 < width("8,5.7,1")


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1, 100, PEOPLE])
@pytest.mark.parametrize("weeks_after", [-10, 4])
def test_a_survey_is_used_in_any_unit_and_after_the_last_report(unit, weeks_after):
    table, infections = simulated(np.full(210, 1.8))
    date = table["date"].iloc[-1] + pd.Timedelta(weeks=weeks_after)
    share = infections[: date - pd.Timedelta(days=8)].sum() / PEOPLE
    table = table.merge(
        pd.DataFrame({"date": [date], "population": PEOPLE, "seropositive": unit * share}), "outer"
    )
    assert fraction_of(tvparam.estimate(table, model="seir")) == pytest.approx(0.2, abs=0.012)


def test_a_surveys_blanks_are_no_repair_and_an_unused_survey_is_named(like):
    table = pd.read_csv(DEPLETION)
    table.loc[25, "seropositive"] = 700_000
    checked = tvparam.check(table, model="seir", strict=True)
    assert checked.cleaned["seropositive"].count() == 1
    assert like("survey_not_read", header="seropositive") in notes_of(tvparam.estimate(table))


def test_impossible_births_are_refused():
    with pytest.raises(InputError, match="births of its own period"):
        tvparam.estimate(pd.read_csv(DEPLETION).assign(births=20_000), reporting_fraction=0.15)


@pytest.mark.slow
def test_stated_facts_do_not_come_with_a_papers_vaccination(like):
    told = {"model": "sveiar", "reporting_fraction": 0.5, "immune": 0.1}
    result, unvaccinated = tvparam.estimate(**told), tvparam.estimate(**told, set={"omega": 0})
    assert like("vaccination_left_out", rate="omega") in notes_of(result)
    pd.testing.assert_frame_equal(curve(result, "R0"), curve(unvaccinated, "R0"))


def test_periods_that_miss_the_generation_time_are_named(like):
    result = tvparam.estimate(DEPLETION, disease="influenza", set=PERIODS, reporting_fraction=0.15)
    assert like("periods_differ", days=8) in notes_of(result)
    assert like("default_periods") not in notes_of(result)
    assert like("default_periods", days=8) in notes_of(tvparam.estimate(DEPLETION, reporting_fraction=0.15))


@pytest.mark.slow
def test_years_of_reports_contradict_a_wrong_reporting_fraction(winters, like):
    right, wrong = (
        notes_of(tvparam.estimate(winters[0], reporting_fraction=given, immune=0.3, immunity_days=700))
        for given in (0.05, 0.035)
    )
    assert like("fraction_contradicted") not in right
    assert like("fraction_contradicted", estimate=pytest.approx(0.05, rel=0.1)) in wrong
