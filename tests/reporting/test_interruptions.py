"""Nothing is lost, mixed or left behind when a run meets another, a signal, a kill or a full disk."""

import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import tvparam
from tvparam.evaluation import backtest
from tvparam.reporting.output_folder import write_folder

SIGNALLED = """
import os, shutil, sys
from pathlib import Path
from tvparam.reporting.output_folder import write_folder

number, move = int(sys.argv[2]), shutil.move

def signal_before_two(source, target):
    if target.name == "two.csv":
        os.kill(os.getpid(), number)
    move(source, target)

shutil.move = signal_before_two
two = b"new" if sys.argv[3] == "moving" else lambda path: os.kill(os.getpid(), number)
record = {"command": "estimate", "versions": {"tvparam": "0"}}
write_folder(Path(sys.argv[1]), {"one.csv": b"new", "two.csv": two}, record)
"""


def write(folder, files, command="estimate"):
    write_folder(folder, files, {"command": command, "versions": {"tvparam": "0"}})


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.name != "run.json"}


@pytest.mark.parametrize("exists", [False, True])
def test_two_runs_into_one_folder_keep_both_records(tmp_path, exists):
    folder = tmp_path / "out"
    if exists:
        write(folder, {"rates.csv": b"0"})

    def overtaken(path):
        write(folder, {"mape.csv": b"1"}, "compare")
        path.write_bytes(b"2")

    write(folder, {"rates.csv": overtaken})
    record = json.loads((folder / "run.json").read_text())
    assert (set(record["files"]), set(record["earlier"])) == ({"rates.csv", "mape.csv"}, {"compare"})
    write(folder, {"mape.csv": b"3"}, "compare")
    assert tables(folder) == {"rates.csv": b"2", "mape.csv": b"3"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signals")
@pytest.mark.parametrize("moment", ["writing", "moving"])
@pytest.mark.parametrize("name", ["SIGTERM", "SIGKILL"])
def test_a_signal_leaves_one_runs_tables_and_no_scratch_folder(tmp_path, name, moment):
    write(tmp_path, {"one.csv": b"old", "two.csv": b"old"})
    number = str(int(getattr(signal, name)))
    assert subprocess.run([sys.executable, "-c", SIGNALLED, tmp_path, number, moment], check=False).returncode
    if name == "SIGKILL":  # Only the next run can tidy up after it.
        write(tmp_path, {}, "compare")
    expected = b"new" if (name, moment) == ("SIGKILL", "moving") else b"old"
    assert tables(tmp_path) == {"one.csv": expected, "two.csv": expected}


@pytest.mark.slow
def test_a_full_disk_keeps_a_backtests_checkpoints(tmp_path, monkeypatch):
    monkeypatch.setattr(backtest, "_FORECASTS_A_PIECE", 1)
    options = {
        "methods": "flat",
        "origins": "2022-05-01:2022-05-22:7",
        "out": tmp_path,
        "figure_format": "none",
    }
    write_bytes, run_piece, written, pieces = Path.write_bytes, backtest._run_piece, [], []

    def filling(path, content):
        written.append(path)
        if len(written) == 3:
            write_bytes(path, content[:9])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write_bytes(path, content)

    monkeypatch.setattr(Path, "write_bytes", filling)
    with pytest.raises(tvparam.InputError, match=r"No space left.*go on from here"):
        tvparam.backtest(**options)
    assert [path.suffix for path in (tmp_path / ".checkpoints").iterdir()] == [".safetensors"] * 2
    monkeypatch.setattr(backtest, "_run_piece", lambda *given: pieces.append(1) or run_piece(*given))
    assert tvparam.backtest(**options).forecasts["origin"].nunique() == 4
    assert len(pieces) == 2
