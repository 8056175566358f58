import numpy as np
import pandas as pd
import pytest

from tvparam.support.errors import InputError


def table(cells, header="date"):
    return f"{header}\tconfirmed\n" + "".join(f"{cell}\t{10 + row}\n" for row, cell in enumerate(cells))


def iso(days):
    return list(days.strftime("%Y-%m-%d"))


def half_swapped(days, pattern="{0}/{1}/{2}"):
    return [pattern.format(*((d.day, d.month) if d.day <= 12 else (d.month, d.day)), d.year) for d in days]


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y", "%y-%m-%d"),
        *("%d %B %Y", "%d-%b-%y", "%b %d, %Y", "%A, %B %dth %Y", "%d%b%Y", "%Y年%m月%d日", "%a %d/%m/%Y"),
        *(
            "%Y-%m-%dT23:30:00-08:00",
            "%Y-%m-%d 00:30:00+07:00",
            "%m/%d/%Y 11:00:00 PM",
            "%Y/%m/%d 00:00:00+00",
        ),
        *("%a %b %d 18:00:00 UTC %Y", "%G-W%V-%u"),
    ],
)
def test_notations(counts, pattern):
    days = pd.date_range("2021-03-10", periods=5)
    assert counts(table(days.strftime(pattern)))["date"] == iso(days)


@pytest.mark.parametrize(
    "cells",
    [
        ["31 Mei 2021", "1 Juni 2021"],
        ["Senin, 31 Mei 2021", "Selasa, 01 Jun 2021"],
        ["lun 31 maggio 2021", "mar 1 giu 2021"],
        [1622419200000, 1622505600000],
        [1622419200, 1622505600],
        [44347, 44348.75],
        ["2021-05-31", 44348],
    ],
)
def test_month_names_epochs_and_serials(counts, cells):
    assert counts(table(cells))["date"] == ["2021-05-31", "2021-06-01"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("date", ["2020-W53", "2021-W01"]),
        ("year_week", ["2020-53", "2021-01"]),
        ("isoweek", [202053, 202101]),
        ("year\tweek", ["2020\t53", "2021\t1"]),
        ("week_start", ["2020-12-28", "2021-01-04"]),
        ("week start\tweek end", ["2020-12-28\t2021-01-03", "2021-01-04\t2021-01-10"]),
        ("day\tmonth\tyear", ["3\t1\t2021", "10\t1\t2021"]),
    ],
)
def test_a_week_is_dated_by_its_last_day(counts, header, cells):
    assert counts(table(cells, header))["date"] == ["2021-01-03", "2021-01-10"]


def test_two_readings_ask_for_the_format(counts):
    text = table(["01/03/2021", "02/03/2021", "03/03/2021"])
    with pytest.raises(InputError, match=r'may be 2021-03-01 or 2021-01-03.*--date-format "DD/MM/YYYY"'):
        counts(text)
    assert counts(text, date_format="%d/%m/%Y")["date"][1] == "2021-03-02"
    assert counts(text, date_format="MM/DD/YYYY")["date"][1] == "2021-02-03"


@pytest.mark.parametrize("pattern", ["{0}/{1}/{2}", "{1}/{0}/{2}", "{2}-{0:02}-{1:02}"])
@pytest.mark.parametrize("periods", [20, 365])
def test_a_column_that_a_spreadsheet_left_half_swapped(dataset, pattern, periods):
    days = pd.date_range("2021-01-01", periods=periods)
    found = dataset(table(half_swapped(days, pattern)))
    assert found.regions["table"].columns["confirmed"].tolist() == list(range(10, 10 + periods))
    assert [str(day) for day in found.regions["table"].dates] == iso(days)
    assert found.notes[0].code == "day_and_month_swapped"


def test_a_whole_swapped_year_in_random_order_is_told_by_its_counts(counts):
    header, *rows = table(half_swapped(pd.date_range("2021-01-01", periods=365))).splitlines()
    shuffled = np.random.default_rng(0).permutation(rows)
    assert counts("\n".join([header, *shuffled]))["confirmed"] == list(range(10, 375))


@pytest.mark.parametrize("seed", range(20))
def test_sparse_true_dates_are_not_swapped(counts, seed):
    rng = np.random.default_rng(seed)
    days = pd.date_range("2021-01-01", periods=400)[
        np.sort(rng.choice(400, rng.integers(3, 30), replace=False))
    ]
    assert counts(table(iso(days)))["date"] == iso(days)


@pytest.mark.parametrize("wrong", ["2021-02-30", "2021-13-45", "9999-12-31"])
def test_an_impossible_date_is_named_with_its_row(counts, wrong):
    with pytest.raises(InputError, match=f"row 4: '{wrong}'"):
        counts(table(["2021-02-27", "2021-02-28", wrong]))


def test_a_format_that_does_not_fit_is_named(counts):
    with pytest.raises(InputError, match="does not match the pattern '%m/%d/%Y'"):
        counts(table(["13/03/2021", "14/03/2021"]), date_format="%m/%d/%Y")


def test_two_columns_of_different_dates_need_a_choice(counts):
    text = table(["2021-03-13\t2021-03-15", "2021-03-14\t2021-03-17"], "onset_date\tlab_test_date")
    with pytest.raises(InputError, match="several columns of dates: 'onset_date', 'lab_test_date'"):
        counts(text)
    assert counts(text, columns={"date": "onset_date"})["date"] == ["2021-03-13", "2021-03-14"]


def test_numbered_days_are_counted_from_a_stated_date(dataset):
    found = dataset(table([0, 1, 2], "day"))
    assert str(found.regions["table"].dates[2]) == "2000-01-03"
    assert found.notes[0].code == "days_are_numbered"


@pytest.mark.parametrize(
    ("text", "numbered"),
    [
        ("week,new_cases\n2024-W05,3\n2024-W06,4\n", True),
        ("as_of,week,new_cases\n2024-03-01,2024-W05,3\n2024-03-01,2024-W06,4\n", True),
        ("region,2024-W05,2024-W06,2024-W07\nAland,3,4,5\n", True),
        ("week,new_cases\n2024-02-03,3\n2024-02-10,4\n", False),
    ],
)
def test_the_account_says_whether_the_weeks_are_numbered(dataset, text, numbered):
    assert dataset(text).recognised[0].get("numbered_weeks", False) == numbered
