"""What a run did and took on trust: the content of `run.json`."""

import platform
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from typing import Any, Self

import pandas as pd

from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import MEASURES
from tvparam.data.scale import FLOW, Scale
from tvparam.notes.note import Note, remark, sentences, unique, warning
from tvparam.support.version import VERSION
from tvparam.workflows.settings import Settings, by_path

# Why a command ignores options that all commands accept.
NO_NETWORK = {"device": remark("no_network")}
NO_DRAWS = {"seed": remark("no_draws")}
NO_REGIONS = {"jobs": remark("no_regions")}


@dataclass(frozen=True)
class RegionNotes:
    """What a reader of one region's results must know."""

    model: str = ""
    repairs: tuple[Repair, ...] = ()
    notes: tuple[Note, ...] = ()
    measure: str = "cases"
    """What the columns of cases count: `cases`, `admissions`, `visits` or `detections`."""
    period: str = "day"
    """How often the latest reports came: `day`, `week` or `month`."""
    last_day: pd.Timestamp | None = None
    scale: Scale = FLOW
    """Whether the cases are a count, a rate or a proportion."""
    quiet_days: int = 0
    """The days from the end of the last period that had a case to `last_day`."""

    @property
    def assumptions(self) -> tuple[str, ...]:
        return tuple(sentences(self.notes, "assumption"))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(sentences(self.notes, "warning"))

    @property
    def on_rates(self) -> tuple[str, ...]:
        """Those of the warnings that concern only the model's rates, and so neither Rt nor the forecast counts."""
        return tuple(sentences((note for note in self.notes if note.scope == "rates"), "warning"))

    @property
    def main_warnings(self) -> list[Note]:
        """The other warnings."""
        return [note for note in self.notes if note.severity == "warning" and note.scope != "rates"]

    @property
    def measure_name(self) -> str:
        """Such as `hospital admissions`, `percentage` or `rate per 100,000`."""
        return MEASURES[self.measure] if self.scale.is_count else self.scale.unit


@dataclass(frozen=True, kw_only=True, repr=False)
class Record:
    """`warnings`, `failures`, and each region's model, repairs and assumptions under `regions`."""

    command: str
    settings: Settings
    simulated: bool = False
    input_sha256: str | None = None
    recognised: list[dict[str, Any]] = field(default_factory=list)
    regions: dict[str, RegionNotes] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    """The reason for each region that has no result."""
    notes: tuple[Note, ...] = ()
    """The warnings that concern no single region. `warnings` has their sentences."""
    resolved: Mapping[str, Any] = field(default_factory=dict)
    """By path, the settings that were left open, such as `smoothing.method`, as the command settled them.

    Under `weights` is the identity of each set of the user's weights.
    """
    unused_options: Mapping[str, Note] = field(default_factory=dict)
    """By path, why a setting that the command takes had no effect this time."""
    ignored: tuple[str, ...] = ()
    """The paths of the settings that were given, and had no effect."""
    steps: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For a run, what each step `resolved`."""

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(sentences(self.notes, "warning"))

    @property
    def idle(self) -> dict[str, str]:
        """`unused_options` in words, as releases 0.1 and 0.2 name it."""
        return {path: str(reason) for path, reason in self.unused_options.items()}

    def with_notes(self, notes: Iterable[Note]) -> Self:
        return replace(self, notes=unique([*self.notes, *notes]))

    def settings_used(self) -> dict[str, Any]:
        """The settings as they were used: open ones settled, and ignored ones back at their defaults."""
        used, defaults = (
            by_path(settings.model_dump(mode="json")) for settings in (self.settings, Settings())
        )
        used |= {path: defaults[path] for path in self.ignored} | dict(self.resolved)
        used.pop("weights", None)
        tables: dict[str, Any] = {}
        for path, value in used.items():
            table, _, key = path.rpartition(".")
            (tables.setdefault(table, {}) if table else tables)[key] = value
        return tables

    def as_json(self) -> dict[str, Any]:
        libraries = {name: version(name) for name in ("torch", "numpy", "pandas", "scipy")}
        return {
            "command": self.command,
            "simulated": self.simulated,
            "settings": self.settings_used(),
            **({"steps": self.steps} if self.steps else {}),
            "ignored": self.ignored,
            "weights": self.resolved.get("weights", {}),
            "seed": self.settings.seed,
            "versions": {"tvparam": VERSION, "python": platform.python_version(), **libraries},
            "input": {"sha256": self.input_sha256, "recognised": self.recognised},
            "models": {region: notes.model for region, notes in self.regions.items()},
            "measures": {region: notes.measure for region, notes in self.regions.items()},
            "units": {region: notes.measure_name for region, notes in self.regions.items()},
            "periods": {region: notes.period for region, notes in self.regions.items()},
            "repairs": [repair.as_row() for notes in self.regions.values() for repair in notes.repairs],
            "assumptions": {region: notes.assumptions for region, notes in self.regions.items()},
            "warnings": self.all_warnings(),
            "notes": [
                {"region": region, **note.as_json()}
                for region, notes in [
                    (None, self.notes),
                    *((name, own.notes) for name, own in self.regions.items()),
                ]
                for note in notes
            ],
            "failures": self.failures,
        }

    def with_measure(self, table: pd.DataFrame) -> pd.DataFrame:
        """`table`, with a column `measure` if its cases are admissions, visits, detections or a rate."""
        measures = {region: notes.measure_name for region, notes in self.regions.items()}
        if set(measures.values()) <= {"cases"}:
            return table
        if "region" not in table:
            return table.assign(measure=" or ".join(unique(measures.values())))
        return table.assign(measure=table["region"].astype("category").map(measures))

    def with_unit(self, table: pd.DataFrame) -> pd.DataFrame:
        """`table`, with a column `measure` only if some of its values are not people."""
        return (
            table
            if all(notes.scale.is_count for notes in self.regions.values())
            else self.with_measure(table)
        )

    def all_warnings(self) -> list[str]:
        """The run's warnings. One that holds for every region is given once, and the others name theirs."""
        each = [set(notes.warnings) for notes in self.regions.values()]
        shared = set.intersection(*each) if each else set()
        by_region = (
            w if w in shared else f"{r}: {w}" for r, notes in self.regions.items() for w in notes.warnings
        )
        return list(unique([*self.warnings, *by_region]))

    def main_warnings(self) -> list[str]:
        """Without those on the model's rates. A kind of warning that several regions have is given once."""
        kinds: dict[tuple[str, int], dict[str, Note]] = defaultdict(dict)
        for region, notes in self.regions.items():
            seen = Counter[str]()
            for note in notes.main_warnings:
                seen[note.code] += 1
                kinds[note.code, seen[note.code]][region] = note
        return list(unique([*self.warnings, *(str(self._for_several(notes)) for notes in kinds.values())]))

    def _for_several(self, notes: Mapping[str, Note]) -> Note:
        if len(notes) == len(self.regions) and len(set(notes.values())) == 1:
            return next(iter(notes.values()))
        region, note = next(iter(notes.items()))
        return warning("in_regions", region=region, others=len(notes) - 1, note=note)


def solver_settings(table: str, step: float | None) -> dict[str, Any]:
    """The solver that `auto` became, and its step."""
    return {f"{table}.solver": "daily" if step is None else "rk4", f"{table}.step": step}
