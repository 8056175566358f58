"""The weights that continue a forecast of counts through the season."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from tvparam.forecasting.neural.loading import SHIPPED
from tvparam.forecasting.neural.season_network import DRAWS, SeasonNetwork, network_inputs
from tvparam.forecasting.neural.seeding import seeded
from tvparam.forecasting.seasons.features import GIVEN_WEEKS, SeasonHistory, season_features
from tvparam.forecasting.weights_io import mismatched, read_weights, weight_files
from tvparam.support.arrays import Floats

KIND = "seasons"
SHIPPED_SEASONS = SHIPPED / KIND
# These draws differ from all others of a forecast.
_PURPOSE = 25


@dataclass(frozen=True, eq=False)
class SeasonEnsemble:
    """The members take turns to draw the paths."""

    members: Sequence[SeasonNetwork]
    about: Mapping[str, Any]

    @property
    def last_day(self) -> np.datetime64:
        """The last day that was learnt."""
        return np.datetime64(str(self.about["last_day"]), "D")

    def files(self) -> dict[str, bytes]:
        sizes = {"members": len(self.members), "width": self.members[0].width}
        return weight_files(KIND, nn.ModuleList(self.members).float().state_dict(), {**self.about, **sizes})

    @torch.no_grad()
    def continued(self, history: SeasonHistory, first: Floats, keys: Sequence[Sequence[int]]) -> Floats:
        """[series, path, PATH_WEEKS] of counts, which begin with the `GIVEN_WEEKS` of `first` [series, path, week]."""
        features, first, turns = season_features(history), first[..., :GIVEN_WEEKS], len(self.members)
        inputs, given = network_inputs(features, torch.float64), torch.tensor(features.logs(first))
        shape = first.shape[1], DRAWS
        draws = torch.tensor(
            np.array([np.random.default_rng([*key, _PURPOSE]).normal(size=shape) for key in keys])
        )
        parts = [
            member(inputs, given[:, turn::turns], draws[:, turn::turns]).numpy()
            for turn, member in enumerate(self.members)
        ]
        later = np.empty((*first.shape[:2], parts[0].shape[-1]))
        for turn, part in enumerate(parts):
            later[:, turn::turns] = part
        return np.concatenate([first, features.counts(later)], axis=-1)


def load_season_ensemble(folder: Path) -> SeasonEnsemble:
    """The members compute in double precision, so that a series' paths do not depend on the others in its batch."""
    tensors, about = read_weights(folder, KIND)
    try:
        with seeded(0):
            members = [SeasonNetwork(about["width"]).double().eval() for _ in range(about["members"])]
        nn.ModuleList(members).load_state_dict(tensors)
    except (KeyError, TypeError, RuntimeError):
        raise mismatched(folder) from None
    return SeasonEnsemble(members, about)


@cache
def shipped_seasons() -> SeasonEnsemble:
    return load_season_ensemble(SHIPPED_SEASONS)
