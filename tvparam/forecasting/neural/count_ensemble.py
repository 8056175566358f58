"""Weights that forecast the reported counts, and so serve any model: format 3."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.counts.features import features_of
from tvparam.forecasting.counts.hedging import RECENT_WEIGHT_WEEKLY, from_both_views, widened
from tvparam.forecasting.counts.past_weeks import UNNAMED, PastWeeks, disease_input
from tvparam.forecasting.counts.signals import require_lead
from tvparam.forecasting.neural.count_network import CountNetwork
from tvparam.forecasting.neural.encoder import EncoderFactory
from tvparam.forecasting.neural.ensemble import KIND, Ensemble, described, load_members
from tvparam.forecasting.neural.seeding import seeded
from tvparam.forecasting.weights_io import COUNTS_FORMAT, mismatched, weight_files
from tvparam.models.diseases import family_of
from tvparam.support.arrays import Floats


class CountEnsemble(Ensemble[CountNetwork]):
    """`about["last_days"]` has the last day that was learnt of `daily` and `weekly` reports, and of each disease."""

    def require(self, observed_model: ObservedModel) -> None:
        require_lead(observed_model, f"The weights '{self.name}'")

    def files(self) -> dict[str, bytes]:
        return weight_files(
            KIND, nn.ModuleList(self.members).state_dict(), self._metadata(), version=COUNTS_FORMAT
        )

    def learnt_until(self, disease: str | None, *, daily: bool) -> np.datetime64:
        """The last day that was learnt of this disease; or, if it is not named there, of reports of this kind."""
        days = self.about["last_days"]
        family = disease and family_of(disease)
        return np.datetime64(
            str(days.get(family) or days.get("daily" if daily else "weekly") or self.last_day), "D"
        )

    def log_quantiles(
        self,
        past: PastWeeks,
        *,
        seed: int = 0,
        device: str = "cpu",
        recent_weight: float = RECENT_WEIGHT_WEEKLY,
    ) -> Floats:
        """[series, signal, week, quantile] of log(count + 1): the members' mean, calibrated.

        `recent_weight` is the weight of the second view, where the reports are weekly.
        """
        learnt = [disease_input(name) for name in self.about["last_days"]]
        past = replace(past, disease=np.where(np.isin(past.disease, learnt), past.disease, UNNAMED))
        seeing = partial(self._seeing, seed=seed, device=device)
        return widened(from_both_views(seeing, past, recent_weight), self.spread)

    @torch.no_grad()
    def _seeing(self, past: PastWeeks, seed: int, device: str) -> Floats:
        features, changes = features_of(past), []
        inputs = [
            torch.tensor(values, dtype=torch.float64, device=device)
            for values in (features.weekly, features.summary)
        ]
        for index, member in enumerate(self.in_double(device)):
            # A user's network may draw random numbers of its own, as Monte Carlo dropout does.
            with seeded(seed, index, own_network=member.own_encoder):
                changes.append(member.quantiles(member(*inputs)).cpu().numpy())
        return np.asarray(np.log1p(features.counts(np.mean(changes, axis=0))))


def load_count_ensemble(
    folder: Path, metadata: Mapping[str, Any], tensors: Mapping[str, Tensor], factory: EncoderFactory | None
) -> CountEnsemble:
    spread, about = described(folder, metadata, tensors, "join.weight")
    if not isinstance(about.get("last_days"), dict):
        raise mismatched(folder)
    make = partial(CountNetwork, metadata["width"])
    return CountEnsemble(load_members(folder, metadata, tensors, make, factory), spread, about)
