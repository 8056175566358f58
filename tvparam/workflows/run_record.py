"""The records of a run's steps, merged into one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tvparam.data.scale import FLOW
from tvparam.notes.note import Note, unique, warning
from tvparam.workflows.record import Record, RegionNotes
from tvparam.workflows.result_data import ResultData


def run_record(steps: Mapping[str, ResultData], skipped: Sequence[Note]) -> Record:
    """One record for all the steps. Notes without a region, from steps without data, join every region's."""
    records = [step.record for step in steps.values()]
    read = [record for record in records if record.input_sha256] or records
    names = unique(region for record in records for region in record.regions if region) or ("",)
    regions = {
        n: _merged(_in_a_run(r, key) for r in records for key in sorted({n, ""} & r.regions.keys()))
        for n in names
    }
    failures = [
        (name, region, why) for name, step in steps.items() for region, why in step.record.failures.items()
    ]
    partly = (
        warning("step_failed_in_region", region=region, step=name, reason=why)
        for name, region, why in failures
        if region in regions
    )
    return replace(
        read[0],
        command="run",
        resolved=_agreed([record.resolved for record in records]),
        steps={name: step.record.resolved for name, step in steps.items()},
        regions=regions,
        failures={region: why for _, region, why in reversed(failures) if region not in regions},
        notes=unique([*skipped, *(note for record in records for note in record.notes), *partly]),
    )


def _agreed(resolved: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The settings that no two steps settled differently."""
    every = {path: value for step in resolved for path, value in step.items()}
    return {
        path: value
        for path, value in every.items()
        if all(step.get(path, value) == value for step in resolved)
    }


def _in_a_run(record: Record, region: str) -> RegionNotes:
    """What the comparison alone warns of does not bear on the briefing's numbers."""
    notes = record.regions[region]
    if record.command != "compare":
        return notes
    return replace(
        notes,
        notes=tuple(note.about("rates") if note.severity == "warning" else note for note in notes.notes),
    )


def _merged(of_steps: Iterable[RegionNotes]) -> RegionNotes:
    every = list(of_steps)
    notes = unique(note for each in every for note in each.notes)
    return RegionNotes(
        next((each.model for each in every if each.model), ""),
        next((each.repairs for each in every if each.repairs), ()),
        tuple(note for note in notes if note.scope != "rates" or note.about("all") not in notes),
        next((each.measure for each in every if each.measure != "cases"), "cases"),
        next((each.period for each in every if each.period != "day"), "day"),
        max((each.last_day for each in every if each.last_day), default=None),
        next((each.scale for each in every if not each.scale.is_count), FLOW),
        every[0].quiet_days if every else 0,
    )
