"""Forecasts from past origins, each from the reports up to it, in pieces that survive an interruption."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import partial

import numpy as np

from tvparam.data.periods import Periods
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.estimation.states.outbreak import FEWEST_DAYS
from tvparam.evaluation.backtest_scores import REFERENCE
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.plan import ForecastPlan, MethodUsage
from tvparam.forecasting.predict import forecast_contexts
from tvparam.forecasting.quantile_table import QuantileForecast
from tvparam.forecasting.targets import period_of
from tvparam.notes.note import Note, warning
from tvparam.reading.archive import Archive
from tvparam.support.arrays import Days, Floats
from tvparam.support.checkpoints import Checkpoints
from tvparam.support.days import LONGEST_MONTH, SHORTEST_MONTH, WEEK
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, WorkerOptions, parallel_map

_DEFAULT_ORIGINS = 26
_LATE_DAYS = 14
# Regions times origins in one piece of work, where no method fits anything.
_FORECASTS_A_PIECE = 256
# Otherwise the regions of an origin are shared among so many pieces, each of which prepares that origin again.
_SLOW_PIECES = 8
# The fields of a chunk that hold notes.
_NOTES = ("assumptions", "warnings")
# These warnings hold for an early origin alone, and would seem to be about the whole file.
_OF_ONE_ORIGIN = ("few_months",)


@dataclass
class BacktestChunk:
    """What some origins of one region gave. `skipped` has the reason for each missing forecast."""

    forecasts: list[QuantileForecast] = field(default_factory=list)
    models: list[str] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    usage: MethodUsage = field(default_factory=MethodUsage)

    def add(self, other: "BacktestChunk") -> None:
        for name, items in vars(other).items():
            setattr(self, name, getattr(self, name) + items)


def parse_origins(origins: str | Sequence[date]) -> Days:
    """A list of dates, or text: dates with commas between them, or FIRST:LAST:DAYS, where DAYS is 7 if left out."""
    if not isinstance(origins, str):
        return np.unique(np.array(origins, "datetime64[D]"))
    parts = [part.strip() for part in origins.split(":")]
    try:
        if len(parts) == 1:
            return parse_origins([date.fromisoformat(day.strip()) for day in origins.split(",")])
        first, last = (np.datetime64(date.fromisoformat(day)) for day in parts[:2])
        step = int(parts[2]) if len(parts) == 3 else WEEK
        if len(parts) <= 3 and step >= 1 and first <= last:
            return np.arange(first, last + 1, step)
    except (ValueError, OverflowError):
        pass
    raise InputError(
        f"--origins is '{origins}'. Write FIRST:LAST:DAYS in order, such as 2021-03-06:2021-06-05:7, or list dates."
    )


def default_origins(first: np.datetime64, last: np.datetime64, horizons: Sequence[int]) -> Days:
    """Weekly origins that leave room for every horizon, or failing that for the shortest."""
    for horizon in (max(horizons), min(horizons)):
        origins = np.arange(last - horizon, first + FEWEST_DAYS - 2, -WEEK)[:_DEFAULT_ORIGINS][::-1]
        if len(origins):
            return origins
    raise InputError(
        f"A backtest needs {FEWEST_DAYS} days before an origin and {min(horizons)} after it, and the data "
        f"run from {first} to {last}. Give more days, or shorter --horizons."
    )


def monthly_origins(first: np.datetime64, last: np.datetime64, horizon: int) -> Days:
    """The last days of months. They leave room for all the months within `horizon` days, or failing that for one."""
    ends = Periods.months(first, last).ends
    for months in (max(round(horizon / LONGEST_MONTH), 1), 1):
        if len(origins := ends[:-months][-_DEFAULT_ORIGINS:]):
            return origins
    raise InputError(
        f"A backtest of monthly data needs two months up to an origin and one after it, and the data run from "
        f"{first} to {last}. Give more months."
    )


def run_backtest(
    plan: ForecastPlan,
    archive: Archive,
    regions: Sequence[str],
    origins: Days,
    horizons: Sequence[int],
    *,
    workers: WorkerOptions,
    checkpoints: Checkpoints,
) -> dict[str, BacktestChunk]:
    """The forecasts of each region. Pieces that `checkpoints` already hold are not computed again."""
    if plan.is_quick:  # Cutting the data at an origin serves all regions, so a piece has them all.
        size = max(1, _FORECASTS_A_PIECE // len(regions))
        pieces = [(regions, origins[i : i + size]) for i in range(0, len(origins), size)]
    else:
        size = math.ceil(len(regions) / _SLOW_PIECES)
        pieces = [
            (regions[first : first + size], origins[i : i + 1])
            for i in range(len(origins))
            for first in range(0, len(regions), size)
        ]
    done = {index: saved for index in range(len(pieces)) if (saved := _load(checkpoints, index))}
    waiting = [index for index in range(len(pieces)) if index not in done]
    work = partial(_run_piece, plan, archive, horizons)
    results = parallel_map(work, [pieces[i] for i in waiting], workers, label="Backtesting")
    for part, index in zip(results, waiting, strict=True):
        if isinstance(part, Failure):
            names, days = pieces[index]
            done[index] = {
                name: BacktestChunk(skipped=[(str(day), part.reason) for day in days]) for name in names
            }
        else:
            done[index] = part
            _save(checkpoints, index, part)
    chunks = {region: BacktestChunk() for region in regions}
    for index in range(len(pieces)):
        for region, chunk in done[index].items():
            chunks[region].add(chunk)
    return chunks


def _run_piece(
    plan: ForecastPlan, archive: Archive, horizons: Sequence[int], piece: tuple[Sequence[str], Days]
) -> dict[str, BacktestChunk]:
    regions, origins = piece
    chunks, described = {region: BacktestChunk() for region in regions}, set()
    for origin in origins:
        tasks = []
        try:
            known = _known_at(plan, archive, origin)
            today = plan.at(archive, known, origin, regions)
        except InputError as error:
            known, today = Snapshot({}, dict.fromkeys(regions, str(error)), [], ""), plan
        chunks[regions[0]].warnings += [*known.notes, *_late_release(known, origin)]
        for region in regions:
            try:
                tasks.append(_task(today, known.published_of(region), origin))
            except InputError as error:
                chunks[region].skipped.append((str(origin), str(error)))
        for (context, _), outcome in zip(tasks, forecast_contexts(today, tasks, horizons), strict=True):
            part = chunks[context.region]
            part.forecasts += outcome.forecasts
            part.skipped += [(f"{origin} ({method})", reason) for method, reason in outcome.failures.items()]
            too_far = [note for name, note in plan.horizon_warnings(context).items() if name != REFERENCE]
            limits = [note for note in plan.warnings(context) if note.code not in _OF_ONE_ORIGIN]
            part.warnings = list(dict.fromkeys([*part.warnings, *limits, *too_far]))
            part.usage += plan.usage(context)
            if (context.region, context.observed_model) not in described:
                described.add((context.region, context.observed_model))
                part.models.append(context.observed_model.model.name)
                part.assumptions += [
                    note for note in plan.context_notes(context) if note.severity == "assumption"
                ]
    return chunks


def _known_at(plan: ForecastPlan, archive: Archive, origin: np.datetime64) -> Snapshot:
    until = plan.repair.until
    if until is not None and origin > np.datetime64(until):
        raise InputError(f"The origin lies after --until {until}.")
    return archive.known_at(origin)


def _late_release(known: Snapshot, origin: np.datetime64) -> list[Note]:
    is_late = max(known.releases_used, default=origin) - origin > _LATE_DAYS
    return [warning("origins_without_release", days=_LATE_DAYS)] if is_late else []


def _task(
    plan: ForecastPlan, reports: PublishedRegion, origin: np.datetime64
) -> tuple[ForecastContext, tuple[str, ...]]:
    context = plan.context(reports, origin)
    return context, plan.targets or _scored_targets(context, plan.horizon)


def _scored_targets(context: ForecastContext, horizon: int) -> tuple[str, ...]:
    """The usual targets, with each flow over its longest period alone: a single day is mostly reporting noise."""
    usual, totals = context.usual_targets(), context.period_targets
    if horizon < SHORTEST_MONTH and not context.of_rates:
        usual = tuple(name for name in usual if period_of(name) != "month")
    longest = {totals[name].column: name for name in usual if name in totals}
    return tuple(
        name for name in usual if name in longest.values() or (name not in totals and name not in longest)
    )


def _save(checkpoints: Checkpoints, index: int, chunks: Mapping[str, BacktestChunk]) -> None:
    arrays, notes = dict[str, Floats](), {}
    for region, chunk in chunks.items():
        labels = []
        for forecast in chunk.forecasts:
            labels.append(
                (
                    str(len(arrays)),
                    str(forecast.origin),
                    forecast.method,
                    forecast.targets,
                    forecast.horizons,
                    forecast.assumed,
                )
            )
            arrays[labels[-1][0]] = forecast.values
        as_json = {name: [note.as_json() for note in getattr(chunk, name)] for name in _NOTES}
        notes[region] = vars(chunk) | as_json | {"forecasts": labels, "usage": vars(chunk.usage)}
    checkpoints.save(str(index), arrays, notes)


def _load(checkpoints: Checkpoints, index: int) -> dict[str, BacktestChunk] | None:
    if (saved := checkpoints.load(str(index))) is None:
        return None
    arrays, chunks = saved[0], {}
    for region, notes in saved[1].items():
        forecasts = [
            QuantileForecast(
                region,
                np.datetime64(origin),
                method,
                tuple(targets),
                tuple(horizons),
                arrays[key],
                tuple(assumed),
            )
            for key, origin, method, targets, horizons, assumed in notes["forecasts"]
        ]
        notes |= {name: [Note.from_json(note) for note in notes[name]] for name in _NOTES}
        chunks[region] = BacktestChunk(
            **notes | {"forecasts": forecasts, "usage": MethodUsage(**notes["usage"])}
        )
    return chunks
