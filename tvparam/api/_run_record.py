"""The records of a run's steps, merged into one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from tvparam.api.record import Record, RegionNotes
from tvparam.api.result import Result
from tvparam.notes.note import unique


def run_record(steps: Mapping[str, Result], skipped: Sequence[str]) -> Record:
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
        f"{region}: no result from the step {name}. {why}"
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
        warnings=unique([*skipped, *(warning for record in records for warning in record.warnings), *partly]),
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
    return replace(notes, on_rates=notes.warnings) if record.command == "compare" else notes


def _merged(notes: Iterable[RegionNotes]) -> RegionNotes:
    every = list(notes)
    main = {line for each in every for line in each.warnings if line not in each.on_rates}
    return RegionNotes(
        next((each.model for each in every if each.model), ""),
        next((each.repairs for each in every if each.repairs), ()),
        unique(line for each in every for line in each.assumptions),
        unique(line for each in every for line in each.warnings),
        next((each.measure for each in every if each.measure != "cases"), "cases"),
        next((each.period for each in every if each.period != "day"), "day"),
        unique(line for each in every for line in each.on_rates if line not in main),
        max((each.last_day for each in every if each.last_day), default=None),
    )
