import io
import json
import subprocess
import sys

import pandas as pd
import pytest

import tvparam
from tvparam.cli.app import main

TABLE = """
    Tanggal;Provinsi;Total Kasus;Kasus per Juta
    13/03/2021;=1+1;1.000;1,5
    14/03/2021;=1+1;1.100;1,6
    16/03/2021;=1+1;1.300;1,7
    13/03/2021;Quiet;0;0
    14/03/2021;Quiet;0;0
"""


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as ended:
        main(["check", *map(str, arguments)])
    return ended.value.code, *capsys.readouterr()


def test_the_report_names_columns_repairs_and_failures(write, capsys):
    code, out, _ = run(capsys, write(TABLE))
    assert code == 0
    for expected in (
        "Total Kasus",
        "Not used: 'Kasus per Juta'",
        "2021-03-15: No value",
        "Quiet has no cases",
    ):
        assert expected in out


def test_csv_prints_only_the_table_and_no_formula(write, capsys):
    _, out, _ = run(capsys, write(TABLE), "--csv")
    assert out.splitlines()[0] == "date,region,confirmed,new_cases"
    assert out.splitlines()[3] == "2021-03-15,'=1+1,1200,100"


def test_strict_refuses_with_exit_code_2(write, capsys):
    code, out, err = run(capsys, write(TABLE), "--strict")
    assert (code, out) == (2, "")
    assert "--strict forbids" in err


def test_repairs_are_saved_and_the_input_is_unchanged(write, capsys, tmp_path):
    before = (file := write(TABLE)).read_bytes()
    run(capsys, file, "--out", tmp_path / "out")
    (saved,) = json.loads((tmp_path / "out" / "run.json").read_text())["repairs"]
    assert (saved["kind"], saved["first"], saved["amount"]) == ("missing", "2021-03-15", 100)
    assert file.read_bytes() == before


def test_the_cleaned_table_keeps_the_simulated_mark_and_leaves_out_what_is_assumed(like, write, capsys):
    days = pd.date_range("2021-03-01", periods=40)
    table = pd.DataFrame(
        {"date": days, "confirmed": range(100, 4100, 100), "recovered": 0, "simulated": True}
    )
    _, out, _ = run(capsys, write(table.to_csv(index=False)), "--csv")
    assert list(pd.read_csv(io.StringIO(out))) == ["date", "region", "confirmed", "new_cases", "simulated"]
    result = tvparam.check(table)
    (region,) = result.record.regions.values()
    (note,) = (note for note in region.notes if note == like("recovery_assumed", days=14))
    assert str(note) in " ".join(str(result).split())


@pytest.mark.slow
def test_check_loads_nothing_slow(write):
    code = "import sys, tvparam; tvparam.check(sys.argv[1]); print({'torch', 'scipy'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", code, write(TABLE)], capture_output=True, text=True, check=True
    )
    assert done.stdout == "set()\n"
