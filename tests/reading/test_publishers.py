"""Invented numbers, in the shapes in which other diseases than COVID-19 are published."""

import bz2
import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read

WEEKS = pd.date_range("2023-10-07", periods=30, freq="7D")
STARTS = WEEKS - pd.Timedelta(days=6)
MONTHS = pd.date_range("2021-01", periods=30, freq="MS")
YEARS, NUMBERS = [2023] * 13 + [2024] * 17, [*range(40, 53), *range(1, 18)]
LABELS = [f"{year}-W{number:02}" for year, number in zip(YEARS, NUMBERS, strict=True)]
COUNTS = (400 * np.exp(-(((np.arange(30) - 14) / 5) ** 2)) + 8).round().astype(int)
TOTAL = int(COUNTS.sum())


def totals(table, **options):
    return tvparam.check(table, **options).regions.set_index("region")["confirmed"].to_dict()


def stacked(groups, **columns):
    """A block of weeks for each of `groups`, which gives its labels and ends with its multiple of the counts."""
    names, value = list(columns)[:-1], list(columns)[-1]
    return pd.concat(
        pd.DataFrame({"date": WEEKS, **dict(zip(names, group[:-1], strict=True)), value: COUNTS * group[-1]})
        for group in groups
    )


@pytest.mark.parametrize(
    ("when", "last", "period"),
    [
        ({"epi_week": LABELS}, "2024-04-27", "week"),
        ({"yearweek": LABELS}, "2024-04-28", "week"),
        ({"SE": [int(label.replace("-W", "")) for label in LABELS]}, "2024-04-27", "week"),
        ({"MMWR season": "2023/24", "MMWR week": NUMBERS}, "2024-04-27", "week"),
        ({"week": STARTS + pd.Timedelta(days=1)}, "2024-04-28", "week"),
        ({"date": STARTS, "week": NUMBERS}, "2024-04-27", "week"),
        ({"PeriodStartDate": STARTS, "PeriodEndDate": WEEKS}, "2024-04-27", "week"),
        ({"week": STARTS.strftime("%d/%m/%Y - ") + WEEKS.strftime("%d/%m/%Y")}, "2024-04-27", "week"),
        ({"week": STARTS.strftime("%b %d – ") + WEEKS.strftime("%b %d, %Y")}, "2024-04-27", "week"),
        (
            {"period": STARTS.strftime("%Y-%m-%d/") + STARTS.shift(1).strftime("%Y-%m-%d")},
            "2024-04-27",
            "week",
        ),
        ({"date": WEEKS.to_period("W-SAT")}, "2024-04-27", "week"),
        ({"date": pd.array(WEEKS.date, "date32[pyarrow]")}, "2024-04-27", "week"),
        ({"date": pd.array(WEEKS, "timestamp[us][pyarrow]")}, "2024-04-27", "week"),
        *(
            ({"month": MONTHS.strftime(form)}, "2023-06-30", "month")
            for form in ("%b-%y", "%B %Y", "%Y%m", "%m/%Y", "%YM%m", "%d/%m/%Y")
        ),
        ({"Year": MONTHS.year, "Month": MONTHS.strftime("%B")}, "2023-06-30", "month"),
        ({"tahun": MONTHS.year, "bulan": MONTHS.month}, "2023-06-30", "month"),
        ({"date": MONTHS + pd.offsets.MonthEnd(0)}, "2023-06-30", "month"),
    ],
)
def test_weeks_and_months_land_on_the_right_days(when, last, period):
    result = tvparam.check(pd.DataFrame({**when, "cases": COUNTS}), strict=True)
    assert result.cleaned["new_cases"].tolist() == COUNTS.tolist()
    assert (str(result.regions["last"][0]), result.regions["period"][0]) == (last, period)


@pytest.mark.parametrize(
    ("weeks", "last"),
    [
        (["2025-W52", "2026-W01"], "2026-01-04"),
        (["2026-W52", "2027-W01"], "2027-01-09"),
        (["2026-W52", "2026-W53"], "2027-01-03"),
    ],
)
def test_the_weeks_that_exist_tell_the_calendar(weeks, last):
    result = tvparam.check(pd.DataFrame({"week": weeks, "new_cases": 7}))
    assert (str(result.regions["last"][0]), result.record.warnings) == (last, ())


def test_the_period_may_change_and_a_year_is_not_added_to_its_weeks():
    months = pd.DataFrame(
        {"start_date": MONTHS[24:], "end_date": MONTHS[24:] + pd.offsets.MonthEnd(0), "cases": 90}
    )
    ends = pd.date_range("2023-07-07", periods=30, freq="7D")
    weeks = pd.DataFrame({"start_date": ends - pd.Timedelta(days=6), "end_date": ends, "cases": COUNTS})
    year = pd.DataFrame({"start_date": MONTHS[24:25], "end_date": pd.Timestamp("2023-12-31"), "cases": 5000})
    cleaned = tvparam.check(pd.concat([year, months, weeks])).cleaned
    assert cleaned["new_cases"].tolist() == [90] * 6 + COUNTS.tolist()
    assert (cleaned["date"] - cleaned["period_start"]).dt.days.tolist()[4:8] == [30, 29, 6, 6]


def test_the_cleaned_weeks_read_back_the_same_and_can_be_had_by_day():
    table = pd.DataFrame({"week_ending": WEEKS, "cases": COUNTS})
    cleaned = tvparam.check(table).cleaned
    pd.testing.assert_frame_equal(tvparam.check(cleaned).cleaned, cleaned)
    assert tvparam.check(table, daily=True).cleaned["new_cases"].tolist() == pytest.approx(
        np.repeat(COUNTS / 7, 7)
    )


@pytest.mark.parametrize(
    ("columns", "measure"),
    [
        (
            {
                "% WEIGHTED ILI": 1.5,
                "AGE 0-4": 3,
                "ILITOTAL": COUNTS,
                "NUM. OF PROVIDERS": 9,
                "TOTAL PATIENTS": 9000,
            },
            "cases",
        ),
        ({"num_ili": COUNTS, "num_patients": 9000, "ili": COUNTS / 71}, "cases"),
        ({"Fatalities": 0, "CountValue": COUNTS}, "cases"),
        ({"case_id": range(30), "hospital_admissions": COUNTS // 9, "cases": COUNTS}, "cases"),
        (
            {"Patients Hospitalized with Influenza": 3 * COUNTS, "Total Influenza Admissions": COUNTS},
            "admissions",
        ),
        ({"ed_visits": COUNTS, "total_visits": 9000}, "visits"),
        ({"tests": 9000, "positive_tests": COUNTS, "positivity": 0.1}, "detections"),
    ],
)
def test_the_count_is_found_among_denominators_and_goes_by_its_own_name(columns, measure):
    result = tvparam.check(pd.DataFrame({"date": WEEKS, **columns}))
    assert (result.regions["confirmed"][0], result.record.regions["data"].measure) == (TOTAL, measure)


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (stacked([("0-4", 1), ("5-14", 2), ("0-14", 3), ("15+", 1)], age=0, cases=0), {}, {"data": 4}),
        (stacked([("A", 1), ("B", 2), ("US", 3)], state=0, cases=0), {"column": "region="}, {"data": 3}),
        (
            stacked([("X", "A", 1), ("X", "B", 2), ("X", "Z", 3)], country=0, state=0, cases=0),
            {"region": "X"},
            {"X": 3},
        ),
        (
            stacked([("A", "Measles", 1), ("A", "Polio", 2)], region=0, what=0, cases=0),
            {"region": "A"},
            {"A (Measles)": 1, "A (Polio)": 2},
        ),
        (stacked([("sentinel", 1), ("other", 2)], survtype=0, cases=0), {}, {"sentinel": 1, "other": 2}),
        (
            stacked([("sentinel", 1), ("other", 2)], survtype=0, cases=0),
            {"where": "survtype!=other"},
            {"data": 1},
        ),
        (
            stacked([("wk inc flu hosp", 1), ("wk inc flu prop ed visits", 0.001)], target=0, observation=0),
            {},
            {"data": 1},
        ),
        (
            stacked(
                [
                    ("Flu", "total", "detections", 4),
                    ("Flu", "A", "detections", 3),
                    ("Flu", "total", "tests", 40),
                    ("RSV", "RSV", "detections", 2),
                ],
                pathogen=0,
                subtype=0,
                indicator=0,
                value=0,
            ),
            {},
            {"Flu": 4, "RSV": 2},
        ),
        (
            pd.DataFrame({"date": WEEKS, "flu_admissions": COUNTS, "rsv_admissions": 2 * COUNTS}),
            {},
            {"flu": 1, "rsv": 2},
        ),
    ],
)
def test_diseases_are_never_summed_nor_a_total_with_its_parts(table, options, expected):
    assert totals(table, **options) == {name: TOTAL * multiple for name, multiple in expected.items()}


@pytest.mark.parametrize(
    "columns",
    [
        {"_id": range(1, 31), "Year": YEARS, "Region_Id": 4, "ncas": COUNTS},
        {"TOTAL SPECIMENS": 9000, "TOTAL A": COUNTS, "growth": 1.5},
    ],
)
def test_the_hint_of_an_error_leads_to_the_right_total(command, columns):
    pd.DataFrame({"date": WEEKS, **columns}).to_csv("table.csv", index=False)
    hint = re.search(r'--column "[^"]*"', command("check", "table.csv").err)[0]
    cleaned = command("check", "table.csv", "--csv", *shlex.split(hint)).out
    assert pd.read_csv(io.StringIO(cleaned))["confirmed"].iloc[-1] == TOTAL


def test_a_line_list_is_counted_by_onset_and_region_with_zeros_between():
    onsets = pd.to_datetime(
        ["2024-01-01", "2024-01-01", "2024-01-02", "2024-01-05", "2024-01-05", None, "2024-01-06"]
    )
    table = pd.DataFrame(
        {"case_id": list("abcdefg"), "date_of_onset": onsets, "county": list("AABAAAB"), "died": 0}
    )
    table["status"] = ["confirmed"] * 4 + ["discarded"] + ["confirmed"] * 2
    result = tvparam.check(table)
    assert result.cleaned.groupby("region")["new_cases"].agg(list).to_dict() == {
        "A": [2, 0, 0, 0, 1, 0],
        "B": [1, 0, 0, 0, 1],
    }
    notes = {note.code: note.values for note in read([table], ReadOptions()).notes}
    assert notes["undated_cases_left_out"] == {
        "file": "data",
        "undated": 1,
        "cases": 6,
        "header": "date_of_onset",
        "row": 6,
    }


def test_a_total_for_the_year_to_date_runs_on():
    cases = np.r_[COUNTS[:13].cumsum(), COUNTS[13:].cumsum()]
    assert totals(pd.DataFrame({"date": WEEKS, "cases": cases})) == {"data": TOTAL}


@pytest.mark.parametrize(
    ("values", "total"), [([5, -1, 2, 1, 0, 3], 10), ([900, 950, -99, -12, 800, 900], 3439)]
)
def test_a_negative_count_among_others_is_a_revision_and_no_code(values, total):
    assert totals(pd.DataFrame({"date": WEEKS[:6], "new_cases": values})) == {"data": total}


@pytest.mark.parametrize("order", ["as written", "sorted"])
def test_a_mistyped_year_is_found_where_it_repeats_a_date_or_stands_alone(order):
    days = pd.date_range("2022-06-01" if order == "as written" else "2023-12-01", "2024-02-01")
    table = pd.DataFrame({"date": days.where(days != "2024-01-02", "2023-01-02"), "new_cases": days.day})
    table = table.sort_values("date") if order == "sorted" else table
    assert tvparam.check(table).cleaned["new_cases"].tolist() == days.day.tolist()
    (note,) = read([table], ReadOptions()).notes
    assert (note.code, note.values["written"], note.values["meant"]) == (
        "year_corrected",
        "2023-01-02",
        "2024-01-02",
    )


@pytest.mark.parametrize("level", [1, 5])
def test_bzip2_of_any_level_is_read(counts, level):
    assert counts(bz2.compress(b"date,confirmed\n2021-03-13,1\n2021-03-14,3\n", level))["confirmed"] == [1, 3]


@pytest.mark.slow
def test_every_disease_file_is_read_and_keeps_its_published_total(data_dir):
    for path in sorted((data_dir / "diseases").glob("*.csv")):
        result, published = tvparam.check(path), pd.read_csv(path).groupby("region")["new_cases"].sum()
        added = result.repairs.groupby("region")["added"].sum().reindex(published.index, fill_value=0)
        cleaned = result.cleaned.groupby("region")["new_cases"].sum().reindex(published.index, fill_value=0)
        np.testing.assert_allclose(cleaned, published + added, atol=0.1, err_msg=path.name)
        assert set(result.regions["period"]) == {"week"}


@pytest.mark.parametrize("header", ["pathogen", "region"])
@pytest.mark.parametrize("spelling", [" influenza ", "INFLUENZA", "influenza.", "\uff49nfluenza"])
def test_another_spelling_of_a_label_loses_no_case(header, spelling):
    weeks = pd.date_range("2024-01-06", periods=10, freq="7D")
    rows = [
        (week, name, age, 10 + 3 * (index % 3))
        for index, week in enumerate(weeks)
        for name in ("influenza", "RSV")
        for age in ("0-14", "15+")
    ]
    table = pd.DataFrame(rows, columns=["date", header, "age", "new_cases"])
    table.loc[0, header] = spelling
    totals = tvparam.check(table).cleaned.groupby("region", observed=True)["new_cases"].sum()
    assert totals.to_dict() == {"influenza": 254, "RSV": 254}
