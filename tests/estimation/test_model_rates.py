"""The state-space estimator through the public functions: its options, tables and notes."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

import tvparam
from tvparam import InputError, UnusedOptionWarning

CASES = Path(__file__).parent / "cases"
DEPLETION = CASES / "depletion.csv"


def curve(result, name):
    return result.rates[result.rates["parameter"] == name].set_index("date")


def verdicts(result):
    return dict(result.evidence[["parameter", "verdict"]].to_numpy())


def notes_of(result):
    (region,) = result.record.regions.values()
    return region.notes


def weekly_outbreak(beta, fraction=0.5, **columns):
    """Simulated weekly cases of `seir` in a million people. `beta` begins on 2023-01-01."""
    model, dates = tvparam.load_model("seir"), pd.date_range("2023-01-08", periods=len(beta) // 7, freq="7D")
    run = tvparam.simulate_tensors(
        model, torch.tensor(model.initial), {"beta": torch.tensor(beta)}, len(beta), step=1
    )
    cases = np.random.default_rng(0).poisson(fraction * 1e6 * run.observe("new_cases").reshape(-1, 7).sum(1))
    return pd.DataFrame({"date": dates, "population": 1e6, "new_cases": cases, **columns})


@pytest.mark.slow
def test_with_its_reporting_fraction_a_wave_that_burns_out_is_constant(tmp_path):
    """The true beta is 0.36, and 15% of infections are reported."""
    result = tvparam.estimate(DEPLETION, reporting_fraction=0.15, out=tmp_path, figure_format="none")
    assert curve(result, "beta")["estimate"].to_numpy() == pytest.approx(0.36, rel=0.04)
    assert curve(result, "R0")["estimate"].mean() == pytest.approx(1.8, rel=0.02)
    assert curve(result, "infections")["estimate"].sum() == pytest.approx(737_000, rel=0.02)
    assert curve(result, "susceptible")["estimate"].iloc[-1] == pytest.approx(0.263, abs=0.01)
    assert verdicts(result) == {"beta": "constant"}
    assert list(pd.read_csv(tmp_path / "parameters.csv")) == [
        "region",
        "parameter",
        "estimate",
        "lower",
        "upper",
    ]
    settings = json.loads((tmp_path / "run.json").read_text())["settings"]
    again = tvparam.estimate(
        DEPLETION, reporting_fraction=settings["reporting_fraction"], estimator=settings["estimator"]
    )
    pd.testing.assert_frame_equal(again.rates, result.rates)


@pytest.mark.parametrize("dropped", [[], ["population"]])
def test_without_it_no_r0_is_given_and_the_figure_says_why(like, dropped):
    result = tvparam.estimate(pd.read_csv(DEPLETION).drop(columns=dropped))
    assert not {"R0", "susceptible", "infections"} & set(result.rates["parameter"])
    assert verdicts(result) == {"beta": "undecided"}
    assert like("immunity_unknown", has_population=not dropped) in notes_of(result)
    assert any("immunity" in axes.get_title("left") for axes in result.plot("rates").axes)


@pytest.mark.slow
def test_compare_gives_the_verdict_by_evidence():
    result = tvparam.compare(DEPLETION, reporting_fraction=0.15, one_step=False, methods="hold")
    assert verdicts(result) == {"beta": "constant"}


@pytest.mark.slow
def test_weekly_admissions_and_beds_give_their_rates():
    result = tvparam.estimate(
        CASES / "hospital-weekly.csv", model=CASES / "hospital.toml", set={"discharge_rate": 0.08}
    )
    share, beta = curve(result, "h")["estimate"], curve(result, "beta")["estimate"]
    assert share[["2024-02-15", "2024-09-01"]].tolist() == pytest.approx([0.08, 0.04], rel=0.06)
    true_beta = 0.21 + 0.06 * np.cos(2 * np.pi * np.arange(len(beta)) / 140)
    assert np.abs(np.log(beta / true_beta))[14:-14].mean() < 0.02
    assert curve(result, "death_rate")["estimate"].mean() == pytest.approx(0.02, rel=0.05)
    assert curve(result, "fatality_ratio")["estimate"]["2024-09-01"] == pytest.approx(0.04 * 0.2, rel=0.1)


def test_two_age_groups_give_their_own_rates():
    result = tvparam.estimate(CASES / "two-ages.csv", model=CASES / "two-ages.toml")
    children = curve(result, "bk")["estimate"][["2024-02-10", "2024-02-25", "2024-03-15", "2024-04-10"]]
    assert children.tolist() == pytest.approx([0.025, 0.015, 0.015, 0.025], rel=0.05)
    assert curve(result, "ba")["estimate"].to_numpy() == pytest.approx(0.022, rel=0.03)
    assert result.compartments.query("series == 'Sk'")["value"].iloc[0] == pytest.approx(2e6, rel=0.01)
    rt, of_model = (curve(result, name).iloc[-1] for name in ("Rt", "Rt_model"))
    assert rt["estimate"] == pytest.approx(of_model["estimate"], abs=0.03)


@pytest.mark.slow
def test_a_survey_counts_on_its_own_date_only(like):
    """The true R0 is 1.8, and the true reporting fraction 0.15."""
    data, model = CASES / "serosurvey.csv", CASES / "serosurvey.toml"
    fit = tvparam.fit(data, model=model, free="beta,rho")
    assert fit.reproduction.set_index("quantity")["value"]["R0"] == pytest.approx(1.8, abs=0.05)
    assert fit.constants.set_index("parameter")["value"]["rho"] == pytest.approx(0.15, abs=0.01)
    result = tvparam.estimate(data, model="seir", columns={"seropositive": "sero"})
    fraction = result.parameters.set_index("parameter").loc["reporting_fraction"]
    assert fraction["lower"] < 0.15 < fraction["upper"] < 0.16
    assert like("survey", column="seropositive") in notes_of(result)


@pytest.mark.slow
def test_a_births_column_is_the_same_as_its_birth_rate(like):
    table = weekly_outbreak(np.full(210, 0.3))
    by_column = tvparam.estimate(table.assign(births=50_000 * 7 / 365.25), reporting_fraction=0.5)
    by_rate, without = (
        tvparam.estimate(table, reporting_fraction=0.5, birth_rate=rate) for rate in (50, None)
    )
    last = [curve(result, "susceptible")["estimate"].iloc[-1] for result in (by_column, by_rate, without)]
    assert last[0] == pytest.approx(last[1], rel=1e-4)
    assert last[0] > last[2] + 0.005
    assert like("facts", has_births=True) in notes_of(by_column)


@pytest.fixture(scope="module")
def with_holidays():
    """Weekly cases, and the dates on which holidays begin and end. Holidays lower log beta by 0.3."""
    holiday = np.arange(280) % 56 >= 42
    days = pd.DataFrame({"date": pd.date_range("2023-01-01", periods=280), "holiday": holiday.astype(int)})
    return weekly_outbreak(0.27 * np.exp(-0.3 * holiday)), days[days["holiday"].diff() != 0]


def test_drivers_give_their_effects(with_holidays, command, tmp_path):
    counts, changes = with_holidays
    counts.to_csv(tmp_path / "counts.csv", index=False)
    changes.to_csv(tmp_path / "drivers.csv", index=False)
    options = (
        "--drivers",
        "drivers.csv",
        "--reporting-fraction",
        0.5,
        "--figure-format",
        "none",
        "--out",
        "out",
    )
    assert "less transmission" in command("estimate", "counts.csv", *options).out
    (row,) = pd.read_csv(tmp_path / "out/effects.csv").to_dict("records")
    assert (row["driver"], row["estimate"]) == ("holiday", pytest.approx(-0.3, abs=0.03))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.assign(region="Elsewhere"), "has no value of holiday for"),
        (lambda table: table.assign(holiday=1), "never changes"),
        (lambda table: table.assign(holiday="often"), "as 1 or 0"),
        (lambda table: pd.concat([table, table.assign(holiday=2)]), "different values of holiday"),
        (lambda table: table[2:], "Extend it"),
        (lambda table: table[["date"]], "has no driver"),
    ],
)
def test_unusable_drivers_are_refused(with_holidays, change, message):
    counts, changes = with_holidays
    with pytest.raises(InputError, match=message):
        tvparam.estimate(counts, drivers=change(changes))


def test_drivers_may_have_other_columns_beside_them(with_holidays, like):
    counts, changes = with_holidays
    table = pd.concat([changes.assign(province="North"), changes.assign(province="South", holiday=0)])
    result = tvparam.estimate(
        counts.assign(region="North"), drivers=table.assign(remarks="checked", blank=None)
    )
    assert list(result.effects["driver"]) == ["holiday"]
    assert like("driver_not_read", header="remarks", is_used=False) in result.record.notes


@pytest.mark.slow
def test_the_inversion_serves_daily_active_cases_and_whoever_asks_for_it():
    def estimator(data, **options):
        return tvparam.estimate(data, **options).record.resolved["estimator"]

    daily = tvparam.example().head(60)
    assert [estimator(daily), estimator(daily, reporting_fraction=0.5)] == ["inversion", "state-space"]
    assert [estimator(DEPLETION), estimator(DEPLETION, smoother="spline")] == ["state-space", "inversion"]
    with pytest.warns(UnusedOptionWarning, match="--immune"):
        assert estimator(DEPLETION, estimator="inversion", immune=0.1) == "inversion"


def test_facts_need_people():
    table = pd.read_csv(DEPLETION).drop(columns="population")
    with pytest.raises(InputError, match="--population"):
        tvparam.estimate(table, reporting_fraction=0.15)
    with pytest.raises(InputError, match="need counts of people"):
        tvparam.estimate(table.rename(columns={"new_cases": "rate_per_100000"}), immune=0.2)


@pytest.mark.slow
def test_the_disease_sets_the_models_periods_so_that_both_rts_agree():
    result = tvparam.estimate(tvparam.example("weekly"), region="Coast", disease="influenza")
    assert (curve(result, "Rt")["estimate"] - curve(result, "Rt_model")["estimate"]).abs().mean() < 0.03


@pytest.mark.slow
def test_londons_measles_has_its_published_reporting_fraction_and_a_summer_dip(data_dir):
    data = data_dir / "mechanisms/measles_cities.csv"
    result = tvparam.estimate(data, region="London", disease="measles", reporting_fraction="estimate")
    assert result.parameters.set_index("parameter")["estimate"]["reporting_fraction"] == pytest.approx(
        0.49, abs=0.05
    )
    r0 = curve(result, "R0")["estimate"]
    by_month = r0.groupby(r0.index.month).mean()
    assert 15 < r0.mean() < 60
    assert by_month.idxmin() == 8
