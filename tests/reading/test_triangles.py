"""One known reporting triangle, in every layout that publishers use."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.data.unit_change import in_latest_unit

DELAYS = np.array([0.2, 0.4, 0.25, 0.1, 0.05])


def reports(step, level=60, periods=24, first="2024-01-07"):
    """date, delay, report_date and the cases that were added, as far as they were known on the last date."""
    rng = np.random.default_rng(step)
    dates = pd.date_range(first, periods=periods, freq=f"{step}D")
    table = pd.DataFrame({"date": dates.repeat(len(DELAYS)), "delay": np.tile(range(len(DELAYS)), periods)})
    table["report_date"] = table["date"] + pd.to_timedelta(table["delay"] * step, "D")
    table["new"] = rng.poisson(level * DELAYS[table["delay"]])
    table["so_far"] = table.groupby("date")["new"].cumsum()
    return table[table["report_date"] <= dates[-1]]


def wide(table, header, values="new", by="delay"):
    return table.pivot(index="date", columns=by, values=values).rename(columns=header).reset_index()


def pick(table, **headers):
    return table[list(headers.values())].set_axis(list(headers), axis=1)


def cases_of(table):
    return table.loc[table.index.repeat(table["new"])].reset_index(drop=True)


LAYOUTS = {
    "new": lambda t, unit: pick(t, reference_date="date", report_date="report_date", count="new"),
    "new without zeros": lambda t, unit: pick(
        t[t["new"] > 0], date="date", report_date="report_date", cases="new"
    ),
    "cumulative": lambda t, unit: pick(t, reference_date="date", report_date="report_date", confirm="so_far"),
    "named cumulative": lambda t, unit: pick(
        t, date="date", report_date="report_date", cumulative_cases="so_far"
    ),
    "both": lambda t, unit: pick(
        t, date="date", report_date="report_date", cum_cases="so_far", new_cases="new"
    ),
    "delays": lambda t, unit: pick(t, date="date", delay="delay", cases="new"),
    "delays in days": lambda t, unit: pick(
        t.assign(days=(t["report_date"] - t["date"]).dt.days), date="date", delay_days="days", cases="so_far"
    ),
    "wide": lambda t, unit: wide(t, lambda n: f"value_{n}{unit}"),
    "wide with a last class": lambda t, unit: wide(t, lambda n: f"value_{n if n < 4 else '>3'}{unit}"),
    "wide and cumulative": lambda t, unit: wide(t, lambda n: f"cases_{n}{unit}", "so_far"),
    "wide with zeros": lambda t, unit: wide(t, lambda n: f"value_{n}{unit}").fillna(0),
    "wide with its sum": lambda t, unit: (w := wide(t, lambda n: f"delay_{n}")).assign(
        total=w.iloc[:, 1:].sum(axis=1)
    ),
    "d0": lambda t, unit: wide(t, lambda n: f"d{n}"),
    "bare delays": lambda t, unit: wide(t, str),
    "a column a release": lambda t, unit: wide(t, lambda day: str(day.date()), "so_far", "report_date"),
    "a row a release": lambda t, unit: t.pivot(
        index="report_date", columns="date", values="so_far"
    ).reset_index(),
    "Spanish": lambda t, unit: pick(
        t, fecha_inicio_sintomas="date", fecha_notificacion="report_date", casos="new"
    ),
    "German": lambda t, unit: pick(t, Erkrankungsbeginn="date", Meldedatum="report_date", Faelle="new"),
    "French list": lambda t, unit: pick(
        cases_of(t), date_debut_symptomes="date", date_de_declaration="report_date"
    ),
    "Indonesian list": lambda t, unit: pick(
        cases_of(t), tanggal_mulai_sakit="date", tanggal_lapor="report_date"
    ),
    "Chinese list": lambda t, unit: pick(cases_of(t), 发病日期="date", 报告日期="report_date"),
    "Brazilian list": lambda t, unit: pick(
        cases_of(t), DT_NOTIFIC="date", DT_SIN_PRI="date", DT_DIGITA="report_date"
    ),
}


def assert_known(table, truth, as_of, **options):
    expected = truth[truth["report_date"] <= as_of].groupby("date")["new"].sum()
    cleaned = tvparam.check(table, as_of=as_of.date(), **options).cleaned.set_index("date")["new_cases"]
    assert cleaned[cleaned > 0].to_dict() == expected[expected > 0].to_dict()


@pytest.mark.slow
@pytest.mark.parametrize("step", [pytest.param(1, marks=pytest.mark.slow), 7])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_what_was_known_at_each_release(write, layout, step):
    truth = reports(step)
    path = write(LAYOUTS[layout](truth, "d" if step == 1 else "w").to_csv(index=False).encode())
    for as_of in truth["date"].unique()[[14, -1]]:
        assert_known(path, truth, as_of)


def test_few_cases_are_added_up_too():
    truth = reports(1, level=4, periods=40)
    assert_known(LAYOUTS["new without zeros"](truth, "d"), truth, truth["date"].max())


def test_the_user_decides_what_the_values_leave_open(warned):
    truth = reports(7).query("delay < 2").assign(new=lambda table: 10 + 20 * table["delay"] + table.index % 3)
    table = LAYOUTS["new"](truth, "w")
    assert "releases_replace_values" in [note.code for note in warned(tvparam.check(table))]
    assert_known(table, truth, truth["date"].max(), revisions="add")


@pytest.mark.parametrize(
    "written",
    [
        lambda days: days - pd.Timedelta(days=6),
        lambda days: days.dt.strftime("%G-W%V"),
        lambda days: days.dt.strftime("%G%V").astype(int),
    ],
)
def test_the_onset_and_report_weeks_of_a_line_list_move_alike(written):
    truth = reports(7, level=20, first="2020-11-01")
    cases = cases_of(truth)
    table = pd.DataFrame({"onset_week": written(cases["date"]), "report_week": written(cases["report_date"])})
    assert_known(table, truth, truth["date"].unique()[14])


def test_columns_of_ages_are_no_triangle():
    table = pd.DataFrame({"date": pd.date_range("2024-01-07", periods=9, freq="7D"), "cases": [9, 5, 7] * 3})
    result = tvparam.check(table.assign(age_0=1, age_1=2, age_2=3, cases_7d=4, cases_14d=5))
    assert result.regions["confirmed"].item() == 63
    assert "releases" not in result.record.recognised[0]


@pytest.mark.parametrize("factor", [1000, 0.01, 2.5])
def test_earlier_releases_come_into_the_latest_unit(factor):
    final = np.arange(1000.0, 3000, 200)
    earlier = np.append(final[:-1], 0.6 * final[-1])
    assert in_latest_unit(np.array([final * factor, earlier]))[1] == pytest.approx(earlier * factor)


def test_long_delays_are_no_change_of_unit():
    values = np.array([np.full(8, 100.0), [70, 66, 60, 50, 42, 30, 20, 10]])
    assert (in_latest_unit(values) == values).all()


def test_rows_that_a_release_does_not_repeat_change_their_unit_too():
    weeks = pd.date_range("2024-01-07", periods=20, freq="7D")
    first = pd.DataFrame({"date": weeks, "as_of": "2024-05-23", "new_cases": 50.0 + np.arange(20) % 7})
    second = first.tail(6).assign(as_of="2024-05-30", new_cases=lambda table: table["new_cases"] * 100)
    assert (
        tvparam.check(pd.concat([first, second])).regions["confirmed"].item()
        == 100 * first["new_cases"].sum()
    )


@pytest.mark.parametrize("stem", ["rain_lag", "dose_", "lag_", "delay_", "target_"])
def test_numbered_columns_beside_the_cases_are_no_triangle(stem):
    table = pd.DataFrame({"date": pd.date_range("2024-01-07", periods=12, freq="7D"), "cases": [9, 5, 7] * 4})
    result = tvparam.check(table.assign(**{f"{stem}{n}": table["cases"].shift(-n) + 1 for n in range(4)}))
    assert (result.regions["confirmed"].item(), len(result.record.recognised[0]["unused"])) == (84, 4)


@pytest.mark.parametrize("periods", [30, 45, 60])
def test_single_cases_without_rows_of_zeros_are_added_up(periods):
    truth = reports(1, level=1.5, periods=periods)
    table = LAYOUTS["new without zeros"](truth, "d")
    assert tvparam.check(table).regions["confirmed"].item() == truth["new"].sum()


def test_a_hole_in_a_triangle_is_named(warned, like):
    table = LAYOUTS["wide"](reports(7), "w")
    table.loc[5, "value_1w"] = np.nan
    assert like("blank_reports", cells=1, day="2024-02-11") in warned(tvparam.check(table))


@pytest.mark.parametrize("by_week", ["onset", "report"])
def test_a_line_list_may_have_one_of_its_dates_by_week(by_week):
    cases = cases_of(reports(1, level=6, periods=63, first="2024-01-01"))
    table = pd.DataFrame({"onset_date": cases["date"], "report_date": cases["report_date"]})
    days = table.pop(f"{by_week}_date")
    table[f"{by_week}_week"] = days - pd.to_timedelta(days.dt.day_of_week, "D")
    known = tvparam.check(table, as_of="2024-02-18").regions["confirmed"].item()
    assert known == (cases["report_date"] <= "2024-02-18").sum()
