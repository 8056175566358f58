"""The regions of one file, side by side on one line of time, and the windows that can be cut from them."""

import math
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tvparam.data.options import RepairOptions
from tvparam.data.periods import Periods
from tvparam.data.repair import repair_segments
from tvparam.data.repaired import RepairedRegion
from tvparam.data.signal import NO_CASES, Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.background import PAST_WEEKS
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.past_weeks import (
    LAST_DAYS,
    OTHER_WEEKS,
    PastWeeks,
    disease_input,
    merged_weeks,
)
from tvparam.forecasting.counts.signals import (
    CASES,
    LEAD,
    SIGNALS,
    WEEKS_AHEAD,
    is_level,
    require_lead,
    signals_over,
    weekly_signals,
)
from tvparam.forecasting.pool import REPORTING, pool_terms
from tvparam.support.arrays import Floats, Ints, window
from tvparam.support.days import WEEK, YEAR
from tvparam.support.errors import InputError

# The odds of a window go with its cases, up to a limit, to a power: larger counts hold more signal. Those of weekly
# reports also go with the root of its level against the last three years' peak, or the quiet seasons would fill
# the training.
_WEEKLY_SIZE, _DAILY_SIZE, _PEAK_WEEKS = (300, 0.25), (20_000, 0.4), 156
# Above so many cases a week, a zero on a day or in the next two weeks means that there was no report.
_FEW_CASES = 35


@dataclass(frozen=True, eq=False)
class TrainingRegion:
    """One region's repaired segments and, where it counts cases, those as they were published."""

    segments: Sequence[RepairedRegion]
    published: Signal
    lead: str = CASES
    lead_is_level: bool = False
    source: str = ""
    disease: str | None = None

    @classmethod
    def of(cls, contexts: Sequence[ForecastContext], source: str = "") -> "TrainingRegion":
        """From one context for each segment."""
        observed_model, background = contexts[-1].observed_model, contexts[-1].background
        lead = require_lead(observed_model, "The network of counts")
        segments = [context.repaired for context in contexts if lead in context.repaired.signals]
        published = background.published if lead == CASES else NO_CASES
        return cls(segments, published, lead, is_level(observed_model, lead), source, background.disease)

    @property
    def last(self) -> int:
        return int(self.segments[-1].last_day.astype(int))

    @property
    def is_daily(self) -> bool:
        return self.segments[-1].periods.name == "day" and not self.lead_is_level


@dataclass(frozen=True, eq=False)
class Panel:
    """Time is the last axis. It has a step for each day if there are `daily` values, and else for each week."""

    weekly: Floats
    """[region, signal, time]: flows over the seven days up to each step, and levels on its day."""
    published: Floats
    """[region, time]: the weekly cases before repair, from which the pools are made."""
    daily: Floats | None
    first_day: float
    """NaN if the series belong to no dates."""
    population: Floats
    groups: Ints
    """[region]: those with the same number are each other's pool."""
    disease: str | None = None

    @property
    def steps_a_week(self) -> int:
        return 1 if self.daily is None else WEEK

    @property
    def days(self) -> Floats:
        return self.first_day + np.arange(self.weekly.shape[-1]) * (WEEK / self.steps_a_week)

    def until(self, day: float) -> "Panel":
        steps = slice(max(int((self.days <= day).sum()), 1))
        daily = None if self.daily is None else self.daily[..., steps]
        return replace(self, weekly=self.weekly[..., steps], published=self.published[:, steps], daily=daily)

    @cached_property
    def odds(self) -> Floats:
        """[region, time]: how often a window is to end there. It needs a report in the week before and after."""
        from scipy.ndimage import maximum_filter1d  # A forecast cuts windows too, and does without SciPy.

        week, now = self.steps_a_week, self.weekly[:, LEAD].astype(float)
        before, after, later = (_shifted(now, weeks * week) for weeks in (-1, 1, 2))
        level = np.nan_to_num((now + before) / 2)
        if self.daily is None:
            peak = maximum_filter1d(np.nan_to_num(now), _PEAK_WEEKS + 1, origin=_PEAK_WEEKS // 2)
            (most, power), usable = _WEEKLY_SIZE, np.sqrt((level + 0.3) / (peak + 3))
        else:
            reported = (self.daily[:, LEAD] > 0) & (after + later != 0)
            (most, power), usable = _DAILY_SIZE, reported | (now < _FEW_CASES)
        return np.asarray(np.isfinite(before + now + after) * usable * (level + 0.1).clip(max=most) ** power)

    @property
    def windows(self) -> int:
        """How many can be cut."""
        return int(np.count_nonzero(self.odds))

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """The pool's terms [region, term, time], and their sums [group, term, time]."""
        own = pool_terms(self.published, _shifted(self.published, -self.steps_a_week))
        return own, np.array(
            [own[self.groups == group].sum(axis=0) for group in range(self.groups.max() + 1)]
        )

    def draw(
        self, count: int, rng: np.random.Generator, *, after: float | None = None
    ) -> tuple[PastWeeks, Floats]:
        """Random windows that end `after` a day, and the counts [window, signal, week] that followed them."""
        odds = self.odds if after is None else self.odds * (self.days > after)
        rows, ends = np.divmod(rng.choice(odds.size, count, p=odds.ravel() / odds.sum()), odds.shape[1])
        windows, following = self.cut(rows, ends)
        if np.isnan(self.first_day):
            windows = replace(windows, last_day=rng.uniform(0, YEAR, count))
        return windows, following

    def cut(self, rows: Ints, ends: Ints) -> tuple[PastWeeks, Floats]:
        """The windows of the regions `rows` up to the steps `ends`, and the counts that followed them."""
        count = len(rows)

        def weeks(first: int, last: int) -> Ints:
            return np.asarray(ends[:, None] + self.steps_a_week * np.arange(first, last + 1))

        past, (own, totals) = weeks(1 - PAST_WEEKS, 0), self._terms
        pool = _gathered(totals, self.groups[rows], past, 0) - _gathered(own, rows, past, 0)
        near = _with_all_signals(_gathered(self.weekly, rows, weeks(1 - OTHER_WEEKS, WEEKS_AHEAD)))
        days: Floats = np.full((count, len(SIGNALS), LAST_DAYS), np.nan, np.float32)
        if self.daily is not None:
            days = _with_all_signals(_gathered(self.daily, rows, ends[:, None] + np.arange(1 - LAST_DAYS, 1)))
        windows = PastWeeks(
            _gathered(self.weekly[:, :1], rows, past)[:, LEAD],
            near[:, 1:, :OTHER_WEEKS],
            days,
            pool * (pool[:, REPORTING, None] > 0),
            self.days[ends],
            self.population[rows],
            np.full(count, disease_input(self.disease)),
            np.zeros(count),
        )
        return windows, near[..., OTHER_WEEKS:]


def daily_panel(daily: Floats, first_day: float, population: Floats, group: int) -> Panel:
    """Of made-up series [series, signal, day], each `group` of which is a pool. Later signals may be left off."""
    daily = daily.astype(np.float32)
    weekly = weekly_signals(daily)
    return Panel(weekly, weekly[:, LEAD], daily, first_day, population, np.arange(len(daily)) // group)


def panels_of(regions: Sequence[TrainingRegion]) -> list[Panel]:
    """One for each source and kind of report. Weeks that end on different weekdays are kept apart too."""
    alike: dict[object, list[TrainingRegion]] = defaultdict(list)
    for region in regions:
        alike[region.source, region.disease, region.is_daily or str(region.last % WEEK)].append(region)
    return [_panel(members) for members in alike.values()]


def panels_of_cases(
    published: Sequence[PublishedRegion], options: RepairOptions, disease: str | None = None
) -> list[Panel]:
    """The panels of those regions that have cases and can be repaired."""
    regions = []
    for reports in published:
        with suppress(InputError):  # The forecast of such a region says what is wrong with it.
            if segments := [each for each in repair_segments(reports, options) if CASES in each.signals]:
                regions.append(TrainingRegion(segments, reports.cases.since(options.start), disease=disease))
    return panels_of(regions)


def _panel(regions: Sequence[TrainingRegion]) -> Panel:
    last, is_daily = max(region.last for region in regions), regions[0].is_daily
    first = min(int(region.segments[0].first_day.astype(int)) for region in regions)
    size, step = math.ceil((last + 1 - first) / WEEK) * WEEK, 1 if is_daily else WEEK
    last_day = np.datetime64(last, "D")
    weeks, days = Periods.weeks(last_day, size // step, step=step), Periods.days(last_day, size * is_daily)
    weekly, published, daily = [], [], []
    for region in regions:
        # The segments do not overlap, so each period has a value from one of them at most.
        parts = zip(
            *(signals_over(segment, region.lead, weeks, days) for segment in region.segments), strict=True
        )
        by_week, by_day = (np.fmax.reduce(part) for part in parts)
        published.append(region.published.counts_over(weeks))
        if len(region.published):
            by_week[LEAD] = merged_weeks(by_week[LEAD], published[-1], daily=is_daily)
        weekly.append(by_week)
        daily.append(by_day)
    return Panel(
        np.array(weekly, np.float32),
        np.array(published, np.float32),
        np.array(daily, np.float32) if is_daily else None,
        last - size + step,
        np.array([region.segments[-1].population or np.nan for region in regions]),
        np.zeros(len(regions), int),
        regions[0].disease,
    )


def _shifted(values: Floats, steps: int) -> Floats:
    """The value so many `steps` later."""
    return window(values, values.shape[-1] - 1 + steps, values.shape[-1]).astype(values.dtype)


def _gathered(values: Floats, rows: Ints, times: Ints, fill: float = np.nan) -> Floats:
    """[window, part, time] from `values` [row, part, time], with `fill` outside them."""
    inside = (times >= 0) & (times < values.shape[-1])
    gathered = values[rows[:, None, None], np.arange(values.shape[1])[:, None], (times * inside)[:, None]]
    return np.where(inside[:, None], gathered, fill)


def _with_all_signals(values: Floats) -> Floats:
    return np.pad(values, ((0, 0), (0, len(SIGNALS) - values.shape[1]), (0, 0)), constant_values=np.nan)
