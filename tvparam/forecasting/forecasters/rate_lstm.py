"""`lstm` with weights that forecast one model's rates."""

import math
from collections.abc import Collection, Sequence

import torch

from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.states.outbreak import FEWEST_DAYS
from tvparam.forecasting.context import ForecastContext, history_of
from tvparam.forecasting.forecaster import Forecaster, MethodSettings
from tvparam.forecasting.neural.rate_ensemble import RateEnsemble
from tvparam.forecasting.neural.rate_network import AHEAD, RateChanges
from tvparam.forecasting.neural.rollout import calibrated, daily_rates, inputs_of, restrained, start_states
from tvparam.forecasting.neural.seeding import seeded
from tvparam.forecasting.observation import with_reporting
from tvparam.forecasting.sample_paths import SamplePaths, draws, simulate_paths, simulated_days
from tvparam.notes.note import Note, warning


class RateLSTM(Forecaster):
    settings_used: Collection[str] = ("forecast.paths", "forecast.fine_tune", "device")

    def __init__(self, settings: MethodSettings, weights: RateEnsemble) -> None:
        self.settings, self.weights, self.batched = settings, weights, not settings.forecast.fine_tune
        self.name, self.trained_until = weights.name, weights.last_day

    def for_design(self, observed_model: ObservedModel) -> Forecaster:
        self.weights.require(observed_model)
        return self

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        weights, device = self.weights, self.settings.device
        if self.settings.forecast.fine_tune:
            # Training needs SciPy, which a plain forecast does without.
            from tvparam.forecasting.training.ensemble_training import TUNING, fine_tune
            from tvparam.forecasting.training.rate_task import RateTask
            from tvparam.forecasting.training.series import training_series

            (context,) = contexts
            task = RateTask(context.observed_model, [training_series(context)], TUNING, seed, weights)
            tuned = fine_tune(weights.members, task, seed=seed, device=device)
            weights = type(weights)(tuned, weights.spread, weights.about)
        return _network_paths(weights, contexts, horizon=horizon, count=paths, seed=seed, device=device)

    def warnings(self, context: ForecastContext, horizon: int) -> list[Note]:
        notes, values, learnt = [], context.observed_model.model.values(), self.weights.about["parameters"]
        if other := [(name, value) for name, value in learnt.items() if values.get(name) != value]:
            notes.append(warning("trained_with_other_values", values=other))
        if horizon > AHEAD:
            notes.append(warning("rates_are_held", method=self.name, reach=AHEAD, horizon=horizon))
        return notes + too_short_to_tune(self.settings, context)


def too_short_to_tune(settings: MethodSettings, context: ForecastContext) -> list[Note]:
    if not settings.forecast.fine_tune or len(context.dates) >= FEWEST_DAYS + AHEAD:
        return []
    return [warning("too_short_to_tune", days=FEWEST_DAYS + AHEAD)]


@torch.no_grad()
def _network_paths(
    weights: RateEnsemble,
    contexts: Sequence[ForecastContext],
    *,
    horizon: int,
    count: int,
    seed: int,
    device: str,
) -> SamplePaths:
    """About `count` paths for each context, in equal shares from the members."""
    history, keys, spec = history_of(contexts), [context.key(seed) for context in contexts], weights.spec
    inputs = inputs_of(spec, history, torch.float64).map(lambda values: values.to(device))
    each = 2 * math.ceil(count / (2 * len(weights.members)))  # An even number, for antithetic pairs.
    parts = []
    for index, member in enumerate(weights.in_double(device)):
        # A user's network may draw random numbers of its own, as Monte Carlo dropout does.
        with seeded(seed, index, own_network=member.own_encoder):
            parts.append(
                vars(
                    member(inputs.features, draws(keys, index, member.draws, each).to(inputs.features))
                ).values()
            )
    changes = RateChanges(*(torch.cat(tensors, dim=1) for tensors in zip(*parts, strict=True)))
    observed_model, lag = history.observed_model, contexts[0].lag
    changes = calibrated(observed_model, spec, changes, weights.spread)
    days, start = simulated_days(lag, horizon), start_states(observed_model, inputs, changes)
    rates = daily_rates(observed_model, spec, inputs, changes, max(days, AHEAD) + 1)
    rates = {
        name: rate[..., : days + 1]
        for name, rate in restrained(history, spec.signals[0], start, rates).items()
    }
    paths = simulate_paths(history, start, rates, lag=lag, horizon=horizon)
    return with_reporting(paths, dict(zip(spec.signals, changes.noise.unbind(-1), strict=True)), keys)
