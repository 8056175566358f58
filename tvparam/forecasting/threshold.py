"""The chance that a forecast count passes a level that the user names."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.quantile_table import QuantileForecast
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.targets import QUANTILES, WEEKLY, rate_targets
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, suggest

_NUMBER = r"(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d+)?(?:e\+?\d{1,2})?k?"
_FORM = re.compile(rf"(?:(\w+)\s*=\s*)?({_NUMBER})(?:\s*(?:per|/)\s*({_NUMBER}))?")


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
                f"--threshold is '{given}'. Write a weekly count such as 500, a rate such as '10 per 100000', or "
                "another target's level such as active=1500."
            )
        return cls(match[1], _number(match[2]), _number(match[3]) if match[3] else None)

    def chances(
        self, context: ForecastContext, forecast: QuantileForecast, paths: SamplePaths | None
    ) -> pd.DataFrame:
        """region, method, target, threshold, horizon, date, chance, chance_by: a row for the end of each week ahead.

        `chance` is that of a value above the threshold on the date. `chance_by` is that of one on any date up to it,
        which takes sample paths. A weekly sum counts only at the ends of the weeks.
        """
        target, level = self._target(forecast.targets), self._level(context)
        quantiles = forecast.values[forecast.targets.index(target)]
        days = np.arange(1, len(quantiles) + 1)
        ends = (days + context.series.silent_days * (context.series.period != "day")) % WEEK == 0
        ends[-1] |= not ends.any()
        if paths is None:
            chance, chance_by = (
                np.array([_above(row, level) for row in quantiles]),
                np.full(len(days), np.nan),
            )
        else:
            values = paths.targets([target])[target][0].cpu().numpy()
            above = (values if target in rate_targets(context.observed_model) else values.round()) > level
            chance = above.mean(axis=0)
            chance_by = np.maximum.accumulate(above & (ends | (target not in WEEKLY)), axis=1).mean(axis=0)
        labels = {"region": context.region, "method": forecast.method, "target": target, "threshold": level}
        table = pd.DataFrame({**labels, "horizon": days, "date": context.origin + days})
        return table.assign(chance=chance.round(4), chance_by=chance_by.round(4)).iloc[np.flatnonzero(ends)]

    def _target(self, targets: Sequence[str]) -> str:
        target = self.target or ("weekly_cases" if "weekly_cases" in targets else targets[0])
        if target not in targets:
            raise InputError(
                f"--threshold is for '{target}', which is not among the --targets. {suggest(target, targets)}"
            )
        return target

    def _level(self, context: ForecastContext) -> float:
        if self.per is None:
            return self.level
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
