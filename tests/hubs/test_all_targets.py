"""One command writes all the targets that the data allow, in `forecast` and in `backtest`."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.hubs.answers import Chances
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.tasks import read_tasks
from tvparam.hubs.trends import categories_of, trend_rule
from tvparam.hubs.validation import check_submission

HOSP, VISITS, TREND = "wk inc flu hosp", "wk inc flu prop ed visits", "wk flu hosp rate change"
SIZE, WEEK = "peak inc flu hosp", "peak week inc flu hosp"
CATEGORIES = ["large_decrease", "decrease", "stable", "increase", "large_increase"]
SEASON = [str(day.date()) for day in pd.date_range("2024-11-23", periods=20, freq="7D")]
NUMBER = {"type": "double", "minimum": 0}
WAVE = [20, 25, 30, 40, 60, 90, 140, 220, 350, 560, 900, 1400, 2100, 3000, 4200]
FALL = [300, 500, 900, 1500, 2500, 4000, 6000, 8000, 9000, 7000, 4500, 2800, 1700, 1000, 600]
WEEKS = pd.date_range("2024-10-05", periods=15, freq="7D")
COUNTS = pd.concat(
    pd.DataFrame({"date": WEEKS, "region": region, "population": 5e6, "new_cases": cases})
    for region, cases in (("01", WAVE), ("02", FALL))
)


@pytest.fixture
def flu_hub(hub, with_tasks):
    def make(compound=("origin_date", "location", "target"), without=()):
        rules = {"type": "integer", "min_samples_per_task": 10, "max_samples_per_task": 30}
        rules["compound_taskid_set"] = compound
        quantile = {"quantile": {"output_type_id": {"required": [0.025, 0.5, 0.975]}, "value": NUMBER}}
        both = quantile | {"sample": {"output_type_id_params": rules, "value": NUMBER}}
        targets = {
            HOSP: (both, "count"),
            VISITS: (both, "proportion"),
            TREND: (
                {"pmf": {"output_type_id": {"required": CATEGORIES}, "value": NUMBER}},
                "rate per 100,000",
            ),
            SIZE: (quantile, "count"),
            WEEK: ({"pmf": {"output_type_id": {"required": SEASON}, "value": NUMBER}}, "count"),
        }

        def task_of(task, name, outputs, units):
            ids = task["task_ids"] | {"target": {"optional": [name]}}
            about = {"target_id": name, "target_keys": {"target": name}, "target_units": units}
            about |= {"is_step_ahead": "peak" not in name, "time_unit": "week"}
            unused = {"horizon": {}, "target_end_date": {}} if "peak" in name else {}
            return {"task_ids": ids | unused, "output_type": outputs, "target_metadata": [about]}

        return with_tasks(
            hub(), lambda task: [task_of(task, n, *each) for n, each in targets.items() if n not in without]
        )

    return make


def forecast(data, folder, **options):
    result = tvparam.forecast(data, hub=folder, **options)
    (table,) = result.submitted.values()
    return table, result


def contents(table):
    return set(zip(table["target"], table["output_type"], strict=True))


def values(table, target, location, output_type, horizon=None):
    rows = table[
        (table["target"] == target) & (table["location"] == location) & (table["output_type"] == output_type)
    ]
    rows = rows if horizon is None else rows[rows["horizon"] == horizon]
    return rows.set_index("output_type_id")["value"]


@pytest.mark.slow
def test_a_rising_and_a_falling_wave_get_their_trends_and_peaks(flu_hub):
    table, result = forecast(COUNTS, flu_hub(), disease="influenza")
    assert contents(table) == {
        (HOSP, "quantile"),
        (HOSP, "sample"),
        (TREND, "pmf"),
        (SIZE, "quantile"),
        (WEEK, "pmf"),
    }
    assert result.targets_left_out["target"].tolist() == [VISITS]
    assert values(table, TREND, "01", "pmf", 0).idxmax() == "large_increase"
    assert values(table, TREND, "02", "pmf", 1).idxmax() == "large_decrease"
    assert set(table.loc[table["target"] == TREND, "horizon"]) == {0, 1, 2}
    assert values(table, SIZE, "01", "quantile").min() >= 4200
    assert values(table, SIZE, "02", "quantile")["0.5"] == 9000
    assert values(table, WEEK, "02", "pmf")["2024-11-30"] > 0.8
    assert values(table, WEEK, "01", "pmf")["2025-01-11":].sum() > 0.99
    assert (table.loc[table["output_type"] == "pmf", "value"] > 0).all()


@pytest.mark.slow
def test_hub_target_narrows_the_file_and_changes_no_value(flu_hub):
    whole = forecast(COUNTS, flu_hub())[0]
    for names in (HOSP, [TREND, WEEK]):
        expected = whole[whole["target"].isin(np.atleast_1d(names)) & (whole["output_type"] != "sample")]
        assert forecast(COUNTS, flu_hub(), hub_target=names)[0].to_csv(index=False) == expected.to_csv(
            index=False
        )


@pytest.mark.slow
def test_a_time_series_file_gives_both_series_with_their_own_path_ids(flu_hub):
    rows = COUNTS.rename(
        columns={"new_cases": "observation", "region": "location", "date": "target_end_date"}
    )
    data = pd.concat(
        [rows.assign(target=HOSP), rows.assign(target=VISITS, observation=rows["observation"] / 1e5)]
    )
    table, result = forecast(data, folder := flu_hub())
    assert result.targets_left_out.empty
    for target, last in ((HOSP, 600), (VISITS, 0.006)):
        assert last / 3 < values(table, target, "02", "quantile", 0)["0.5"] < last
    is_path = table["output_type"] == "sample"
    paths = table[is_path].groupby("output_type_id")
    assert paths.ngroups == 2 * 2 * 30
    assert (paths[["target", "location"]].nunique() == 1).all(axis=None)
    broken = table.copy()
    broken.loc[is_path.idxmax(), "output_type_id"] = "999"
    with pytest.raises(tvparam.InputError, match="has to cover the same"):
        check_submission(broken, *read_tasks(folder))
    with pytest.raises(tvparam.InputError, match="add up to 1"):
        check_submission(table.assign(value=table["value"] / 2), *read_tasks(folder))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hub_options", "data", "options", "lacking", "remedy"),
    [
        ({}, COUNTS.drop(columns="population"), {}, TREND, "--population"),
        ({}, COUNTS, {"methods": "flat"}, WEEK, "--methods"),
        ({}, COUNTS[COUNTS["date"] > "2024-11-30"], {}, SIZE, "begin after 2024-11-23"),
        ({"without": [WEEK]}, COUNTS, {}, SIZE, "season = "),
    ],
)
def test_a_target_is_left_out_with_its_reason_unless_it_is_named(
    flu_hub, hub_options, data, options, lacking, remedy
):
    table, result = forecast(data, folder := flu_hub(**hub_options), **options)
    assert HOSP in set(table["target"]) - {lacking}
    assert lacking not in set(table["target"])
    assert remedy in result.targets_left_out.set_index("target")["reason"][lacking]
    with pytest.raises(tvparam.InputError, match=remedy):
        forecast(data, folder, hub_target=lacking, **options)


@pytest.mark.slow
def test_paths_that_should_be_joint_over_locations_are_not_made_up(flu_hub):
    table, result = forecast(COUNTS, flu_hub(compound=("origin_date", "target")))
    assert "sample" not in set(table["output_type"])
    assert [HOSP, "sample"] in result.targets_left_out[["target", "output_type"]].to_numpy().tolist()


@pytest.mark.slow
def test_a_config_gives_another_hubs_limits_and_season(flu_hub, tmp_path):
    path = flu_hub(without=[WEEK]) / "hub-config/tasks.json"
    text = (
        path.read_text().replace(TREND, "direction").replace(json.dumps(CATEGORIES), '["up", "flat", "down"]')
    )
    path.write_text(text)
    (tmp_path / "hub.toml").write_text(
        "[hubverse]\nseason = [2024-12-14, 2025-03-01]\n"
        '[hubverse.trends.direction]\ncategories = ["down", "flat", "up"]\nlimits = { 0 = [10], 1 = [1e6] }'
    )
    table = forecast(COUNTS, path.parents[1], config=tmp_path / "hub.toml")[0]
    assert [values(table, "direction", "02", "pmf", horizon).idxmax() for horizon in (0, 1)] == [
        "down",
        "flat",
    ]
    assert values(table, SIZE, "02", "quantile")["0.5"] == 4500


@pytest.mark.slow
def test_daily_reports_that_end_within_a_week_get_the_hubs_weeks(flu_hub):
    days = pd.DataFrame(
        {"date": pd.date_range("2024-09-29", "2025-01-14"), "region": "01", "population": 5e6}
    )
    days["new_cases"] = np.rint(np.interp(np.arange(len(days)), 3 + 7 * np.arange(15), FALL) / 7)
    table = forecast(days, flu_hub())[0]
    highest = days.set_index("date")["new_cases"]["2024-11-24":"2024-11-30"].sum()
    assert values(table, SIZE, "01", "quantile")["0.5"] == highest
    assert TREND in set(table["target"])


def released_late():
    """Each week is first reported at about 70%, and is complete a week later."""
    weeks = pd.date_range("2024-06-01", "2025-01-25", freq="7D")
    shares = np.random.default_rng(0).uniform(0.62, 0.78, len(weeks))
    final = pd.DataFrame({"date": weeks, "region": "01", "population": 5e6, "new_cases": 1000})
    first = final.assign(as_of=weeks + pd.Timedelta(days=4), new_cases=np.rint(1000 * shares))
    return pd.concat([first, final.assign(as_of=weeks + pd.Timedelta(days=11))[:-1]])


@pytest.mark.slow
def test_the_past_horizon_and_the_trends_baseline_are_the_nowcast(flu_hub):
    table = forecast(released_late(), flu_hub())[0]
    low, median, high = values(table, HOSP, "01", "quantile", -1)
    assert 780 < low < median < high < 1400
    assert values(table, HOSP, "01", "sample", -1).std() > 10
    # Against the report of about 700, nearly every path would be a large increase.
    assert values(table, TREND, "01", "pmf", 0)["large_increase"] < 0.6


@pytest.mark.slow
def test_a_backtest_writes_what_forecast_would_have_written_from_the_data_of_that_day(
    flu_hub, tmp_path, like
):
    data, folder, quiet = released_late(), flu_hub(), {"figure_format": "none"}
    origins = ["2024-12-21", "2024-12-28", "2025-01-11"]
    result = tvparam.backtest(data, hub=folder, origins=origins, out=tmp_path / "back", **quiet)
    assert like("origins_without_hub_file", count=1, first="2024-12-21") in result.record.notes
    for day in ("2025-01-01", "2025-01-15"):
        tvparam.forecast(data[data["as_of"] <= day], hub=folder, out=tmp_path / "then", **quiet)
    back, then = (
        {path.name: path.read_bytes() for path in (tmp_path / name).glob("model-output/*/*")}
        for name in ("back", "then")
    )
    assert sorted(back) == ["2025-01-04-tvparam-lstm.csv", "2025-01-18-tvparam-lstm.csv"]
    assert back == then


@pytest.mark.parametrize(
    ("day", "people", "changes", "expected"),
    [
        (date(2025, 1, 4), 1e7, [-300, -299, -50, -49, 0, 49, 50, 299, 300], [0, 1, 1, 2, 2, 2, 3, 3, 4]),
        (date(2025, 1, 4), 1e5, [-10, -9, 9, 10], [0, 2, 2, 4]),
        (date(2024, 1, 6), 1e7, [50, 99, 100], [2, 2, 3]),
    ],
)
def test_flusights_limits_are_those_of_the_rounds_season(flu_hub, day, people, changes, expected):
    (task,) = (task for task in read_tasks(flu_hub()) if task.target == TREND)
    rule = trend_rule(task, day, HubverseOptions())
    assert categories_of(np.array(changes, float), rule, 1, people).tolist() == expected


def test_one_more_path_is_shared_among_the_categories():
    (chances,) = Chances.of_draws(["a", "b", "c"], [np.array([0] * 7 + [1] * 2)]).chances
    assert chances == pytest.approx([(7 + 1 / 3) / 10, (2 + 1 / 3) / 10, 1 / 30], abs=2e-6)
    assert chances.sum() == pytest.approx(1, abs=1e-12)
