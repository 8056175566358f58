"""Small files that are easy to misread, and their right results."""

from pathlib import Path

import pandas as pd
import pytest

import tvparam
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("name", "options", "day", "expected", "code"),
    [
        ("absent-days-invent-cases", {}, "2024-09-20", 10, "absent_rows_are_zero"),
        ("absent-weeks-invent-cases", {}, "2024-04-21", 30, "absent_rows_are_zero"),
        ("absent-weeks-invent-cases", {"missing": "fill"}, "2024-04-21", 42.5, "read_as_iso_weeks"),
        ("mistyped-year-invents-cases", {}, "2024-01-13", 625, "year_corrected"),
        ("denominator-read-as-cases", {}, "2023-03-26", 3147, "read_as_iso_weeks"),
        ("rising-weekly-read-as-cumulative", {}, "2024-11-30", 1189, "cumulative_or_per_period"),
        ("total-row-double-counted", {"region": "Norvia"}, "2024-02-10", 745, "region_has_own_total"),
        (
            "total-row-double-counted",
            {"columns": {"region": "country"}},
            "2024-02-10",
            745,
            "strata_combined",
        ),
        ("diseases-summed-silently", {"region": "influenza"}, "2024-03-10", 1187, "series_kept_apart"),
        ("diseases-summed-silently", {"where": "pathogen=rsv"}, "2024-03-10", 384, "strata_combined"),
        ("week-53-refused", {}, "2026-02-14", 3224, None),
        ("mmwr-week-dated-as-iso", {}, "2026-03-14", 3161, None),
        ("mmwr-week-dated-as-iso", {"weeks": "iso"}, "2026-03-08", 3161, None),
        ("mmwr-headers-refused", {}, "2024-03-09", 3193, None),
        ("week-start-read-as-end", {}, "2024-03-16", 3233, None),
        ("week-start-read-as-end", {"dates": "end"}, "2024-03-10", 3233, None),
        ("month-start-shifted", {}, "2023-01-31", 5, None),
        ("month-start-shifted", {}, "2023-12-31", 2221, None),
        ("year-month-refused", {}, "2023-12-31", 2173, "read_as_months"),
        ("year-month-refused", {"date_format": "%Y-%m"}, "2023-12-31", 2173, None),
        ("date-range-refused", {}, "2024-02-25", 361, None),
        ("week-ending-serial-refused", {}, "2024-03-09", 3177, None),
        ("suppression-code-truncates", {"missing": "zero"}, "2024-03-01", 475, None),
        ("suppression-code-subtracted", {"missing": "zero"}, "2024-03-01", 514, None),
        ("suppression-code-subtracted", {}, "2024-03-01", 514 + 9.5 + 16.5, None),
        ("blank-first-cell-false-repair", {}, "2024-03-02", 1629, None),
        ("line-list-misleading-hint", {}, "2024-02-12", 40, "read_as_line_list"),
        ("indicator-rows-refused", {}, "2024-03-05", 320, "indicator_rows_not_used"),
        ("hubverse-as-of-refused", {}, "2025-03-22", 3215, None),
        ("hubverse-as-of-refused", {"columns": {"new_cases": "observation"}}, "2025-03-22", 3215, None),
        ("hint-names-year-column", {}, "2024-02-15", 412, None),
        ("local-plus-imported-refused", {}, "2024-02-20", 493, None),
        ("start-ignored-by-span-limit", {"start": "2022-01-01"}, "2022-03-26", 3294, None),
        ("start-ignored-by-span-limit", {}, "2022-03-26", 3307, None),
    ],
)
def test_the_total_is_right_and_each_guess_is_stated(name, options, day, expected, code):
    keywords = {"column" if key == "columns" else key: value for key, value in options.items()}
    result = tvparam.check(CASES / f"{name}.csv", **keywords)
    assert result.cleaned.loc[result.cleaned["date"] == day, "confirmed"].tolist() == pytest.approx(
        [expected]
    )
    codes = [note.code for note in read([CASES / f"{name}.csv"], ReadOptions(**options)).notes]
    assert code in codes if code else codes == []


@pytest.mark.parametrize(
    ("name", "options", "changed"),
    [
        ("absent-weeks-invent-cases", {"missing": "fill"}, {"added": 12, "published": 30}),
        ("suppression-code-subtracted", {}, {"added": 26}),
        ("suppression-code-subtracted", {"missing": "zero"}, None),
        ("suppression-code-truncates", {"missing": "zero"}, None),
        ("blank-first-cell-false-repair", {}, None),
        ("start-ignored-by-span-limit", {"start": "2022-01-01"}, None),
    ],
)
def test_a_repair_that_changes_the_total_is_stated(warned, like, name, options, changed):
    warnings = warned(tvparam.check(CASES / f"{name}.csv", **options))
    assert like("total_changed", what="cases", **changed) in warnings if changed else warnings == []


def test_a_row_that_stands_alone_is_named(warned, like):
    warnings = warned(tvparam.check(CASES / "start-ignored-by-span-limit.csv"))
    assert like("gaps", gap=like("gap", lone_rows=("1965-12-31",))) in warnings


@pytest.mark.parametrize(
    ("name", "day", "column", "expected"),
    [
        ("rki-flag-read-as-recovered", "2024-02-14", "recovered", 319),
        ("indicator-rows-refused", "2024-03-05", "deaths", 16),
        ("local-plus-imported-refused", "2024-02-05", "imported", 5),
        ("week-start-read-as-end", "2024-01-13", "period_start", pd.Timestamp("2024-01-07")),
        ("hubverse-as-of-refused", "2025-03-22", "measure", "hospital admissions"),
    ],
)
def test_the_other_columns_are_right(name, day, column, expected):
    assert tvparam.check(CASES / f"{name}.csv").cleaned.set_index("date").loc[day, column] == expected


def test_check_shows_the_files_own_headers():
    shown = [
        tvparam.check(CASES / f"{name}.csv").record.recognised[0]["columns"]
        for name in ("denominator-read-as-cases", "hint-names-year-column", "indicator-rows-refused")
    ]
    assert [columns.get("new_cases") for columns in shown] == [
        "ILITOTAL",
        "metric_value where metric=flu_cases_casesByDay",
        None,
    ]
    assert shown[2]["confirmed"] == "value where Indicator=Cumulative number of confirmed Cholera cases"


def test_a_rising_season_is_forecast_to_rise():
    result = tvparam.forecast(CASES / "rising-weekly-read-as-cumulative.csv", population=2_000_000)
    week = result.bands().query("target == 'weekly_cases' and horizon == 7").iloc[0]
    assert 1.2 * 410 < week["median"] < 1.5 * 410, "the last week had 410 cases, up 41%"
    assert week["lower"] < 578 < week["upper"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tvparam.UnusedOptionWarning")
def test_infectious_days_on_cases_alone_warn(like):
    result = tvparam.estimate(CASES / "infectious-days-ignored.csv", population=5e7, infectious_days=2)
    assert result.record.notes[0] == like("option_has_no_effect", option="--infectious-days")
