"""The step `check`: what was recognised and repaired, and the cleaned table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.periods import Periods
from tvparam.data.repair import repair_segments
from tvparam.data.repaired import RepairedRegion
from tvparam.data.repairs.entry import REPAIR_COLUMNS
from tvparam.data.roles import COUNTS, INCREASES
from tvparam.data.scale import significant
from tvparam.data.snapshot import PublishedRegion
from tvparam.support.arrays import Floats
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.result_data import ResultData


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class CheckData(ResultData):
    """What `check` finds."""

    cleaned: pd.DataFrame
    """date, region, population and the repaired counts. What would rest on an assumption is left blank.

    A week or a month is one row, dated by its last day, with its first as `period_start`.
    """
    repairs: pd.DataFrame
    """region, column, kind, first, last, amount (in people), message, added (to the total)."""
    regions: pd.DataFrame
    """region, first, last, days, period, population, the last day's counts, and the number of repairs."""


def check_step(inputs: Inputs, *, daily: bool = False) -> CheckData:
    """With `daily`, the cleaned table has a row for every day, also of weekly and monthly reports."""
    repaired, failures = inputs.each_region(partial(repair_segments, options=inputs.settings), "Checking")
    notes = {
        region: notes_of(segments, notes=(note for segment in segments for note in segment.assumed.values()))
        for region, segments in repaired.items()
    }
    record = inputs.record("check", notes, failures)
    joined = [_running_on(segments, inputs.snapshot.regions[region]) for region, segments in repaired.items()]
    repairs = [entry.as_row() for region in notes.values() for entry in region.repairs]
    return CheckData(
        record=record,
        cleaned=record.with_measure(_cleaned([segment for own in joined for segment in own], daily=daily)),
        repairs=pd.DataFrame(repairs, columns=REPAIR_COLUMNS).astype({"amount": float, "added": float}),
        regions=pd.DataFrame(map(_overview, joined)).dropna(axis=1, how="all"),
    )


def _running_on(segments: Sequence[RepairedRegion], published: PublishedRegion) -> list[RepairedRegion]:
    """The segments, with the totals that are sums of the file's counts carried across the gaps."""
    columns, joined = published.columns, []
    carried = {total: 0.0 for total, new in INCREASES.items() if new in columns and total not in columns}
    for segment in segments:
        totals = {
            name: replace(signal, values=signal.values + carried[name])
            for name, signal in segment.signals.items()
            if name in carried
        }
        carried |= {name: signal.values[-1] for name, signal in totals.items()}
        joined.append(replace(segment, signals={**segment.signals, **totals}))
    return joined


def _columns(segment: RepairedRegion, *, daily: bool) -> tuple[Periods, dict[str, Floats]]:
    """The rows of one segment. A rate or a proportion has a header by which it is recognised again."""
    periods = Periods.days(segment.last_day, segment.days) if daily else segment.periods
    if not segment.scale.is_count:
        return periods, {segment.scale.header: significant(segment.cases.over(periods))}
    if daily:
        grid = DailyGrid.of(segment)
        values = {**grid.columns, **{name: grid.reported[name] for name in segment.surveys}}
    else:
        values = {
            name: signal.published if name in segment.surveys else signal.values
            for name, signal in segment.signals.items()
        }
    return periods, {name: column for name, column in values.items() if name not in segment.assumed}


def _cleaned(every: Sequence[RepairedRegion], *, daily: bool) -> pd.DataFrame:
    periods, given = zip(*(_columns(segment, daily=daily) for segment in every), strict=True)
    lengths = [len(each) for each in periods]
    dates, spans = (
        np.concatenate([each.ends for each in periods]),
        np.concatenate([each.lengths for each in periods]),
    )
    present = dict.fromkeys(name for columns in given for name in columns)
    names = [name for name in dict.fromkeys((*COUNTS, *present)) if name in present]
    counts = {
        name: np.concatenate([c.get(name, np.full(n, np.nan)) for c, n in zip(given, lengths, strict=True)])
        for name in names
    }
    table = pd.DataFrame(
        {
            "date": dates,
            **({"period_start": dates - (spans - 1)} if spans.max() > 1 else {}),
            "region": np.repeat(np.array([series.region for series in every], dtype=object), lengths),
            "population": np.repeat([series.population or np.nan for series in every], lengths),
            **counts,
        }
    ).dropna(axis=1, how="all")
    # Spreading leaves errors in the last digits, which would make a whole total look fractional.
    for name, values in table.select_dtypes(float).items():
        whole = values.round()
        exact = values.mask(np.isclose(values, whole, rtol=1e-12, atol=1e-6), whole)
        table[name] = exact.astype(int) if (exact == whole).all() else exact
    return table


def _overview(segments: Sequence[RepairedRegion]) -> dict[str, object]:
    latest = segments[-1]
    shown = latest.signals.keys() - latest.assumed.keys()
    counts = ("confirmed", "recovered", "deaths", "active")
    return {
        "region": latest.region,
        "first": segments[0].first_day.item(),
        "last": latest.last_day.item(),
        "days": sum(segment.days for segment in segments),
        "period": latest.periods.name,
        "population": latest.population,
        **{name: round(latest.signals[name].values[-1]) if name in shown else None for name in counts},
        **({} if latest.scale.is_count else {latest.scale.header: significant(latest.cases.values)[-1]}),
        "repairs": sum(len(segment.repairs) for segment in segments),
    }
