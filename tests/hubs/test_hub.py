"""`forecast --hub`, on two real hubs and on small made-up ones."""

import shutil
from datetime import date
from pathlib import Path

import hubdata
import pandas as pd
import pytest

import tvparam
from tvparam.hubs.tasks import read_tasks
from tvparam.hubs.validation import check_submission

QUIET = ("--figure-format", "none")


def read_back(hub, out):
    """By the hubverse's own package, with the hub's own schema."""
    shutil.copytree(hub / "hub-config", Path(out) / "hub-config")
    return hubdata.connect_hub(Path(out).absolute()).get_dataset().to_table().to_pandas()


@pytest.mark.slow
def test_flusight_gets_one_valid_file_with_sample_paths(command, data_dir):
    hub = data_dir / "hub_configs/flusight"
    arguments = ("--hub", hub, "--hub-target", "wk inc flu hosp", "--hub-samples", "--out", "out", *QUIET)
    assert command("forecast", hub / "target-hospital-admissions.csv", *arguments).code == 0
    (path,) = Path("out/model-output").rglob("*.csv")
    assert path.as_posix() == "out/model-output/tvparam-lstm/2025-01-18-tvparam-lstm.csv"
    assert (
        path.read_text()
        .splitlines()[1]
        .startswith("2025-01-18,wk inc flu hosp,0,01,2025-01-18,quantile,0.01,")
    )
    assert ".0\n" not in path.read_text()
    table = read_back(hub, "out")
    assert table["output_type"].value_counts().to_dict() == {"sample": 53 * 4 * 100, "quantile": 53 * 4 * 23}
    paths = table[table["output_type"] == "sample"].groupby("output_type_id")
    assert (paths.size() == 4).all()
    assert (paths["location"].nunique() == 1).all()
    own = pd.read_csv("out/forecasts.csv").query(
        "region == 'Alabama' and quantile == 0.5 and horizon % 7 == 0"
    )
    assert (
        table.query("location == '01' and output_type_id == '0.5'")["value"].tolist() == own["value"].tolist()
    )


@pytest.mark.slow
def test_respicast_gets_sundays_for_its_wednesday_and_is_told_what_is_left_out(command, data_dir):
    hub = data_dir / "hub_configs/respicast"
    outcome = command(
        "forecast", hub / "latest-hospital_admissions.csv", "--hub", hub, "--out", "out", *QUIET
    )
    assert "Its last report is of 2024-12-01" in outcome.out
    table = read_back(hub, "out")
    assert set(table["origin_date"].astype(str)) == {"2025-01-22"}
    ends = table.groupby("horizon")["target_end_date"].first().astype(str).to_dict()
    assert ends == {1: "2025-01-19", 2: "2025-01-26", 3: "2025-02-02", 4: "2025-02-09"}
    left_out = set(pd.read_csv("out/left_out.csv")["location"])
    assert len(left_out) + table["location"].nunique() == 35
    assert {"CY", "AT", "GB-SCT"} <= left_out


def submitted(data, folder, tmp_path, **options):
    result = tvparam.forecast(data, hub=folder, out=tmp_path / "out", figure_format="none", **options)
    (path,) = (tmp_path / "out/model-output").rglob("*.csv")
    return result, pd.read_csv(path, dtype={"location": str})


def test_late_regions_join_the_same_round_at_the_hubs_own_levels(hub, counts, tmp_path):
    result, table = submitted(counts, hub(), tmp_path)
    assert table.groupby("location")["target_end_date"].unique().map(list).to_dict() == {
        code: ["2025-01-18", "2025-01-25", "2025-02-01"] for code in ("01", "02")
    }
    assert result.left_out[["location", "region"]].to_numpy().tolist() == [["", "Atlantis"], ["03", ""]]
    own = result.forecasts.query("region == '1' and horizon == 7").set_index("quantile")["value"]
    lowest, third, median = table["value"][:3]
    assert lowest < own[0.01] < own[0.3] <= third <= own[0.35] < median == own[0.5]


def test_dates_that_tasks_json_cannot_give_are_never_guessed(hub, counts, tmp_path):
    wednesdays = hub(rounds="2025-01-01")
    with pytest.raises(tvparam.InputError, match=r"is a Wednesday.*Saturdays.*horizon_zero_offset"):
        submitted(counts, wednesdays, tmp_path)
    with pytest.raises(tvparam.InputError, match="With horizon_zero_offset = 2"):
        submitted(counts, wednesdays, tmp_path, hubverse={"horizon_zero_offset": 2})
    table = submitted(counts, wednesdays, tmp_path, hubverse={"horizon_zero_offset": -4})[1]
    assert table.iloc[0, [0, 2, 4]].tolist() == ["2025-01-15", 1, "2025-01-18"]


def test_what_the_hub_requires_is_written(hub, counts, tmp_path):
    point = {"output_type_id": {"required": ["NA"]}, "is_required": True, "value": {"type": "double"}}
    folder = hub(
        outputs={"median": point, "mean": point}, horizon={"required": [-1, 0]}, age={"required": ["all"]}
    )
    table = submitted(counts[counts["region"] == "1"], folder, tmp_path)[1]
    assert set(table["output_type"]) == {"quantile", "median", "mean"}
    assert set(table["age"]) == {"all"}
    assert set(table.query("horizon == -1")["value"]) == {640}


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"hub_target": "inc cases"}, "Did you mean 'inc case'"),
        ({}, {"round": "2025-01-20"}, "The nearest: 2025-01-18, 2025-01-25"),
        ({}, {"round": "2025-01-11"}, "hold what the round 2025-01-11 was to forecast"),
        ({}, {"methods": "lstm,flat"}, "one model's forecasts"),
        ({}, {"hub_samples": True}, "takes no sample paths"),
        ({"rounds": "2024-01-06"}, {}, "no round after"),
        ({"location": {"required": ["01", "03"]}}, {}, "has to include '?03"),
        ({"age": {"optional": ["0-4", "65+"]}}, {}, "fixed_columns"),
        (
            {"age": {"optional": ["0-4", "65+"]}},
            {"hubverse": {"fixed_columns": {"age": "all"}}},
            "age may not be",
        ),
        (
            {"about": {"target_units": "proportion"}},
            {"hub_target": "inc case"},
            "is a proportion, and the data are counts",
        ),
        ({"about": {"target_units": "cases/100k"}}, {}, "is a rate per 100,000, and the data are counts"),
    ],
)
def test_a_file_that_the_hub_would_refuse_is_not_written(hub, counts, tmp_path, changes, options, message):
    with pytest.raises(tvparam.InputError, match=message):
        submitted(counts, hub(**changes), tmp_path, **options)
    assert not (tmp_path / "out").exists()


def test_weeks_that_end_on_another_weekday_are_not_passed_off_as_the_hubs(hub, counts, tmp_path):
    with pytest.raises(tvparam.InputError, match="not those of the hub"):
        submitted(counts.assign(date=pd.to_datetime(counts["date"]) + pd.Timedelta(days=1)), hub(), tmp_path)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table[1:], "levels are not the hub's"),
        (lambda table: table.assign(value=table["value"].to_numpy()[::-1]), "quantiles fall"),
        (lambda table: table.assign(value=table["value"] + 0.5), "have to be whole"),
        (lambda table: table.assign(value=table["value"] - 1000), "out of range"),
        (lambda table: pd.concat([table, table[:1]]), "a task twice"),
    ],
)
def test_the_check_finds_a_spoilt_table(hub, counts, tmp_path, spoil, message):
    table, (task,) = submitted(counts, hub(), tmp_path)[1], read_tasks(hub())
    check_submission(table, task)
    with pytest.raises(tvparam.InputError, match=message):
        check_submission(spoil(table), task)


@pytest.mark.slow
def test_a_target_that_is_split_over_several_tasks_is_written_whole(with_tasks, hub, counts, tmp_path):
    rules = {"min_samples_per_task": 5, "max_samples_per_task": 5}
    paths = {"sample": {"output_type_id_params": rules, "value": {"type": "integer"}}}

    def split(task):
        one, two = ({**task["task_ids"], "location": {"required": [code]}} for code in ("01", "02"))
        return [task | {"task_ids": one}, task | {"task_ids": two}, task | {"output_type": paths}]

    folder = with_tasks(hub(about={"target_keys": {"target": ["inc case"]}}), split)
    table = submitted(counts, folder, tmp_path, hub_samples=False)[1]
    assert table.groupby(["location", "output_type"]).size().to_dict() == {
        ("01", "quantile"): 9,
        ("02", "quantile"): 9,
    }
    assert (submitted(counts, folder, tmp_path, hub_samples=True)[1]["output_type"] == "sample").sum() == 30
    with pytest.raises(tvparam.InputError, match=r"has to include '?02"):
        submitted(counts[counts["region"] == "1"], folder, tmp_path)


def test_old_data_and_another_required_target_are_warned_of(with_tasks, like, hub, counts, tmp_path):
    def with_deaths(task):
        ids = {
            "target": {"required": ["inc death"]},
            "horizon": {"required": [1]},
            "location": {"required": ["01"]},
            "target_end_date": {},
        }
        about = task["target_metadata"][0] | {
            "target_id": "inc death",
            "target_keys": {"target": "inc death"},
        }
        return [task, task | {"task_ids": task["task_ids"] | ids, "target_metadata": [about]}]

    result, _ = submitted(
        counts, with_tasks(hub(), with_deaths), tmp_path, hub_target="inc case", round="2025-02-08"
    )
    assert result.record.notes[-2] == like("data_end_before_round", days=28, round="2025-02-08")
    assert result.record.notes[-1] == like("hub_requires_more", targets=("inc death",))


def test_a_past_round_gets_no_later_release(hub, counts, tmp_path):
    releases = pd.concat(
        [counts.assign(as_of="2025-01-15"), counts.assign(as_of="2025-03-01", new_cases=9000)]
    )
    with pytest.raises(tvparam.InputError, match=r"released on 2025-03-01.*--as-of"):
        submitted(releases, hub(), tmp_path)
    assert submitted(releases, hub(), tmp_path, as_of="2025-01-15")[1]["value"].max() < 1000


def test_a_round_whose_first_horizon_is_reported_is_refused(hub, counts, tmp_path):
    with pytest.raises(tvparam.InputError, match="hold what the round 2025-01-15 was to forecast"):
        submitted(
            counts,
            hub(rounds="2025-01-01"),
            tmp_path,
            round="2025-01-15",
            hubverse={"horizon_zero_offset": -11},
        )


def test_a_hub_without_dates_needs_the_offset_and_far_optional_horizons_are_left_out(hub, counts, tmp_path):
    folder = hub(
        rounds="2025-01-05", target_end_date={}, horizon={"required": [1], "optional": list(range(2, 30))}
    )
    with pytest.raises(tvparam.InputError, match=r"no column of dates.*horizon_zero_offset"):
        submitted(counts, folder, tmp_path)
    assert submitted(counts, folder, tmp_path, hubverse={"horizon_zero_offset": -1})[1]["horizon"].max() == 17


def test_choosing_a_late_region_does_not_change_the_round(hub, counts, tmp_path):
    assert set(submitted(counts, hub(), tmp_path, region="2")[1]["origin_date"]) == {"2025-01-18"}


def test_last_weeks_submission_stays_and_a_parquet_hub_gets_parquet(hub, counts, tmp_path):
    folder = hub()
    (folder / "hub-config/admin.json").write_text('{"file_format": ["parquet"]}')
    for until in ("2025-01-04", "2025-01-11"):
        tvparam.forecast(counts, hub=folder, out=tmp_path / "out", figure_format="none", until=until)
    first, second = sorted((tmp_path / "out/model-output").rglob("*.parquet"))
    assert (first.name[:10], second.name[:10]) == ("2025-01-11", "2025-01-18")
    assert pd.read_parquet(second).iloc[0, [0, 3, 6]].tolist() == [date(2025, 1, 18), "01", 0.005]
