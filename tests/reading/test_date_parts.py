"""Dates in several columns, and the dirty dates of line lists."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.support.errors import InputError

WEEKS = pd.date_range("2022-10-09", periods=30, freq="7D")
COUNTS = (40 + 9 * (np.arange(30) * 7 % 5)).tolist()
YEARS, NUMBERS = (WEEKS.isocalendar()[part].to_numpy(int) for part in ("year", "week"))


def assert_weeks(table, ends=WEEKS, **options):
    cleaned = tvparam.check(table, **options).cleaned
    assert (cleaned["date"].tolist(), cleaned["new_cases"].tolist()) == (list(ends), COUNTS)


@pytest.mark.parametrize(
    "column",
    [{}, {"year": "Evi", "week": "Het"}, {"date": "Evi+Het"}, {"date": "Het, Evi"}, {"date": "Evi + Het"}],
)
def test_a_year_and_a_week_are_read_under_any_header(warned, column):
    table = pd.DataFrame({"Evi": YEARS, "Het": NUMBERS, "new_cases": COUNTS})
    assert_weeks(table, column=column)
    assert ("date_parts_guessed" in [note.code for note in warned(tvparam.check(table, column=column))]) == (
        not column
    )


def test_months_and_days_are_read_under_any_header():
    months = pd.date_range("2020-01-31", periods=30, freq="ME")
    assert_weeks(pd.DataFrame({"Evi": months.year, "Ho": months.month, "new_cases": COUNTS}), months)
    days = pd.date_range("2020-01-20", periods=30)
    table = pd.DataFrame({"a": days.year, "b": days.month, "c": days.day, "new_cases": COUNTS})
    assert_weeks(table, days, column={"year": "a", "month": "b", "day": "c"})
    with pytest.raises(InputError, match="names only the month"):
        tvparam.check(table, column={"month": "b"})


@pytest.mark.parametrize("blank", [[0], [5], [12, 13], [13], [29], [*range(1, 13), *range(14, 30)]])
def test_a_blank_year_is_that_of_its_neighbours(blank):
    table = pd.DataFrame({"year": YEARS.astype(float), "week": NUMBERS, "new_cases": COUNTS})
    table.loc[blank, "year"] = np.nan
    assert_weeks(table)


@pytest.mark.parametrize("empty", [0, np.nan])
def test_an_empty_week_53_is_left_out_in_long_and_wide_tables(empty):
    table = pd.DataFrame({"year": [*YEARS, 2022], "week": [*NUMBERS, 53], "new_cases": [*COUNTS, empty]})
    assert_weeks(table)
    headers = table["year"].astype(str) + "-W" + table["week"].astype(str)
    assert_weeks(pd.DataFrame([table["new_cases"].tolist()], columns=headers).assign(region="A"))


def test_the_real_week_53_tells_the_calendar_among_empty_ones():
    table = pd.DataFrame(
        [(year, week, 30 + week % 5) for year in (2014, 2015, 2016) for week in range(1, 54)],
        columns=["year", "week", "new_cases"],
    )
    table.loc[(table["week"] == 53) & (table["year"] > 2014), "new_cases"] = 0
    result = tvparam.check(table)
    assert (result.record.recognised[0]["dates"], len(result.cleaned)) == ("MMWR weeks", 157)


@pytest.mark.parametrize("headers", [("From", "To"), ("Alku", "Loppu"), ("desde", None), (None, "week_end")])
def test_real_dates_win_over_the_numbers_of_weeks(headers):
    ends = WEEKS - pd.Timedelta(days=2)
    dates = {
        header: days
        for header, days in zip(headers, (ends - pd.Timedelta(days=6), ends), strict=True)
        if header
    }
    assert_weeks(pd.DataFrame({"year": YEARS, "week": NUMBERS, **dates, "new_cases": COUNTS}), ends)


def test_a_row_out_of_order_is_not_called_mistyped(warned):
    weeks = pd.date_range("2022-01-01", periods=120, freq="7D")
    table = pd.DataFrame({"date": weeks, "new_cases": COUNTS * 4})
    assert warned(tvparam.check(pd.concat([table.drop(40), table.loc[[40]]]))) == []


def line_list():
    onsets = pd.date_range("2024-03-01", periods=40).repeat(3)
    table = pd.DataFrame(
        {"id": range(120), "onset_date": onsets, "report_date": onsets + pd.to_timedelta([0, 1, 3] * 40, "D")}
    )
    return table.astype(str)


@pytest.mark.parametrize(
    ("header", "cell", "code", "cases"),
    [
        ("onset_date", "2024-02-31", "unreadable_dates_left_out", 119),
        ("onset_date", "unknown", "unreadable_dates_left_out", 119),
        ("onset_date", "0202-03-11", "unreadable_dates_left_out", 119),
        ("onset_date", "1900-01-01", "stray_dates_left_out", 119),
        ("onset_date", "2025-03-11", "stray_dates_left_out", 119),
        ("onset_date", "2024-06-11", "reported_before_onset", 119),
        ("report_date", "2042-03-11", "report_dates_assumed", 120),
        ("report_date", "2004-03-11", "report_dates_assumed", 120),
        ("report_date", "2024-11-03", "report_dates_assumed", 120),
        ("onset_date", "2024-11-03", "stray_dates_left_out", 119),
        ("report_date", "?", "report_dates_assumed", 120),
    ],
)
def test_a_dirty_date_costs_at_most_its_own_row_and_is_named(warned, like, header, cell, code, cases):
    table = line_list()
    table.loc[30, header] = cell
    result = tvparam.check(table)
    assert result.regions[["confirmed", "last"]].astype(str).to_numpy().tolist() == [
        [str(cases), "2024-04-12"]
    ]
    assert like(code, values=((cell, 31),)) in warned(result)


def test_many_unreadable_dates_are_refused():
    table = line_list()
    table.loc[::3, "onset_date"] = "2024-44-01"
    with pytest.raises(InputError, match="cannot be read as a date"):
        tvparam.check(table)


def test_a_lone_case_is_kept_if_its_report_confirms_it_or_the_user_names_it():
    table = line_list()
    table.loc[30, ["onset_date", "report_date"]] = "2023-01-05", "2023-01-09"
    assert tvparam.check(table).regions["confirmed"].item() == 120
    assert (
        tvparam.check(table.drop(columns="report_date"), start="2023-01-05").regions["confirmed"].item()
        == 120
    )


def test_a_later_date_under_an_unknown_header_is_offered_as_the_report_date(warned, like):
    table = line_list().rename(columns={"report_date": "Bejelentve"})
    assert like("report_date_not_used", header="Bejelentve") in warned(tvparam.check(table))


def test_a_line_list_had_no_cases_up_to_as_of_and_other_data_have_stopped(warned, like):
    listed = tvparam.check(line_list().drop(columns="report_date"), as_of="2024-05-09")
    assert listed.cleaned["new_cases"].tail(31).tolist() == [3] + [0] * 30
    table = pd.DataFrame({"date": WEEKS, "as_of": WEEKS + pd.Timedelta(days=4), "new_cases": COUNTS})
    assert like("data_end_before_as_of", days=32) in warned(tvparam.check(table, as_of="2023-06-01"))


def test_a_small_new_outbreak_is_no_stray():
    old = pd.concat([line_list()] * 5)["onset_date"].tolist()
    table = pd.DataFrame({"onset_date": [*old, *(f"2025-04-{day:02}" for day in range(1, 9))]})
    assert tvparam.check(table).regions["confirmed"].item() == 608


def test_a_column_for_each_year_is_unfolded():
    table = pd.DataFrame({"year": YEARS, "week": NUMBERS, "value": COUNTS})
    assert_weeks(table.pivot(index="week", columns="year", values="value").reset_index())


def test_fortnights_are_not_taken_for_weeks():
    with pytest.raises(InputError, match="no column of dates"):
        tvparam.check(
            pd.DataFrame(
                {"year": [2020] * 26 + [2021] * 4, "biweek": np.arange(30) % 26 + 1, "cases": COUNTS}
            )
        )


def test_a_case_with_three_dates_is_not_taken_for_the_header(write):
    table = line_list().set_axis(["Nr", "onset_date", "Lapor"], axis=1).assign(Lahir="1993-07-19", Pasien="A")
    assert tvparam.check(write(table.to_csv(index=False).encode())).regions["confirmed"].item() == 120
