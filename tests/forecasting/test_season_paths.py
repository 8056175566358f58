"""Paths through a season. All series here are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.data.paths import Paths
from tvparam.data.periods import Periods
from tvparam.data.scale import FLOW, Scale
from tvparam.forecasting.background import PAST_WEEKS
from tvparam.forecasting.counts.past_weeks import UNNAMED, disease_input
from tvparam.forecasting.neural.loading import SHIPPED
from tvparam.forecasting.neural.season_ensemble import load_season_ensemble, shipped_seasons
from tvparam.forecasting.seasons import peaks
from tvparam.forecasting.seasons.features import SeasonHistory
from tvparam.forecasting.seasons.year import has_seasons, present_seasons
from tvparam.reporting.views.view import view_of

SAVED = Path(__file__).parents[1] / "saved/seasons-1"
LAST = np.datetime64("2025-11-29")
MEDIAN = np.array([0.5])


def history(counts, disease=UNNAMED, last=LAST):
    counts = np.atleast_2d(counts).astype(float)
    own = np.pad(counts, ((0, 0), (PAST_WEEKS - counts.shape[1], 0)), constant_values=np.nan)
    return SeasonHistory(
        own, own * np.nan, np.full(len(own), float(last.astype(int))), np.full(len(own), disease)
    )


def waves(weeks, to_peak=11):
    """A wave a year, whose next peak lies so many weeks after the last count."""
    apart = (np.arange(1 - weeks, 1) - to_peak + 26) % 52.18 - 26
    return 3000 * (0.03 + np.exp(-((apart / 5) ** 2) / 2))


def codes(result):
    return {note.code for region in result.record.regions.values() for note in region.notes}


def test_the_reductions_of_known_paths():
    draws = np.array([[np.nan, 5, 9, 2, 9], [np.nan, 5, 3, 1, 0], [np.nan, 5, 6, 20, 7]])
    weeks = Paths(Periods.weeks(LAST, 5), draws, FLOW)
    ends = weeks.periods.ends
    assert peaks.peak_week(weeks).chances * 3 == pytest.approx([0, 1, 1, 1, 0])
    assert peaks.peak_week(weeks).chance_by(ends[1]) == pytest.approx(1 / 3)
    assert (peaks.peak_size(weeks, MEDIAN), peaks.total(weeks, MEDIAN)) == (9, 25)
    assert peaks.first_above(weeks, 6).chances * 3 == pytest.approx([0, 0, 1, 1, 0])
    assert peaks.last_above(weeks, 6).chances * 3 == pytest.approx([0, 0, 0, 0, 2])
    assert np.isnat(peaks.first_above(weeks, 20).quantiles(MEDIAN)).all()
    assert peaks.total(Paths(weeks.periods, draws, Scale("proportion", 100)), MEDIAN) == 6.25


def test_seasons_are_told_from_other_series():
    rng = np.random.default_rng(0)
    assert has_seasons(history(rng.poisson(waves(200)))) == [True]
    assert has_seasons(history(waves(60), disease_input("influenza"))) == [False]
    assert has_seasons(history(waves(70), disease_input("influenza"))) == [True]
    steady, growing = np.full(200, 300), 10 * 1.03 ** np.arange(200)
    one_wave = 5 + 3000 * np.exp(-(((np.arange(200) - 120) / 10) ** 2))
    assert not any(has_seasons(history(rng.poisson([steady, growing, one_wave, waves(200) / 1500]))))
    walks = rng.poisson(300 * np.exp(rng.normal(0, 0.15, (100, 200)).cumsum(axis=1)))
    assert np.mean(has_seasons(history(walks))) < 0.15


@pytest.mark.parametrize(
    ("to_peak", "first", "name"), [(11, "2025-08-01", "2025-26"), (-19, "2025-01-01", "2025")]
)
def test_a_season_runs_from_trough_to_trough(to_peak, first, name):
    (season,) = present_seasons(history(waves(200, to_peak)))
    assert (str(season.first), season.name, (season.last - season.first).astype(int)) == (first, name, 364)


@pytest.mark.parametrize("last", [LAST, LAST + 182], ids=["north", "south"])
def test_paths_peak_with_the_season_and_differ_as_seasons_do(last):
    counts = waves(204, 7)
    first = counts[-4:] * np.random.default_rng(0).lognormal(0, 0.1, (1, 400, 1))
    (paths,) = shipped_seasons().continued(history(counts[:-4], last=last), first, [(0,)])
    assert (paths[:, :4] == first[0]).all()
    weeks, sizes = paths[:, :36].argmax(axis=1) + 1, paths[:, :36].max(axis=1)
    assert abs(np.median(weeks) - 11) <= 2
    assert np.ptp(np.quantile(weeks, [0.05, 0.95])) >= 4
    assert 2000 < np.median(sizes) < 4500
    assert (sizes > 1.3 * counts.max()).mean() > 0.03
    assert np.median(paths[:, 30]) < 400


def test_saved_weights_of_seasons_give_the_same_paths():
    paths = load_season_ensemble(SAVED).continued(history(waves(200)), np.full((1, 2, 4), 500.0), [(0,)])
    assert paths[0][:, [4, 20, 51]].ravel() == pytest.approx(
        [2150.12, 155.919, 937.97, 1109.26, 340.203, 291.261], rel=1e-4
    )


def test_the_shipped_weights_are_small_and_end_at_the_cut_off():
    assert sum(path.stat().st_size for path in SHIPPED.rglob("weights.*")) < 10e6
    assert shipped_seasons().last_day == np.datetime64("2023-09-30")


@pytest.mark.slow
def test_a_long_forecast_follows_the_season_and_keeps_its_first_four_weeks(seasons, quantiles):
    data = seasons("2025-11-29", regions="A").assign(new_deaths=lambda rows: rows["new_cases"] // 20)
    short, long = (tvparam.forecast(data, horizon=days) for days in (28, 210))
    weeks, cases = [7, 14, 21, 28], quantiles(long, "weekly_cases")
    pd.testing.assert_frame_equal(quantiles(short, "weekly_cases").loc[weeks], cases.loc[weeks], atol=1)
    for medians in (cases[0.5], quantiles(long, "weekly_deaths")[0.5]):
        assert 56 < medians.idxmax() < 105
        assert medians[210] < medians.max() / 5
    assert "paths_only_drift" not in codes(long)
    table = long.season_weeks.set_index("date")
    dates = pd.Timestamp(LAST) + pd.to_timedelta(cases.index[6::7], "D")
    assert table.loc[dates, "median"].to_numpy() == pytest.approx(cases[0.5].to_numpy()[6::7], abs=1)


@pytest.mark.slow
def test_the_outlook_before_and_after_the_peak(seasons):
    data = seasons("2026-04-25", regions="A", years=5)
    before, after = (
        tvparam.forecast(data, until=day, threshold=1500) for day in ("2025-12-13", "2026-04-25")
    )
    (early,), (late,) = (result.season_outlook.itertuples() for result in (before, after))
    season = data[data["date"] >= late.first_day].set_index("date")["new_cases"]
    above = season.index[season > 1500]
    assert early.chance_passed < 0.05 < 0.95 < late.chance_passed
    assert early.peak_week_lower <= season.idxmax() <= early.peak_week_upper
    assert early.peak_size_lower < season.max() < early.peak_size_upper
    assert early.total_lower < season.sum() < early.total_upper
    assert early.first_above_lower <= above[0] <= early.first_above_upper
    assert (late.peak_week, late.peak_size) == (season.idxmax(), season.max())
    assert (late.first_above, late.last_above, late.chance_above) == (above[0], above[-1], 1)
    assert after.season_track_record is None


@pytest.mark.slow
def test_the_outlook_sees_no_later_week_and_no_later_release(seasons):
    data = seasons("2026-03-28", regions="AB")
    known = data[data["date"] <= "2025-12-13"].assign(as_of=pd.Timestamp("2025-12-15"))
    later = data.assign(as_of=pd.Timestamp("2026-03-30"), new_cases=data["new_cases"] * 7)
    alone, cut = tvparam.forecast(known), tvparam.forecast(pd.concat([known, later]), as_of="2025-12-15")
    for name in ("season_outlook", "season_weeks", "season_track_record"):
        pd.testing.assert_frame_equal(getattr(alone, name), getattr(cut, name))


@pytest.mark.slow
def test_the_track_record_is_what_was_forecast_then_and_leaves_out_what_was_learnt(seasons):
    data = seasons("2025-12-13", regions="A", years=6)
    record = tvparam.forecast(data).season_track_record.set_index("season")
    assert list(record.index) == ["2023-24", "2024-25"]
    then = tvparam.forecast(data[data["date"] <= record.loc["2024-25", "origin"]]).season_outlook.iloc[0]
    columns = [name for name in record if name.startswith("peak_")]
    assert record.loc["2024-25", columns].tolist() == then[columns].tolist()
    came = data[data["date"].between(then["first_day"], then["last_day"])]
    assert record.loc["2024-25", "observed_peak_size"] == came["new_cases"].max()


@pytest.mark.slow
def test_the_last_week_of_a_path_is_a_draw_of_its_nowcast(quantiles):
    result = tvparam.forecast("example:weekly", region="Border", disease="influenza")
    weeks = result.season_weeks.set_index("date")
    settled, last, following = (weeks.loc[day] for day in ("2025-08-02", "2026-01-03", "2026-01-10"))
    assert settled["lower"] == settled["upper"]
    assert last["lower"] < last["median"] < last["upper"]
    assert last["chance_of_peak"] > 0
    band = quantiles(result, "weekly_cases").loc[7, [0.05, 0.5, 0.95]].tolist()
    assert following[["lower", "median", "upper"]].tolist() == pytest.approx(band, abs=1)


@pytest.mark.slow
def test_a_rate_has_its_outlook_in_its_own_unit(seasons):
    data = seasons("2025-12-13", regions="A")
    rates = data.assign(percent=data["new_cases"] / 400).drop(columns="new_cases")
    (row,) = tvparam.forecast(rates, threshold="5%").season_outlook.itertuples()
    assert row.peak_size_lower < 7.7 < row.peak_size_upper < 30
    assert row.total_lower < rates["percent"].tail(52).mean() < row.total_upper < 10
    assert row.chance_above > 0.5


@pytest.mark.slow
def test_the_weeks_in_which_reporting_always_pauses_are_no_part_of_the_season(seasons):
    data = seasons("2026-01-10", regions="A")
    result = tvparam.forecast(data[~data["date"].dt.month.isin([5, 6, 7, 8, 9])], disease="influenza")
    assert result.season_weeks["date"].max().month in (4, 5)
    assert result.season_outlook["peak_week_upper"].item() < pd.Timestamp("2026-04-01")


@pytest.mark.slow
def test_only_a_series_with_seasons_gets_an_outlook(seasons, tmp_path):
    seasonal = seasons(regions="A")
    steady = seasonal.assign(region="B", new_cases=np.random.default_rng(0).poisson(300, len(seasonal)))
    stopped = seasonal[:-6].assign(region="C")
    both = tvparam.forecast(pd.concat([seasonal, steady, stopped]), horizon=70)
    assert set(both.season_outlook["region"]) == set(both.season_weeks["region"]) == {"A"}
    drifts = {
        name: "paths_only_drift" in {n.code for n in own.notes} for name, own in both.record.regions.items()
    }
    assert drifts == {"A": False, "B": True, "C": False}
    for number, data in enumerate((seasonal, steady)):
        tvparam.run(data, steps="forecast", out=tmp_path / str(number))
    shown = [
        (
            (folder / "season_outlook.csv").exists(),
            (folder / "figures/peak.png").exists(),
            'class="dots summit"' in (folder / "report.html").read_text(),
        )
        for folder in sorted(tmp_path.iterdir())
    ]
    assert shown == [(True,) * 3, (False,) * 3]


@pytest.mark.slow
def test_training_learns_the_season():
    from tvparam.forecasting.neural.season_ensemble import SeasonEnsemble
    from tvparam.forecasting.training.panels import Panel
    from tvparam.forecasting.training.season_examples import SeasonSource
    from tvparam.forecasting.training.season_training import train_season_network

    counts = np.random.default_rng(0).poisson(waves(400), (3, 400)).astype(float)
    source = SeasonSource.of(Panel(counts[:, None], counts, None, 0, np.full(3, np.nan), np.zeros(3, int)))
    errors, truth = [], waves(252, -41)
    for steps in (2, 120):
        network = train_season_network([(source, 1)], 0, steps=steps, width=16).double()
        first = np.tile(truth[200:204], (1, 50, 1))
        paths = SeasonEnsemble([network], {}).continued(history(truth[:200]), first, [(0,)])
        errors.append(np.abs(np.log1p(np.median(paths[0], axis=0)) - np.log1p(truth[200:])).mean())
    assert errors[1] < errors[0] / 2


@pytest.mark.slow
def test_deaths_keep_their_ratio_to_the_cases_and_eight_weeks_agree_with_the_outlook(seasons, quantiles):
    data = seasons("2025-11-29", regions="A").assign(new_deaths=lambda rows: rows["new_cases"] // 20)
    result = tvparam.forecast(data, horizon=56)
    cases, deaths = (quantiles(result, name).loc[56] for name in ("weekly_cases", "weekly_deaths"))
    assert (deaths / cases)[[0.25, 0.5, 0.75]].tolist() == pytest.approx([0.05] * 3, rel=0.3)
    assert result.season_weeks.set_index("date").loc["2026-01-24", "median"] == pytest.approx(
        cases[0.5], abs=1
    )


@pytest.mark.slow
def test_a_gap_that_may_hide_the_peak_gives_no_outlook(seasons, like):
    data = seasons("2026-04-25", regions="A")
    result = tvparam.forecast(data[~data["date"].between("2026-01-24", "2026-02-28")])
    assert result.season_outlook is None
    assert like("peak_may_be_unreported", regions=("A",)) in result.record.notes


def test_a_bridged_gap_may_hold_the_peak():
    weeks = Paths(Periods.weeks(LAST, 7), np.tile([10, 100, np.nan, np.nan, np.nan, 90, 10], (500, 1)), FLOW)
    bridged = peaks.with_gaps_bridged(weeks, np.random.default_rng(0))
    assert peaks.may_hide_peak(weeks)
    assert 0.5 < peaks.peak_week(bridged).chances[2:5].sum() < 0.9
    assert np.median(bridged.draws[:, 3]) == pytest.approx(95, rel=0.1)


@pytest.mark.slow
def test_a_briefing_has_one_first_day_of_the_season(seasons):
    result = tvparam.run(
        seasons("2026-01-10", regions="AB", peak="2025-03-01"), region="A", steps="estimate,forecast"
    )
    (briefing,) = view_of(result).briefings.values()
    latest = briefing.seasons.latest
    assert latest["date"] - pd.Timedelta(days=latest["day"]) == briefing.peak.row["first_day"]
