import numpy as np
import pytest

from tvparam.data.daily_grid import DailyGrid, assume_recovery
from tvparam.data.options import RepairOptions
from tvparam.data.repair import repair
from tvparam.support.errors import InputError

NAN = np.nan
STEADY = 1000 + 100.0 * np.arange(120)


def kinds(series):
    return [entry.kind for entry in series.repairs]


def new(series):
    return pytest.approx(series.columns["new_cases"].tolist())


def test_sound_data_are_untouched(repaired):
    cases = np.tile([60, 130, 120, 110, 100, 90, 30], 8)
    series = repaired(confirmed=500 + cases.cumsum(), new_cases=cases)
    assert new(series) == cases.tolist()
    assert series.repairs == ()


@pytest.mark.parametrize("until", range(8, 35))
def test_fast_growth_with_a_weekday_pattern_is_no_backlog(repaired, until):
    cases = (20 * 2 ** (np.arange(35) / 2.5) * np.tile([1.6, 1.2, 1, 1, 1, 0.7, 0.5], 5)).round()
    assert repaired(new_cases=cases, until=until).repairs == ()


def test_a_missing_day_and_a_blank_total_are_interpolated(dataset):
    text = "date,confirmed,deaths\n2021-03-13,100,1\n2021-03-14,,1\n2021-03-16,160,1\n2021-03-17,170,1\n"
    series = DailyGrid.of(repair(dataset(text).regions["table"], RepairOptions()))
    assert series.columns["confirmed"].tolist() == [100, 120, 140, 160, 170]
    assert np.isnan(series.reported["confirmed"]).tolist() == [False, True, True, False, False]
    entry = series.repairs[0]
    assert (entry.kind, str(entry.first), str(entry.last), entry.amount) == (
        "missing",
        "2021-03-14",
        "2021-03-15",
        40,
    )


def test_a_missing_daily_count_is_not_zero(repaired):
    series = repaired(new_cases=[10, 10, 20, NAN, 30, 30, 30])
    assert new(series) == [10, 10, 20, 25, 30, 30, 30]
    assert kinds(series) == ["missing"]


def test_a_count_that_catches_up_on_missing_days_is_shared(repaired):
    days = [day for day in range(29) if day % 7 < 5]
    series = repaired(days=days, new_cases=[300 if day and day % 7 == 0 else 100 for day in days])
    assert new(series) == [100] * 29


def test_a_blank_total_is_filled_from_its_increase(repaired):
    series = repaired(confirmed=[NAN, 20, NAN, 50, NAN], new_cases=[5, 10, 25, 5, 7])
    assert series.columns["confirmed"].tolist() == [10, 20, 45, 50, 57]


@pytest.mark.parametrize("step", [1, -1])
def test_of_duplicate_dates_the_later_row_counts(dataset, step):
    rows = ["2021-03-12,5", "2021-03-13,10", "2021-03-14,19", "2021-03-14,20", "2021-03-15,30"][::step]
    series = DailyGrid.of(
        repair(dataset("\n".join(["date,confirmed", *rows])).regions["table"], RepairOptions())
    )
    assert series.columns["confirmed"].tolist() == [5, 10, 20, 30]
    assert [(entry.kind, entry.amount) for entry in series.repairs] == [("duplicate", 1)]


def test_a_total_revised_down_lowers_only_nearby_earlier_days(repaired):
    totals = STEADY - 300 * (np.arange(120) >= 100)
    series = repaired(confirmed=totals)
    assert new(series) == [100] * 88 + [1000 / 13] * 13 + [100] * 19
    assert series.columns["confirmed"][100:].tolist() == totals[100:].tolist()
    assert [(entry.kind, entry.amount) for entry in series.repairs] == [("revision", 200)]


def test_a_negative_daily_count_is_a_revision(repaired):
    series = repaired(new_cases=[100] * 20 + [-50] + [100] * 5)
    assert series.columns["new_cases"].min() > 80
    assert series.columns["confirmed"][-1] == 2450


@pytest.mark.parametrize("typo", [0, 600, 60000, -999])
def test_a_mistyped_total_changes_only_its_day(repaired, typo):
    series = repaired(confirmed=np.where(np.arange(120) == 50, typo, STEADY))
    assert new(series) == [100] * 120
    assert kinds(series) == ["outlier"]


def test_a_count_that_restarts_each_season_runs_on(repaired):
    series = repaired(confirmed=[*STEADY[:30], *range(100, 1100, 100)])
    assert new(series) == [100] * 40
    assert kinds(series) == ["restart"]


@pytest.mark.parametrize("day", [100, 119])
def test_a_backlog_goes_to_the_weeks_before(repaired, day):
    totals = STEADY + 1000 * (np.arange(120) >= day)
    series = repaired(confirmed=totals)
    assert new(series) == [100] * (day - 40) + [125] * 40 + [100] * (120 - day)
    assert [(entry.kind, entry.amount) for entry in series.repairs] == [("backlog", 1000)]


def test_a_backlog_after_a_weekend_is_found_too(repaired):
    series = repaired(new_cases=[100] * 60 + [0, 0, 1700] + [100] * 7)
    assert new(series) == [100] * 4 + [125] * 56 + [100] * 10


def test_recoveries_that_stop_abruptly_are_frozen_after_two_weeks(like, repaired):
    series = repaired(confirmed=STEADY, recovered=np.minimum(STEADY - 900, STEADY[-15] - 900))
    assert series.assumed["active"] == like("recovery_assumed", reason=like("recovered_frozen", days=14))


def test_an_outbreak_after_a_quiet_time_is_left_where_it_is(repaired):
    cases = [1] + [0] * 40 + [120, 3, 0, 1, 0]
    assert new(repaired(new_cases=cases)) == cases


def test_weekends_without_reports_are_filled_from_monday(repaired):
    series = repaired(
        new_cases=[100] * 5 + [0, 0, 300, 100, 100, 100, 100] * 8,
        new_deaths=[1] * 5 + [0, 0, 3, 1, 1, 1, 1] * 8,
    )
    assert new(series) == [100] * 61
    assert series.columns["new_deaths"] == pytest.approx(1)
    assert [(entry.kind, entry.amount) for entry in series.repairs] == [
        ("no_report", 1600),
        ("no_report", 16),
    ]


def test_zeros_at_the_end_are_silent_days(repaired):
    series = repaired(new_cases=[100] * 12 + [0, 0])
    assert (len(series.dates), series.silent_days) == (12, 2)


def test_zeros_among_small_counts_are_real(repaired):
    cases = [1, 0, 2, 0, 0, 1, 3, 0, 1, 0, 0, 0, 2, 0, 0]
    series = repaired(new_cases=cases)
    assert (new(series), series.repairs, series.silent_days) == (cases, (), 0)


def test_weekly_totals_are_never_daily_counts(repaired):
    series = repaired(days=[6, 13, 20, 27], new_cases=[70, 140, 700, 7], new_deaths=[7, 0, 14, 7])
    assert new(series) == [10] * 7 + [20] * 7 + [100] * 7 + [1] * 7
    assert series.columns["new_deaths"] == pytest.approx([1] * 7 + [0] * 7 + [2] * 7 + [1] * 7)
    assert (kinds(series), series.period, series.spans.tolist()) == ([], "week", [7] * 4)
    assert np.isnan(series.reported["new_cases"]).all()


def test_weekly_totals_beside_their_cumulative_count(repaired):
    series = repaired(days=[0, 7, 14, 21], confirmed=[700, 770, NAN, 1120], new_cases=[70, 63, 140, 200])
    assert new(series) == [10] * 14 + [20] * 7 + [30] * 7
    assert (kinds(series), series.period) == ([], "week")


def test_a_missing_week_is_estimated(repaired):
    assert new(repaired(days=[6, 13, 20, 34, 41], new_cases=[70] * 5)) == [10] * 42


@pytest.mark.parametrize("filler", [0, NAN])
@pytest.mark.parametrize("rate", [1, 100])
def test_a_series_that_turns_weekly(repaired, filler, rate):
    series = repaired(new_cases=[rate] * 21 + ([filler] * 6 + [7 * rate]) * 3 + [filler] * 3)
    assert new(series) == [rate] * 42
    assert series.silent_days == 3
    assert "weekly" in kinds(series) if filler == 0 else series.spans.tolist() == [1] * 21 + [7] * 3


def test_the_first_weekly_report_is_already_spread(repaired):
    assert new(repaired(days=[*range(21), 27], new_cases=[100] * 21 + [700])) == [100] * 28


def test_days_before_the_first_case_are_left_out(repaired):
    series = repaired(confirmed=[0, 0, 0, 2, 3, 5], options={"strict": True})
    assert (str(series.dates[0]), new(series)) == ("2021-03-04", [2, 1, 2])


def test_active_cases_come_from_usable_recoveries(repaired):
    series = repaired(confirmed=STEADY, recovered=STEADY - 900, deaths=np.full(120, 50))
    assert (series.columns["active"].tolist(), series.assumed) == ([850] * 120, {})


@pytest.mark.parametrize(
    ("recovered", "reason", "values"),
    [
        (np.minimum(STEADY - 900, 6000), "recovered_frozen", {"days": 60}),
        (np.zeros(120), "recovered_frozen", {"days": 119}),
        (np.where(np.arange(120) < 80, STEADY - 900, 0), "recovered_blank", {"days": 40}),
        (np.where(np.arange(120) < 80, STEADY - 900, NAN), "recovered_blank", {"days": 40}),
        (STEADY / 50, "recovered_too_low", {}),
        (STEADY + 5, "recovered_too_high", {}),
    ],
)
def test_unusable_recoveries_give_way_to_a_stated_period(like, repaired, recovered, reason, values):
    series = repaired(confirmed=STEADY, recovered=recovered, options={"infectious_days": 8})
    assert series.columns["active"] == pytest.approx(800)
    assert set(series.assumed) == {"recovered", "new_recovered", "active"}
    assert series.assumed["active"] == like("recovery_assumed", reason=like(reason, **values), days=8)


def test_old_negative_active_cases_leave_the_current_level_alone(repaired):
    active = np.concatenate([np.linspace(900, -50, 40), np.linspace(-50, 700, 80)])
    series = repaired(confirmed=STEADY, recovered=STEADY - active)
    assert series.columns["active"].min() > 0
    assert series.columns["active"][-60:] == pytest.approx(active[-60:])
    assert (kinds(series), series.assumed) == (["negative_active"], {})


def test_absent_recoveries_are_assumed_only_on_request(like, repaired):
    series = repaired(confirmed=STEADY)
    assert "active" not in series.columns
    assumed = assume_recovery(series, 5)
    assert assumed.columns["active"] == pytest.approx(500)
    assert assumed.columns["new_recovered"] == pytest.approx(100)
    assert assumed.assumed["recovered"] == like("recovery_assumed", days=5)


def test_recoveries_and_cases_follow_from_active_cases(repaired):
    active, deaths = np.full(120, 700), np.full(120, 20)
    assert repaired(confirmed=STEADY, active=active, deaths=deaths).columns["recovered"] == pytest.approx(
        STEADY - 720
    )
    assert repaired(recovered=STEADY, active=active, deaths=deaths).columns["confirmed"] == pytest.approx(
        STEADY + 720
    )
    assert repaired(new_cases=[100] * 120, active=active).columns["new_recovered"][1:] == pytest.approx(100)


def test_prevalence_alone_and_a_models_columns_are_only_filled(repaired):
    series = repaired(active=[3, 8, NAN, 76, 900, 20], H=[0, -1, 2, 900, 1, 0])
    assert {name: values.tolist() for name, values in series.columns.items()} == {
        "active": [3, 8, 42, 76, 900, 20],
        "H": [0, 0, 2, 900, 1, 0],
    }


def test_deaths_that_stopped_long_ago_are_not_invented(repaired):
    series = repaired(confirmed=STEADY, deaths=np.where(np.arange(120) < 60, STEADY / 100, NAN))
    assert ("deaths" in series.columns, kinds(series)) == (False, ["discontinued"])


def test_start_keeps_the_first_increase_and_ignores_earlier_faults(repaired):
    series = repaired(confirmed=[10, NAN, 30, 45, 50], options={"start": "2021-03-04", "strict": True})
    assert new(series) == [15, 5]


def test_the_earlier_until_counts_and_days_up_to_it_are_silent(repaired):
    series = repaired(
        days=[0, 7, 14, 21], confirmed=[70, 140, 210, 280], until=17, options={"until": "2030-01-01"}
    )
    assert (str(series.dates[-1]), series.silent_days) == ("2021-03-15", 3)
    assert repaired(confirmed=STEADY, options={"until": "2030-01-01"}).silent_days == 0


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"confirmed": [0, 0, 0]}, "has no cases"),
        ({"confirmed": [4]}, "fewer than 2 days"),
        ({"confirmed": [4, 5], "until": -3}, "no counts up to 2021-02-26"),
        ({"confirmed": [4, 500], "population": 100}, "500 cases but a population of 100"),
        ({"confirmed": [4, 5, 6], "days": [0, 1, 3000]}, "2029-05-18 stands alone: check its year"),
        ({"confirmed": [4, NAN, 6], "options": {"strict": True}}, "--strict forbids.*2021-03-02.*No value"),
    ],
)
def test_an_unusable_region_gets_a_reason(repaired, arguments, reason):
    with pytest.raises(InputError, match=reason):
        repaired(**arguments)


def test_cases_of_unknown_status_are_shared_pro_rata(repaired):
    series = repaired(active=[100] * 4, symptomatic=[60, 60, 0, 10], asymptomatic=[40, 20, 0, 30])
    assert series.columns["symptomatic"].tolist() == pytest.approx([60, 75, 50, 25])
    assert series.columns["asymptomatic"].tolist() == pytest.approx([40, 25, 50, 75])
    assert {repair.kind for repair in series.repairs} == {"split"}


@pytest.mark.parametrize("half", [[50] * 20 + [0] * 7, [900] * 20 + [50] * 7], ids=["stopped", "cumulative"])
def test_a_split_that_is_far_from_the_active_cases_is_not_used(repaired, half):
    series = repaired(active=[100] * 27, symptomatic=half, asymptomatic=half)
    assert list(series.columns) == ["active"]
    assert {repair.kind for repair in series.repairs} == {"discontinued"}
