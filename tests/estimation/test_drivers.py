"""Drivers of transmission in their several forms, and scenarios in the past."""

import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
import torch

import tvparam
from tvparam import InputError

DAYS = pd.date_range("2023-01-01", periods=210)
LOCKDOWN = (DAYS >= "2023-03-01") & (DAYS <= "2023-04-30")
KNOWN = {"reporting_fraction": 0.5, "immune": 0, "set": {"latent_period": 3, "infectious_period": 5}}
MEASURES = pd.DataFrame({"measure": ["lockdown"], "start": ["2023-03-01"], "end": ["2023-04-30"]})


def expected_cases(beta):
    """Simulated cases of `seir` in ten million people, half of whom are reported. `beta` has a value for each day."""
    model = tvparam.load_model("seir")
    start = torch.tensor([0.9999, 5e-5, 5e-5, 0, 0, 0, 0], dtype=torch.float64)
    run = tvparam.simulate_tensors(model, start, {"beta": torch.tensor(beta)}, len(beta), step=1)
    return 5e6 * run.observe("new_cases").numpy()


def weekly(beta, seed=0, **columns):
    mean = expected_cases(beta).reshape(-1, 7).sum(axis=1)
    cases = np.random.default_rng(seed).negative_binomial(300, 300 / (300 + mean))
    return pd.DataFrame(
        {"date": DAYS[6::7] + pd.Timedelta(days=1), "population": 1e7, "new_cases": cases, **columns}
    )


def under(lockdown):
    return 0.3 * np.exp(-0.5 * lockdown)


def effect(result, driver="lockdown"):
    return result.effects.set_index("driver").loc[driver]


def notes_of(result):
    return [*result.record.notes, *(note for own in result.record.regions.values() for note in own.notes)]


@pytest.fixture(scope="module")
def counts():
    return weekly(under(LOCKDOWN))


@pytest.fixture(scope="module")
def explained(counts):
    scenarios = [
        "beta down 0% from 2023-02-01",
        "beta down 15% from 2023-02-01",
        "without lockdown",
        "lockdown 1 week earlier",
    ]
    return tvparam.estimate(counts, drivers=MEASURES, scenarios=scenarios, **KNOWN)


def test_a_list_of_measures_is_the_same_as_their_daily_values(counts, explained):
    daily = tvparam.estimate(counts, drivers=pd.DataFrame({"date": DAYS, "lockdown": 1 * LOCKDOWN}), **KNOWN)
    pd.testing.assert_frame_equal(explained.effects, daily.effects)
    assert effect(explained)["estimate"] == pytest.approx(-0.5, abs=0.03)


def test_a_lag_moves_a_driver(counts, explained):
    early = MEASURES.assign(start="2023-02-19", end="2023-04-20")
    lagged = tvparam.estimate(counts, drivers=early, driver_lags="lockdown=10", **KNOWN)
    pd.testing.assert_frame_equal(lagged.effects, explained.effects)


@pytest.mark.slow
def test_a_column_of_the_data_can_be_a_driver():
    humidity = np.repeat(np.random.default_rng(1).normal(size=10), 3)
    table = weekly(0.26 * np.exp(-0.2 * np.roll(np.repeat(humidity, 7), 1)), humidity=humidity)
    estimate = effect(tvparam.estimate(table, drivers="humidity", **KNOWN), "humidity")["estimate"]
    assert estimate == pytest.approx(-0.2, abs=0.03)
    with pytest.raises(InputError, match="humidity"):
        tvparam.estimate(table, drivers="humid")


def test_the_parts_of_the_change_in_rt_add_up(explained):
    parts = explained.contributions.pivot(index="date", columns="part", values="value")
    rates = explained.rates.pivot(index="date", columns="parameter", values="estimate").loc[parts.index]
    change = np.log(rates[["Rt_model", "susceptible"]] / rates[["Rt_model", "susceptible"]].iloc[0])
    assert parts["total"].to_numpy() == pytest.approx(change["Rt_model"].to_numpy())
    assert parts["immunity"].to_numpy() == pytest.approx(change["susceptible"].to_numpy(), abs=1e-3)
    assert parts["lockdown"]["2023-04-01"] == pytest.approx(-0.5, abs=0.03)
    assert parts["remainder"].abs().max() < 0.03
    assert len(explained.plot("drivers").axes) == len(explained.plot("what-if").axes) == 4


def test_no_change_averts_exactly_nothing(explained):
    unchanged = explained.averted.query("scenario == 'beta down 0% from 2023-02-01'")
    assert list(unchanged["quantity"]) == ["cases", "infections"]
    assert not unchanged[["averted", "lower", "upper"]].any(axis=None)


@pytest.mark.parametrize(
    ("scenario", "beta"),
    [
        ("beta down 15% from 2023-02-01", under(LOCKDOWN) * np.where(DAYS >= "2023-02-01", 0.85, 1)),
        ("without lockdown", under(0 * LOCKDOWN)),
        ("lockdown 1 week earlier", under(np.roll(LOCKDOWN, -7))),
    ],
)
def test_a_past_change_averts_what_it_does_in_the_simulation(explained, scenario, beta):
    truth = (expected_cases(under(LOCKDOWN)) - expected_cases(beta)).sum()
    answer = explained.averted.set_index(["scenario", "quantity"]).loc[scenario, "cases"]
    assert answer["lower"] < truth < answer["upper"] or answer["averted"] == pytest.approx(truth, rel=0.05)
    assert answer["upper"] - answer["lower"] < 0.1 * answer["baseline"] + 0.3 * abs(truth)


@pytest.mark.slow
def test_an_answer_that_hangs_on_the_reporting_fraction_says_so(like):
    table = weekly(under(LOCKDOWN)).eval("new_cases = new_cases // 5")
    result = tvparam.estimate(table, drivers=MEASURES, scenario="without lockdown")
    truth = (expected_cases(under(LOCKDOWN)) - expected_cases(under(0 * LOCKDOWN))).sum() / 5
    (answer,) = result.averted.to_dict("records")
    assert like("what_if_hangs_on_fraction") in notes_of(result)
    assert answer["lower"] < truth < answer["upper"] + 0.1 * abs(truth)


@pytest.mark.slow
def test_a_scenario_for_the_future_is_left_to_the_forecast(counts, like):
    with pytest.warns(tvparam.UnusedOptionWarning):
        result = tvparam.estimate(counts, scenario="beta down 30% from day 7")
    assert result.averted is None
    mixed = tvparam.estimate(counts, scenarios=["beta down 30% from day 7", "beta halved from 2023-03-01"])
    assert like("scenario_not_past") in notes_of(mixed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenario": "without masks", "drivers": MEASURES}, "no driver"),
        ({"scenario": "beta halved from 2020-01-01"}, "the rates run from 2023-01-01"),
        ({"driver_lags": {"masks": 3}, "drivers": MEASURES}, "no driver 'masks'"),
        ({"shared_effects": "all"}, "needs drivers"),
        ({"drivers": MEASURES.assign(end="2023-02-01")}, "ends before it starts"),
    ],
)
def test_impossible_requests_are_refused(counts, options, message):
    with pytest.raises(InputError, match=message):
        tvparam.estimate(counts, **options)


@pytest.mark.slow
def test_regions_share_an_effect_and_so_tell_two_measures_apart(like):
    """Masks do nothing. In the North they come with the lockdown, and the East never has a lockdown."""
    dates = pd.DataFrame(
        {
            "region": ["North", "South", "East"],
            "lockdown": ["2023-03-01", "2023-03-20", None],
            "masks": ["2023-03-01", "2023-02-10", "2023-03-10"],
        }
    )
    table = pd.concat(
        weekly(under((start or "2030-01-01") <= DAYS), seed, region=region)
        for seed, (region, start) in enumerate(
            zip(dates["region"], ["2023-03-01", "2023-03-20", ""], strict=True)
        )
    )
    apart = tvparam.estimate(table, drivers=dates, **KNOWN)
    assert like("driver_never_changes", driver="lockdown") in apart.record.regions["East"].notes
    assert like("drivers_confused", first="lockdown", second="masks") in notes_of(apart)
    shared = tvparam.estimate(table, drivers=dates, shared_effects="all", **KNOWN)
    north = shared.effects.query("region == 'North'").set_index("driver")
    assert north["estimate"].to_dict() == pytest.approx({"lockdown": -0.5, "masks": 0}, abs=0.04)
    assert (north["upper"] - north["lower"]).max() < 0.15
    assert like("drivers_confused") not in notes_of(shared)
    part = shared.contributions.query("region == 'North' and part == 'lockdown'")["value"]
    assert part.iloc[-1] == pytest.approx(-0.5, abs=0.04)


@pytest.mark.slow
def test_a_driver_that_repeats_each_year_is_named_as_seasonal(like):
    days = pd.date_range("2021-07-01", "2026-02-01")
    noise = np.random.default_rng(0).normal(size=len(days))
    drivers = pd.DataFrame(
        {"date": days, "daylight": np.cos(2 * np.pi * days.day_of_year / 365), "noise": noise}
    )
    notes = notes_of(tvparam.estimate(tvparam.example("weekly"), region="Coast", drivers=drivers))
    assert [note.values["driver"] for note in notes if note.code == "driver_like_season"] == ["daylight"]


def test_a_band_that_says_nothing_is_left_out(data_dir, like):
    """The UK's first 1,500 cases leave the growth rate wide open, and two of its measures came on the same day."""
    folder, where = data_dir / "mechanisms", {"region": "United_Kingdom"}
    counts, measures = folder / "flaxman_counts.csv", folder / "flaxman_interventions.csv"
    for result in (
        tvparam.forecast(counts, until="2020-03-16", methods="hold", scenario="beta down 15%", **where),
        tvparam.estimate(counts, disease="covid-19", drivers=measures, scenario="without lockdown", **where),
    ):
        assert result.averted[["with_change", "averted", "lower", "upper"]].isna().all(axis=None)
        assert like("scenario_too_vague") in notes_of(result)


@pytest.mark.slow
def test_the_manuals_example_gives_the_true_effects(root, command, tmp_path):
    (line,) = (
        line for line in (root / "docs/drivers.md").read_text().splitlines() if line.startswith("tvparam ")
    )
    shutil.copytree(root / "data", "data")
    assert "holiday goes with 12%" in command(*shlex.split(line)[1:]).out
    effects = pd.read_csv(tmp_path / "results/town/effects.csv", index_col="driver")
    assert pd.Series({"holiday": -0.15, "humidity": -0.02}).between(effects["lower"], effects["upper"]).all()
    assert (tmp_path / "results/town/figures/drivers.png").exists()


def test_a_measure_with_a_wrong_date_is_named(counts, explained, like):
    late = tvparam.estimate(counts, drivers=MEASURES, driver_lags={"lockdown": 12}, **KNOWN)
    assert like("driver_mistimed") in notes_of(late)
    assert like("driver_mistimed") not in notes_of(explained)


@pytest.mark.slow
def test_a_measure_that_comes_after_the_data_can_be_moved_into_them_if_its_effect_is_shared(like):
    table = pd.concat(
        [weekly(under(LOCKDOWN), region="North"), weekly(under(0 * LOCKDOWN), 1, region="South")[:15]]
    )
    measures = pd.concat(
        [MEASURES.assign(region="North"), MEASURES.assign(region="South", start="2023-04-20")]
    )
    asked = {"drivers": measures, "scenario": "lockdown 28 days earlier", **KNOWN}
    apart, shared = tvparam.estimate(table, **asked), tvparam.estimate(table, shared_effects="all", **asked)
    assert set(apart.averted["region"]) == {"North"}
    assert like("scenario_without_effect") in notes_of(apart)
    early = (DAYS >= "2023-03-23") & (DAYS <= "2023-04-02")
    truth = (expected_cases(under(0 * LOCKDOWN)) - expected_cases(under(early)))[:105].sum()
    assert shared.averted.query("region == 'South'")["averted"].iloc[0] == pytest.approx(truth, rel=0.15)


@pytest.mark.parametrize(
    "drivers",
    [
        pd.DataFrame({"date": ["2023-01-01", "2023-03-01", "2023-05-01"], "lockdown": [0, 1, 0]}),
        pd.DataFrame({"date": DAYS, "year": DAYS.year, "month": DAYS.month, "lockdown": 1 * LOCKDOWN}),
        pd.concat(
            [
                MEASURES.assign(region=""),
                MEASURES.assign(region="Town", measure="masks", start=None, end=None),
            ]
        ),
        MEASURES.rename(columns={"start": "from", "end": "to"}),
    ],
)
def test_other_layouts_give_the_same_effect(counts, explained, drivers):
    result = tvparam.estimate(counts.assign(region="Town"), drivers=drivers, **KNOWN)
    assert effect(result)["estimate"] == pytest.approx(effect(explained)["estimate"])


@pytest.mark.parametrize(
    ("drivers", "message"),
    [
        (
            pd.DataFrame(
                {"date": DAYS, "lockdown": np.where(LOCKDOWN | (DAYS.day_of_year % 209 == 1), 1, np.nan)}
            ),
            "Write 0",
        ),
        (pd.DataFrame({"date": DAYS, "lockdown": 1 * LOCKDOWN})[:80], "Extend it"),
        (pd.DataFrame({"date": DAYS, "driver": "lockdown", "value": 1 * LOCKDOWN}), "a column of its own"),
        (pd.concat([MEASURES, MEASURES.assign(measure=None)]), "Fill in every name"),
    ],
)
def test_drivers_that_could_be_misread_are_refused(counts, drivers, message):
    with pytest.raises(InputError, match=message):
        tvparam.estimate(counts, drivers=drivers)
