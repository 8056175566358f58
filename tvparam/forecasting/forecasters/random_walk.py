"""Sample paths from given rates. Where a method gives one path, a random walk of the log rates makes its band."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from tvparam.forecasting.context import ForecastContext, history_of
from tvparam.forecasting.history import HISTORY_WEEKS, History, is_flow
from tvparam.forecasting.observation import with_reporting
from tvparam.forecasting.sample_paths import SamplePaths, draws, simulate_paths, simulated_days
from tvparam.models.model import Model
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# The least standard deviation of a weekly step of a log rate, however steady the past was.
_LEAST_STEP = 0.03
# One week's change of a log rate counts for at most this, and the walk strays at most `_FURTHEST`.
_LARGEST_CHANGE, _FURTHEST = 1, 3
# The log standard deviation of a week's reported flow around the model's.
REPORTING_ERROR = 0.05


def paths_from_rates(
    contexts: Sequence[ForecastContext],
    rates: Mapping[str, ArrayLike],
    *,
    horizon: int,
    paths: int,
    seed: int,
    start: Floats | None = None,
) -> SamplePaths:
    """Run the contexts' model at the given rates, and add reporting noise. For use in `Forecaster.sample`.

    Parameters
    ----------
    contexts, horizon, paths, seed
        As `sample` received them.
    rates
        By parameter name: a number, [series], [series, day] or [series, path, day]. Day 0 leads on from the
        last report, and the last day given is held. A varying rate that is left out keeps last week's value.
    start
        [series, compartment] on the day of the last report, in the model's units. Default: reconstructed.

    Returns
    -------
    SamplePaths
        If a rate has a path axis, those paths. Otherwise the given rates are the median, and the band comes
        from a random walk whose weekly steps are like the rates' changes in the last ten weeks.
    """
    history, lag, keys = history_of(contexts), contexts[0].lag, [context.key(seed) for context in contexts]
    observed_model, model, days = (
        history.observed_model,
        history.observed_model.model,
        simulated_days(lag, horizon),
    )
    given = dict(zip(observed_model.rates, history.rates[:, -1].T, strict=True)) | dict(rates)
    given = {name: given[other] for name, other in observed_model.ties.items()} | given
    daily = {
        name: _by_path_and_day(model, name, rate, len(contexts), days + 1) for name, rate in given.items()
    }
    counts = {rate.shape[1] for rate in daily.values()} - {1}
    if len(counts) > 1:
        raise InputError(f"The rates have {min(counts)} and {max(counts)} paths. Give each the same number.")
    count = max(counts, default=paths + paths % 2)
    if counts:  # Noise is drawn in pairs, so an odd path out is dropped.
        count -= count % 2
        daily = {name: rate[:, :count] for name, rate in daily.items()}
    else:
        walks = observed_model.named(rate_walks(history, keys, days, count).exp())
        daily = {
            name: rate * walks.get(name, walks.get(model.parameters[name].follows or name, 1))
            for name, rate in daily.items()
        }
    bounded = {
        name: rate.expand(-1, count, -1).clamp(*model.parameters[name].bounds) for name, rate in daily.items()
    }
    states = torch.tensor(history.states[:, -1] if start is None else start)[:, None].expand(-1, count, -1)
    run = replace(
        simulate_paths(history, states, bounded, lag=lag, horizon=horizon), central_first=not counts
    )
    noise = {
        name: torch.full((len(contexts), count), REPORTING_ERROR * is_flow(observed_model, name))
        for name in observed_model.columns
    }
    return with_reporting(run, noise, keys)


def _by_path_and_day(model: Model, name: str, rate: ArrayLike, series: int, days: int) -> Tensor:
    """[series, path or 1, days]."""
    model.parameter(name)
    values = np.asarray(rate, dtype=float)
    if values.ndim > 3 or not values.size or (values.ndim and len(values) not in (1, series)):
        raise InputError(
            f"{name} has the shape {list(values.shape)} for {series} series. "
            "Give a number, [series], [series, day] or [series, path, day]."
        )
    if not (values >= 0).all():
        raise InputError(f"{name} has a negative or undefined value. Give rates of zero or more.")
    if values.ndim < 3:
        values = values.reshape(len(np.atleast_1d(values)), 1, -1)
    held = np.minimum(np.arange(days), values.shape[-1] - 1)
    return torch.tensor(values[..., held]).expand(series, -1, -1)


def rate_walks(history: History, keys: Sequence[Sequence[int]], days: int, count: int) -> Tensor:
    """[series, path, days + 1, rate]: random walks of the log rates. The first path stays at zero.

    A weekly step is a random mix of the past weekly changes, so it has their covariance: they are the errors
    that holding the rates made before the origin. Day 0 is half a week after the middle of the last known
    week, so the first step has half the variance.
    """
    logs = np.log(history.positive_rates)
    seen = np.arange(HISTORY_WEEKS, 1, -1) * WEEK <= history.known[:, None]
    changes = (
        np.diff(logs, axis=1).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
        * (seen / np.sqrt(seen.sum(axis=1, keepdims=True).clip(min=1)))[..., None]
    )
    least = np.broadcast_to(_LEAST_STEP * np.eye(logs.shape[-1]), (len(logs), logs.shape[-1], logs.shape[-1]))
    basis = torch.tensor(np.concatenate([changes, least], axis=1))
    knots = days // WEEK + 1
    normal = draws(keys, 0, knots * basis.shape[1], count).double()
    steps = normal.reshape(len(logs), count, knots, -1) @ basis[:, None]
    steps[:, :, 0] *= np.sqrt(0.5)
    steps[:, 0] = 0
    walks = steps.cumsum(dim=2).clamp(-_FURTHEST, _FURTHEST).flatten(0, 1).transpose(1, 2)
    daily = torch.nn.functional.interpolate(walks, days + 1, mode="linear", align_corners=True)
    return torch.unflatten(daily.transpose(1, 2), 0, (len(logs), count))
