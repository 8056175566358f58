"""`make sweep`: `tvparam run`, with figures, on one region of every public surveillance file.

The files are discovered, so a new one is swept unless it is listed here. `make test` does not collect this module.
"""

import json
import os
from pathlib import Path

import pandas as pd
import pytest

NOT_SERIES = {
    "*.md": "documentation",
    "sources_of_diseases.tsv": "publishers and licences",
    "hub-config/*": "a hub's settings",
    "hub_configs/*/locations.csv": "a lookup of populations",
    "hub_configs/*/forecasting_weeks.csv": "a hub's calendar",
    "hub_forecasts.csv.gz": "forecasts that others made",
    "hub_rounds.csv.gz": "forecasts that others made",
    "hub_nowcasts.csv.gz": "nowcasts that others made",
    "nowcast/*/targets.csv.gz": "a list of nowcasting tasks",
    "mechanisms/flaxman_interventions.csv": "a list of interventions",
    "raw/UID_ISO_FIPS_LookUp_Table.csv": "a lookup of populations",
    "rteval/generation.csv": "a distribution of delays",
    "rteval/incubation.csv": "a distribution of delays",
    "rteval/reporting_delay.csv": "a distribution of delays",
    "rteval/rt.csv": "the true Rt of a simulation",
}

JHU_CASES = "time_series_covid19_confirmed_global.csv"
# Further arguments, run from the file's folder, and why the file needs them.
NEEDS = {
    "raw/influenza_1978_school.csv": (
        ["--column", "active=in_bed", "--population", "763"],
        "its header names no role, and prevalence alone needs a population",
    ),
    "raw/jakarta_workbook.xlsx": (["--sheet", "Data Jakarta"], "it has many sheets"),
    "raw/time_series_covid19_deaths_global.csv": ([JHU_CASES], "its cases are in another file"),
    "raw/time_series_covid19_recovered_global.csv": ([JHU_CASES], "its cases are in another file"),
}
# The same, for the options that `check` does not take.
MODEL_NEEDS = {
    "raw/influenza_1978_school.csv": (["--set", "gamma=0.45"], "prevalence alone cannot separate two rates"),
}
QUICK = ["--epochs", "5", "--paths", "100", "--jobs", "1"]


def public_files():
    folder = Path(os.environ.get("TVPARAM_DATA_DIR", ""))
    if folder == Path() or not folder.is_dir():
        return ["no data"]  # The fixture `data_dir` skips it, and says why.
    files = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return [file.as_posix() for file in files if not any(map(file.match, NOT_SERIES))]


@pytest.mark.parametrize("file", public_files())
def test_run_writes_a_whole_report(data_dir, command, tmp_path, monkeypatch, file):
    path, out = (data_dir / file).resolve(), tmp_path / "run"
    arguments = [path.name, *(NEEDS[file][0] if file in NEEDS else [])]
    monkeypatch.chdir(path.parent)

    checked = command("check", *arguments, "--out", tmp_path / "check")
    assert checked.code == 0, checked.err
    regions = pd.read_csv(tmp_path / "check/regions.csv", dtype={"region": str}, keep_default_na=False)
    arguments += ["--region", regions["region"][regions["days"].idxmax()], *QUICK]
    arguments += MODEL_NEEDS[file][0] if file in MODEL_NEEDS else []
    print("tvparam run", *arguments)

    outcome = command("run", *arguments, "--out", out)
    assert outcome.code == 0, outcome.err
    assert (out / "report.html").is_file()
    assert list(out.rglob("*.png"))
    saved = (out / "run.json").read_text(encoding="utf-8")
    assert "computation failed" not in saved + outcome.err
    notes = json.loads(saved)["notes"]
    assert [note for note in notes if note["code"] in ("figure_failed", "file_failed")] == []
