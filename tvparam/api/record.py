"""What a run did and took on trust: the content of `run.json`."""

import platform
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import pandas as pd

from tvparam import __version__
from tvparam.api._settings import Settings, by_path
from tvparam.data.repairs.entry import Repair
from tvparam.data.roles import MEASURES
from tvparam.notes.note import unique

# Why a command ignores options that all commands accept.
NO_NETWORK = {"device": "only the many-region network runs on a device"}
NO_DRAWS = {"seed": "nothing is drawn at random"}
NO_REGIONS = {"jobs": "there are no regions to share out"}
SIMULATED = "These data are simulated. They describe no real outbreak."


@dataclass(frozen=True)
class RegionNotes:
    """What a reader of one region's results must know."""

    model: str = ""
    repairs: tuple[Repair, ...] = ()
    assumptions: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    measure: str = "cases"
    """What the columns of cases count: `cases`, `admissions`, `visits` or `detections`."""
    period: str = "day"
    """How often the latest reports came: `day`, `week` or `month`."""
    on_rates: tuple[str, ...] = ()
    """Those of the warnings that concern only the model's rates, and so neither Rt nor the forecast counts."""
    last_day: pd.Timestamp | None = None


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
    warnings: tuple[str, ...] = ()
    """Those that concern no single region."""
    resolved: Mapping[str, Any] = field(default_factory=dict)
    """By path, the settings that were left open, such as `smoothing.method`, as the command settled them.

    Under `weights` is the identity of each set of the user's weights.
    """
    unused_options: Mapping[str, str] = field(default_factory=dict)
    """By path, why a setting that the command takes had no effect this time."""
    ignored: tuple[str, ...] = ()
    """The paths of the settings that were given, and had no effect."""
    steps: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For a run, what each step `resolved`."""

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
            "versions": {"tvparam": __version__, "python": platform.python_version(), **libraries},
            "input": {"sha256": self.input_sha256, "recognised": self.recognised},
            "models": {region: notes.model for region, notes in self.regions.items()},
            "measures": {region: notes.measure for region, notes in self.regions.items()},
            "periods": {region: notes.period for region, notes in self.regions.items()},
            "repairs": [repair.as_row() for notes in self.regions.values() for repair in notes.repairs],
            "assumptions": {region: notes.assumptions for region, notes in self.regions.items()},
            "warnings": self.all_warnings(),
            "failures": self.failures,
        }

    def with_measure(self, table: pd.DataFrame) -> pd.DataFrame:
        """`table`, with a column `measure` if its cases are admissions, visits or detections."""
        measures = {region: MEASURES[notes.measure] for region, notes in self.regions.items()}
        if set(measures.values()) <= {"cases"}:
            return table
        if "region" not in table:
            return table.assign(measure=" or ".join(unique(measures.values())))
        return table.assign(measure=table["region"].astype("category").map(measures))

    def all_warnings(self) -> list[str]:
        """The run's warnings. One that holds for every region is given once, and the others name theirs."""
        each = [set(notes.warnings) for notes in self.regions.values()]
        shared = set.intersection(*each) if each else set()
        by_region = (
            w if w in shared else f"{r}: {w}" for r, notes in self.regions.items() for w in notes.warnings
        )
        return list(unique([*self.warnings, *by_region]))

    def main_warnings(self) -> list[str]:
        """Without those on the model's rates. Those that begin alike but for numbers and dates are given once."""
        kinds: dict[str, dict[str, str]] = {}
        for region, notes in self.regions.items():
            for warning in (warning for warning in notes.warnings if warning not in notes.on_rates):
                kinds.setdefault(re.sub(r"[\d,.-]+", "", warning.partition(". ")[0]), {}).setdefault(
                    region, warning
                )
        return list(unique([*self.warnings, *(self._for_several(found) for found in kinds.values())]))

    def _for_several(self, warnings: Mapping[str, str]) -> str:
        (region, warning), others = next(iter(warnings.items())), len(warnings) - 1
        if len(warnings) == len(self.regions) and len(set(warnings.values())) == 1:
            return warning
        return f"{region}{f' (and likewise {others:,} more)' if others else ''}: {warning}"


def solver_settings(table: str, step: float | None) -> dict[str, Any]:
    """The solver that `auto` became, and its step."""
    return {f"{table}.solver": "daily" if step is None else "rk4", f"{table}.step": step}
