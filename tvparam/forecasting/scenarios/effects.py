"""What the model says would follow from changed rates, on the baseline's own sample paths."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tvparam.data.scale import FLOW
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.scenarios.drivers import driver_multipliers
from tvparam.forecasting.scenarios.parser import Scenario
from tvparam.forecasting.scenarios.vaccination import protection
from tvparam.support.days import WEEK

# The median, and the ends of the 90% band.
BAND = (0.5, 0.05, 0.95)
# The shares of the paths that a cut has to keep within the capacity.
SURENESS = (0.5, 0.9)
_COUNTED = {"cases": "new_cases", "deaths": "new_deaths"}
_NEWTON_STEPS = 30
# The search for a cut ends when the peak is within this share of the capacity.
_TOLERANCE = 1e-4


def under(paths: SamplePaths, scenario: Scenario, context: ForecastContext) -> SamplePaths:
    multipliers = scenario.multipliers(paths.model, context.origin, paths.horizon)
    for name, daily in driver_multipliers(paths, scenario, context.origin).items():
        multipliers[name] = multipliers.get(name, 1) * daily
    protected = protection(scenario, context, paths.horizon)
    return paths.changed(
        {name: torch.tensor(daily) for name, daily in multipliers.items()},
        None if protected is None else torch.tensor(protected),
    )


def averted(baseline: SamplePaths, changed: SamplePaths) -> list[dict[str, Any]]:
    """For one series: the median totals over the horizon, and the median and 90% band of their difference.

    The difference is taken path by path, so that what both futures share drops out of its band.
    """
    rows, rounded = [], (*baseline.history.scales, FLOW)[0].rounded
    for (name, before), after in zip(_totals(baseline).items(), _totals(changed).values(), strict=True):
        median, lower, upper = (rounded(np.quantile(before - after, BAND)) + 0.0).tolist()
        totals = dict(
            zip(("baseline", "with_change"), rounded(np.median([before, after], axis=1)), strict=True)
        )
        rows.append({"quantity": name, **totals, "averted": median, "lower": lower, "upper": upper})
    return rows


def _totals(paths: SamplePaths) -> dict[str, np.ndarray]:
    """[path] of cases and deaths; of infections, for a model that counts neither; or the mean of a rate."""
    if paths.history.of_rates:
        week = WEEK * paths.targets(["new_cases"])["new_cases"][0].double().mean(-1).cpu().numpy()
        return {"mean weekly_rate": paths.history.scales[0].from_counts(week, WEEK)}
    columns = {
        name: column for name, column in _COUNTED.items() if column in paths.history.observed_model.columns
    }
    daily = dict(zip(columns, paths.targets(columns.values()).values(), strict=True))
    if not daily:
        daily["infections"] = _people(paths, paths.run.flows, paths.model.infections)
    return {name: values[0].double().sum(-1).cpu().numpy() for name, values in daily.items()}


def _people(paths: SamplePaths, values: Tensor, chosen: np.ndarray) -> Tensor:
    days = values[:, :, paths.lag : paths.lag + paths.horizon]
    return days @ days.new_tensor(chosen * paths.history.unit[0])


def active_cases(paths: SamplePaths) -> tuple[str, Tensor]:
    """The name of what a capacity limits, and its values [1, path, horizon]."""
    observed_model, model = paths.history.observed_model, paths.model
    if "active" in observed_model.columns:
        return "active", paths.targets(["active"])["active"]
    chosen = model.infected & ~np.isin(model.compartments, list(observed_model.upstream))
    name = " + ".join(np.array(model.compartments)[chosen])
    return f"{name} (reconstructed)", _people(paths, paths.run.states[:, :, 1:], chosen)


def smallest_cuts(paths: SamplePaths, rates: Sequence[str], capacity: float, start: int) -> np.ndarray:
    """[path]: the least share by which `rates` must fall from day `start` for the peak to stay within `capacity`.

    Newton's method on the log of the peak, with the gradient through the simulator; a step that leaves the
    bracket is replaced by bisection. A path that exceeds the capacity even without transmission gives infinity.
    """
    begun = (torch.arange(paths.horizon) >= start).to(paths.start)

    def excess(cut: Tensor) -> Tensor:
        changed = paths.changed(dict.fromkeys(rates, 1 - cut[..., None] * begun))
        return ((active_cases(changed)[1].amax(-1) + 1) / (capacity + 1)).log()

    low, high = torch.zeros_like(paths.start[..., 0]), torch.ones_like(paths.start[..., 0])
    needless, hopeless = excess(low) <= 0, excess(high) > 0
    cut = low.clone()
    for _ in range(_NEWTON_STEPS):
        with torch.enable_grad():
            over = excess(cut.requires_grad_())
            (slope,) = torch.autograd.grad(over.sum(), cut)
        cut, over = cut.detach(), over.detach()
        low, high = torch.where(over > 0, cut, low), torch.where(over > 0, high, cut)
        done = needless | hopeless | (over.abs() < _TOLERANCE)
        if done.all():
            break
        newton = cut - over / slope
        cut = torch.where(done, cut, torch.where((low < newton) & (newton < high), newton, (low + high) / 2))
    return torch.where(needless, 0, torch.where(hopeless, torch.inf, cut))[0].double().cpu().numpy()


def cuts_by_sureness(paths: SamplePaths, capacity: float, start: int) -> list[dict[str, Any]]:
    """The cut, in percent and rounded up, that keeps half the paths within `capacity`, and nine in ten."""
    observed_model, (name, active) = paths.history.observed_model, active_cases(paths)
    rates = list(compress(observed_model.rates, observed_model.transmits))
    cuts = np.quantile(smallest_cuts(paths, rates, capacity, start), SURENESS, method="inverted_cdf")
    peak = active.amax(-1)[0].cpu().numpy()
    about = {
        "series": name,
        "capacity": capacity,
        "chance_over": (peak > capacity).mean(),
        "rate": ", ".join(rates),
    }
    return [
        about | {"sureness": sure, "cut": np.ceil(1000 * min(cut, 1)) / 10, "reachable": bool(cut <= 1)}
        for sure, cut in zip(SURENESS, cuts, strict=True)
    ]
