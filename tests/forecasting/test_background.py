"""Earlier seasons, the other regions, revisions and the disease: each is used, and none from after the origin."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.api._request import open_request
from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.forecasting.counts import summaries
from tvparam.forecasting.counts.past_weeks import past_weeks
from tvparam.forecasting.pool import Pool
from tvparam.forecasting.training.panels import TrainingRegion, panels_of
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.methods import plan_of


def cases(data, of="A", **options):
    """[horizon, quantile] of one region's weekly cases."""
    table = tvparam.forecast(data, targets="weekly_cases", **options).forecasts
    rows = table[(table["region"] == of) & (table["horizon"] % 7 == 0)]
    return rows.pivot(index="horizon", columns="quantile", values="value")


@pytest.mark.slow
@pytest.mark.parametrize(
    "peak", ["2025-02-15", "2025-07-19", "2025-10-11"], ids=["north", "south", "tropics"]
)
def test_a_wave_turns_where_it_did_in_earlier_years(seasons, peak):
    origin = pd.Timestamp(peak) - pd.Timedelta(days=7)
    truth = seasons(origin + pd.Timedelta(days=28), peak=peak, regions="A", noise=False)["new_cases"].iloc[-1]
    data = seasons(origin, peak=peak)
    known, new = cases(data).loc[28], cases(data[data["date"] > origin - pd.Timedelta(weeks=12)]).loc[28]
    assert known[0.25] < truth < known[0.75]
    assert known[0.95] - known[0.05] < new[0.95] - new[0.05]


def test_the_same_date_of_earlier_years_is_looked_up():
    weeks = np.arange(-271.0, 1)
    logs = np.isin(weeks, -np.array([52, 104, 157, 209, 261]) + 2)[None] * 1.0
    usual = summaries.seasons(logs)[0][0]
    assert np.flatnonzero(usual).tolist() == [5], "of -8, -4, -2, -1, 1, 2 and so on, only two weeks ahead"


@pytest.mark.slow
def test_seasons_before_a_gap_are_seen(seasons):
    data = seasons("2025-02-08", regions="A")
    gap = data["date"].between("2024-05-01", "2024-09-30")
    whole, gapped, cut = (
        cases(rows).loc[28] for rows in (data, data[~gap], data[data["date"] > "2024-09-30"])
    )
    assert abs(gapped - whole).mean() < abs(cut - whole).mean() / 2


@pytest.mark.slow
def test_a_region_leans_towards_its_neighbours(seasons):
    data = seasons("2025-08-30", size=300, regions="ABCDE")
    rising = data.assign(
        new_cases=data["new_cases"]
        * np.where(
            data["region"] != "A", 1.6 ** (4 - (data["date"].max() - data["date"]).dt.days / 7).clip(0), 1
        ).round()
    )
    assert cases(rising).loc[14, 0.5] > 1.15 * cases(data).loc[14, 0.5]
    assert cases(rising, pool=False).equals(cases(data[data["region"] == "A"]))


@pytest.mark.slow
def test_pooling_depends_on_neither_the_order_of_rows_nor_workers_nor_the_chosen_region(seasons):
    data = seasons(regions=[f"R{number}" for number in range(70)], years=1.5, size=20)
    usual = cases(data, "R7")
    assert cases(data.sample(frac=1, random_state=0), "R7", jobs=2).equals(usual)
    assert cases(data, "R7", region="R7").equals(usual)
    assert not cases(data, "R7", pool=False).equals(usual)


@pytest.mark.slow
def test_no_pool_is_an_option_of_the_command_line(command, seasons):
    seasons().to_csv("all.csv", index=False)
    seasons().query("region == 'A'").to_csv("one.csv", index=False)
    for arguments in (("all.csv", "--no-pool", "--region", "A", "--out", "a"), ("one.csv", "--out", "b")):
        assert command("forecast", *arguments, "--figure-format", "none").code == 0
    assert pd.read_csv("a/forecasts.csv").equals(pd.read_csv("b/forecasts.csv"))


@pytest.mark.slow
def test_other_diseases_of_a_file_are_not_pooled(seasons):
    flu, rsv = seasons().assign(disease="flu"), seasons(peak="2025-12-20", seed=1).assign(disease="rsv")
    both = cases(pd.concat([flu, rsv]), "A (flu)")
    assert both.loc[:, 0.5].tolist() == cases(seasons()).loc[:, 0.5].tolist()


@pytest.mark.slow
def test_a_last_week_that_is_always_incomplete_is_completed(like, seasons, released):
    data = seasons("2025-01-11")
    short = released(data, 0.7)
    final, completed = cases(data).loc[7, 0.5], cases(short).loc[7, 0.5]
    as_they_are = cases(short[short["as_of"] == short["as_of"].max()].drop(columns="as_of")).loc[7, 0.5]
    assert completed == pytest.approx(final, rel=0.07)
    assert as_they_are < 0.8 * final
    result = tvparam.forecast(short, methods="hold,flat", targets="weekly_cases")
    assert like("counts_completed") in result.record.regions["A"].notes
    medians = result.bands().query("region == 'A' and horizon == 7").set_index("method")["median"]
    held = tvparam.forecast(data, methods="hold", targets="weekly_cases").bands()
    assert medians["hold"] == pytest.approx(
        held.query("region == 'A' and horizon == 7")["median"].item(), rel=0.07
    )
    reported = short.query("region == 'A'").sort_values(["as_of", "date"])["new_cases"].iloc[-1]
    assert medians["flat"] == reported == result.observed.query("region == 'A'")["value"].dropna().iloc[-1]


def test_a_reporting_delay_completes_the_last_days(counts):
    data = counts().drop(columns=["deaths", "recovered", "confirmed"]).assign(new_cases=2000.0)
    data.loc[data.index[-3:], "new_cases"] *= [0.9, 0.6, 0.2]
    assert cases(data, reporting_delay=[0.2, 0.4, 0.3, 0.1]).loc[7, 0.5] == pytest.approx(14_000, rel=0.08)


@pytest.mark.slow
def test_only_a_disease_that_was_learnt_changes_the_cases(seasons):
    data = seasons()
    assert not cases(data, disease="influenza").equals(cases(data))
    assert cases(data, disease="mpox").equals(cases(data))


@pytest.mark.slow
@pytest.mark.parametrize("method", ["lstm", "boosted", "seasonal"])
def test_later_dates_and_releases_of_any_region_change_nothing(seasons, released, method):
    data, origin = released(seasons("2025-02-08", years=2.2), 0.8, weeks=10), pd.Timestamp("2025-01-11")
    later = data["as_of"] > origin + pd.Timedelta(days=4)
    changed = data.assign(new_cases=data["new_cases"].where(~later, 3 * data["new_cases"] + 7))
    newcomer = changed[later & (data["region"] == "B")].assign(region="D")
    # The origin is not the first, so the releases that earlier and later origins have read are at hand.
    origins = [origin + pd.Timedelta(days=days) for days in (-7, 0, 7)]
    first, second = (
        tvparam.backtest(table, origins=days, methods=method).forecasts.query(
            "origin == @origin", local_dict={"origin": origin}
        )
        for table, days in (
            (data, [origin]),
            (pd.concat([changed, newcomer]), origins[method == "boosted" :]),
        )
    )
    assert len(first) == 3 * 4 * 23
    assert first["value"].tolist() == second["value"].tolist()


@pytest.mark.parametrize("daily", [False, True])
def test_a_training_window_is_what_a_forecast_would_have_been_given(seasons, counts, daily):
    data = (
        pd.concat(counts(growth=0.01, region=name, seed=ord(name)) for name in "AB") if daily else seasons()
    )
    inputs = open_inputs(open_request("backtest", data, None, {}))
    plan = plan_of(inputs, ["lstm"], None, horizon=28)
    (panel,) = panels_of(
        [TrainingRegion.of([plan.context(reports)]) for reports in inputs.snapshot.regions.values()]
    )
    drawn, future = panel.draw(1, np.random.default_rng(3))
    origin = np.datetime64(int(drawn.last_day[0]), "D")
    known = inputs.archive.known_at(origin)
    today = plan.at(inputs.archive, known, origin, known.regions)
    given = past_weeks([today.context(reports, origin) for reports in known.regions.values()])
    row = int(np.abs(given.lead[:, -1] - drawn.lead[0, -1]).argmin())
    for name in ("lead", "others", "days", "pool"):
        np.testing.assert_allclose(
            getattr(drawn, name)[0], getattr(given, name)[row], rtol=1e-4, err_msg=name
        )
    series = plan.context(list(inputs.snapshot.regions.values())[row]).series
    after = (series.dates > origin) & (series.dates <= origin + 7)
    assert future[0, 0, 0] == pytest.approx(series.columns["new_cases"][after].sum())


@pytest.mark.slow
def test_two_tables_are_not_each_others_pool(seasons):
    assert cases([seasons(regions="A"), seasons(regions="BC", peak="2026-01-10")]).equals(
        cases(seasons(regions="A"))
    )


@pytest.mark.slow
def test_the_neighbours_missing_last_reports_are_no_fall(seasons):
    data = seasons("2025-01-25")
    late = (data["region"] != "A") & (data["date"] == data["date"].max())
    assert cases(data.assign(new_cases=data["new_cases"].mask(late, 0))).equals(cases(data[~late]))


def test_the_pool_has_the_other_regions_in_the_regions_own_weeks():
    """The region's last report is a week older than its neighbour's, whose latest week it must not see."""
    last = np.datetime64("2024-01-28")
    few, rising = np.full(28, 5.0), np.repeat([8, 24, 48, 80, 120], 7) / 7
    own = Signal("new_cases", Periods.days(last, 28), few, few)
    other = Signal("new_cases", Periods.days(last + 7, 35), rising, rising)
    terms = Pool.of({"own": own, "other": other}, 70).of_others("own", own, last=last, weeks=3)
    np.testing.assert_allclose(terms[:2], [[5, 7, 9], [3, 5, 7]])
