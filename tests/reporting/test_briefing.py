from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.estimation.renewal.intervals import Interval, Intervals
from tvparam.reporting.briefing.comparison import comparison_sentences
from tvparam.reporting.briefing.track_record import TrackRecord
from tvparam.reporting.html import charts
from tvparam.reporting.tables.reproduction import Reading, Trend
from tvparam.reporting.tables.rounding import chance, with_band
from tvparam.support.delays import Delay

DAY = pd.Timestamp("2022-01-01")
TIMES = Intervals(*[Interval(Delay(mean=4, sd=2), "as given")] * 2)
UNCLEAR = Reading(DAY, 0, -1, 1, informed=True, chance_growing=0.5)


@pytest.mark.parametrize(
    ("band", "growing", "words"),
    [
        ((1.3, 1.1, 1.5), 0.996, "was growing on 2022-01-01. Chance that it was growing then: over 95%."),
        ((0.7, 0.5, 0.9), 0.02, "was shrinking on 2022-01-01. Chance that it was growing then: under 5%."),
        ((1.1, 0.9, 1.3), 0.81, "was probably growing on 2022-01-01. Chance that it was growing then: 80%."),
        ((1.05, 0.8, 1.4), 0.62, "showed no clear trend"),
        ((1.01, 0.96, 1.05), 0.66, "was about level"),
    ],
)
def test_the_headline_claims_only_what_the_band_allows(band, growing, words):
    assert words in Trend(Reading(DAY, *band, informed=True, chance_growing=growing), UNCLEAR, TIMES).headline
    weak = Trend(Reading(DAY, *band, informed=False, chance_growing=growing), UNCLEAR, TIMES)
    assert "too few" in weak.headline
    assert "no reliable Rt" in weak.sentence


def test_later_counts_that_contradict_rt_decide_the_trend():
    rt = Reading(DAY, 1.3, 1.1, 1.5, informed=True, chance_growing=0.99)
    growth = Reading(DAY, -0.1, -0.15, -0.02, informed=True, chance_growing=0.02)
    assert (
        Trend(rt, growth, TIMES).headline
        == "The cases were falling on 2022-01-01, though Rt had been above 1. "
        "Chance that they were rising then: under 5%."
    )


@pytest.mark.parametrize(
    ("band", "words"),
    [
        ((0.099, 0.0693, 0.1386), "doubling every 7 days (90% band 5 to 10)"),
        ((-0.0693, -0.1386, -0.001), "halving every 10 days (90% band 5 to 365 or more)"),
        ((0.01, -0.0231, 0.0347), "between halving every 30 days and doubling every 20"),
    ],
)
def test_a_growth_rate_is_said_as_a_doubling_or_halving_time(band, words):
    assert words in Trend(None, Reading(DAY, *band, informed=True, chance_growing=0.5), TIMES).growth_sentence


@pytest.mark.parametrize(
    ("band", "whole", "text"),
    [
        ((1928, 1003, 3592), True, "1,900 (1,000 to 3,600)"),
        ((89025, 88222, 89652), True, "89,000 (88,200 to 89,700)"),
        ((1234, 23, 54321), True, "1,200 (23 to 54,000)"),
        ((3, 0, 9), True, "3 (0 to 9)"),
        ((-1234, -2345, 12), True, "-1,200 (-2,300 to 12)"),
        ((1.0912, 1.0249, 1.1666), False, "1.09 (1.02 to 1.17)"),
        ((1.564, 1.251, 1.941), False, "1.6 (1.3 to 1.9)"),
        ((0.0008276, 0.0005331, 0.001065), False, "0.0008 (0.0005 to 0.0011)"),
    ],
)
def test_a_number_has_no_more_digits_than_its_band_supports(band, whole, text):
    assert with_band(*band, whole=whole) == text


def test_a_chance_is_never_certain():
    assert [chance(share) for share in (0, 0.034, 0.52, 0.97, 1)] == [
        "under 1%",
        "3%",
        "50%",
        "97%",
        "over 99%",
    ]


@pytest.mark.parametrize(
    ("ratio", "upper", "words"),
    [(0.6, 0.9, "forecasts beat a flat"), (0.6, np.nan, "may be chance"), (1.2, 2, "did not beat a flat")],
)
def test_the_track_record_claims_only_what_its_interval_allows(ratio, upper, words):
    record = TrackRecord(
        {"ratio": ratio, "upper": upper, "origins": 9, "first": DAY, "last": DAY, "coverage_90": 0.8}
    )
    assert words in record.sentence
    assert record.is_warning == (ratio > 1) == bool(record.caution)


def winters(last="2024-12-28", heights=(100, 300, 200, 900), shift=0):
    """Noise-free weekly waves that peak on 15 January, or `shift` days later."""
    dates = pd.date_range("2021-07-03", last, freq="7D")
    waves = (
        height * np.exp(-0.5 * (((dates - pd.Timestamp(2022 + year, 1, 15)).days - shift) / 35) ** 2)
        for year, height in enumerate(heights)
    )
    return pd.DataFrame({"date": dates, "new_cases": np.round(10 + sum(waves))})


def briefing_of(counts, **options):
    (briefing,) = tvparam.run(counts, **{"steps": "estimate,forecast"} | options)._view.briefings.values()
    return briefing


@pytest.mark.slow
def test_this_season_is_set_against_the_same_week_of_earlier_ones():
    counts = winters()
    seasons, by_date = briefing_of(counts, steps="estimate").seasons, counts.set_index("date")["new_cases"]
    assert list(seasons.by_season) == ["2021-22", "2022-23", "2023-24", "2024-25"]
    assert seasons.same_time == by_date[["2021-12-25", "2022-12-31", "2023-12-30"]].tolist()
    assert seasons.season_sentence.endswith("This one is higher.")
    assert seasons.peak_sentence.endswith("peaked at 110 to 310.")


@pytest.mark.slow
def test_a_region_in_the_other_hemisphere_has_its_own_seasons():
    regions = {"North": winters(), "Also north": winters(), "South": winters(shift=182)}
    table = tvparam.estimate(
        pd.concat(counts.assign(region=name) for name, counts in regions.items())
    ).incidence
    last = table.groupby("region").last()
    starts = (last["date"] - pd.to_timedelta(last["day"], "D")).dt.month
    assert starts["North"] in (6, 7, 8)
    assert starts["South"] in (12, 1, 2)


def test_the_chance_of_growth_is_that_of_the_band():
    rt, growth = tvparam.estimate().headline.to_dict("records")
    for row, scale in ((rt, np.log), (growth, float)):
        sd = (scale(row["upper"]) - scale(row["lower"])) / (2 * 1.6449)
        assert row["chance_growing"] == pytest.approx(
            1 - NormalDist(scale(row["estimate"]), sd).cdf(0), abs=1e-3
        )


def test_incomplete_weeks_are_marked_and_add_up_their_days():
    result = tvparam.estimate(reporting_delay="1,1")
    last, days = result.incidence.iloc[-1], tvparam.example()["confirmed"].diff()
    assert last["reported"] == days.tail(7).sum()
    added = result.nowcast.tail(7).eval("estimate - reported").sum()
    assert last["estimate"] - last["reported"] == pytest.approx(added, rel=0.15)
    assert result.incidence["complete"].tail(3).tolist() == [True, True, False]


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [5, 1_000_000])
def test_every_quoted_value_lies_on_its_chart(threshold):
    counts = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=70)})
    counts["new_cases"] = np.round(30 * np.exp(0.4 * (np.arange(70) - 52).clip(min=0)))
    briefing = briefing_of(counts, threshold=threshold, disease="measles", delay=0, reporting_delay="1,1")
    trend, weeks = briefing.trend, briefing.outlook.weeks
    assert trend.rt.estimate > 10
    quoted = {
        charts.rt_chart: ((briefing.rt, trend), [trend.rt.lower, trend.rt.upper]),
        charts.counts_chart: (
            (briefing,),
            [threshold, briefing.seasons.latest["upper"], *weeks["lower"], *weeks["upper"]],
        ),
    }
    for draw, (arguments, values) in quoted.items():
        low, high = draw(*arguments).up
        assert low <= min(values) <= max(values) <= high
    panel = tvparam.estimate(counts, disease="measles", delay=0, reporting_delay="1,1").plot().axes[0]
    assert panel.get_ylim()[1] > trend.rt.upper


@pytest.mark.slow
def test_the_threshold_has_the_chance_of_the_forecasts_own_quantiles():
    level = (
        tvparam.forecast(winters())
        .forecasts.query("target == 'weekly_cases' and horizon == 14 and quantile == 0.7")["value"]
        .item()
    )
    table = tvparam.forecast(winters(), threshold=level).exceedance.set_index("horizon")
    assert table.index.tolist() == [7, 14, 21, 28]
    assert table["chance"][14] == pytest.approx(0.3, abs=0.01)
    assert table["chance_by"][7] == table["chance"][7]
    assert table["chance_by"].is_monotonic_increasing
    assert table["chance"].max() < table["chance_by"][28] < table["chance"].sum()
    by_rate = tvparam.forecast(winters(), threshold="25 per 100k", population=2e6, methods="flat").exceedance
    assert set(by_rate["threshold"]) == {500}
    assert by_rate["chance"].iloc[0] > 0.9


@pytest.mark.parametrize(
    ("threshold", "message"),
    [
        ("high", "Write a weekly count"),
        ("-5", "Write a weekly count"),
        ("5 per 0", "Write a weekly"),
        ("5/100000", "Give --population"),
        ("beds=3", "not among the --targets"),
    ],
)
def test_a_threshold_that_cannot_be_used_says_why(threshold, message):
    with pytest.raises(tvparam.InputError, match=message):
        tvparam.forecast(winters(), threshold=threshold)


@pytest.mark.slow
def test_a_forecast_that_lost_to_the_flat_line_says_so_beside_its_number(tmp_path):
    class TooHigh(tvparam.QuantileForecaster):
        name = "too-high"

        def quantiles(self, context, target, horizons, seed):
            return np.full((len(horizons), len(tvparam.QUANTILES)), 5000.0)

    options = {"steps": "forecast,backtest", "methods": [TooHigh()], "figure_regions": 0, "out": tmp_path}
    result = tvparam.run(winters(), **options)
    assert "did not beat a flat line" in repr(result)
    assert "5,000 weekly cases; has not beaten a flat line here" in (tmp_path / "report.html").read_text()
    scores = result.backtest.scores.groupby("method")["wis"].sum()
    ratio = result.backtest.against_flat.set_index("method")["ratio"]["too-high"]
    assert ratio == pytest.approx(scores["too-high"] / scores["flat"])


@pytest.mark.slow
def test_only_origins_that_the_network_has_not_learnt_count_against_the_flat_line():
    table = tvparam.backtest(winters(), origins="2023-09-02:2023-10-14:7").against_flat.set_index("method")
    assert table["origins"].to_dict() == {"hold": 7, "lstm": 3}


@pytest.mark.slow
def test_last_weeks_that_fall_away_in_all_regions_are_left_out_of_a_run(like):
    def regions(shares):
        counts = winters(heights=(1000, 3000, 2000, 9000)).tail(40)
        counts["new_cases"] = (counts["new_cases"] * np.r_[np.ones(38), shares]).round()
        return pd.concat(
            counts.assign(region=f"R{n}", new_cases=counts["new_cases"] * (n + 1)) for n in range(5)
        )

    result = tvparam.run(regions([0.5, 0.1]), steps="estimate,forecast", region="R1")
    assert result.record.notes[0] == like("joint_fall", day="2024-12-14", left_out=True)
    assert result.estimate.headline["chance_growing"].min() > 0.95
    assert result.forecast.forecasts["origin"].iloc[0] == pd.Timestamp("2024-12-14")
    assert result.forecast.forecasts["date"].max() == pd.Timestamp("2025-01-25")
    alone = tvparam.forecast(regions([0.5, 0.1]), region="R1")
    assert alone.record.notes[0] == like("joint_fall", day="2024-12-14", left_out=False)
    assert not tvparam.forecast(regions([0.5, 0.1]), region="R1", reporting_delay=0).record.warnings
    assert not tvparam.forecast(regions([0.8, 0.5]), region="R1").record.warnings


def test_a_lost_forecast_is_reported_as_lost_even_if_another_method_won():
    scores = [
        ("fit", "constant", 40),
        ("fit", "refined", 2),
        ("forecast", "constant-equal", 90),
        ("forecast", "constant-separate", 30),
        ("forecast", "hold", 20),
        ("forecast", "lstm-local", 5),
        ("forecast", "lstm", 50),
    ]
    mape = pd.DataFrame(scores, columns=["protocol", "method", "mape"]).assign(
        series="active", source="observed"
    )
    fit, forecast = comparison_sentences(mape, DAY, {"lstm": DAY})
    assert "rates beat constant" in fit
    assert "no evidence of forecast skill" in fit
    assert "lose to constant ones" in forecast
    assert "50% (lstm) against 30%" in forecast
    assert "did better, at 20%" in forecast
    _, too_early = comparison_sentences(mape, DAY, {"lstm": DAY + pd.Timedelta(days=1)})
    assert "5.0% (lstm-local)" in too_early


@pytest.mark.slow
def test_the_weekly_example_is_labelled_and_its_nowcast_finds_the_share_that_it_was_made_with():
    result = tvparam.estimate(tvparam.example("weekly"), region="Capital")
    last = result.nowcast.iloc[-1]
    assert result.record.simulated
    assert last["reported"] / last["estimate"] == pytest.approx(0.8, abs=0.02)
    assert result.plot("seasons").get_suptitle().endswith("(simulated data)")
    with pytest.raises(tvparam.InputError, match="Did you mean 'weekly'"):
        tvparam.check("example:weakly")


@pytest.mark.slow
def test_a_region_that_stopped_reporting_is_not_counted_as_current():
    regions = pd.concat([winters().assign(region="Now"), winters("2023-12-16").assign(region="Then")])
    result = tvparam.run(regions, steps="estimate,forecast", threshold=100, verbose=False)
    text = " ".join(repr(result).split())
    assert "above the threshold now in 1, and more likely than not to be so in the coming weeks in 1." in text
    assert "growing in 1 of 2 regions" in text
    assert "Then no recent reports" in text


@pytest.mark.parametrize("last", [30, 10])
def test_a_half_reported_week_does_not_hide_a_young_outbreak(warned, like, last):
    cases = [1, 0, 2, 3, 2, 6, 9, 8, 15, 22, 31, 38, 60, 85, last]
    counts = pd.DataFrame({"date": pd.date_range("2025-01-04", periods=15, freq="7D"), "new_cases": cases})
    result = tvparam.run(counts, steps="estimate,forecast", disease="measles")
    (briefing,) = result._view.briefings.values()
    assert briefing.headline.startswith("The outbreak was growing up to 2025-04-05.")
    first = warned(result)[0]
    assert first == like("cut_short_left_out", seen=like("cut_short", until="2025-04-05"))
    assert briefing.warnings[0] == str(first)


@pytest.mark.slow
def test_a_nowcast_above_the_threshold_and_a_turn_against_the_trend_are_said():
    briefing = briefing_of("example:weekly", region="Capital", disease="influenza", threshold=780)
    assert briefing.seasons.latest["reported"] < 780 < briefing.seasons.last
    assert briefing.outlook.threshold_sentence.startswith("The weekly cases are above 780 now.")
    assert briefing.turn_sentence.startswith("The forecast expects a fall")
