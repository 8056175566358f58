import io
import json
import shutil

import pandas as pd
import pytest

import tvparam
from tvparam import InputError
from tvparam.reporting.output_folder import file_name, write_folder
from tvparam.reporting.tables.files import write_csv


def write(folder, files, command="estimate"):
    write_folder(folder, files, {"command": command, "versions": {"tvparam": "0"}})


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def full_disk(path):
    raise OSError(28, "No space left on device")


def test_a_failed_write_leaves_no_new_folder(tmp_path):
    with pytest.raises(InputError, match="No space left"):
        write(tmp_path / "a/b", {"one.csv": b"1", "two.csv": full_disk})
    assert list(tmp_path.iterdir()) == []


def test_an_interruption_while_files_move_in_restores_the_folder(tmp_path, monkeypatch):
    write(tmp_path, {"one.csv": b"1", "two.csv": b"2", "old.csv": b"3"})
    before, move = contents(tmp_path), shutil.move

    def interrupted(source, target):
        if target.name == "two.csv":
            raise KeyboardInterrupt
        move(source, target)

    monkeypatch.setattr(shutil, "move", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, {"new.csv": b"0", "one.csv": b"9", "two.csv": b"9"})
    assert contents(tmp_path) == before


def test_only_the_same_commands_unchanged_leftovers_are_removed(tmp_path):
    write(tmp_path, {"other.csv": b"0"}, command="compare")
    write(tmp_path, {"kept.csv": b"1", "figures/stale.png": b"2", "edited.csv": b"3"})
    (tmp_path / "edited.csv").write_text("mine")
    (tmp_path / "notes.txt").write_text("mine")
    write(tmp_path, {"kept.csv": b"4"})
    found = contents(tmp_path)
    record = json.loads(found.pop("run.json"))
    assert set(record["files"]) == {"other.csv", "kept.csv"}
    assert record["earlier"] == {"compare": {"command": "compare", "versions": {"tvparam": "0"}}}
    assert found == {"other.csv": b"0", "kept.csv": b"4", "edited.csv": b"mine", "notes.txt": b"mine"}


@pytest.mark.parametrize("name", ["rates.csv", "run.json"])
def test_somebody_elses_file_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match="not written by tvparam"):
        write(tmp_path, {"rates.csv": b"1"})
    assert contents(tmp_path) == {name: b"mine"}


def test_region_names_become_distinct_safe_folder_names():
    names = [file_name(text) for text in ("../A b", "a-b", "東京", "大阪", "CON")]
    assert len(set(names)) == 5
    assert all(name.replace("-", "").isalnum() and name.isascii() for name in names)


@pytest.mark.parametrize("dtype", [object, "category", "string"])
def test_text_cannot_become_a_spreadsheet_formula(dtype):
    table = pd.DataFrame({"=a": pd.Series(["=1+1", " @x", "-2", "Bali"], dtype=dtype), "b": [-1, 2, 3, 4]})
    write_csv(table, text := io.StringIO())
    assert text.getvalue().splitlines() == ["'=a,b", "'=1+1,-1", "' @x,2", "'-2,3", "Bali,4"]
    assert table["=a"][0] == "=1+1"


def test_csv_has_whole_numbers_dates_blanks_and_awkward_text(tmp_path):
    table = pd.DataFrame(
        {
            "region": pd.Categorical(['Cook, "IL"', None, "東京"]),
            "date": pd.to_datetime(["2024-01-06", None, "2024-01-13"]),
            "value": [85.0, float("nan"), 0.123456789012],
            "informed": [True, False, True],
        }
    )
    write_csv(table, tmp_path / "quoted.csv")
    read = pd.read_csv(tmp_path / "quoted.csv", parse_dates=["date"], dtype={"region": "category"})
    pd.testing.assert_frame_equal(read, table)
    write_csv(table[1:].assign(value=[None, 85.0]), tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_text("utf-8").splitlines()[1:] == [
        ",,,False",
        "東京,2024-01-13,85,True",
    ]


@pytest.mark.slow
def test_parquet_holds_the_same_tables(tmp_path):
    result = tvparam.forecast(format="parquet", out=tmp_path, figure_format="none")
    assert not list(tmp_path.glob("*.csv"))
    read = pd.read_parquet(tmp_path / "forecasts.parquet")
    assert read["simulated"].all()
    pd.testing.assert_frame_equal(read.drop(columns="simulated"), result.forecasts, check_dtype=False)
