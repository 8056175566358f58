"""`nowcast`: its tables, its replay, and what it learns from simulated revisions."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.api._request import open_request
from tvparam.data.periods import Periods
from tvparam.support.errors import UnusedOptionWarning
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.methods import plan_of

WEEKS = pd.date_range("2023-01-07", periods=30, freq="7D")
RELEASES = WEEKS + pd.Timedelta(days=4)
DAYS = pd.date_range("2024-01-01", periods=84)


def weekly(shares=(0.6, 0.9, 1), levels=(4000,), seed=0):
    """Full releases, in which each region's counts arrive by the cumulative `shares`; and the final counts."""
    rng = np.random.default_rng(seed)
    final = rng.poisson(np.outer(levels, np.exp(np.sin(np.arange(len(WEEKS)) / 6))))
    arrived = rng.multinomial(final, np.diff(shares, prepend=0)).cumsum(axis=-1)
    rows = [
        (RELEASES[release], WEEKS[week], "ABCDEF"[region], counts[week, min(release - week, len(shares) - 1)])
        for region, counts in enumerate(arrived)
        for release in range(len(WEEKS))
        for week in range(release + 1)
    ]
    return pd.DataFrame(rows, columns=["as_of", "date", "region", "new_cases"]), final


def daily(level=100):
    """Half of a day's cases come on the day itself, and the rest over ten days. Nothing is entered at weekends."""
    rng = np.random.default_rng(0)
    final = rng.poisson(level, len(DAYS))
    arrived = rng.multinomial(final, [0.5, *[0.05] * 10]).cumsum(axis=1)
    rows = []
    for release, as_of in enumerate(DAYS):
        entered = release - max(as_of.day_of_week - 4, 0)
        for day in range(max(release - 14, 0), release + 1):
            rows.append((as_of, DAYS[day], arrived[day, min(entered - day, 10)] * (day <= entered)))
    return pd.DataFrame(rows, columns=["as_of", "date", "new_cases"]), final


def latest(result, region="A", target="weekly_cases"):
    rows = result.bands()
    return rows[(rows["target"] == target) & ((rows["region"] == region) | (region is None))].iloc[-1]


def is_first_report(data, week):
    return (data["date"] == WEEKS[week]) & (data["as_of"] == RELEASES[week])


def test_the_last_weeks_are_completed_and_the_delays_are_found():
    data, final = weekly()
    result = tvparam.nowcast(data)
    assert list(result.nowcasts) == ["region", "as_of", "date", "target", "quantile", "value"]
    quantiles = result.nowcasts.pivot(index="date", columns="quantile", values="value")
    assert quantiles.columns.tolist() == tvparam.QUANTILES.tolist()
    assert (np.diff(quantiles) >= 0).all()
    np.testing.assert_allclose(quantiles[0.5], final[0, -5:], rtol=0.05)
    # Counts that have never fallen are not expected to, and those of the older weeks are final.
    assert (quantiles[0.01].to_numpy() >= result.reports["reported"]).all()
    assert (quantiles[0.99].iloc[:3] == final[0, -5:-2]).all()
    assert result.delays["days"].tolist() == [4, 11]
    np.testing.assert_allclose(result.delays["share"], [0.6, 0.9], atol=0.03)


@pytest.mark.slow
def test_a_later_release_never_changes_an_earlier_nowcast():
    data, day = weekly(levels=(400, 30))[0], RELEASES[15]
    alone = tvparam.nowcast(data[data["as_of"] <= day]).nowcasts
    data.loc[data["as_of"] > day, "new_cases"] += 500
    replayed = tvparam.nowcast(data, origins=RELEASES[10:25]).nowcasts
    for nowcasts in (replayed[replayed["as_of"] == day], tvparam.nowcast(data, as_of=day).nowcasts):
        pd.testing.assert_frame_equal(nowcasts.reset_index(drop=True), alone)


@pytest.mark.slow
def test_a_replay_is_scored_against_the_report_and_its_bands_hold(command, tmp_path):
    data, final = weekly(levels=(3, 20, 100, 1000))
    data.to_csv("counts.csv", index=False)
    origins = f"{RELEASES[8].date()}:{RELEASES[-1].date()}:7"
    assert command("nowcast", "counts.csv", "--origins", origins, "--figure-regions", 1).code == 0
    out = tmp_path / "results/nowcast"
    assert {path.stem for path in out.rglob("*.png")} == {"nowcast", "delays", "past-nowcasts"}
    newest = pd.read_csv(out / "scores.csv").set_index("age").loc[0]
    # The last two weeks are not final yet.
    assert newest["n"] == final[:, 8:-2].size
    reported = data[(data["as_of"] - data["date"]).dt.days == 4]["new_cases"].to_numpy().reshape(4, -1)
    assert newest["report_mae"] == pytest.approx((final - reported)[:, 8:-2].mean(), rel=1e-4)
    assert newest["relative_wis"] < 0.12
    assert 0.85 <= newest["coverage_90"] < 1


@pytest.mark.slow
def test_max_delay_says_when_a_count_is_final(like):
    data, final = weekly()
    result = tvparam.nowcast(data, max_delay=7, origins=RELEASES[20])
    second = data[(data["date"] == WEEKS[20]) & (data["as_of"] == RELEASES[21])]["new_cases"].item()
    assert latest(result)["final"] == second < 0.95 * final[0, 20]
    assert latest(result)["median"] == pytest.approx(second, rel=0.07)
    none = tvparam.nowcast(data, max_delay=0)
    assert latest(none)["upper"] == latest(none)["reported"]
    assert like("counts_are_final") in none.record.regions["A"].notes
    with pytest.warns(UnusedOptionWarning):
        tvparam.nowcast(
            data[data["as_of"] == RELEASES[-1]][["date", "new_cases"]], max_delay=7, reporting_delay="3,2"
        )


@pytest.mark.slow
def test_one_freak_revision_teaches_no_habit():
    data = weekly(shares=(0.95, 1))[0]
    usual = latest(tvparam.nowcast(data))["median"]
    data.loc[(data["as_of"] >= RELEASES[-2]) & (data["date"] == WEEKS[-3]), "new_cases"] *= 3
    assert latest(tvparam.nowcast(data))["median"] == pytest.approx(usual, rel=0.04)


@pytest.mark.slow
def test_a_new_habit_is_followed():
    quick, (slow, final) = weekly(shares=(0.9, 0.95, 1))[0], weekly()
    data = pd.concat([quick[quick["date"] < WEEKS[18]], slow[slow["date"] >= WEEKS[18]]])
    assert latest(tvparam.nowcast(data))["median"] == pytest.approx(final[0, -1], rel=0.15)


@pytest.mark.slow
def test_counts_that_are_revised_downwards_are_expected_to_fall():
    data, final = weekly(shares=(1,))
    data["new_cases"] = (
        data["new_cases"] * np.where((data["as_of"] - data["date"]).dt.days == 4, 1.25, 1)
    ).round()
    assert latest(tvparam.nowcast(data))["median"] == pytest.approx(final[0, -1], rel=0.03)


@pytest.mark.slow
def test_revisions_without_a_direction_keep_the_report_and_that_is_said(like):
    data = weekly(shares=(1,), levels=(400, 300, 200))[0]
    for week in range(len(WEEKS)):
        data.loc[is_first_report(data, week), "new_cases"] += 20 * (-1) ** week
    result = tvparam.nowcast(data)
    row = latest(result)
    assert like("nowcast_keeps_to_report") in result.record.regions["A"].notes
    assert row["lower"] < row["median"] == row["reported"] < row["upper"]
    assert like("nowcast_keeps_to_report") not in tvparam.nowcast(weekly()[0]).record.regions["A"].notes


@pytest.mark.slow
@pytest.mark.parametrize("is_made_up", [True, False])
def test_a_report_far_under_the_trend_comes_to_what_earlier_ones_did(is_made_up):
    data, final = weekly(shares=(0.95, 1), levels=(400,) * 4)
    for week, region in zip((8, 12, 15, 18, 22, 25, 29), "BCDBCDA", strict=True):
        short = is_first_report(data, week) if is_made_up else data["date"] == WEEKS[week]
        data.loc[short & (data["region"] == region), "new_cases"] //= 5
    share = latest(tvparam.nowcast(data))["median"] / final[0, -1]
    assert share > 0.7 if is_made_up else share < 0.3


@pytest.mark.slow
def test_a_new_region_learns_from_the_others_also_when_it_is_chosen_alone():
    data, final = weekly(levels=(400, 300, 200))
    data = data[(data["region"] != "A") | (data["as_of"] == RELEASES[-1])]
    together, chosen = latest(tvparam.nowcast(data)), latest(tvparam.nowcast(data, region="A"))
    assert together["median"] == pytest.approx(final[0, -1], rel=0.12)
    assert together.equals(chosen)
    assert list(tvparam.nowcast(data, pool=False).record.failures) == ["A"]


@pytest.mark.slow
@pytest.mark.parametrize("weekday", [0, 5, 6])
def test_each_weekday_has_its_own_delays_and_no_step_drops_the_last_day(weekday):
    (data, final), last = daily(), len(DAYS) - 7 + weekday
    options = {"as_of": DAYS[last]}
    result, estimate = tvparam.nowcast(data, **options), tvparam.estimate(data, **options)
    week, day = latest(result, None), latest(result, None, "new_cases")
    assert week["date"] == day["date"] == DAYS[last]
    assert (day["reported"] == 0) == (weekday > 4)
    assert week["lower"] <= final[last - 6 : last + 1].sum() <= week["upper"] < 1.5 * week["lower"]
    assert day["median"] == pytest.approx(100, rel=0.25)
    assert estimate.nowcast.iloc[-1][["date", "estimate"]].tolist() == [DAYS[last], day["median"]]
    assert estimate.incidence.iloc[-1][["reported", "estimate", "lower", "upper"]].tolist() == [
        *week[["reported", "median", "lower", "upper"]]
    ]
    assert set(estimate.rates.groupby("parameter")["date"].max()) == {DAYS[last - 1]}
    forecast = tvparam.forecast(data, targets="weekly_cases", **options)
    assert forecast.direction["latest"].item() == DAYS[last]
    assert forecast.bands()["median"].iloc[0] == pytest.approx(700, rel=0.1)


@pytest.mark.slow
def test_days_with_few_cases_are_completed_to_the_median_of_their_week():
    data = daily(level=0.7)[0]
    week, incidence = latest(tvparam.nowcast(data), None), tvparam.estimate(data).incidence.iloc[-1]
    assert incidence["estimate"] == week["median"] > week["reported"] == incidence["reported"]


@pytest.mark.slow
def test_each_path_of_a_forecast_starts_from_its_own_draw():
    data = weekly(shares=(0.2, 0.8, 1), levels=(100,))[0]
    inputs = open_inputs(open_request("forecast", data, None, {}))
    plan = plan_of(inputs, ["lstm"], None, horizon=7).at(inputs.archive, inputs.snapshot, None, ["A"])
    context = plan.context(inputs.snapshot.regions["A"])
    starts = context.final_counts(Periods.weeks(context.dates[-1], 1))
    ahead = plan.sample(plan.methods[0], [context]).paths_of("weekly_cases", context).draws
    nowcasts = tvparam.nowcast(data).nowcasts
    assert starts.quantiles(tvparam.QUANTILES)[0].tolist() == nowcasts["value"].tail(23).tolist()
    tomorrow, next_week = (np.corrcoef(starts.draws[: len(ahead), 0], ahead[:, day])[0, 1] for day in (0, 6))
    assert tomorrow > 0.9
    assert next_week > 0.25


def test_what_cannot_be_nowcast_is_refused():
    data = weekly()[0]
    single = data[data["as_of"] == RELEASES[-1]].drop(columns="as_of")
    with pytest.raises(tvparam.InputError, match="--reporting-delay"):
        tvparam.nowcast(single)
    with pytest.raises(tvparam.InputError, match="--origins replays"):
        tvparam.nowcast(single, reporting_delay="3,2", origins=WEEKS[-2])
    with pytest.raises(tvparam.InputError, match="No origin"):
        tvparam.nowcast(data, origins="2020-01-01")


@pytest.mark.slow
def test_origins_with_too_few_releases_are_named(warned, like):
    result = tvparam.nowcast(weekly()[0], origins=RELEASES[:6])
    assert result.nowcasts["as_of"].unique().tolist() == RELEASES[3:6].tolist()
    assert like("origins_without_nowcast", count=3) in warned(result)


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["mistyped", "late", "repeated"])
def test_one_mistyped_count_or_a_release_off_its_day_changes_little(fault):
    data, final = weekly()
    last = data["as_of"] == RELEASES[-1]
    if fault == "mistyped":
        data.loc[is_first_report(data, -3), "new_cases"] *= 20
    elif fault == "late":
        data.loc[last, "as_of"] += pd.Timedelta(days=4)
    else:
        data = pd.concat([data, data[last].assign(as_of=RELEASES[-1] + pd.Timedelta(days=7))])
    assert latest(tvparam.nowcast(data))[["lower", "median", "upper"]].tolist() == pytest.approx(
        [final[0, -1]] * 3, rel=0.25
    )


@pytest.mark.slow
def test_a_line_list_is_not_taken_to_fall_on_a_day_without_reports():
    onsets = DAYS.repeat(100)
    reports = onsets + pd.to_timedelta(np.random.default_rng(0).integers(1, 9, len(onsets)), "D")
    thursdays = reports + pd.to_timedelta((3 - reports.day_of_week) % 7, "D")
    result = tvparam.nowcast(
        pd.DataFrame({"onset_date": onsets, "report_date": thursdays}), as_of="2024-03-17"
    )
    row = latest(result, None)
    assert (str(row["as_of"].date()), row["median"]) == ("2024-03-17", pytest.approx(700, rel=0.1))
