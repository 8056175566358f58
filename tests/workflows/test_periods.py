"""Months, and the flows of a user's own model, follow the periods of the file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvparam

CASES = Path(__file__).parent / "cases"
MONTHLY = CASES / "monthly-no-track-record.csv"
HOSPITAL = {"model": CASES / "hospital.toml", "set": {"discharge_rate": 0.08}}


def steady_months(header="new_cases", a_day=100):
    dates = pd.date_range("2022-01-31", "2024-12-31", freq="ME")
    return pd.DataFrame({"date": dates, header: a_day * dates.day})


@pytest.mark.slow
def test_a_monthly_file_gets_the_next_month_and_a_track_record_on_months(tmp_path):
    result = tvparam.run(MONTHLY, steps="estimate,forecast,backtest", paths=60, threshold=200, out=tmp_path)
    (month,) = result.forecast.bands().query("target == 'monthly_cases'").to_dict("records")
    assert (month["date"], month["horizon"]) == (pd.Timestamp("2026-01-31"), 31)
    assert month["lower"] < 250 < month["upper"]
    assert result.forecast.exceedance[["target", "horizon"]].to_numpy().tolist() == [["monthly_cases", 31]]
    backtest = result.backtest
    assert backtest.forecasts["origin"].dt.is_month_end.all()
    assert backtest.forecasts["date"].dt.is_month_end.all()
    assert backtest.observed["value"].tolist() == pd.read_csv(MONTHLY)["cases"].tolist()
    assert backtest.scores[["target", "horizon", "n"]].drop_duplicates().to_numpy().tolist() == [
        ["monthly_cases", 31, 26]
    ]
    assert backtest.against_flat.set_index("method").loc["seasonal-ar", "origins"] == 26
    assert not [note for note in result.record.notes if note.code.endswith("_failed")]
    assert "monthly cases" in (tmp_path / "report.html").read_text()


def test_a_month_is_the_sum_of_its_own_days():
    result = tvparam.forecast(steady_months(), methods="hold", horizon=100, targets="monthly_cases", paths=60)
    months = result.bands()
    assert months["horizon"].tolist() == [31, 59, 90]
    assert months["median"].tolist() == pytest.approx([3100, 2800, 3100], rel=0.02)


def test_an_origin_within_a_month_gives_the_days_to_its_end():
    result = tvparam.backtest(
        steady_months(), origins="2024-01-20", horizon=45, methods="hold,flat", paths=60
    )
    medians = result.forecasts.query("quantile == 0.5").set_index(["method", "horizon"])["value"]
    assert medians["hold"].to_dict() == pytest.approx({11: 3100, 40: 2900}, rel=0.02)
    assert medians["flat"].tolist() == [3100, 3100]


def test_a_month_of_daily_reports_holds_the_days_that_are_known():
    table = pd.DataFrame({"date": pd.date_range("2024-01-01", "2024-04-28"), "new_cases": 1000})
    (month,) = tvparam.forecast(table, targets="monthly_cases", paths=60).bands().to_dict("records")
    assert month["horizon"] == 2
    assert 28_500 < month["lower"] < 30_000 < month["upper"] < 31_500


def test_a_monthly_percentage_is_the_mean_of_its_days():
    table = steady_months("percent").assign(percent=4.2)
    months = (
        tvparam.forecast(table, methods="hold", horizon=62, paths=60)
        .bands()
        .query("target == 'monthly_rate'")
    )
    assert months["median"].tolist() == pytest.approx([4.2, 4.2], rel=0.02)


def test_noisier_months_get_a_wider_band():
    def width(sd):
        table = steady_months()
        table["new_cases"] = (
            table["new_cases"] * np.random.default_rng(0).lognormal(0, sd, len(table))
        ).round()
        month = tvparam.forecast(table, methods="lstm", targets="monthly_cases", paths=100).bands().iloc[0]
        return np.log(month["upper"] / month["lower"])

    assert width(0.5) > 2 * 1.645 * 0.5 > width(0.02)


def test_a_horizon_without_a_whole_month_is_explained():
    with pytest.raises(tvparam.InputError, match="No month ends within 14 days"):
        tvparam.forecast(steady_months("percent", 0.1), horizon=14)


@pytest.mark.slow
def test_weekly_admissions_of_an_own_model_are_a_weeks_events():
    rates = tvparam.estimate(CASES / "hospital-weekly.csv", **HOSPITAL).rates
    share = rates[rates["parameter"] == "h"].set_index("date")["estimate"]
    assert share["2024-02-01":"2024-04-20"].mean() == pytest.approx(0.08, rel=0.1)
    assert share["2024-06-20":"2024-09-20"].mean() == pytest.approx(0.04, rel=0.1)


def test_an_own_flow_is_cleaned_forecast_and_scored_by_week():
    table = pd.read_csv(CASES / "hospital-weekly.csv", parse_dates=["date"])
    assert tvparam.check(table, model=HOSPITAL["model"]).cleaned["adm"].tolist() == table["adm"].tolist()
    result = tvparam.backtest(table, origins="2024-09-01", horizons=7, methods="hold", paths=60, **HOSPITAL)
    assert set(result.scores["target"]) == {"weekly_cases", "weekly_deaths", "weekly_adm", "beds"}
    assert result.observed.query("target == 'weekly_adm'")["value"].tolist() == table["adm"].tolist()
    assert result.scores.set_index("target").loc["weekly_adm", "mape"] < 40


def test_a_weekly_flow_beside_daily_cases_is_spread_over_its_week():
    days = pd.date_range("2024-01-01", periods=56)
    table = pd.DataFrame(
        {"date": days, "new_cases": 1000, "adm": np.where(days.day_of_week == 6, 350, np.nan)}
    )
    result = tvparam.check(table, model=HOSPITAL["model"])
    assert set(result.cleaned["adm"]) == {50}
    assert result.repairs[["column", "kind", "amount"]].to_numpy().tolist() == [["adm", "weekly", 2800]]


@pytest.mark.slow
def test_the_first_days_ahead_go_on_from_the_nowcast():
    options = {"region": "Coast", "steps": "estimate,forecast", "paths": 100}
    result = tvparam.run(tvparam.example("weekly"), **options)
    nowcast = result.estimate.nowcast.iloc[-1]
    tomorrow = result.forecast.bands().query("target == 'weekly_cases' and horizon == 1").iloc[0]
    assert nowcast["estimate"] > 1.15 * nowcast["reported"]
    assert tomorrow["median"] == pytest.approx(nowcast["estimate"], rel=0.06)


def test_active_cases_without_recoveries_are_steady_in_the_first_week():
    weeks = pd.date_range("2024-01-07", periods=12, freq="7D")
    result = tvparam.estimate(pd.DataFrame({"date": weeks, "new_cases": 300, "active": 450}), population=1e7)
    first_week = result.compartments.query("series == 'I'")["value"].head(7)
    assert first_week.tolist() == pytest.approx([450] * 7, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("other", ["W-SUN", "D", "ME"])
def test_a_region_with_another_calendar_changes_no_forecast(other):
    def region(name, frequency):
        dates = pd.date_range("2021-01-01", "2023-12-31", freq=frequency)
        wave = np.exp(np.cos(2 * np.pi * dates.day_of_year / 365))
        return pd.DataFrame({"date": dates, "region": name, "new_cases": np.round(300 * wave)})

    own, options = (
        region("A", "W-SAT"),
        {"region": "A", "pool": False, "targets": "weekly_cases", "paths": 60},
    )
    alone, mixed = (
        tvparam.forecast(each, **options).forecasts for each in (own, pd.concat([own, region("B", other)]))
    )
    pd.testing.assert_frame_equal(mixed, alone)


@pytest.mark.parametrize(("header", "value"), [("new_cases", 1000), ("percent", 20.5)])
def test_seasonal_takes_the_same_calendar_month(header, value):
    table = steady_months(header).assign(**{header: value}).head(35)
    months = tvparam.forecast(table, methods="seasonal", horizon=120, columns={header: header}).bands()
    assert months.loc[months["target"].str.startswith("monthly"), "median"].tolist() == pytest.approx(
        [value] * 3, rel=0.02
    )


def test_months_that_are_dated_on_the_fifteenth_are_calendar_months():
    table = steady_months()
    result = tvparam.check(table.assign(date=table["date"] - pd.to_timedelta(table["date"].dt.day - 15, "D")))
    assert result.cleaned["date"].tolist() == table["date"].tolist()
    assert [note.code for note in result.record.notes] == ["dates_mid_month"]


def test_an_own_flow_that_has_stopped_is_not_carried_on():
    table = pd.read_csv(CASES / "hospital-weekly.csv")
    table.loc[table.index[-8:], "adm"] = np.nan
    result = tvparam.check(table, model=HOSPITAL["model"])
    assert "adm" not in result.cleaned
    assert result.repairs[["column", "kind"]].to_numpy().tolist() == [["adm", "discontinued"]]
