"""Weights that forecast one model's rates: formats 1 and 2."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.neural.encoder import EncoderFactory
from tvparam.forecasting.neural.ensemble import KIND, Ensemble, described, load_members
from tvparam.forecasting.neural.rate_features import FeatureSpec
from tvparam.forecasting.neural.rate_network import RateNetwork
from tvparam.forecasting.weights_io import OWN_NETWORK_FORMAT, mismatched, weight_files
from tvparam.models.model import Model
from tvparam.support.errors import InputError


class RateEnsemble(Ensemble[RateNetwork]):
    """`about` also has the model's `structure` and its assumed `parameters`."""

    @property
    def spec(self) -> FeatureSpec:
        return self.members[0].spec

    def require(self, observed_model: ObservedModel) -> None:
        if self.about["structure"] != structure(observed_model.model):
            raise InputError(
                f"The weights were trained for model {self.about['model']}, whose flows are "
                f"not those of {observed_model.model.name}. Choose that --model, or train again."
            )
        if missing := self.spec.missing(observed_model):
            raise InputError(f"The weights need the column {missing[0]}. Add it, or train again without it.")

    def files(self) -> dict[str, bytes]:
        tensors, metadata = (
            nn.ModuleList(self.members).state_dict(),
            self._metadata() | {"layout": asdict(self.spec)},
        )
        if self.members[0].own_encoder:
            return weight_files(KIND, tensors, metadata, version=OWN_NETWORK_FORMAT)
        # Format 1 lists the LSTM's tensors beside the head's.
        return weight_files(
            KIND, {name.replace(".encoder.", ".", 1): t for name, t in tensors.items()}, metadata
        )


def structure(model: Model) -> str:
    """A digest of the compartments and flows, which says whether weights fit a model whatever its name."""
    flows = [
        (flow.source, flow.target, "".join(flow.rate.split())) for flow in model.description.flows.values()
    ]
    return hashlib.sha256(repr((model.compartments, flows)).encode()).hexdigest()[:16]


def load_rate_ensemble(
    folder: Path, metadata: Mapping[str, Any], tensors: Mapping[str, Tensor], factory: EncoderFactory | None
) -> RateEnsemble:
    spread, about = described(folder, metadata, tensors, "latent.weight")
    try:
        spec = FeatureSpec(**{name: tuple(names) for name, names in metadata["layout"].items()})
        _ = about["structure"], about["parameters"].items()
    except (KeyError, TypeError, AttributeError):
        raise mismatched(folder) from None
    if "network" not in metadata:
        tensors = {
            re.sub(r"\.(?=(embed|lstm)\.)", ".encoder.", name): tensor for name, tensor in tensors.items()
        }
    make = partial(RateNetwork, spec, metadata["width"])
    return RateEnsemble(load_members(folder, metadata, tensors, make, factory), spread, about)
