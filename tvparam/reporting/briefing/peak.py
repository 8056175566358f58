"""When this season peaks and how high, in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tvparam.data.scale import Scale
from tvparam.forecasting.seasons.peaks import PASSED
from tvparam.notes.wording import amount
from tvparam.reporting.tables.render import Section, number
from tvparam.reporting.tables.rounding import chance, with_band
from tvparam.support.days import WEEK


@dataclass(frozen=True, eq=False)
class PeakOutlook:
    """One region's rows of `season_outlook`, `season_weeks` and `season_track_record`."""

    row: Mapping[Any, Any]
    weeks: pd.DataFrame
    record: pd.DataFrame | None
    scale: Scale

    @property
    def measure(self) -> str:
        return str(self.row.get("measure", "cases"))

    @property
    def title(self) -> str:
        return f"The peak of the {self.row['season']} season"

    @property
    def has_passed(self) -> bool:
        return bool(self.row["chance_passed"] >= PASSED)

    @property
    def threshold(self) -> float | None:
        return None if pd.isna(self.row.get("threshold")) else float(self.row["threshold"])

    @property
    def ahead(self) -> pd.DataFrame:
        """The weeks to come, after the last reported one, from which a chart's lines start."""
        return self.weeks.iloc[max(int(self.weeks["is_reported"].sum()) - 1, 0) :]

    def band(self, name: str) -> tuple[Any, Any, Any]:
        """The median of a quantity, and the ends of its 90% band."""
        return self.row[name], self.row[f"{name}_lower"], self.row[f"{name}_upper"]

    def size(self, name: str) -> str:
        median, lower, upper = self.band(name)
        if lower == upper:
            return f"{median:,.0f}" if self.scale.is_count else amount(median)
        return with_band(median, lower, upper, whole=self.scale.is_count)

    def when(self, name: str) -> str:
        median, lower, upper = (day.date() for day in self.band(name))
        return f"{median}" if lower == upper else f"{median} ({lower} to {upper})"

    @property
    def week(self) -> str:
        return _short(self.row["peak_week"])

    @property
    def week_detail(self) -> str:
        _, lower, upper = self.band("peak_week")
        return "passed" if self.has_passed else f"({_short(lower)} to {_short(upper)})"

    @property
    def sentence(self) -> str:
        size, passed = self.size("peak_size"), chance(self.row["chance_passed"])
        height = f"with {size} {self.measure}" if self.scale.is_count else f"at a {self.measure} of {size}"
        summed = "weekly mean" if self.scale.kind == "proportion" else "total"
        whole = f"the season's {summed} should come to {self.size('total')}"
        if missing := self.row["weeks_unreported"]:
            whole += f", without {missing} week{'s' * (missing > 1)} that had no report"
        if self.row["chance_passed"] > 0.5:
            sure = "very probably" if self.has_passed else "probably"
            start = f"The peak has {sure} passed (chance {passed}), in the week to {self.when('peak_week')}"
            return f"{start}, {height}; {whole}."
        start = f"The peak is expected in the week to {self.when('peak_week')}, {height}"
        return f"{start}; the chance that it has passed is {passed}, and {whole}."

    @property
    def threshold_sentence(self) -> str:
        if self.threshold is None:
            return ""
        level, likely, today = number(self.threshold), self.row["chance_above"], self.row["last_report"]
        start = f"The chance of a week above {level} in this season is {chance(likely)}."
        if likely < 1 - PASSED:
            return start
        last = f"the week to {self.when('last_above')}"
        if likely == 1 and self.row["first_above_upper"] <= today:
            first = f"The first week above {level} ended on {self.when('first_above')}"
            if self.row["last_above"] > today:
                return f"{first}. The last should be {last}."
            return (
                f"{first}, and the last so far on {self.row['last_above'].date()}. "
                f"The chance of another such week in this season is {chance(self.row['chance_above_later'])}."
            )
        return (
            f"{start} If so, the first should be the week to {self.when('first_above')}, and the last {last}."
        )

    @property
    def record_sentence(self) -> str:
        if self.has_passed:
            return ""
        if (record := self.record) is None:
            return "This outlook has no track record here: no earlier season could be scored."
        size, week = (
            int(record[f"observed_{name}"].between(record[f"{name}_lower"], record[f"{name}_upper"]).sum())
            for name in ("peak_size", "peak_week")
        )
        came = record["observed_peak_size"].clip(lower=1 / self.scale.cases_per_unit)
        off = (record["peak_size"] / came - 1).abs().mean()
        weeks = round((record["peak_week"] - record["observed_peak_week"]).dt.days.abs().mean() / WEEK)
        seasons, mean = (
            f"{len(record)} earlier season{'s' * (len(record) > 1)}",
            ", on average" * (len(record) > 1),
        )
        return (
            f"At this time of {seasons}, such an outlook missed the peak by {off:.0%} and {weeks} "
            f"week{'s' * (weeks != 1)}{mean}. Its 90% bands held the size in {size} of {len(record)}, "
            f"and the week in {week} of {len(record)}."
        )

    @property
    def sentences(self) -> list[str]:
        return list(filter(None, [self.sentence, self.threshold_sentence, self.record_sentence]))

    @property
    def section(self) -> Section:
        return Section(f"{self.title}: median (90% band)", note="\n".join(self.sentences))


def peak_sections(peaks: Mapping[str, PeakOutlook], *, alone: bool) -> list[Section]:
    """The region of a file that has it `alone` in sentences, or several in a table."""
    if alone or not peaks:
        return [peak.section for peak in peaks.values()]
    rows = [
        {
            "region": region,
            "chance passed": chance(peak.row["chance_passed"]),
            "week to": f"{peak.week} {'' if peak.has_passed else peak.week_detail}".strip(),
            "size": peak.size("peak_size"),
        }
        for region, peak in peaks.items()
    ]
    return [Section("The peak of this season: median (90% band)", pd.DataFrame(rows))]


def peaks_sentence(peaks: Sequence[PeakOutlook]) -> list[str]:
    """On all the regions that have seasons, if there are any."""
    if not peaks:
        return []
    coming = sorted(peak.row["peak_week"].date() for peak in peaks if peak.row["chance_passed"] <= 0.5)
    regions = f"{len(peaks)} region{'s' * (len(peaks) > 1)} with seasons"
    start = f"The season's peak has probably passed in {len(peaks) - len(coming) or 'none'} of {regions}."
    if not coming:
        return [start]
    return [
        f"{start} Where it is still to come, the typical forecast is the week to {coming[len(coming) // 2]}."
    ]


def _short(day: pd.Timestamp) -> str:
    return f"{day.day} {day:%b}"
