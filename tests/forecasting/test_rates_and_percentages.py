"""Rates and percentages are estimated and forecast in their own unit. The numbers are simulated."""

import shutil

import numpy as np
import pandas as pd
import pytest

import tvparam

QUICK = {"paths": 60, "steps": "estimate,forecast,backtest", "origins": "2025-11-01:2025-11-29:28"}


def as_rate(counts, header, factor):
    return counts.assign(**{header: counts["new_cases"] * factor}).drop(columns="new_cases")


def growing(header, last, days=7, count=30):
    """It grows by 10% a week, with 2% of noise."""
    values = (
        last
        * 1.1 ** (np.arange(1 - count, 1) * days / 7)
        * np.random.default_rng(0).lognormal(0, 0.02, count)
    )
    return pd.DataFrame(
        {"date": pd.date_range(end="2025-12-27", periods=count, freq=f"{days}D"), header: values.round(4)}
    )


@pytest.fixture(scope="module")
def revised(seasons, released):
    return released(seasons(regions="AB", years=2.3, size=400), 0.8, weeks=10)


@pytest.fixture(scope="module")
def percent(revised):
    options = {"threshold": 2, "scenarios": "beta down 20%", "methods": "lstm,seasonal,flat"}
    return tvparam.run(as_rate(revised, "percent", 0.01), **QUICK, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("header", "factor"), [("proportion", 0.01), ("rate_per_100000", 37.3)])
def test_a_change_of_unit_changes_no_result(revised, percent, header, factor):
    options = {"threshold": 2 * factor, "scenarios": "beta down 20%", "methods": "lstm,seasonal,flat"}
    other = tvparam.run(as_rate(revised, header, 0.01 * factor), **QUICK, **options)

    def same(step, table, columns, scaled=lambda rows: True):
        ours, theirs = (getattr(getattr(run, step), table) for run in (percent, other))
        expected = ours[columns].mul(np.where(scaled(ours), factor, 1), axis=0)
        np.testing.assert_allclose(theirs[columns], expected, rtol=1e-3, atol=1e-9)

    same("estimate", "rates", ["estimate", "lower", "upper"], lambda rows: False)
    same("estimate", "incidence", ["reported", "estimate", "lower", "upper"])
    same("estimate", "nowcast", ["reported", "estimate", "lower", "upper"])
    same("forecast", "forecasts", ["value"], lambda rows: rows["target"] == "weekly_rate")
    same("forecast", "exceedance", ["chance", "chance_by"], lambda rows: False)
    same("forecast", "averted", ["baseline", "averted"])
    same(
        "backtest", "scores", ["relative_wis", "relative_wis_log", "mape", "coverage_90"], lambda rows: False
    )
    assert other.estimate.incidence["season"].equals(percent.estimate.incidence["season"])
    ours, theirs = ([note.code for note in run.record.regions["A"].notes] for run in (percent, other))
    assert ours == theirs


def test_a_percentage_is_nowcast_and_scored_as_it_was_published(revised, percent):
    last = revised[revised["region"] == "A"].iloc[-1]["new_cases"] * 0.01
    nowcast = percent.estimate.nowcast.query("region == 'A'").iloc[-1]
    assert nowcast["reported"] == pytest.approx(last)
    assert nowcast["estimate"] == pytest.approx(last / 0.8, rel=0.08)
    assert percent.backtest.observed.query("region == 'A'")["value"].iloc[-1] == pytest.approx(last)
    assert set(percent.backtest.scores["target"]) == {"weekly_rate"}
    assert set(percent.forecast.forecasts["measure"]) == {"percentage"}
    assert percent.record.regions["A"].model == "seir"
    assert percent.estimate.compartments.empty


@pytest.mark.slow
def test_the_briefing_and_the_report_give_the_value_itself(tmp_path):
    table = growing("percent_visits_influenza", 2.72)
    result = tvparam.run(table, steps="estimate,forecast", paths=60, out=tmp_path)
    sentence = f"the percentage was {table.iloc[-1, 1]:.3g}"
    assert sentence in " ".join(repr(result).split())
    assert sentence in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures/forecast.png").exists()
    growth = result.estimate.headline.set_index("parameter").loc["growth_rate"]
    assert growth["lower"] < np.log(1.1) / 7 < growth["upper"]
    assert growth["lower"] > 0


@pytest.mark.parametrize("method", ["lstm", "hold", "flat"])
def test_a_percentage_stays_within_its_bounds(method):
    values = tvparam.forecast(growing("percent", 93), methods=method, targets="weekly_rate").forecasts[
        "value"
    ]
    assert values.min() >= 0
    assert values.max() == 100


@pytest.mark.parametrize(("header", "days"), [("percent", 1), ("rate_per_100000", 7)])
def test_a_week_of_daily_values_is_their_mean_or_their_sum(header, days):
    table = growing(header, 3, days=1, count=70)
    result = tvparam.run(table, steps="estimate,forecast", paths=60)
    week = days * table[header].tail(7).mean()
    assert result.estimate.incidence["estimate"].iloc[-1] == pytest.approx(week, rel=1e-4)
    medians = result.forecast.bands().set_index(["target", "horizon"])["median"]
    assert medians["weekly_rate", 1] == pytest.approx(week, rel=0.05)
    assert medians["daily_rate", 1] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(
    ("header", "threshold", "level"), [("proportion", "5%", 0.05), ("rate_per_1000", "15 per 100000", 0.15)]
)
def test_a_threshold_is_turned_into_the_unit_of_the_file(header, threshold, level):
    result = tvparam.forecast(growing(header, level / 1.1), threshold=threshold, paths=60)
    assert set(result.exceedance["threshold"]) == {level}
    assert 0.2 < result.exceedance["chance"].iloc[0] < 0.8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": "weekly_cases"}, "not people.*weekly_rate"),
        ({"targets": "I"}, "not people"),
        ({"capacity": 100}, "--threshold"),
        ({"threshold": "3 per 1000"}, "unit .* is not known"),
    ],
)
def test_what_needs_people_is_refused(options, message):
    with pytest.raises(tvparam.InputError, match=message):
        tvparam.forecast(growing("rate", 3), paths=60, **options)


def test_later_values_change_no_forecast():
    table = growing("percent", 5, count=40)
    wild = table.assign(percent=table["percent"] * np.where(table.index >= 30, 3 ** (table.index % 2), 1))
    forecasts = [
        tvparam.backtest(each, origins=[table["date"][29]], methods="lstm", paths=60).forecasts
        for each in (table, wild)
    ]
    pd.testing.assert_frame_equal(*forecasts)


def test_a_cleaned_percentage_reads_back_and_a_gap_is_filled_in_its_unit():
    table = growing("% weighted ILI", 4, count=12)
    checked = tvparam.check(table.drop(5))
    (repair,) = next(iter(checked.record.regions.values())).repairs
    assert repair.amount == pytest.approx(table.iloc[[4, 6], 1].mean(), rel=1e-3)
    assert checked.cleaned["percent"].drop(5).tolist() == table.iloc[:, 1].drop(5).tolist()
    pd.testing.assert_frame_equal(tvparam.check(checked.cleaned).cleaned, checked.cleaned)


@pytest.mark.parametrize(
    ("hub", "file", "target", "location"),
    [
        ("flusight", "target-ed-visits-prop.csv", "wk inc flu prop ed visits", "06"),
        ("respicast_syndromic", "latest-ILI_incidence.csv", "ILI incidence", "IT"),
        ("respicast_syndromic", "latest-ARI_incidence.csv", "ARI incidence", "DE"),
    ],
)
def test_a_hubs_own_rates_give_a_valid_round(data_dir, tmp_path, hub, file, target, location):
    from hubdata import connect_hub

    folder = data_dir / "hub_configs" / hub
    options = {"hub": folder, "hub_target": target, "paths": 60, "figure_format": "none"}
    tvparam.forecast(folder / file, out=tmp_path, **options)
    shutil.copytree(folder / "hub-config", tmp_path / "hub-config")
    rows = connect_hub(tmp_path).to_table().to_pandas().query("location == @location")
    assert set(rows["target"]) == {target}
    medians = rows[rows["output_type_id"].astype(float) == 0.5].sort_values("horizon")["value"]
    published = pd.read_csv(folder / file, dtype={"location": str}).query("location == @location")
    assert 0.5 < medians.iloc[0] / published["value"].iloc[0] < 2


def test_percentages_are_submitted_as_the_hubs_proportions(data_dir):
    folder = data_dir / "hub_configs/flusight"
    shares = pd.read_csv(folder / "target-ed-visits-prop.csv", dtype={"location": str}).query(
        "location == '06'"
    )
    percent = shares.assign(percent=100 * shares["value"]).drop(columns="value")
    options = {"hub": folder, "paths": 60, "hub_samples": True}
    (given,) = tvparam.forecast(shares, hub_target="wk inc flu prop ed visits", **options).submitted.values()
    (converted,) = tvparam.forecast(percent, **options).submitted.values()
    pd.testing.assert_frame_equal(converted, given, rtol=1e-4)
    with pytest.raises(tvparam.InputError, match="is a count, and the data are a percentage"):
        tvparam.forecast(percent, hub_target="wk inc flu hosp", **options)


@pytest.mark.parametrize(
    ("days", "changed"),
    [(1, {20: 0, 21: 0, 22: 0}), (1, {30: 100}), (1, {38: 0, 39: 0}), (7, {37: 0, 38: 0, 39: 0})],
)
def test_a_percentage_is_never_moved_to_other_dates(days, changed):
    table = growing("percent", 15, days=days, count=40)
    table.loc[list(changed), "percent"] = list(changed.values())
    result = tvparam.check(table)
    assert result.repairs.empty
    assert result.cleaned["percent"].tolist() == pytest.approx(table["percent"].tolist())


@pytest.mark.parametrize(("header", "days"), [("percent", 1), ("rate_per_100000", 2)])
def test_fortnightly_values_are_run_and_forecast_by_week(header, days):
    table = growing(header, 4, days=14)
    result = tvparam.run(table, steps="estimate,forecast", paths=60)
    assert "Forecast for" in repr(result)
    assert result.forecast.bands().query("target == 'weekly_rate'")["median"].iloc[6] == pytest.approx(
        4 / days, rel=0.3
    )
