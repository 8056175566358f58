"""Training the network of counts, on files of any diseases and periods."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import Tensor

from tvparam.forecasting.counts.features import features_of
from tvparam.forecasting.counts.hedging import SCORED_WEEKS, best_spread
from tvparam.forecasting.counts.past_weeks import PastWeeks, joined
from tvparam.forecasting.counts.signals import LEAD
from tvparam.forecasting.neural.count_ensemble import CountEnsemble
from tvparam.forecasting.neural.count_network import CountNetwork
from tvparam.forecasting.neural.encoder import EncoderFactory
from tvparam.forecasting.options import TrainOptions
from tvparam.forecasting.targets import QUANTILES
from tvparam.forecasting.training.count_sources import real_shares, sources
from tvparam.forecasting.training.panels import Panel
from tvparam.forecasting.training.rate_examples import SHORTEST
from tvparam.forecasting.training.task import MOST_REPEATS, Task, date_text, too_short
from tvparam.forecasting.training.window_faults import with_faults
from tvparam.models.diseases import DISEASES
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK
from tvparam.support.progress import track

# Windows that are made at once, which bounds the memory.
_CHUNK = 4000
_VALIDATION_WINDOWS = 8192
# Errors grow with the horizon. These weights give each of the first four weeks about the same say, and the later
# ones less. Active cases change less in a week than a flow does, so their errors weigh more.
_WEEK_WEIGHTS, _SIGNAL_WEIGHTS = (1.6, 1.1, 0.8, 0.6, 0.25, 0.2, 0.15, 0.15), (1, 1, 2)
# The 70% band's ends, and the least width that is reckoned with.
_BAND, _LEAST_WIDTH = (4, 18), 0.1


@dataclass(frozen=True)
class CountExamples:
    weekly: Tensor
    summary: Tensor
    changes: Tensor
    """[example, signal, week]: what followed; NaN where it is not known."""

    def __len__(self) -> int:
        return len(self.changes)

    def take(self, rows: Tensor, device: torch.device | None = None) -> "CountExamples":
        return CountExamples(*(values[rows].to(device) for values in vars(self).values()))


class CountTask(Task[CountNetwork, CountExamples]):
    weight_decay = 0.3

    def __init__(
        self, panels: Sequence[Panel], options: TrainOptions, seed: int, start: CountEnsemble | None = None
    ) -> None:
        self.panels, self.options, self.seed, self.start = (
            [p for p in panels if p.windows],
            options,
            seed,
            start,
        )

    def network(self, factory: EncoderFactory | None) -> CountNetwork:
        return CountNetwork(self.options.width, factory)

    def examples(self, rng: np.random.Generator, *, before_later_block: bool = False) -> CountExamples | None:
        real = [panel.until(self._split(panel)) if before_later_block else panel for panel in self.panels]
        chunks = []
        for panel, share in sources(real, self.options, rng):
            count = min(math.ceil(self.options.windows * share), MOST_REPEATS * panel.windows)
            chunks += [(panel, min(_CHUNK, count - done)) for done in range(0, count, _CHUNK)]
        parts = [
            _encoded(*with_faults(*panel.draw(count, rng), rng))
            for panel, count in track(chunks, "Making examples", len(chunks))
        ]
        return (
            CountExamples(*map(torch.cat, zip(*(vars(part).values() for part in parts), strict=True)))
            if parts
            else None
        )

    def _split(self, panel: Panel) -> float:
        """The day after which a file's origins belong to the later block."""
        origins = np.repeat(panel.days, np.count_nonzero(panel.odds, axis=0))
        return float(np.quantile(origins, 1 - self.options.validation_share, method="lower")) - 1

    @cached_property
    def _block(self) -> tuple[PastWeeks, Floats]:
        if not any(
            np.isfinite(p.weekly[:, LEAD]).sum(axis=1).max() * WEEK / p.steps_a_week > SHORTEST - WEEK
            for p in self.panels
        ):
            raise too_short(SHORTEST)
        rng, shares = np.random.default_rng(self.seed), real_shares(self.panels)
        count = min(_VALIDATION_WINDOWS, MOST_REPEATS * sum(p.windows for p in self.panels))
        drawn = [
            panel.draw(math.ceil(count * share), rng, after=self._split(panel)) for panel, share in shares
        ]
        return joined([past for past, _ in drawn]), np.concatenate([future for _, future in drawn])

    def later_block(self) -> CountExamples:
        return _encoded(*self._block)

    def loss(self, network: CountNetwork, batch: CountExamples) -> Tensor:
        """The pinball loss of the log counts. In training, each series counts with one over the root of its band's
        width, or the smooth ones, whose errors are small, would hardly be learnt.
        """
        known = batch.changes.isfinite()
        rows = known.any(dim=-1)
        quantiles = network.quantiles(network(batch.weekly, batch.summary)[rows])
        errors = batch.changes[rows].nan_to_num()[..., None] - quantiles
        weights = (known * torch.outer(*(errors.new_tensor(w) for w in (_SIGNAL_WEIGHTS, _WEEK_WEIGHTS))))[
            rows
        ]
        if network.training:
            low, high = (quantiles.detach()[:, :SCORED_WEEKS, end].mean(dim=1, keepdim=True) for end in _BAND)
            emphasis = (high - low + _LEAST_WIDTH).rsqrt()
            weights = weights * emphasis / emphasis.mean()
        pinball = (errors * (errors.new_tensor(QUANTILES) - (errors < 0).to(errors))).mean(dim=-1)
        return (pinball * weights).sum() / len(batch)

    def spread(self, validated: CountNetwork) -> float:
        (past, future), alone = self._block, self.ensemble([validated], 1.0, {})
        return best_spread(alone.log_quantiles(past, device=str(validated.device)), future)

    def ensemble(
        self, members: Sequence[CountNetwork], spread: float, about: Mapping[str, Any]
    ) -> CountEnsemble:
        last_days: dict[str, str] = dict(self.start.about["last_days"]) if self.start else {}
        for panel in sorted(self.panels, key=lambda panel: panel.disease is None):
            # A file whose disease is not named may be of any.
            diseases = [panel.disease] if panel.disease else [name for name in last_days if name in DISEASES]
            for key in ("weekly" if panel.daily is None else "daily", *diseases):
                last_days[key] = max(last_days.get(key, ""), date_text(panel.days[-1]))
        learnt = {
            "model": "any",
            "first_day": min(date_text(panel.first_day) for panel in self.panels),
            "last_day": max(last_days.values()),
            "last_days": last_days,
            "validation_from": min(date_text(self._split(panel) + 1) for panel in self.panels),
        }
        return CountEnsemble(tuple(members), spread, {**learnt, **about})


def _encoded(past: PastWeeks, future: Floats) -> CountExamples:
    features = features_of(past)
    arrays = features.weekly, features.summary, features.changes(future)
    return CountExamples(*(torch.tensor(values, dtype=torch.float32) for values in arrays))
