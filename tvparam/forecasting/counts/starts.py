"""Where each path of a forecast starts: from one of the nowcast's draws."""

from collections.abc import Sequence

import numpy as np

from tvparam.data.periods import Periods
from tvparam.forecasting.context import ForecastContext
from tvparam.nowcasting.draws import DRAWS
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK


def nowcast_deviations(
    contexts: Sequence[ForecastContext], days: int, paths: int, *, each: int = 1
) -> Floats:
    """[series, path, period]: each path's cases less the completed ones, in the last `days`, taken `each` at a time."""
    deviations, rows = np.zeros((len(contexts), paths, days // each)), np.arange(paths) % DRAWS
    for own, context in zip(deviations, contexts, strict=True):
        if (nowcast := context.background.nowcast) and len(nowcast.cases):
            ends = context.dates[-1] - np.arange(0, days, each)[::-1]
            own[:] = nowcast.deviations(Periods(ends, np.full(len(ends), each)))[rows]
    return deviations


def has_nowcast(contexts: Sequence[ForecastContext]) -> bool:
    return any(each.background.nowcast and len(each.background.nowcast.cases) for each in contexts)


def start_errors(contexts: Sequence[ForecastContext], completed: Floats, paths: int) -> Floats | None:
    """[series, path]: the log of each path's last week over the `completed` one [series]. None without a nowcast."""
    if not has_nowcast(contexts):
        return None
    deviations, week = nowcast_deviations(contexts, WEEK, paths, each=WEEK)[..., 0], completed[:, None]
    return np.asarray(np.nan_to_num(np.log1p((week + deviations).clip(min=0)) - np.log1p(week)))
