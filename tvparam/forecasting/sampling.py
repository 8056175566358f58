"""`lstm`: sample paths from the pretrained ensemble."""

from collections.abc import Collection, Sequence
from copy import deepcopy
from functools import lru_cache

import torch

from tvparam.forecasting.cases import Case, history_of
from tvparam.forecasting.network import AHEAD, Outlook, RateNetwork
from tvparam.forecasting.paths import Paths, draws, launch, simulated_days
from tvparam.forecasting.pretrained import Pretrained
from tvparam.forecasting.projection import calibrated, daily_rates, inputs_of, restrained, start_states
from tvparam.forecasting.reports import with_reporting
from tvparam.support.errors import InputError


def device_named(name: str) -> torch.device:
    try:
        return (torch.zeros(1, dtype=torch.float64, device=name) + 1).cpu().to(name).device
    except (RuntimeError, AssertionError, TypeError, ImportError):
        raise InputError(
            f"PyTorch cannot compute in double precision on the device '{name}' here. Use --device cpu, or "
            "cuda with a build of PyTorch that supports it."
        ) from None


@torch.no_grad()
def network_paths(
    weights: Pretrained,
    cases: Sequence[Case],
    *,
    columns: Collection[str],
    horizon: int,
    count: int,
    seed: int,
    device: str,
) -> Paths:
    """About `count` paths for cases that share a design and a lag, with reporting noise on `columns`."""
    history, keys, layout = history_of(cases), [case.key(seed) for case in cases], weights.layout
    inputs = inputs_of(layout, history, torch.float64).map(lambda values: values.to(device))
    each = 2 * -(-count // (2 * len(weights.members)))
    parts = [
        vars(member(inputs.features, draws(keys, index, member.draws, each).to(inputs.features))).values()
        for index, member in enumerate(_in_double(weights, device))
    ]
    outlook = Outlook(*(torch.cat(tensors, dim=1) for tensors in zip(*parts, strict=True)))
    design, lag = history.design, cases[0].lag
    outlook = calibrated(design, layout, outlook, weights.spread)
    days, start = simulated_days(lag, horizon), start_states(design, inputs, outlook)
    rates = daily_rates(design, layout, inputs, outlook, max(days, AHEAD) + 1)
    rates = {
        name: rate[..., : days + 1]
        for name, rate in restrained(history, layout.signals[0], start, rates).items()
    }
    paths = launch(history, start, rates, lag=lag, horizon=horizon)
    noise = dict(zip(layout.signals, outlook.noise.unbind(-1), strict=True))
    return with_reporting(paths, {name: noise[name] for name in noise if name in columns}, keys)


@lru_cache(maxsize=8)
def _in_double(weights: Pretrained, device: str) -> list[RateNetwork]:
    """In single precision, a series' last digits would depend on the size of its batch."""
    return [deepcopy(member).to(device, torch.float64) for member in weights.members]
