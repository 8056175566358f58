"""Open a weights folder of any network, or the one that ships with tvparam."""

import os
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias

from tvparam.forecasting.neural import local_network
from tvparam.forecasting.neural.count_ensemble import CountEnsemble, load_count_ensemble
from tvparam.forecasting.neural.encoder import EncoderFactory
from tvparam.forecasting.neural.ensemble import KIND, Ensemble
from tvparam.forecasting.neural.local_network import LocalNetwork, load_local
from tvparam.forecasting.neural.rate_ensemble import load_rate_ensemble
from tvparam.forecasting.weights_io import COUNTS_FORMAT, read_metadata, read_weights
from tvparam.support.errors import InputError
from tvparam.support.home import with_home

SHIPPED = Path(__file__).parents[1] / "weights"

Weights: TypeAlias = Ensemble[Any] | LocalNetwork


def load_weights(
    folder: str | os.PathLike[str], *, network: EncoderFactory | None = None, name: str | None = None
) -> Weights:
    """Open weights that `train` or `compare` saved.

    Parameters
    ----------
    folder : path
        It holds `weights.json` and `weights.safetensors`. Nothing in it is run as code.
    network : callable, optional
        For weights of your own network, the factory that `train` was given.
    name : str, optional
        What the column `method` is to call them. Default: the name that they were trained under.

    Returns
    -------
    Weights
        For `weights=`, or for `methods=`, of `forecast`, `backtest` and `compare`.
    """
    path = with_home(folder)
    weights = (
        load_local(path)
        if read_metadata(path)["kind"] == local_network.KIND
        else load_ensemble(path, network)
    )
    if network and not has_own_network(weights):
        raise InputError(f"{path} holds weights of tvparam's own network. Leave out `network`.")
    return weights.renamed(name) if name else weights


def load_ensemble(folder: Path, factory: EncoderFactory | None = None) -> Ensemble[Any]:
    tensors, metadata = read_weights(folder, KIND)
    if int(metadata["format"]) == COUNTS_FORMAT:
        return load_count_ensemble(folder, metadata, tensors, factory)
    return load_rate_ensemble(folder, metadata, tensors, factory)


@cache
def shipped() -> CountEnsemble:
    tensors, metadata = read_weights(SHIPPED, KIND)
    return load_count_ensemble(SHIPPED, metadata, tensors, None)


def has_own_network(weights: Weights) -> bool:
    return isinstance(weights, Ensemble) and weights.members[0].own_encoder
