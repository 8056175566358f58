"""Quantile forecasts for many regions and origins, batched where a method allows it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from tvparam.estimation.identification import Design
from tvparam.forecasting.baselines import centred, flat_quantiles
from tvparam.forecasting.cases import Case, history_of
from tvparam.forecasting.methods import Plan, sample_paths
from tvparam.forecasting.paths import Paths
from tvparam.forecasting.targets import QUANTILES, quantiles_of, rate_targets
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError
from tvparam.surveillance.series import INCREASES

# Path-days in one batch. It bounds the memory, and a batch of this size stays in the processor's cache.
_BATCH = 400_000


@dataclass(frozen=True)
class Forecast:
    """`values` is [target, horizon, quantile]. `assumed` are the columns assumed at the origin."""

    region: str
    origin: np.datetime64
    method: str
    targets: tuple[str, ...]
    values: Floats
    assumed: tuple[str, ...]


@dataclass
class Outcome:
    """One case's forecasts, and the reason for each method that gave none."""

    forecasts: list[Forecast] = field(default_factory=list)
    failures: dict[str, str] = field(default_factory=dict)


def forecast_cases(
    plan: Plan, tasks: Sequence[tuple[Case, tuple[str, ...]]], horizons: Sequence[int]
) -> list[Outcome]:
    """For each case, the targets beside it at `horizons`, by each of the plan's methods."""
    outcomes, groups = [Outcome() for _ in tasks], defaultdict(list)
    for index, (case, targets) in enumerate(tasks):
        groups[case.design, case.lag, targets].append(index)
    for (design, _, targets), members in groups.items():
        for method in plan.methods(design):
            size = (
                max(1, _BATCH // (plan.options.paths * plan.options.horizon))
                if plan.is_batched(method)
                else 1
            )
            waiting = iter(members)
            while batch := list(islice(waiting, size)):
                _fill(
                    plan,
                    method,
                    [tasks[i][0] for i in batch],
                    targets,
                    horizons,
                    [outcomes[i] for i in batch],
                )
    return outcomes


def _fill(
    plan: Plan,
    method: str,
    cases: Sequence[Case],
    targets: tuple[str, ...],
    horizons: Sequence[int],
    outcomes: Sequence[Outcome],
) -> None:
    if method == "flat":
        targets = tuple(name for name in targets if name not in rate_targets(cases[0].design))
    try:
        values = (_flat if method == "flat" else _simulated)(plan, method, cases, targets, np.array(horizons))
    except InputError as error:
        for outcome in outcomes:
            outcome.failures[method] = str(error)
        return
    for case, outcome, found in zip(cases, outcomes, values, strict=True):
        if np.isfinite(found).all():
            region, assumed = case.series.region, tuple(case.series.assumed)
            outcome.forecasts.append(Forecast(region, case.origin, method, targets, found, assumed))
        else:
            outcome.failures[method] = "The simulation left the range of numbers. Check the model's flows."


def _simulated(
    plan: Plan, method: str, cases: Sequence[Case], targets: Sequence[str], horizons: np.ndarray
) -> Floats:
    return path_quantiles(sample_paths(plan, method, cases, targets), method, targets, horizons)


def path_quantiles(sampled: Paths, method: str, targets: Sequence[str], horizons: np.ndarray) -> Floats:
    """[case, target, horizon, quantile]. For every method but `lstm`, the first path is the median."""
    design, found = sampled.history.design, []
    for name, paths in sampled.targets(targets).items():
        values = paths.transpose(1, 2)[:, horizons - 1].contiguous().cpu().numpy()
        whole = _is_count(name, design)
        quantiles = quantiles_of(values, whole=whole)
        found.append(
            quantiles
            if method == "lstm"
            else centred(quantiles, quantiles_of(values[..., :1], whole=whole)[..., 0])
        )
        if whole:
            found[-1] = np.minimum(found[-1], sampled.history.population[:, None, None])
    return np.stack(found, axis=1)


def _is_count(target: str, design: Design) -> bool:
    return target not in rate_targets(design)


def _flat(plan: Plan, _: str, cases: Sequence[Case], targets: Sequence[str], horizons: np.ndarray) -> Floats:
    (case,) = cases
    values = np.zeros((1, len(targets), len(horizons), len(QUANTILES)))
    for index, name in enumerate(targets):
        past = case.past(name)
        if past is None:
            history = history_of(cases)
            people = history.states[0, :, case.design.model.compartments.index(name)] * history.unit
            past = people[-len(case.series.dates) :]
        weekday = name in INCREASES.values()
        # A level or weekly sum stands still on silent days, so a lag under a week adds no step.
        days = horizons + (case.lag if weekday else case.lag // WEEK * WEEK)
        rng = np.random.default_rng(case.key(plan.seed))
        values[0, index] = flat_quantiles(past, days, rng, weekday=weekday, most=case.population)
    return values
