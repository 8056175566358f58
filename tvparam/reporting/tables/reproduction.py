"""Rt and the growth rate in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import pandas as pd

from tvparam.dynamics.reproduction import RT, RT_MODEL
from tvparam.estimation.renewal.intervals import DEFAULT_SOURCE, Intervals
from tvparam.reporting.tables.render import Section
from tvparam.reporting.tables.rounding import SURE, chance_of_growth, digits, with_band

NOT_INFORMED = (
    "Where informed is False, the data say little: there are few cases, or most of that day's infections have not "
    "been counted yet."
)
NOWCAST = "The last counts are incomplete. The estimate is what they are expected to come to."
# A doubling or halving time longer than this is as good as none.
_LONGEST_DAYS = 365
# An outbreak is level if the whole band of Rt is within this of 1.
_LEVEL = 0.1
_QUIET_DAYS = 14
# A trend is probable from a chance that is shown as 75%.
PROBABLE = 0.725


@dataclass(frozen=True)
class Reading:
    """One day's estimate and its 90% band."""

    date: pd.Timestamp
    estimate: float
    lower: float
    upper: float
    informed: bool
    chance_growing: float

    @classmethod
    def of(cls, row: "pd.Series[float]") -> Self:
        return cls(
            pd.Timestamp(row["date"]),
            row["estimate"],
            row["lower"],
            row["upper"],
            bool(row["informed"]),
            row["chance_growing"],
        )


@dataclass(frozen=True)
class Trend:
    """One region's latest Rt and growth rate, and what their bands allow one to say."""

    rt: Reading
    growth: Reading
    intervals: Intervals
    measure: str = "cases"
    cautions: str = ""
    cut_on: pd.Timestamp | None = None
    """The last day that was used, if later ones were left out."""
    quiet_days: int = 0
    """The days since the last case."""

    @property
    def is_quiet(self) -> bool:
        """Whether there has been no case for so long that this says more than Rt does."""
        return self.quiet_days >= _QUIET_DAYS

    @property
    def disagrees(self) -> bool:
        """Whether the latest counts clearly move the other way than Rt, which is older, leans."""
        growth = self.growth
        return growth.informed and (growth.upper < 0 if self.rt.estimate > 1 else growth.lower > 0)

    @property
    def chance_growing(self) -> float | None:
        """That Rt is above 1; or, where the later counts contradict Rt, that they are rising."""
        return (
            (self.growth if self.disagrees else self.rt).chance_growing
            if self.rt.informed and not self.is_quiet
            else None
        )

    @property
    def _is_sure(self) -> bool:
        return self.chance_growing is not None and max(self.chance_growing, 1 - self.chance_growing) >= SURE

    @property
    def _is_level(self) -> bool:
        return not self._is_sure and max(1 - self.rt.lower, self.rt.upper - 1) < _LEVEL

    @property
    def leaning(self) -> Literal["growing", "shrinking", ""]:
        """The direction, if it is at least probable."""
        if (growing := self.chance_growing) is None or self._is_level or max(growing, 1 - growing) < PROBABLE:
            return ""
        return "growing" if growing > 0.5 else "shrinking"

    @property
    def direction(self) -> str:
        """In a few words."""
        if self.is_quiet:
            return f"no case for {self.quiet_days:,} days"
        if self.chance_growing is None:
            return "too few to tell"
        if self.leaning:
            return self.leaning if self._is_sure else f"probably {self.leaning}"
        return "about level" if self._is_level else "no clear trend"

    @property
    def headline(self) -> str:
        if self.is_quiet:
            return f"There has been no case for {self.quiet_days:,} days, as far as cases have been reported."
        if (growing := self.chance_growing) is None:
            return "The recent counts are too few, too brief or too abrupt to say whether transmission is growing."
        odds = f"Chance that it was growing then: {chance_of_growth(growing)}."
        state = f"{'was' if self.leaning or self._is_level else 'showed'} {self.direction}"
        if self.cut_on is not None:
            return (
                f"The outbreak {state} up to {self.cut_on.date()}. {odds} The later counts look incomplete."
            )
        if self.disagrees:
            moving, side = ("rising", "below") if growing > 0.5 else ("falling", "above")
            return (
                f"The {self.measure} were {moving} on {self.growth.date.date()}, though Rt had been {side} 1. "
                f"Chance that they were rising then: {chance_of_growth(growing)}."
            )
        return f"The outbreak {state} on {self.rt.date.date()}. {odds}"

    @property
    def band(self) -> str:
        return with_band(self.rt.estimate, self.rt.lower, self.rt.upper)

    @property
    def generation_time(self) -> str:
        time = self.intervals.generation_time
        default = ", a default: give --disease or --generation-time" * (time.source == DEFAULT_SOURCE)
        return f"generation time {time.days.moments[0]:.3g} days{default}"

    @property
    def sentence(self) -> str:
        rt = self.rt
        estimate, lower, upper = digits(rt.estimate, rt.lower, rt.upper)
        if not rt.informed:
            return f"The counts give no reliable Rt ({self.generation_time}). {self.cautions}".strip()
        return (
            f"Rt was {estimate} (90% band {lower} to {upper}) for infections on {rt.date.date()} "
            f"({self.generation_time}). {self.cautions}"
        ).strip()

    @property
    def doubling_days(self) -> tuple[str, str, str] | None:
        """The time to double or halve, and its band from short to long; None without a clear change."""
        growth = self.growth
        if not growth.informed or growth.lower <= 0 <= growth.upper:
            return None
        quick, slow = sorted((growth.lower, growth.upper), key=abs, reverse=True)
        return _days(growth.estimate), _days(quick), _days(slow)

    @property
    def pace(self) -> str:
        return f"{_pace(self.growth.estimate)} days" if self.doubling_days else "not clear"

    @property
    def growth_sentence(self) -> str:
        growth = self.growth
        start = f"On {growth.date.date()} the {self.measure}"
        if not growth.informed:
            return f"{start} were too few, or too incomplete, to give a doubling or halving time."
        if days := self.doubling_days:
            return f"{start} were {self.pace} (90% band {days[1]} to {days[2]})."
        return (
            f"{start} were somewhere between {_pace(growth.lower)} days and {_pace(growth.upper)} (90% band)."
        )


def _pace(rate: float) -> str:
    return f"{'doubling' if rate > 0 else 'halving'} every {_days(rate)}"


def _days(rate: float) -> str:
    if abs(rate) * _LONGEST_DAYS < math.log(2):
        return f"{_LONGEST_DAYS} or more"
    days = math.log(2) / abs(rate)
    return f"{days:.1f}" if days < 3 else f"{float(f'{days:.2g}'):.0f}"


def model_rt_sentence(active_days: float | None = None) -> str:
    stay = "" if active_days is None else f" (a case now stays active for about {active_days:,.0f} days)"
    return (
        f"{RT_MODEL} is the compartment model's own number, by the next-generation matrix. It takes the time in the "
        f"infected compartments for the generation time{stay}, so quote {RT} instead."
    )


def trend_sections(trends: Mapping[str, Trend], *, with_assumptions: bool = True) -> list[Section]:
    """One region in sentences, or several in a table with the highest Rt first."""
    assumed = list(dict.fromkeys(str(trend.intervals.note()) for trend in trends.values())) * with_assumptions
    if len(trends) == 1:
        (trend,) = trends.values()
        return [Section(trend.headline, note="\n".join([trend.growth_sentence, trend.sentence, *assumed]))]
    rows = [
        (
            region,
            t.direction,
            "" if t.chance_growing is None else chance_of_growth(t.chance_growing),
            t.band * t.rt.informed,
            t.rt.date,
            t.pace,
        )
        for region, t in sorted(
            trends.items(), key=lambda item: (not item[1].rt.informed, -item[1].rt.estimate)
        )
    ]
    table = pd.DataFrame(
        rows,
        columns=[
            "region",
            "trend",
            "chance it was growing",
            f"{RT} (90% band)",
            "infections on",
            "counts were",
        ],
    )
    times = "; ".join(dict.fromkeys(trend.generation_time for trend in trends.values()))
    return [Section(f"Latest Rt ({times})", table, "\n".join(assumed))]
