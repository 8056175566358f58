"""The chance that the count will be higher than the latest one, from a forecast's paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvparam.data.periods import Periods
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.targets import PeriodTarget
from tvparam.support.days import WEEK, month_ends


@dataclass(frozen=True)
class Direction:
    """Whether the `target` will be higher on `date` than the final count of the period that ended on `latest`."""

    method: str
    target: str
    latest: np.datetime64
    date: np.datetime64
    chance_higher: float


def directions(
    contexts: Sequence[ForecastContext], sampled: SamplePaths, method: str
) -> list[Direction | None]:
    """Two weeks after the last report, or for monthly reports in the next month. None if no path reaches that day.

    Each path is compared with its own draw of the latest count. An equal count is not a higher one.
    """
    periods = ["month" if context.series.period == "month" else "week" for context in contexts]
    names = [PeriodTarget("new_cases", period, sampled.history.of_rates).name for period in periods]
    ahead = sampled.targets(set(names) & contexts[0].period_targets.keys())
    answers: list[Direction | None] = []
    for row, (context, period, name) in enumerate(zip(contexts, periods, names, strict=True)):
        latest = context.dates[-1:]
        date = month_ends(latest + 1)[0] if period == "month" else latest[0] + 2 * WEEK
        day, now = (
            int((date - context.origin).astype(int)),
            context.final_counts(Periods.ending_on(latest, period)),
        )
        is_current = context.lag == context.series.silent_days
        if name not in ahead or not (
            is_current and 1 <= day <= sampled.horizon and np.isfinite(now.draws).all()
        ):
            answers.append(None)
            continue
        later, scale = (
            ahead[name][row, :, day - 1].detach().cpu().numpy().astype(float),
            context.repaired.scale,
        )
        starts = now.draws[np.arange(len(later)) % len(now.draws), 0]
        chance = float(np.mean(scale.rounded(later) > scale.rounded(starts)))
        answers.append(Direction(method, name, latest[0], date, round(chance, 4)))
    return answers
