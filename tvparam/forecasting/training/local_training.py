"""Train `lstm-local` on one outbreak, and forecast its rates."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tvparam.dynamics.simulator import simulate
from tvparam.estimation.inversion import FEWEST_PEOPLE
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.neural.seeding import PrivateWeights, generator, with_seed
from tvparam.forecasting.options import LocalOptions
from tvparam.forecasting.training.adam import Adam
from tvparam.forecasting.training.early_stopping import LaterBlock
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError
from tvparam.support.progress import track

_CHECK_EVERY = 10
# The block is short, and the best of many checks is lucky: a network must cut the first error to this share.
_CLEARLY = 0.75


@dataclass(frozen=True)
class LocalFit:
    """`losses[stage]` has one value an epoch. The stages are `training`, `test` and `simulator`."""

    network: LocalNetwork
    losses: dict[str, list[float]]


def train_local(
    outbreak: Outbreak,
    rates: Floats,
    options: LocalOptions,
    *,
    seed: int,
    test: Floats | None = None,
    smoothing: SmoothingOptions | None = None,
) -> LocalFit:
    """Learn the outbreak's `rates` [day, rate], which `smoothing` gave. The `test` days are scored and never learnt."""
    history = torch.tensor(rates)
    block = (
        LaterBlock(outbreak, smoothing or SmoothingOptions(), options.validation_share)
        if options.early_stopping
        else None
    )
    with with_seed(seed):
        with PrivateWeights():
            network = LocalNetwork(outbreak.model.name, outbreak.observed_model.rates, options)
        network.last_day = str(outbreak.series.dates[-1])
        network.fit_scaling(history)
        losses = (
            _learn_until_worse(network, history, block)
            if block
            else _learn_rates(network, history, None if test is None else torch.tensor(test))
        )
    if options.simulator_epochs:
        losses["simulator"] = _learn_counts(network, history, outbreak)
    if not all(np.isfinite(curve).all() for curve in losses.values()):
        raise InputError("The network's training diverged. Lower learning_rate under [lstm] in the config.")
    return LocalFit(network, losses)


def forecast_rates(network: LocalNetwork, outbreak: Outbreak, rates: Floats, days: int) -> Floats:
    """[days, rate] from the outbreak's last day on, by the network running free after the smoothed `rates`."""
    if (network.model, network.rates) != (outbreak.model.name, outbreak.observed_model.rates):
        raise InputError(
            f"The weights predict {', '.join(network.rates)} of model {network.model}, but these data give "
            f"{', '.join(outbreak.observed_model.rates)} of {outbreak.model.name}. Choose that --model, or train again."
        )
    return network.run_free(torch.tensor(rates), days).numpy()


def _samples(network: LocalNetwork, rates: Tensor) -> tuple[Tensor, Tensor]:
    return network.windows(rates)[:-1].contiguous(), network.encode(rates)[1:]


def _epochs(network: LocalNetwork, rates: Tensor) -> Iterator[float]:
    """Train, and give the mean loss after each epoch."""
    options = network.options
    inputs, targets = _samples(network, rates)
    optimiser = Adam(network, options.learning_rate, options.weight_decay)
    for _ in track(range(options.epochs), "Training the LSTM", options.epochs):
        total = 0.0
        for batch in torch.split(torch.randperm(len(inputs), generator=generator()), options.batch_size):
            loss = (network(inputs[batch]) - targets[batch]).square().mean()
            total += optimiser.descend(loss) * len(batch)
        yield total / len(inputs)


def _learn_rates(network: LocalNetwork, rates: Tensor, test: Tensor | None) -> dict[str, list[float]]:
    held_out = None if test is None else _samples(network, test)
    losses: dict[str, list[float]] = {"training": []}
    for loss in _epochs(network, rates):
        losses["training"].append(loss)
        if held_out is not None:
            with torch.no_grad():
                losses.setdefault("test", []).append(
                    float((network(held_out[0]) - held_out[1]).square().mean())
                )
    return losses


def _learn_until_worse(network: LocalNetwork, rates: Tensor, block: LaterBlock) -> dict[str, list[float]]:
    """The network starts by predicting no change. An epoch is kept only if it forecasts the block clearly better."""
    for parameter in network.head.parameters():
        torch.nn.init.zeros_(parameter)
    best, best_epoch, kept, losses = _CLEARLY * block.error(network), 0, deepcopy(network.state_dict()), []
    for epoch, loss in enumerate(_epochs(network, rates[: block.first]), 1):
        losses.append(loss)
        if epoch % _CHECK_EVERY and epoch < network.options.epochs:
            continue
        if (error := block.error(network)) < best:
            best, best_epoch, kept = error, epoch, deepcopy(network.state_dict())
        elif epoch - best_epoch >= network.options.patience:
            break
    network.load_state_dict(kept)
    return {"training": losses}


def _learn_counts(network: LocalNetwork, rates: Tensor, outbreak: Outbreak) -> list[float]:
    """Fine-tune on the log error of the compartments that the one-step rates give, and keep the best epoch."""
    options, states = network.options, torch.tensor(outbreak.states)
    floor = FEWEST_PEOPLE / outbreak.unit
    optimiser = Adam(network, options.learning_rate / 10)
    losses: list[float] = []
    for _ in track(range(options.simulator_epochs), "Tuning through the simulator", options.simulator_epochs):
        run = simulate(outbreak.model, states[0], outbreak.named(network.one_step(rates)), len(rates))
        loss = ((run.states + floor) / (states + floor)).log().abs().mean()
        if not losses or loss.item() < min(losses):
            best = {name: tensor.clone() for name, tensor in network.state_dict().items()}
        losses.append(optimiser.descend(loss))
    network.load_state_dict(best)
    return losses
