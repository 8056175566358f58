"""Quantile forecasts for many regions and origins, batched where a method allows it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.direction import Direction, directions
from tvparam.forecasting.forecaster import Forecaster, QuantileForecaster
from tvparam.forecasting.plan import ForecastPlan
from tvparam.forecasting.quantile_table import QuantileForecast, Wanted
from tvparam.forecasting.sample_paths import SamplePaths, path_quantiles
from tvparam.forecasting.targets import QUANTILES, rate_targets
from tvparam.support.errors import InputError

# Path-days in one batch. It bounds the memory.
_BATCH = 720_000


@dataclass
class Outcome:
    """One context's forecasts, and the reason for each method that gave none."""

    forecasts: list[QuantileForecast] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)
    first_paths: SamplePaths | None = None
    """The sample paths of the first method, if they were to be kept."""
    direction: Direction | None = None
    """By the first method, if it was asked for."""


def forecast_contexts(
    plan: ForecastPlan,
    tasks: Sequence[tuple[ForecastContext, tuple[str, ...]]],
    horizons: Sequence[int],
    *,
    keep_paths: bool = False,
    with_direction: bool = False,
) -> list[Outcome]:
    """For each context, the targets beside it at `horizons`, by each of the plan's methods.

    A monthly target is forecast for each month that ends within the plan's horizon.
    """
    outcomes, groups = [Outcome() for _ in tasks], defaultdict(list)
    for (context, targets), outcome in zip(tasks, outcomes, strict=True):
        wanted = Wanted.of(context, targets, horizons, plan.horizon)
        key = context.observed_model, wanted, context.lag, context.of_rates, tuple(context.series.assumed)
        groups[key].append((context, outcome))
    many = max(1, _BATCH // (plan.settings.forecast.paths * plan.horizon))
    for (observed_model, wanted, *_), members in groups.items():
        for place, forecaster in enumerate(plan.forecasters(observed_model)):
            keep = keep_paths and place == 0
            size = many if forecaster.batched and not keep else 1
            for first in range(0, len(members), size):
                batch, direct = members[first : first + size], with_direction and place == 0
                _add_forecasts(plan, forecaster, batch, wanted, keep=keep, with_direction=direct)
    return outcomes


def _add_forecasts(
    plan: ForecastPlan,
    forecaster: Forecaster,
    batch: Sequence[tuple[ForecastContext, Outcome]],
    wanted: Wanted,
    *,
    keep: bool,
    with_direction: bool,
) -> None:
    contexts, name = [context for context, _ in batch], forecaster.name
    targets, horizons = wanted.targets, np.array(wanted.horizons)
    try:
        if (
            wanted.monthly
            and not wanted.month_ends
            and set(targets) <= {*wanted.monthly, *rate_targets(contexts[0].observed_model)}
        ):
            raise InputError(
                f"No month ends within {plan.horizon} days of the origin. Give a longer --horizon."
            )
        if isinstance(forecaster, QuantileForecaster):
            targets = tuple(
                target for target in targets if target not in rate_targets(contexts[0].observed_model)
            )
            rows = [
                [forecaster.quantiles(c, target, horizons, plan.seed) for target in targets] for c in contexts
            ]
            values = np.reshape(rows, (len(contexts), len(targets), len(horizons), len(QUANTILES)))
        else:
            paths = plan.sample(forecaster, contexts)
            values = path_quantiles(paths, targets, horizons)
            if keep:
                batch[0][1].first_paths = paths
            if with_direction and len(contexts[0].repaired.cases) and np.isfinite(values).all():
                for (_, outcome), direction in zip(batch, directions(contexts, paths, name), strict=True):
                    outcome.direction = direction
    except InputError as error:
        if len(batch) == 1:
            batch[0][1].failures[name] = str(error)
            return
        for member in batch:  # One region's failure must not take the others with it.
            _add_forecasts(plan, forecaster, [member], wanted, keep=keep, with_direction=with_direction)
        return
    for (context, outcome), quantiles in zip(batch, values, strict=True):
        if np.isfinite(quantiles).all():
            assumed = tuple(context.series.assumed)
            outcome.forecasts.append(
                QuantileForecast(
                    context.region,
                    context.origin,
                    name,
                    targets,
                    wanted.horizons,
                    wanted.blanked(targets, quantiles),
                    assumed,
                )
            )
        else:
            outcome.failures[name] = "The simulation left the range of numbers. Check the model's flows."
