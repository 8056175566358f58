"""Weekly and monthly series, long gaps and missing populations, through the commands."""

import numpy as np
import pandas as pd
import pytest

import tvparam

WEEKS = pd.date_range("2023-10-07", periods=20, freq="7D")
GROWING = pd.DataFrame({"week_ending": WEEKS, "admissions": np.round(700 * 1.15 ** np.arange(20))})


@pytest.mark.slow
def test_months_give_the_rates_of_the_days_behind_them():
    days = pd.date_range("2022-01-01", "2023-12-31")
    cases = pd.Series(500 * np.exp(np.sin(np.arange(len(days)) / 58)), days)
    months = cases.resample("MS").sum().rename_axis("month").reset_index(name="new_cases")
    by_day, by_month = (
        tvparam.estimate(table, population=1e9)
        .rates.query("parameter == 'beta'")["estimate"]
        .to_numpy()[60:-30]
        for table in (cases.rename_axis("date").reset_index(name="new_cases"), months)
    )
    assert np.abs(by_month / by_day - 1).max() < 0.02


@pytest.mark.slow
def test_a_weekly_series_is_shown_as_weeks_and_under_its_own_name():
    result = tvparam.forecast(GROWING)
    assert result.observed["date"].tolist() == WEEKS[-11:].tolist()
    assert result.observed["value"].tolist() == pytest.approx(GROWING["admissions"][-11:].tolist())
    panel = result.plot().axes[0]
    assert panel.get_title("left") == "weekly hospital admissions"
    assert [len(line.get_xdata()) for line in panel.lines] == [8, 4]
    assert "new_cases " not in repr(result).partition("Model:")[0]


@pytest.mark.slow
def test_without_a_population_depletion_is_left_out_and_that_is_said(like):
    alone, vast = (tvparam.estimate(GROWING, population=size) for size in (None, 1e9))
    np.testing.assert_allclose(alone.rates["estimate"], vast.rates["estimate"], rtol=1e-3)
    assert "S" not in set(alone.compartments["series"])
    for result in (alone, tvparam.forecast(GROWING)):
        (region,) = result.record.regions.values()
        (note,) = (note for note in region.notes if note == like("no_depletion", has_population=False))
        assert str(note) in " ".join(repr(result).split())
    with pytest.raises(tvparam.InputError, match="Give --population"):
        tvparam.forecast(GROWING, targets="S")


@pytest.mark.slow
def test_years_of_reinfections_may_exceed_the_population():
    table = pd.DataFrame({"date": pd.date_range("2020-01-04", periods=200, freq="7D"), "new_cases": 10_000})
    beta = tvparam.estimate(table, population=1e6).rates.query("parameter == 'beta'")["estimate"]
    assert beta.iloc[-1] == pytest.approx(1 / 5, rel=0.01)


@pytest.mark.slow
def test_a_season_that_is_not_monitored_splits_the_series_and_invents_nothing():
    table = pd.concat([GROWING, GROWING.assign(week_ending=WEEKS + pd.Timedelta(weeks=52))])
    assert tvparam.check(table).regions["confirmed"][0] == 2 * GROWING["admissions"].sum()
    days = tvparam.estimate(table).rates["date"]
    assert (days.min(), days.between("2024-02-18", "2024-09-28").any()) == (pd.Timestamp("2023-10-01"), False)
    assert tvparam.forecast(table).forecasts["origin"][0] == table["week_ending"].max()
    scores = tvparam.backtest(
        table, origins=[WEEKS[10], WEEKS[10] + pd.Timedelta(weeks=52)], methods="flat"
    ).scores
    assert scores["n"].tolist() == [2] * 4


@pytest.mark.slow
@pytest.mark.parametrize(
    "function", ["check", "estimate", "compare", "forecast", "backtest", "fit", "regress", "train"]
)
def test_every_command_warns_when_repair_adds_to_the_total(warned, like, function):
    table = pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=120),
            "new_cases": 100 + np.arange(120) % 3,
            "population": 1e7,
        }
    )
    options = {
        "compare": {"epochs": 1, "methods": "hold"},
        "regress": {"response": "confirmed", "predictors": "new_cases"},
        "train": {"members": 1, "max_steps": 1, "windows": 100, "simulated": 0},
    }.get(function, {})
    result = getattr(tvparam, function)(table.drop(index=[51, 52, 53]), **options)
    assert like("total_changed", what="cases", added=pytest.approx(303, abs=0.5), published=11_817) in warned(
        result
    )
