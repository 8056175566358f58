"""The part of the network that reads the past weeks: tvparam's LSTM, or a module of the user's."""

from collections.abc import Callable
from copy import deepcopy
from typing import Self, TypeAlias

import torch
from torch import Tensor, nn
from torch.nn.functional import silu

from tvparam.forecasting.history import HISTORY_WEEKS
from tvparam.forecasting.neural.seeding import seeded
from tvparam.support.errors import InputError

EncoderFactory: TypeAlias = Callable[[int], nn.Module]
"""From the number of features to a module that maps [series, time, feature] to [series, width]."""
_TRIAL_SERIES = 3


class LSTMEncoder(nn.Module):
    """The LSTM's last state, and beside it the last week as the LSTM read it."""

    def __init__(self, features: int, width: int) -> None:
        super().__init__()
        self.embed = nn.Linear(features, width)
        self.lstm = nn.LSTM(width, width, batch_first=True)

    def forward(self, features: Tensor) -> Tensor:
        weeks = silu(self.embed(features))
        return torch.cat([self.lstm(weeks)[0][:, -1], weeks[:, -1]], dim=1)


class EncodingNetwork(nn.Module):
    """A network that begins with an encoder: an LSTM of `units`, unless `factory` makes another."""

    def __init__(self, features: int, width: int, units: int, factory: EncoderFactory | None) -> None:
        super().__init__()
        self.features, self.width, self.own_encoder = features, width, factory is not None
        self.encoder, self.encoded_width = (
            _own_encoder(factory, features)
            if factory is not None
            else (LSTMEncoder(features, units), 2 * units)
        )
        self.single_encoder = False
        """Whether the encoder stays in single precision while the head is in double."""

    @property
    def device(self) -> torch.device:
        return next(self.parameters()).device

    def encoded(self, weeks: Tensor) -> Tensor:
        encoding: Tensor = self.encoder(weeks.float() if self.single_encoder else weeks)
        return encoding.to(weeks)

    @torch.no_grad()
    def in_double(self, device: str) -> Self:
        """A copy in double precision. An encoder that makes single-precision tensors of its own stays in single."""
        copy = deepcopy(self).to(device, torch.float64)
        try:
            with seeded(0, own_network=self.own_encoder):
                copy.encoder(torch.zeros(2, HISTORY_WEEKS, self.features, dtype=torch.float64, device=device))
        except (RuntimeError, ValueError):
            copy.encoder, copy.single_encoder = deepcopy(self.encoder).to(device), True
        return copy


def _own_encoder(factory: EncoderFactory, features: int) -> tuple[nn.Module, int]:
    """A new encoder of the user's and the width of its output, which a trial run shows."""
    if isinstance(factory, nn.Module) or not callable(factory):
        raise InputError(
            f"network is a {type(factory).__name__} object. Give a function or class that takes the number of "
            "features and makes a module, so that each member of the ensemble gets its own."
        )
    made = factory(features)
    if not isinstance(made, nn.Module):
        raise InputError(f"network({features}) returned a {type(made).__name__}. Return a torch.nn.Module.")
    trial = trial_input(features)
    rule = f"It must map [series, time, feature], here {list(trial.shape)}, to one tensor [series, width]"
    # A copy, so that a factory which hands out one module every time does not have it trained.
    try:
        encoder = deepcopy(made).cpu().float().eval()
    except (RuntimeError, TypeError) as error:
        raise InputError(
            f"The network cannot be copied ({error!s:.80}), as averaging its weights needs. In place of "
            "nn.utils.weight_norm use nn.utils.parametrizations.weight_norm."
        ) from error
    try:
        with torch.no_grad():
            output = encoder(trial)
    except (RuntimeError, ValueError, IndexError, TypeError) as error:
        raise InputError(f"The network failed on a trial input ({error}). {rule}.") from error
    if not isinstance(output, Tensor):
        raise InputError(
            f"The network returned a {type(output).__name__}. {rule}: of a recurrent layer, take output[:, -1]."
        )
    if output.ndim != 2 or len(output) != _TRIAL_SERIES:
        raise InputError(f"The network returned the shape {list(output.shape)}. {rule}.")
    if _mixes_series(encoder, trial):
        raise InputError(
            "The network's output for one series changes with the other series in the batch, so regions and "
            "origins would leak into each other. A recurrent or attention layer needs batch_first=True."
        )
    return encoder, output.shape[1]


def trial_input(features: int) -> Tensor:
    """The same random numbers every time, which leave the caller's alone."""
    return torch.randn(_TRIAL_SERIES, HISTORY_WEEKS, features, generator=torch.Generator().manual_seed(0))


@torch.no_grad()
def _mixes_series(encoder: nn.Module, trial: Tensor) -> bool:
    changed, outputs = trial.clone(), []
    changed[::2] += 1
    for batch in (trial, changed):
        with seeded(0, own_network=True):  # A network may draw random numbers even now.
            outputs.append(encoder(batch)[1])
    return not torch.allclose(outputs[0], outputs[1], atol=1e-5)
