"""What the user can keep of a run."""

from dataclasses import dataclass

import pandas as pd

from tvparam.app.choices import CONFIG_NAME
from tvparam.app.workspace import Workspace
from tvparam.reporting.tables.workbook import write_workbook
from tvparam.reporting.views.run import RunView
from tvparam.reporting.views.view import SIMULATED
from tvparam.support.version import VERSION


@dataclass(frozen=True)
class Download:
    name: str
    content: bytes


def report(space: Workspace) -> Download:
    return Download("report.html", space.view.derived_files()["report.html"]())


def config(space: Workspace) -> Download:
    return Download(CONFIG_NAME, space.config().encode())


def workbook(space: Workspace) -> Download:
    """The sheets have the names of the CSV files that `run` writes."""
    view, path = space.view, space.folder / "tables.xlsx"
    tables = {"notes": _notes(view)}
    for step, data in view.data.steps.items():
        prefix = "backtest_" * (step == "backtest")
        tables |= {prefix + name: table for name, table in data.tables().items()}
    if check := space.reading.check:
        regions = list(view.record.regions)
        tables |= {
            name: table[table["region"].isin(regions)]
            for name, table in (("cleaned", check.cleaned), ("repairs", check.repairs))
        }
    if view.record.simulated:
        tables = {name: table.assign(simulated=True) for name, table in tables.items()}
    try:
        write_workbook(tables, path)
        return Download(path.name, path.read_bytes())
    finally:
        path.unlink(missing_ok=True)


def _notes(view: RunView) -> pd.DataFrame:
    record = view.record
    rows = [
        ("", "about", text) for text in (f"Made with tvparam {VERSION}.", *[SIMULATED] * record.simulated)
    ]
    for region, notes in {
        "": record.notes,
        **{name: own.notes for name, own in record.regions.items()},
    }.items():
        rows += [(region, note.severity, str(note)) for note in notes]
    rows += [(region, "no result", reason) for region, reason in record.failures.items()]
    return pd.DataFrame(rows, columns=["region", "kind", "text"])


DOWNLOADS = {"report": report, "workbook": workbook, "config": config}
