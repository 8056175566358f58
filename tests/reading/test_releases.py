"""Data that were revised, and the one cut behind which everything is decided."""

import numpy as np
import pandas as pd
import pytest

import tvparam

WEEKS = pd.date_range("2024-01-06", periods=16, freq="7D")
FINAL = np.round(100 * 1.1 ** np.arange(16)) + 20 * (np.arange(16) % 2)


def releases(*, complete, header="as_of"):
    """Each Wednesday's release has 70% of the last week's count, and the earlier weeks in full."""
    parts = []
    for week in range(len(WEEKS)):
        counts = np.append(FINAL[:week], np.round(0.7 * FINAL[week]))
        rows = pd.DataFrame(
            {header: WEEKS[week] + pd.Timedelta(days=4), "date": WEEKS[: week + 1], "new_cases": counts}
        )
        parts.append(rows if complete else rows.tail(2))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("header", ["as_of", "issue", "report_date"])
@pytest.mark.parametrize("complete", [True, False])
def test_the_latest_release_counts_or_that_of_as_of(header, complete):
    table = releases(complete=complete, header=header).sample(frac=1, random_state=0)
    assert tvparam.check(table).cleaned["new_cases"].tolist() == [*FINAL[:15], round(0.7 * FINAL[15])]
    assert tvparam.check(table, as_of="2024-01-26").cleaned["new_cases"].tolist() == [
        *FINAL[:2],
        round(0.7 * FINAL[2]),
    ]


def test_a_row_that_a_complete_release_leaves_out_is_withdrawn():
    table = releases(complete=True)
    last = table["as_of"] == table["as_of"].max()
    cleaned = tvparam.check(table[~(last & (table["date"] == WEEKS[5]))], missing="zero").cleaned
    assert cleaned["new_cases"][5] == 0


def test_changed_rows_of_one_age_group_keep_the_others():
    young = releases(complete=False).assign(age="0-14")
    old = pd.DataFrame({"as_of": WEEKS + pd.Timedelta(days=4), "date": WEEKS, "new_cases": 5, "age": "15+"})
    assert (
        tvparam.check(pd.concat([young, old])).cleaned["new_cases"].tolist()[:15] == (FINAL[:15] + 5).tolist()
    )


def test_late_published_of_a_triangle_or_a_line_list_add_up():
    days = pd.date_range("2024-01-01", periods=5)
    rows = [(day, day + pd.Timedelta(days=lag), n) for day in days for lag, n in enumerate([5, 10, 3, 1])]
    triangle = pd.DataFrame(rows, columns=["onset_date", "report_date", "new_cases"])
    for table in (
        triangle,
        triangle.loc[triangle.index.repeat(triangle["new_cases"]), ["onset_date", "report_date"]],
    ):
        assert tvparam.check(table, as_of="2024-01-05").cleaned["new_cases"].tolist() == [19, 19, 18, 15, 5]


def test_a_report_date_beside_its_week_is_the_date():
    days = pd.date_range("2024-01-01", periods=21)
    table = pd.DataFrame(
        {"report_date": days, "year": 2024, "week": days.isocalendar().week.to_numpy(), "new_cases": days.day}
    )
    assert tvparam.check(table).cleaned["new_cases"].tolist() == days.day.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("complete", [True, False])
def test_a_backtest_sees_the_first_release_that_reaches_its_origin_and_is_scored_on_the_last(complete):
    table, origin = releases(complete=complete), WEEKS[10]
    options = {"targets": "weekly_cases", "methods": "lstm,flat"}
    result = tvparam.backtest(table, origins=origin, **options)
    then = table[table["as_of"] <= origin + pd.Timedelta(days=4)]
    by_hand = tvparam.forecast(then, **options).forecasts
    assert result.forecasts["value"].tolist() == by_hand.query("horizon % 7 == 0")["value"].tolist()
    assert result.scores.query("method == 'flat' and horizon == 7")["mae"].item() == FINAL[11] - round(
        0.7 * FINAL[10]
    )


def test_as_of_before_the_first_release_says_so():
    with pytest.raises(tvparam.InputError, match="Its first is of 2024-01-10"):
        tvparam.check(releases(complete=True), as_of="2023-01-01")


@pytest.mark.slow
@pytest.mark.parametrize("header", ["cases", "confirmed", "Total cases"])
@pytest.mark.parametrize("step", ["D", "7D"])
def test_until_and_a_backtest_forecast_as_the_file_cut_by_hand_does(header, step):
    """The whole season shows that the counts are per period. Its first weeks do not."""
    days = pd.date_range("2024-01-06", periods=60, freq=step)
    table = pd.DataFrame(
        {"date": days, header: np.round(20_000 * np.exp(-(((np.arange(60) - 25) / 9) ** 2))) + 5}
    )
    options = {"population": 1e8, "targets": "weekly_cases"}
    by_hand = tvparam.forecast(table[:18], **options).forecasts
    assert tvparam.forecast(table, until=days[17], **options).forecasts["value"].equals(by_hand["value"])
    past = tvparam.backtest(table, origins=days[17], methods="lstm", **options).forecasts
    assert past["value"].tolist() == by_hand.query("horizon % 7 == 0")["value"].tolist()


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"])
def test_a_release_that_reads_either_way_is_read_as_the_dates_are(spelling):
    table = releases(complete=True)
    table = table[table["as_of"].isin(pd.to_datetime(["2024-04-03", "2024-04-10"]))]
    written = table.assign(**{name: table[name].dt.strftime(spelling) for name in ("as_of", "date")})
    assert tvparam.check(written).record.recognised[0]["release_used"] == "2024-04-10"
