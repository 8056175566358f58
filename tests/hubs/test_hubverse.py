from pathlib import Path

import pandas as pd
import pytest

import tvparam

FLU_HUB = """
[hubverse]
team = "Office"
model = "tvp"
horizon_unit = "weeks"
origin_offset = 7
target_names = { weekly_cases = "wk inc case" }
location_names = { Here = "06" }
fixed_columns = { age_group = "all" }

[hubverse.task_columns]
reference_date = "origin"
target = "target"
horizon = "horizon"
location = "region"
target_end_date = "date"
"""


@pytest.fixture
def counts(tmp_path):
    tvparam.example().drop(columns="simulated").assign(region="Here").to_csv(
        tmp_path / "counts.csv", index=False
    )
    return "counts.csv"


def test_the_default_file_holds_the_forecasts_under_the_hubverses_names(command, counts):
    assert (
        command("forecast", counts, "--format", "hubverse", "--out", "out", "--figure-format", "none").code
        == 0
    )
    table = pd.read_csv("out/model-output/tvparam-lstm/2022-07-04-tvparam-lstm.csv")
    tasks = ["origin_date", "target", "horizon", "location", "target_end_date"]
    assert list(table) == [*tasks, "output_type", "output_type_id", "value"]
    assert set(table["output_type"]) == {"quantile"}
    assert (table.groupby(tasks).size() == 23).all()
    assert table["value"].equals(pd.read_csv("out/forecasts.csv")["value"])


def test_task_columns_follow_the_config(command, counts):
    Path("hub.toml").write_text(FLU_HUB)
    assert (
        command("forecast", counts, "--format", "hubverse", "--config", "hub.toml", "--out", "out").code == 0
    )
    table = pd.read_csv("out/model-output/Office-tvp/2022-07-11-Office-tvp.csv", dtype=str)
    assert table.iloc[::23, :6].to_numpy().tolist() == [
        ["2022-07-11", "wk inc case", str(week), "06", end, "all"]
        for week, end in enumerate(["2022-07-11", "2022-07-18", "2022-07-25", "2022-08-01"])
    ]


def test_too_few_task_columns_are_refused(tmp_path):
    with pytest.raises(tvparam.InputError, match="do not tell the forecasts apart"):
        tvparam.forecast(
            output_format="hubverse", hubverse={"task_columns": {"t": "target"}}, out=tmp_path / "out"
        )
    assert not (tmp_path / "out").exists()


def test_a_file_from_simulated_data_says_so_in_its_name():
    assert list(tvparam.forecast(output_format="hubverse").extra_files()) == [
        "model-output/simulated-lstm/2022-07-04-simulated-lstm.csv"
    ]
