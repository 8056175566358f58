"""The training loss: the counts that the simulator makes of the network's rates, against the real ones."""

import torch
from torch import Tensor

from tvparam.dynamics.simulator import simulate
from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.history import is_flow
from tvparam.forecasting.neural.rate_features import FeatureSpec
from tvparam.forecasting.neural.rate_network import AHEAD, RateChanges, RateNetwork
from tvparam.forecasting.neural.rollout import NetworkInputs, daily_rates, start_states
from tvparam.forecasting.neural.seeding import generator
from tvparam.forecasting.observation import heavy_tailed, weekly_counts, with_poisson_noise
from tvparam.forecasting.training.rate_examples import RateExamples

# The fair CRPS is unbiased with few paths, and each costs a run of the simulator.
PATHS = 4
# Added to counts before their logarithm is taken, so that a count of zero is no outlier.
_FEW = 3
# Rates that zigzag give the same weekly counts as smooth ones, so only a penalty keeps them smooth.
# It is on the mean of the paths, and more lightly on each path.
_MEAN_ROUGHNESS, _PATH_ROUGHNESS = 0.3, 0.02
# Errors grow with the horizon. These weights give each week about the same say.
_WEEK_WEIGHTS = (1.6, 1.1, 0.8, 0.6)
# A level, such as the active cases, changes far less in a week than a flow does, so its errors weigh more.
_LEVEL_WEIGHT = 4.0


def sample_changes(network: RateNetwork, inputs: NetworkInputs, paths: int) -> RateChanges:
    draws = torch.randn(len(inputs.features), paths, network.draws, generator=generator()).to(inputs.features)
    return network(inputs.features, draws)  # type: ignore[no-any-return]


def published_of(
    observed_model: ObservedModel, spec: FeatureSpec, inputs: NetworkInputs, changes: RateChanges
) -> Tensor:
    """[series, path, signal, week] in people, with reporting and counting noise."""
    rates = daily_rates(observed_model, spec, inputs, changes, AHEAD)
    run = simulate(observed_model.model, start_states(observed_model, inputs, changes), rates, AHEAD)
    expected = torch.stack([weekly_counts(run, name, inputs.unit) for name in spec.signals], dim=2)
    reporting, counting = torch.randn(2, *expected.shape, generator=generator()).to(expected)
    return with_poisson_noise(expected * (changes.noise[..., None] * heavy_tailed(reporting)).exp(), counting)


def loss_of(network: RateNetwork, observed_model: ObservedModel, batch: RateExamples) -> Tensor:
    """The weighted CRPS of the log counts, and a small penalty on rates that zigzag."""
    changes = sample_changes(network, batch.inputs, PATHS)
    reports = published_of(observed_model, network.spec, batch.inputs, changes)
    scores = (
        fair_crps((batch.truth.nan_to_num() + _FEW).log(), (reports + _FEW).log()) * batch.truth.isfinite()
    )
    signals = scores.new_tensor(
        [1 if is_flow(observed_model, s) else _LEVEL_WEIGHT for s in network.spec.signals]
    )
    weights = torch.outer(signals / signals.mean(), scores.new_tensor(_WEEK_WEIGHTS))
    bends = torch.cat([changes.steps[..., 1:2], changes.steps[..., 1:].diff()], dim=-1)
    # The product of two independent paths' bends estimates the square of the mean path's.
    shared = (bends * bends.roll(1, dims=1)).mean()
    penalty = _MEAN_ROUGHNESS * shared + _PATH_ROUGHNESS * bends.square().mean()
    return (scores * weights).mean() + penalty


def fair_crps(truth: Tensor, paths: Tensor) -> Tensor:
    """mean |x - y| - Σ |x - x'| / (2 K (K - 1)) over the K paths on axis 1: unbiased for any K above 1."""
    count = paths.shape[1]
    apart = (paths[:, :, None] - paths[:, None]).abs().sum(dim=(1, 2))
    return (paths - truth[:, None]).abs().mean(dim=1) - apart / (2 * count * (count - 1))
