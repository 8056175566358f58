"""Last days that are incomplete."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.estimation.rates.band import Band
from tvparam.estimation.renewal.curves import Curve
from tvparam.support.delays import Delay
from tvparam.support.errors import UnusedOptionWarning

CASES = Path(__file__).parents[1] / "reading" / "cases"
DAYS = pd.date_range("2024-01-01", periods=120)
FINAL = np.random.default_rng(0).poisson(200 * np.exp(0.02 * np.arange(120)))
ARRIVED = np.random.default_rng(1).multinomial(FINAL, Delay(mean=3, sd=2).daily()).cumsum(axis=1)


def known_on(day):
    ages = np.minimum(day - np.arange(day + 1), ARRIVED.shape[1] - 1)
    return pd.DataFrame({"date": DAYS[: day + 1], "new_cases": ARRIVED[np.arange(day + 1), ages]})


def releases():
    return pd.concat(known_on(day).assign(as_of=DAYS[day]) for day in range(40, 120))


@pytest.mark.parametrize(
    ("data", "options"), [(releases(), {}), (known_on(119), {"reporting_delay": (3, 2)})]
)
def test_incomplete_days_are_completed_and_do_not_pull_the_estimates_down(data, options):
    result = tvparam.estimate(data, **options)
    nowcast = result.nowcast.tail(7)
    np.testing.assert_allclose(nowcast["estimate"], FINAL[-7:], rtol=0.08)
    assert ((nowcast["lower"] <= FINAL[-7:]) & (nowcast["upper"] >= FINAL[-7:])).sum() >= 6
    assert nowcast["reported"].iloc[-1] < FINAL[-1] / 10
    latest = result.latest().set_index("parameter")
    assert latest.loc["growth_rate", "estimate"] == pytest.approx(0.02, abs=0.006)
    assert latest.loc["beta", "estimate"] == pytest.approx(1.06 * 1.1 / 5, rel=0.05)
    assert not latest["informed"].any()
    assert len(result.plot("nowcast").axes) == 1


@pytest.mark.slow
def test_a_nowcast_sees_no_later_release():
    everything = releases()
    cut, by_hand = (
        tvparam.estimate(everything, as_of=DAYS[90]),
        tvparam.estimate(everything[everything["as_of"] <= DAYS[90]]),
    )
    pd.testing.assert_frame_equal(cut.nowcast, by_hand.nowcast)


def test_days_that_are_complete_in_the_file_stay_so_under_until():
    assert tvparam.estimate(known_on(119), reporting_delay=(3, 2), until=DAYS[100]).nowcast is None


@pytest.mark.slow
def test_releases_come_before_a_given_delay(like):
    with pytest.warns(UnusedOptionWarning):
        record = tvparam.estimate(releases(), reporting_delay=(9, 2)).record
    assert like("option_has_no_effect", reason=like("releases_show_completeness")) in record.notes


def test_releases_that_never_revise_need_no_nowcast():
    parts = (
        pd.DataFrame({"as_of": DAYS[day], "date": DAYS[:day], "new_cases": FINAL[:day]})
        for day in range(60, 120, 7)
    )
    assert tvparam.estimate(pd.concat(parts)).nowcast is None


def test_a_tail_that_is_cut_short_is_left_out_and_named(warned, like):
    path = CASES / "incomplete-last-days.csv"
    result = tvparam.estimate(path, generation_time=(8, 5))
    seen = like("cut_short", until="2024-03-17")
    assert warned(result)[0] == like("cut_short_left_out", seen=seen)
    assert result.headline["estimate"].iloc[0] == pytest.approx(1.2, abs=0.04)
    assert like("cut_short_is_forecast", seen=seen) in warned(tvparam.forecast(path))
    assert tvparam.estimate(path, reporting_delay=0).headline["estimate"].iloc[1] < 0


@pytest.mark.parametrize("period", ["D", "W"])
def test_a_steep_but_steady_fall_is_not_taken_for_missing_reports(warned, like, period):
    cases = np.random.default_rng(0).poisson(3000 * np.exp(-(((np.arange(119) - 70) / 25) ** 2)) + 5)
    data = (
        pd.DataFrame({"date": DAYS[:119], "new_cases": cases}).resample(period, on="date").sum().reset_index()
    )
    assert like("cut_short_left_out") not in warned(tvparam.estimate(data))


def test_a_delay_that_the_counts_contradict_is_named_and_gives_no_wild_rt(warned, like):
    complete = pd.DataFrame({"date": DAYS, "new_cases": FINAL})
    result = tvparam.estimate(complete, reporting_delay=(3, 0))
    assert warned(result)[0] == like("more_complete_than_assumed")
    assert result.headline["estimate"].iloc[0] == pytest.approx(1.1, abs=0.05)
    with pytest.raises(tvparam.InputError, match="half their cases in"):
        tvparam.estimate(complete.head(20), reporting_delay=(40, 10))


@pytest.mark.slow
@pytest.mark.parametrize("period", ["W", "ME"])
@pytest.mark.parametrize("lag", [0, 1, 4])
def test_the_day_of_release_does_not_mix_the_ages(period, lag):
    ends, shares = pd.date_range("2022-01-01", periods=24, freq=period), np.append(np.ones(24), [0.9, 0.6])
    parts = (
        pd.DataFrame(
            {"as_of": ends[n - 1] + pd.Timedelta(days=lag), "date": ends[:n], "new_cases": 1000 * shares[-n:]}
        )
        for n in range(8, 25)
    )
    assert tvparam.estimate(pd.concat(parts)).nowcast["estimate"].tail(2).tolist() == pytest.approx(
        [1000, 1000], rel=0.03
    )


def test_a_stray_late_release_does_not_turn_the_verdict():
    stray = (
        known_on(119).tail(30).head(1).assign(as_of=DAYS[-1] + pd.Timedelta(days=7), new_cases=FINAL[90] + 1)
    )
    result = tvparam.estimate(pd.concat([releases(), stray]))
    assert repr(result).startswith("The outbreak was growing up to")


@pytest.mark.slow
def test_as_of_says_when_a_file_without_releases_was_made(warned, like):
    weekly = pd.DataFrame(
        {"date": pd.date_range("2024-01-07", periods=20, freq="W"), "new_cases": FINAL[0] + FINAL[:20] % 9}
    )
    assert warned(tvparam.estimate(weekly, reporting_delay=(3, 2)))[0] == like("file_date_assumed")
    later = tvparam.estimate(weekly, reporting_delay=(3, 2), as_of="2024-05-30")
    assert later.nowcast is None
    assert not later.record.ignored


@pytest.mark.parametrize(("estimate", "chance"), [(0, 0.363), (1, 0.95), (-1, 0.05), (2, 0.9995)])
def test_the_lean_of_weekly_reports_moves_only_a_chance_that_the_band_leaves_open(estimate, chance):
    band = Band(*np.array([[0], [estimate], [estimate - 1], [estimate + 1]]), np.ones(1, bool))
    assert Curve.of(band, band.informed, 0.35).chance_growing == pytest.approx(chance, abs=1e-3)
