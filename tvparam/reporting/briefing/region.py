"""All that the briefing says of one region. Each part is absent if its step did not run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import pandas as pd

from tvparam.forecasting.targets import PeriodTarget, period_of
from tvparam.reporting.briefing.peak import PeakOutlook
from tvparam.reporting.briefing.seasons import FEW_CASES, Seasons
from tvparam.reporting.briefing.track_record import TrackRecord
from tvparam.reporting.tables.forecast import (
    REPORTED_RATES,
    daily_flows,
    each_week,
    headline_targets,
    outlook,
    rates_among,
    target_name,
)
from tvparam.reporting.tables.render import Section, number
from tvparam.reporting.tables.reproduction import Trend
from tvparam.reporting.tables.rounding import chance, chance_of_growth, digits

# A forecast that ends this factor away from the latest count is a turn, if the trend does not point that way.
# The second serves where the trend points the other way.
_TURN, _REVERSAL = 1.7, 1.25


@dataclass(frozen=True, eq=False)
class Outlook:
    """One region's rows of a forecast's tables, by its first method."""

    bands: pd.DataFrame
    observed: pd.DataFrame
    reconstructed: frozenset[str] = frozenset()
    exceedance: pd.DataFrame | None = None
    track_record: TrackRecord = field(default_factory=TrackRecord)
    nowcast: float | None = None
    """What the last value of the leading target is expected to come to."""
    direction: Mapping[Any, Any] | None = None
    """The region's row of the table of that name."""

    @cached_property
    def targets(self) -> list[str]:
        """The first leads. Daily counts, rates and Rt are left to the details, unless there is nothing else."""
        names, minor = (
            headline_targets(self.bands),
            ({*rates_among(self.bands)} - {*REPORTED_RATES}) | {*daily_flows(self.bands)},
        )
        return [name for name in names if name not in minor] or names

    @property
    def period(self) -> str:
        """`month` if the leading target is monthly, and else `week`."""
        return "month" if period_of(self.targets[0]) == "month" else "week"

    @property
    def by_rule(self) -> str:
        """Names the method of monthly reports, which a reader would otherwise take for the network."""
        return " by the seasonal rule seasonal-ar" if self.last["method"] == "seasonal-ar" else ""

    def leads_with(self, period: str) -> bool:
        """Whether the leading target is the cases, or their rate, in each such `period`."""
        return period == self.period and self.targets[0] in (
            PeriodTarget("new_cases", period, is_rate).name for is_rate in (False, True)
        )

    @property
    def name(self) -> str:
        return target_name(self.targets[0], self.bands) + " (reconstructed)" * (
            self.targets[0] in self.reconstructed
        )

    @cached_property
    def weeks(self) -> pd.DataFrame:
        """The leading target's band at the end of each week."""
        return each_week(self.bands[self.bands["target"] == self.targets[0]])

    @cached_property
    def last(self) -> dict[Any, Any]:
        return self.weeks.tail(1).to_dict("records")[0]

    @property
    def last_digits(self) -> tuple[str, str, str]:
        band = [self.last[name] for name in ("median", "lower", "upper")]
        return digits(*band, whole=self.targets[0] not in rates_among(self.weeks))

    @property
    def chance_higher(self) -> float | None:
        return None if self.direction is None else float(self.direction["chance_higher"])

    @property
    def direction_time(self) -> str:
        """When the count is compared with the latest one."""
        is_monthly = self.direction is not None and period_of(self.direction["target"]) == "month"
        return "in the next month" if is_monthly else "in two weeks"

    @property
    def direction_sentence(self) -> str:
        if self.direction is None:
            return ""
        name, odds = target_name(self.direction["target"], self.bands), self.direction["chance_higher"]
        return f"Chance that the {name} will be higher {self.direction_time}: {chance_of_growth(odds)}."

    @property
    def chance_of_passing(self) -> float | None:
        """On any of the dates; without sample paths, on the likeliest."""
        if self.exceedance is None:
            return None
        return float(self.exceedance[["chance", "chance_by"]].max().max())

    @property
    def above(self) -> str:
        """Such as `above 500`. The target is named if it is not the leading one."""
        if self.exceedance is None:
            return ""
        target, level = self.exceedance[["target", "threshold"]].iloc[0]
        named = "" if target == self.targets[0] else f"of {target_name(target, self.bands)} "
        return f"{named}above {number(level)}"

    def latest(self, target: str) -> float | None:
        if target == self.targets[0] and self.nowcast is not None:
            return self.nowcast
        past = self.observed.loc[self.observed["target"] == target, "value"]
        return float(past.iloc[-1]) if len(past) else None

    @property
    def is_above(self) -> bool:
        """Whether the latest count has passed the threshold."""
        if self.exceedance is None:
            return False
        target, level = self.exceedance[["target", "threshold"]].iloc[0]
        return bool((self.latest(target) or 0) > level)

    @property
    def threshold_sentence(self) -> str:
        if self.exceedance is None or (passing := self.chance_of_passing) is None:
            return ""
        last = self.exceedance.iloc[-1]
        name, level = target_name(last["target"], self.bands), number(last["threshold"])
        bound = "at least " * (bool(pd.isna(last["chance_by"])) and 0.01 <= passing <= 0.99)
        period = period_of(last["target"]) or "day"
        when = f"{'on' if period == 'day' else 'in'} any {period} up to {last['date'].date()}"
        if last["target"] in REPORTED_RATES:
            now = f"The {name} is above {level} now. " * self.is_above
            return f"{now}The chance of a {name} above {level} {when} is {bound}{chance(passing)}."
        if self.is_above:
            return (
                f"The {name} are above {level} now. The chance that they are still or again so, {when}, "
                f"is {bound}{chance(passing)}."
            )
        return f"The chance of {name} above {level} {when} is {bound}{chance(passing)}."

    def without_threshold(self) -> Self:
        return replace(self, exceedance=None)

    def table(self, targets: Sequence[str] = ()) -> pd.DataFrame:
        shown = targets or self.targets
        table = outlook(self.bands, shown)
        marked = {target_name(name, self.bands) for name in shown if name in self.reconstructed}
        table = table.rename(columns={name: f"{name} (reconstructed)" for name in marked})
        if self.exceedance is None:
            return table
        chances = self.exceedance.set_index("date")["chance"].map(chance)
        return table.assign(**{f"chance {self.above}": table["date"].map(chances).fillna("")})


def threshold_sections(outlooks: Mapping[str, Outlook]) -> list[Section]:
    """One region in a sentence, or several in a table with the highest chance first."""
    if len(outlooks) == 1:
        return [Section(note=ahead.threshold_sentence) for ahead in outlooks.values()]
    rows = [
        (
            region,
            ahead.exceedance["threshold"].iloc[0],
            ahead.exceedance["date"].iloc[-1],
            ahead.chance_of_passing,
        )
        for region, ahead in outlooks.items()
        if ahead.exceedance is not None
    ]
    table = pd.DataFrame(rows, columns=["region", "threshold", "by", "chance"]).sort_values(
        "chance", ascending=False, kind="stable"
    )
    return [Section("The chance of passing the threshold", table.assign(chance=table["chance"].map(chance)))]


@dataclass(frozen=True, kw_only=True, eq=False)
class Briefing:
    region: str
    last_day: pd.Timestamp | None = None
    is_stale: bool = False
    """Whether its reports end long before those of the other regions."""
    trend: Trend | None = None
    rt: pd.DataFrame | None = None
    seasons: Seasons | None = None
    outlook: Outlook | None = None
    peak: PeakOutlook | None = None
    what_ifs: Sequence[Section] = ()
    comparison: Sequence[str] = ()
    warnings: Sequence[str] = ()
    """Those that bear on these numbers."""

    @property
    def headline(self) -> str:
        stale = f"The reports end on {self.last_day.date()}. " if self.is_stale and self.last_day else ""
        return stale + (self.trend.headline if self.trend else "")

    @property
    def ahead_line(self) -> str:
        """The second line of the headline. The first looks back, and this one ahead."""
        return self.outlook.direction_sentence if self.outlook and not self.is_stale else ""

    @property
    def turn_sentence(self) -> str:
        """Where the forecast moves far in a direction that the trend does not show."""
        ahead, growing = self.outlook, self.trend.chance_growing if self.trend else None
        if (
            not ahead
            or growing is None
            or not (now := ahead.latest(ahead.targets[0]))
            or self._cases_in(now) < FEW_CASES
        ):
            return ""
        change = ahead.last["median"] / now
        leaning = self.trend.leaning if self.trend else ""
        factor = _REVERSAL if leaning else _TURN
        if change < 1 / factor and leaning != "shrinking":
            late = " In large seasons such falls have come later than forecast."
            return (
                "The forecast expects a fall that the trend does not show "
                f"yet.{late if ahead.last['method'] == 'lstm' else ''}"
            )
        rises = change > factor and leaning != "growing"
        return "The forecast expects a rise that the trend does not show yet." if rises else ""

    def _cases_in(self, value: float) -> float:
        return value * self.seasons.scale.cases_per_unit if self.seasons else value

    def sections(self) -> list[Section]:
        """For the terminal."""
        lines, built = [self.ahead_line] * bool(self.ahead_line), []
        if self.trend:
            lines += [self.trend.growth_sentence, self.trend.sentence]
        if self.seasons:
            lines += [
                self.seasons.recent_sentence,
                f"{self.seasons.season_sentence} {self.seasons.peak_sentence}".strip(),
            ]
        if lines:
            built.append(Section(f"{self.region}: {self.headline}".strip(), note="\n".join(lines)))
        if ahead := self.outlook:
            note = "\n".join(
                filter(None, [self.turn_sentence, ahead.threshold_sentence, ahead.track_record.sentence])
            )
            built.append(
                Section(f"Forecast for {self.region}{ahead.by_rule}: median (90% band)", ahead.table(), note)
            )
        return [
            *built,
            *([self.peak.section] if self.peak else []),
            *self.what_ifs,
            *([Section(note="\n".join(self.comparison))] if self.comparison else []),
        ]
