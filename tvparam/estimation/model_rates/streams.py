"""Each column of a region that a model explains, as a stream of reports on its own periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.ndimage import uniform_filter1d

from tvparam.data.repaired import RepairedRegion
from tvparam.data.roles import COUNTS, INCREASES, TOTAL_OF
from tvparam.data.snapshot import PublishedRegion
from tvparam.data.spacing import local_spans
from tvparam.estimation.identifiability import independent
from tvparam.estimation.renewal.counts import completed_days, observations_of
from tvparam.estimation.state_space.delay import remaining_delay
from tvparam.estimation.state_space.inputs import Stream
from tvparam.models import roles
from tvparam.models.model import Model
from tvparam.nowcasting.completeness import ReportedShares
from tvparam.support.arrays import Days, Floats, Ints
from tvparam.support.days import WEEK
from tvparam.support.delays import Delay

# Only the cases are completed. The other columns are used while at least this share of the cases is in.
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Segment:
    """Consecutive periods of a region, and how complete each one is."""

    repaired: RepairedRegion
    shares: ReportedShares

    @property
    def last_day(self) -> np.datetime64:
        """The end of the last period that is not left out."""
        return np.datetime64(self.repaired.periods.ends[self.shares.usable - 1], "D")


def columns_of(model: Model, repaired: RepairedRegion) -> list[str]:
    """The observed columns, with the cases first. Those that only repeat others are left out."""
    seen = [name for name in model.observables if name in repaired.signals and name not in repaired.assumed]
    flows = [name for name in seen if model.observables[name].is_flow]
    levels = [name for name in seen if name not in flows and INCREASES.get(name) not in flows]
    levels.sort(key=lambda name: model.observables[name].weights.sum())
    levels = independent(levels, np.array([model.observables[name].weights for name in levels]))
    return [*sorted(flows, key=lambda name: name != "new_cases"), *levels]


def streams_of(
    model: Model, segments: Sequence[Segment], published: PublishedRegion, delay: Delay | None
) -> tuple[Stream, ...]:
    """Day 0 is the first day of the first segment. `delay` is that from infection to being counted as a case."""
    origin, streams = segments[0].repaired.first_day, []
    surveys = sorted(published.surveys & model.observables.keys())
    for column in dict.fromkeys([*columns_of(model, segments[-1].repaired), *surveys]):
        is_flow = model.observables[column].is_flow
        if column in COUNTS:
            read = _standard_flow if is_flow else _standard_level
            having = (s for s in segments if column in s.repaired.signals.keys() - s.repaired.assumed.keys())
            stream = _joined([read(column, segment, origin) for segment in having])
        else:
            stream = _own_column(model, column, published, origin)
        if delay and is_flow and roles.enters_infection(model, column):
            stream = replace(stream, delay=remaining_delay(model, column, delay))
        streams.append(stream)
    return tuple(streams)


def imported_cases(segments: Sequence[Segment], days: int) -> Floats | None:
    """[day]: the cases that were infected elsewhere, completed and evened out over each week. None if not counted."""
    counted = [segment for segment in segments if "imported" in segment.repaired.signals]
    if not counted:
        return None
    origin, daily = segments[0].repaired.first_day, np.zeros(days)
    for segment in counted:
        first = int(_index(np.array(segment.repaired.first_day), origin))
        own = completed_days(segment.repaired.signals["imported"].values, segment.shares)[: days - first]
        daily[first : first + len(own)] = uniform_filter1d(own, WEEK).clip(0)
    return daily


def _index(days: Days, origin: np.datetime64) -> Ints:
    return np.asarray((days - origin).astype(int))


def _standard_flow(column: str, segment: Segment, origin: np.datetime64) -> Stream:
    """The repaired counts. Those that repair had to make up are missing again."""
    repaired, shares, signals = segment.repaired, segment.shares, segment.repaired.signals
    if column != "new_cases":
        shares = ReportedShares(shares.periods, (shares.share >= _NEARLY_ALL).astype(float), 0 * shares.sd)
    total = {"confirmed": signals[TOTAL_OF[column]]} if TOTAL_OF.get(column) in signals else {}
    reports = observations_of(
        replace(repaired, signals={"new_cases": signals[column], **total}), shares, local=False
    )
    ends, made_up = repaired.periods.ends, np.zeros(len(repaired.periods), bool)
    for entry in repaired.repairs:
        if (entry.column, entry.kind) == (column, "missing"):
            made_up |= (np.datetime64(entry.first) <= ends) & (ends <= np.datetime64(entry.last))
    made_up &= np.isnan(signals[column].published)
    values, last = reports.values.copy(), reports.ends + _index(np.array(repaired.first_day), origin)
    values[np.searchsorted(last, _index(ends[made_up], origin)).clip(max=len(last) - 1)] = np.nan
    return Stream(
        column,
        last - reports.spans + 1,
        last,
        values,
        share=reports.share,
        share_sd=reports.share * reports.share_sd,
    )


def _standard_level(column: str, segment: Segment, origin: np.datetime64) -> Stream:
    signal = segment.repaired.signals[column]
    last, is_published = _index(signal.periods.ends, origin), np.isfinite(signal.published)
    values = np.where(is_published | ~is_published.any(), signal.values, np.nan)
    share = (segment.shares.share >= _NEARLY_ALL).astype(float)
    return Stream(column, last, last, values, share=share, share_sd=0 * share)


def _joined(parts: Sequence[Stream]) -> Stream:
    names = ("first", "last", "values", "share", "share_sd")
    arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    return replace(parts[0], **arrays)


def _own_column(model: Model, column: str, published: PublishedRegion, origin: np.datetime64) -> Stream:
    """A column of the user's model, as it was published. Of two rows for one date, the later counts."""
    rows = np.flatnonzero(np.isfinite(published.columns[column]))
    rows = rows[np.append(np.diff(published.dates[rows].astype(int)) > 0, True)]
    dates, spans, values = published.dates[rows], published.known_spans[rows], published.columns[column][rows]
    last = _index(dates, origin)
    if not model.observables[column].is_flow:
        return Stream(column, last, last, values, is_survey=column in published.surveys)
    return Stream(
        column, last - local_spans(dates, np.where(spans > 1, spans, 0)).clip(min=1) + 1, last, values
    )
