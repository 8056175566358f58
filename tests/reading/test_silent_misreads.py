"""Small files that other readers get wrong without a word, and their right results."""

from pathlib import Path

import pandas as pd
import pytest

import tvparam
from tvparam.reporting.views.view import view_of

CASES = Path(__file__).parent / "cases"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "last", "totals", "code"),
    [
        ("triangle-new-and-cumulative", {}, "2025-04-07", [1377], None),
        ("triangle-new-and-cumulative", {"column": {"new_cases": "confirm"}}, "2025-04-07", [1377], None),
        (
            "triangle-new-and-cumulative",
            {"column": {"new_cases": "new_confirm"}},
            "2025-04-07",
            [1377],
            "releases_add_late_reports",
        ),
        ("lab-confirmed-for-total", {}, "2024-12-31", [3598, 175], "rival_columns"),
        ("pathogen-columns-dropped", {}, "2025-06-21", [3220, 1230, 929, 2360, 674], "series_kept_apart"),
        ("as-of-after-last-case", {"as_of": "2025-04-30"}, "2025-04-30", [90], "read_as_line_list"),
        ("fips-leading-zero-split", {}, "2025-07-19", [1789, 1761, 1774], "codes_joined"),
        ("wide-blank-zeros-filled", {}, "2024-12-29", [24, 62, 2073], "blanks_are_zeros"),
        ("week-53-beside-dates", {}, "2023-03-04", [1077], None),
        ("week-53-zero-padding", {}, "2023-12-31", [3077], "empty_weeks_left_out"),
        ("semanas-epidemiologicas-refused", {}, "2024-04-20", [333, 310], "strata_combined"),
        ("line-list-future-typo", {}, "2025-04-11", [158], "stray_dates_left_out"),
        ("wide-triangle-refused", {}, "2025-07-20", [1920], "nameless_read_as_cases"),
        ("ds-y-refused", {}, "2025-09-28", [2071], "nameless_read_as_cases"),
        ("ds-y-refused", {"column": {"new_cases": "y"}}, "2025-09-28", [2071], None),
    ],
)
def test_the_totals_are_right_and_the_choice_is_stated(warned, name, options, last, totals, code):
    result = tvparam.check(CASES / f"{name}.csv", **options)
    assert result.regions["confirmed"].tolist() == totals
    assert set(map(str, result.regions["last"])) == {last}
    codes = [note.code for note in warned(result)]
    assert code in codes if code else codes == []


@pytest.mark.parametrize(
    ("name", "kind", "first", "last", "values"),
    [
        ("blank-age-group-as-zero", "part", "2025-07-13", "2025-07-20", {"part": "65+"}),
        ("deaths-cut-at-last-admission", "outside", "2025-05-03", "2025-09-27", {"amount": 1552 - 426}),
        (
            "withdrawn-value-kept",
            "withdrawn",
            "2025-06-07",
            "2025-06-07",
            {"value": 900, "release": "2025-06-26"},
        ),
        (
            "units-change-in-a-release",
            "unit",
            "2025-07-20",
            "2025-07-20",
            {"factor": 1000, "release": "2025-07-31"},
        ),
        ("conflicting-duplicate-in-release", "duplicate", "2025-05-24", "2025-05-24", {"amount": 500 - 133}),
    ],
)
def test_the_repair_is_listed_and_gives_a_warning(warned, name, kind, first, last, values):
    result = tvparam.check(CASES / f"{name}.csv")
    (region,) = result.record.regions.values()
    (entry,) = [entry for entry in region.repairs if entry.kind == kind]
    assert (str(entry.first), str(entry.last)) == (first, last)
    assert values.items() <= entry.note.values.items()
    named = [
        note.values.get("repair") for note in warned(result) if note.code in ("repair_named", "total_changed")
    ]
    assert named
    assert kind == "duplicate" or entry.note in named


def test_a_withdrawn_value_is_missing_from_that_release_on():
    before, after = (
        tvparam.check(CASES / "withdrawn-value-kept.csv", **options).cleaned.set_index("date")["new_cases"]
        for options in ({"as_of": "2025-06-19"}, {"missing": "zero"})
    )
    assert before["2025-06-07"] == 900
    assert after.sum() == 1505


def test_every_unused_column_of_numbers_is_listed():
    (account,) = tvparam.check(CASES / "lab-confirmed-for-total.csv").record.recognised
    classes = ("clinical", "epi_linked", "lab_confirmed")
    assert set(account["unused"]) == {
        "measles_suspect",
        *(f"{a}_{b}" for a in ("measles", "rubella") for b in classes),
    }


def test_the_stray_rows_of_a_line_list_are_named(warned, like):
    notes = warned(tvparam.check(CASES / "line-list-future-typo.csv"))
    assert like("stray_dates_left_out", values=(("2052-03-10", 32), ("1987-06-14", 62))) in notes


def test_a_blank_age_group_does_not_make_a_flat_series_fall():
    weeks = tvparam.check(CASES / "blank-age-group-as-zero.csv").cleaned["new_cases"]
    assert weeks.tail(2).tolist() == pytest.approx([200, 200], rel=0.05)


def test_a_report_date_in_portuguese_is_read_as_one_in_english():
    table = pd.read_csv(CASES / "entry-date-ignored.csv")
    english = table.set_axis(["onset_date", "report_date"], axis=1)
    for as_of in ("2025-03-20", "2025-04-15"):
        pd.testing.assert_frame_equal(
            *(tvparam.check(each, as_of=as_of).cleaned for each in (table, english))
        )


@pytest.mark.slow
def test_a_change_of_unit_is_not_forecast_as_late_reporting():
    bands = tvparam.forecast(CASES / "units-change-in-a-release.csv").bands()
    assert 55_000 < bands.query("target == 'weekly_cases' and horizon == 7")["median"].item() < 105_000


@pytest.mark.slow
def test_results_in_an_old_unit_are_not_scored(warned, like):
    path = CASES / "units-change-in-a-release.csv"
    for result in (
        tvparam.backtest(path, origins="2025-07-13", horizons=7),
        tvparam.nowcast(path, origins="2025-07-24", max_delay=7),
    ):
        assert result.scores.empty
        assert like("old_unit_not_scored") in warned(result)


@pytest.mark.slow
def test_an_outbreak_that_has_ended_has_had_no_case_for_so_many_days():
    result = tvparam.run(CASES / "as-of-after-last-case.csv", as_of="2025-04-30", steps="estimate,forecast")
    (briefing,) = view_of(result).briefings.values()
    assert (briefing.trend.is_quiet, briefing.trend.quiet_days, briefing.trend.leaning) == (True, 29, "")
    assert "29" in briefing.headline
    assert briefing.outlook.last["median"] == 0


@pytest.mark.slow
@pytest.mark.parametrize(("name", "weekly"), [("entry-date-ignored", 35), ("blank-age-group-as-zero", 200)])
def test_a_flat_series_is_not_called_shrinking(name, weekly):
    (briefing,) = view_of(tvparam.run(CASES / f"{name}.csv", steps="estimate")).briefings.values()
    assert (briefing.trend.leaning, briefing.trend.rt.estimate) == ("", pytest.approx(1, abs=0.03))
    assert briefing.seasons.last == pytest.approx(weekly, rel=0.08)


@pytest.mark.slow
def test_a_hub_gets_the_rows_of_its_own_target(data_dir):
    result = tvparam.forecast(
        CASES / "hub-target-column-ignored.csv",
        hub=data_dir / "hub_configs/flusight",
        hub_target="wk inc flu hosp",
    )
    (table,) = result.submitted.values()
    medians = table[(table["output_type"] == "quantile") & (table["output_type_id"].astype(str) == "0.5")]
    assert len(medians)
    assert medians["value"].between(200, 500).all()
