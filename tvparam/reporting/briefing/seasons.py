"""The latest week against the one before, and this season against earlier ones."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from tvparam.data.scale import FLOW, Scale
from tvparam.notes.note import unique
from tvparam.notes.wording import amount
from tvparam.reporting.tables.rounding import digits
from tvparam.support.days import WEEK, YEAR

MOST_SEASONS = 10
# With fewer cases than this, a percentage change is mostly chance.
FEW_CASES = 20
# A season's peak counts if this share of its periods is reported.
_COVERED = 0.75


@dataclass(frozen=True, eq=False)
class Seasons:
    """`table` is one region's rows of `Estimate.incidence`."""

    table: pd.DataFrame
    measure: str
    period: str
    """`week`, also for daily reports; or `month`."""
    scale: Scale = FLOW

    @property
    def one_case(self) -> float:
        """One case in the unit of the table. For a rate, that is one effective case."""
        return 1 / self.scale.cases_per_unit

    def text(self, value: float) -> str:
        return f"{value:,.0f}" if self.scale.is_count else amount(value)

    def _range(self, values: list[float]) -> str:
        return " to ".join(unique(map(self.text, (min(values), max(values)))))

    @cached_property
    def known(self) -> pd.DataFrame:
        """Without the last periods, if they look incomplete and have no nowcast."""
        return self.table.dropna(subset="estimate")

    @cached_property
    def latest(self) -> dict[Any, Any]:
        return self.known.tail(1).to_dict("records")[0]

    @property
    def last(self) -> float:
        return float(self.latest["estimate"])

    @cached_property
    def days(self) -> float:
        """Of one period."""
        return float(self.table["date"].diff().dt.days.tail(5).min()) if len(self.table) > 1 else WEEK

    @cached_property
    def before(self) -> float | None:
        """The count of the period before the last."""
        adjoins = self.known["date"].diff().dt.days.iloc[-1] < 1.5 * self.days
        return float(self.known["estimate"].iloc[-2]) if adjoins else None

    @cached_property
    def by_season(self) -> dict[str, "pd.Series[float]"]:
        """The counts by day of the season: of the earlier seasons that are compared, and last of the present one."""
        groups = self.known.set_index("day").groupby("season", sort=False)["estimate"]
        return {str(season): counts for season, counts in list(groups)[-MOST_SEASONS - 1 :]}

    @cached_property
    def same_time(self) -> list[float]:
        """Each earlier season's count in the period that is nearest to the latest in its time of year."""
        earlier = list(self.by_season.values())[:-1]
        gaps = (abs(counts.index.to_numpy() - self.latest["day"]) for counts in earlier)
        return [
            float(counts.iloc[gap.argmin()])
            for counts, gap in zip(earlier, gaps, strict=True)
            if gap.min() <= self.days / 2 + 1
        ]

    @property
    def standing(self) -> str:
        """The latest count among `same_time`. It is `higher` or `lower` only by more than its chance variation."""
        if not self.same_time:
            return ""
        low, high, chance = (
            min(self.same_time),
            max(self.same_time),
            2 * math.sqrt((self.last + self.one_case) * self.one_case),
        )
        if min(self.latest["lower"], self.last - chance) > high:
            return "higher"
        return "lower" if max(self.latest["upper"], self.last + chance) < low else "similar"

    @property
    def last_text(self) -> str:
        if self.latest["lower"] == self.latest["upper"]:
            return self.text(self.last)
        return digits(self.last, self.latest["lower"], self.latest["upper"], whole=self.scale.is_count)[0]

    @property
    def _has_percent_change(self) -> bool:
        """A rate has no count that a reader could judge by, so its change is given unless it starts from zero."""
        return self.before is not None and (
            self.before >= FEW_CASES if self.scale.is_count else self.before > 0
        )

    @property
    def change(self) -> str:
        if self.before is None:
            return ""
        return (
            f"{self.last / self.before - 1:+.0%}"
            if self._has_percent_change
            else f"after {self.text(self.before)}"
        )

    @property
    def summary(self) -> str:
        """What stands under `last_text`."""
        against = {"higher": "above", "lower": "below", "similar": "like"}.get(self.standing)
        return "; ".join(
            filter(
                None,
                [
                    self.measure + ", nowcast" * (not self.latest["complete"]),
                    self.change,
                    against and f"{against} earlier seasons",
                ],
            )
        )

    @property
    def recent_sentence(self) -> str:
        latest, period = self.latest, self.period
        change = f", {self.change} {'on' if self._has_percent_change else 'in'} the {period} before" * bool(
            self.change
        )
        later = " The later counts look incomplete." * (len(self.known) < len(self.table))
        value, day = (
            self.last_text if latest["complete"] else f"about {self.last_text}",
            latest["date"].date(),
        )
        if self.scale.is_count:
            start = (
                f"The {period} to {day} had {value} {self.measure.removesuffix('s' * (value == '1'))}{change}"
            )
        else:
            start = f"In the {period} to {day}, the {self.measure} was {value}{change}"
        if latest["complete"]:
            return f"{start}.{later}"
        _, lower, upper = digits(self.last, latest["lower"], latest["upper"], whole=self.scale.is_count)
        return f"{start} (nowcast: {lower} to {upper}; {self.text(latest['reported'])} reported so far)."

    @property
    def season_sentence(self) -> str:
        count, period = len(self.same_time), self.period
        if not count:
            return f"No earlier season has this {period}. {self._record_sentence}"
        seasons = "the one earlier season" if count == 1 else f"{count} earlier seasons"
        verdict = "not clearly different" if self.standing == "similar" else self.standing
        return f"The same {period} of {seasons} had {self._range(self.same_time)}. This one is {verdict}."

    @property
    def peak_sentence(self) -> str:
        *earlier, (name, present) = self.by_season.items()
        peaks = [float(counts.max()) for _, counts in earlier if len(counts) * self.days >= _COVERED * YEAR]
        if not peaks:
            return ""
        so_far = self.last_text if present.max() == self.last else self.text(present.max())
        earlier_peaks = f"Earlier seasons peaked at {self._range(peaks)}."
        return f"The highest {self.period} of {name} so far had {so_far}. {earlier_peaks}"

    @property
    def _record_sentence(self) -> str:
        peak = self.known.iloc[int(self.known["estimate"].to_numpy().argmax())]
        if peak["date"] == self.latest["date"]:
            return "It is the highest in the data."
        return f"The highest in the data, to {peak['date'].date()}, had {self.text(peak['estimate'])}."
