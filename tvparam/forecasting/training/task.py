"""What the training of an ensemble needs to know of its kind of network."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
import torch
from torch import Tensor

from tvparam.forecasting.neural.encoder import EncoderFactory
from tvparam.forecasting.neural.ensemble import Ensemble, Network
from tvparam.forecasting.options import TrainOptions
from tvparam.support.errors import InputError

# A small data set is not drawn from more than this many times over.
MOST_REPEATS = 20


class Batch(Protocol):
    def __len__(self) -> int: ...

    def take(self, rows: Tensor, device: torch.device | None = None) -> Self: ...


Drawn = TypeVar("Drawn", bound=Batch)


class Task(ABC, Generic[Network, Drawn]):
    """The data, the examples that are made from them, and the loss."""

    options: TrainOptions
    weight_decay: float

    @abstractmethod
    def network(self, factory: EncoderFactory | None) -> Network:
        """An untrained one."""

    @abstractmethod
    def examples(self, rng: np.random.Generator, *, before_later_block: bool = False) -> Drawn | None:
        """A network's own draw of examples; None if the data have no window."""

    @abstractmethod
    def later_block(self) -> Drawn:
        """Real examples from the last origins, which the validation network does not learn."""

    @abstractmethod
    def loss(self, network: Network, batch: Drawn) -> Tensor: ...

    @abstractmethod
    def spread(self, validated: Network) -> float:
        """The calibration that the validation network needs in the later block."""

    @abstractmethod
    def ensemble(
        self, members: Sequence[Network], spread: float, about: Mapping[str, Any]
    ) -> Ensemble[Network]:
        """The weights, with what they learnt added to `about`."""


def date_text(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def too_short(days: int) -> InputError:
    return InputError(f"Training needs a region with at least {days} days of cases. Give longer series.")
