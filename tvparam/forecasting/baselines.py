"""What a forecast has to beat: given rates run through the simulator, and the hubs' flat line."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from tvparam.forecasting.cases import Case, history_of
from tvparam.forecasting.history import WEEKS, History, is_flow
from tvparam.forecasting.paths import Paths, draws, launch, simulated_days
from tvparam.forecasting.reports import with_reporting
from tvparam.forecasting.targets import MEDIAN, quantiles_of
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

_LEAST_STEP = 0.03
_REPORTING_ERROR = 0.05
_FLAT_PATHS = 4000


def held_paths(
    cases: Sequence[Case], *, columns: Collection[str], horizon: int, count: int, seed: int
) -> Paths:
    """`hold`: last week's rates go on."""
    history = history_of(cases)
    rates = history.design.named(history.rates[:, -1:])
    return paths_around(
        history, history.states[:, -1], rates, cases, columns=columns, horizon=horizon, count=count, seed=seed
    )


def paths_around(
    history: History,
    start: Floats,
    rates: Mapping[str, Floats],
    cases: Sequence[Case],
    *,
    columns: Collection[str],
    horizon: int,
    count: int,
    seed: int,
) -> Paths:
    """Paths from `start` [series, compartment] about `rates` [series, days or 1], which the first follows.

    The others add a random walk to the log rates. Its weekly steps have the covariance of the changes in the
    last ten weeks, which are the errors that holding the rates made before the origin.
    """
    design, lag, keys = history.design, cases[0].lag, [case.key(seed) for case in cases]
    count, model = count + count % 2, design.model
    walks = design.named(_walks(history, keys, simulated_days(lag, horizon), count).exp())
    steady = torch.ones_like(walks[design.rates[0]])
    paths = {
        name: torch.tensor(rate)[:, None]
        * walks.get(name, walks.get(model.parameters[name].follows or name, steady))
        for name, rate in rates.items()
    }
    bounded = {name: rate.clamp(*model.parameters[name].bounds) for name, rate in paths.items()}
    states = torch.tensor(start)[:, None].expand(-1, count, -1)
    noise = {
        name: torch.full((len(cases), count), _REPORTING_ERROR * is_flow(design, name)) for name in columns
    }
    return with_reporting(
        launch(history, states, bounded, lag=lag, horizon=horizon), noise, keys, exact_first=True
    )


def _walks(history: History, keys: Sequence[Sequence[int]], days: int, count: int) -> Tensor:
    """[series, path, days + 1, rate]. Day 0 lies half a week after the middle of the last known week."""
    logs = np.log(history.positive_rates)
    seen = np.arange(WEEKS, 1, -1) * WEEK <= history.known[:, None]
    changes = (
        np.diff(logs, axis=1).clip(-1, 1)
        * (seen / np.sqrt(seen.sum(axis=1, keepdims=True).clip(min=1)))[..., None]
    )
    least = np.broadcast_to(_LEAST_STEP * np.eye(logs.shape[-1]), (len(logs), logs.shape[-1], logs.shape[-1]))
    basis = torch.tensor(np.concatenate([changes, least], axis=1))
    knots = days // WEEK + 1
    normal = draws(keys, 0, knots * basis.shape[1], count).double()
    steps = normal.reshape(len(logs), count, knots, -1) @ basis[:, None]
    steps[:, :, 0] *= np.sqrt(0.5)
    steps[:, 0] = 0
    walks = steps.cumsum(dim=2).clamp(-3, 3).flatten(0, 1).transpose(1, 2)
    daily = torch.nn.functional.interpolate(walks, days + 1, mode="linear", align_corners=True)
    return torch.unflatten(daily.transpose(1, 2), 0, (len(logs), count))


def centred(quantiles: Floats, central: Floats) -> Floats:
    """`quantiles` [..., quantile] with `central` [...] as their median, and still in order."""
    middle = central[..., None]
    return np.concatenate(
        [
            np.minimum(quantiles[..., :MEDIAN], middle),
            middle,
            np.maximum(quantiles[..., MEDIAN + 1 :], middle),
        ],
        axis=-1,
    )


def flat_quantiles(
    past: Floats, days: Floats, rng: np.random.Generator, *, weekday: bool, most: float
) -> Floats:
    """[day, quantile] of the forecast hubs' baseline, `days` after the end of `past`.

    The median is the last value; for a daily flow, the last on the same `weekday`. Around it lies a random
    walk whose weekly steps are drawn from all past weekly changes, with either sign.
    """
    weekly = past[::-WEEK][np.isfinite(past[::-WEEK])]
    changes = np.diff(weekly) if len(weekly) > 1 else np.zeros(1)
    weeks = np.ceil(days / WEEK).astype(int)
    walks = rng.choice(np.append(changes, -changes), (weeks.max(), _FLAT_PATHS // 2)).cumsum(axis=0)
    spreads = quantiles_of(np.concatenate([walks, -walks], axis=1), whole=True)
    last = past[(days - 1).astype(int) % WEEK - WEEK] if weekday else np.full(len(days), past[-1])
    return np.asarray((last.round()[:, None] + spreads[weeks - 1]).clip(0, most))
