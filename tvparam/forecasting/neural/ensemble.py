"""A trained ensemble of either many-region network, and its weights folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

import numpy as np
from torch import Tensor, nn

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.neural.encoder import EncoderFactory, EncodingNetwork
from tvparam.forecasting.neural.seeding import PrivateWeights, seeded
from tvparam.forecasting.weights_io import mismatched
from tvparam.support.errors import InputError

KIND = "lstm"
Network = TypeVar("Network", bound=EncodingNetwork)


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(ABC, Generic[Network]):
    """Trained weights of a many-region network. Give them to `weights=`, or among `methods=`."""

    members: tuple[Network, ...]
    spread: float
    """The calibration: how much wider the bands are than the network gives them."""
    about: Mapping[str, Any]
    """`model` and `last_day`, and whatever else describes the training."""

    @property
    def name(self) -> str:
        """What the column `method` calls their forecasts."""
        return str(self.about.get("name", KIND))

    @property
    def last_day(self) -> np.datetime64:
        return np.datetime64(self.about["last_day"], "D")

    def renamed(self, name: str) -> Self:
        return replace(self, about={**self.about, "name": name})

    @abstractmethod
    def require(self, observed_model: ObservedModel) -> None:
        """Refuse a model or columns that these weights cannot serve."""

    @abstractmethod
    def files(self) -> dict[str, bytes]:
        """The content of a weights folder."""

    def in_double(self, device: str) -> list[Network]:
        """In single precision, a series' last digits would depend on the size of its batch."""
        if device not in self._doubled:
            self._doubled[device] = [member.in_double(device) for member in self.members]
        return self._doubled[device]

    @cached_property
    def _doubled(self) -> dict[str, list[Network]]:
        return {}

    def _metadata(self) -> dict[str, Any]:
        first = self.members[0]
        own = {"network": type(first.encoder).__name__} if first.own_encoder else {}
        return {
            **self.about,
            "members": len(self.members),
            "width": first.width,
            **own,
            "spread": self.spread,
        }

    def __repr__(self) -> str:
        return (
            f"<weights '{self.name}' for model {self.about['model']}, trained on data up to {self.last_day}>"
        )


def described(
    folder: Path, metadata: Mapping[str, Any], tensors: Mapping[str, Tensor], sized_by: str
) -> tuple[float, dict[str, Any]]:
    """The spread and `about`, once the metadata are known to fit the tensors. `sized_by` has a row for each unit."""
    try:
        members = len({name.partition(".")[0] for name in tensors})
        if (metadata["members"], metadata["width"]) != (members, len(tensors[f"0.{sized_by}"])):
            raise ValueError
        about = {name: value for name, value in metadata.items() if name not in ("format", "kind", "sha256")}
        _ = np.datetime64(about["last_day"], "D"), about["model"]
        return float(metadata["spread"]), about
    except (KeyError, TypeError, ValueError):
        raise mismatched(folder) from None


def load_members(
    folder: Path,
    metadata: Mapping[str, Any],
    tensors: Mapping[str, Tensor],
    make: Callable[[EncoderFactory | None], Network],
    factory: EncoderFactory | None,
) -> tuple[Network, ...]:
    """Weights of a user's network need its `factory` again, since a weights folder holds no code."""
    own = metadata.get("network")
    if own and factory is None:
        raise InputError(
            f"{folder} holds the weights of your own network, {own}, but never its code. Give its factory "
            "again, in Python: tvparam.load_weights(folder, network=factory)."
        )
    with (
        seeded(0, own_network=bool(own)),
        PrivateWeights(),
    ):  # Loading must not use up the caller's random numbers.
        members = tuple(make(factory if own else None) for _ in range(metadata["members"]))
    try:
        nn.ModuleList(members).eval().load_state_dict(tensors)
    except RuntimeError as error:
        if not own:
            raise mismatched(folder) from None
        raise InputError(
            f"The weights in {folder} do not fit the module that `network` makes: "
            f"{str(error).splitlines()[1].strip():.200} Give the factory of {own} as it was in training."
        ) from None
    return members
