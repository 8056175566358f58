"""The chance that a forecast count passes a level that the user names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tvparam.data.scale import significant
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.quantile_table import QuantileForecast
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.targets import QUANTILES, PeriodTarget
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, suggest

_NUMBER = r"(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e\+?\d{1,2})?k?"
_FORM = re.compile(rf"(?:(\w+)\s*=\s*)?({_NUMBER})(?:\s*(?:per|/)\s*({_NUMBER})|\s*(%))?")


@dataclass(frozen=True)
class Threshold:
    target: str | None
    level: float
    per: float | None
    """The number of people to which `level` refers, if it is a rate."""

    @classmethod
    def parse(cls, given: str | float) -> Self:
        match = _FORM.fullmatch(str(given).strip())
        if not match or (match[3] and not _number(match[3])):
            raise InputError(
                f"--threshold is '{given}'. Write a weekly count such as 500, a rate such as '10 per 100000' or 5%, or "
                "another target's level such as active=1500."
            )
        return cls(match[1], _number(match[2]), _number(match[3]) if match[3] else 100 if match[4] else None)

    def chances(
        self, context: ForecastContext, forecast: QuantileForecast, sampled: SamplePaths | None
    ) -> pd.DataFrame:
        """region, method, target, threshold, horizon, date, chance, chance_by: a row for each week or month ahead.

        `chance` is that of a value above the threshold on the date. `chance_by` is that of one on any date up to it,
        which takes sample paths. The total of a week or a month counts only on its last day.
        """
        target, level = self._target(context, forecast.targets), self.level_in(context)
        days, quantiles = np.array(forecast.horizons), forecast.values[forecast.targets.index(target)]
        period = total.period if (total := context.period_targets.get(target)) else "day"
        if period == "month":
            ends = np.isfinite(quantiles[:, 0])
        else:
            ends = (days + context.series.silent_days * (context.series.period != "day")) % WEEK == 0
            ends[-1] |= not ends.any()
        if not ends.any():
            raise InputError("No month ends within the horizon. Give a longer --horizon.")
        chance, chance_by = (
            np.array([_above(row, level) for row in quantiles[ends]]),
            np.full(ends.sum(), np.nan),
        )
        if sampled is not None:
            counted = ends | (period == "day")
            paths = sampled.paths_of(target, context)[days[counted] - 1]
            chance, chance_by = (
                paths.chance_above(level)[ends[counted]],
                paths.chance_above_by(level)[ends[counted]],
            )
        labels = {"region": context.region, "method": forecast.method, "target": target, "threshold": level}
        table = pd.DataFrame({**labels, "horizon": days[ends], "date": context.origin + days[ends]})
        return table.assign(chance=chance.round(4), chance_by=chance_by.round(4))

    def _target(self, context: ForecastContext, targets: Sequence[str]) -> str:
        """By default the cases of a month for monthly reports, and else those of a week."""
        periods = ("month", "week") if context.series.period == "month" else ("week",)
        usual = (PeriodTarget("new_cases", period, context.of_rates).name for period in periods)
        target = self.target or next((name for name in usual if name in targets), targets[0])
        if target not in targets:
            raise InputError(
                f"--threshold is for '{target}', which is not among the --targets. {suggest(target, targets)}"
            )
        return target

    def level_in(self, context: ForecastContext) -> float:
        """In the unit of the region's reports."""
        if self.per is None:
            return self.level
        if context.of_rates:
            if (base := context.repaired.scale.per) is None:
                raise InputError(
                    f"The unit of the rate of {context.region} is not known. Give --threshold as a plain number, in "
                    "the unit of the file."
                )
            return float(significant(np.array(self.level * base / self.per)))
        # Counts are whole, so one passes 786.4 just when it passes 786.
        if not context.series.population:
            raise InputError(
                f"--threshold is a rate, and {context.region} has no population. Give --population, or a count."
            )
        return float(int(self.level * context.series.population / self.per + 1e-9))


def _number(text: str) -> float:
    return float(text.replace(",", "").removesuffix("k")) * (1000 if text.endswith("k") else 1)


def _above(quantiles: Floats, level: float) -> float:
    """Beyond the outer quantiles, half of what they leave out."""
    return float(
        1 - np.interp(level, quantiles, QUANTILES, left=QUANTILES[0] / 2, right=1 - QUANTILES[0] / 2)
    )
