"""Training the network of one model's rates, through the simulator."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from torch import Tensor

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.neural.encoder import EncoderFactory
from tvparam.forecasting.neural.rate_ensemble import RateEnsemble, structure
from tvparam.forecasting.neural.rate_features import feature_spec
from tvparam.forecasting.neural.rate_network import RateNetwork
from tvparam.forecasting.options import TrainOptions
from tvparam.forecasting.training.augmentation import augment
from tvparam.forecasting.training.rate_calibration import calibrate
from tvparam.forecasting.training.rate_examples import SHORTEST, RateExamples, Windows, joined
from tvparam.forecasting.training.rate_loss import loss_of
from tvparam.forecasting.training.series import STANDARD, TrainingSeries
from tvparam.forecasting.training.synthetic import simulated_series
from tvparam.forecasting.training.task import MOST_REPEATS, Task, date_text, too_short
from tvparam.support.progress import track

# The shares of the examples that are real, variants of the real ones, and simulated.
_MIX = (0.15, 0.63, 0.22)
_VALIDATION_WINDOWS = 2048


class RateTask(Task[RateNetwork, RateExamples]):
    weight_decay = 0.05

    def __init__(
        self,
        observed_model: ObservedModel,
        all_series: Sequence[TrainingSeries],
        options: TrainOptions,
        seed: int,
        start: RateEnsemble | None = None,
    ) -> None:
        self.observed_model, self.all_series, self.options, self.seed, self.start = (
            observed_model,
            all_series,
            options,
            seed,
            start,
        )
        self.spec = start.spec if start else feature_spec(observed_model)

    def network(self, factory: EncoderFactory | None) -> RateNetwork:
        return RateNetwork(self.spec, self.options.width, factory)

    def examples(self, rng: np.random.Generator, *, before_later_block: bool = False) -> RateExamples | None:
        options = self.options
        sources: list[Sequence[TrainingSeries]] = [self.all_series, [], []]
        if can_augment(self.observed_model):
            long_enough = [own for own in self.all_series if len(own.days) >= SHORTEST]
            sources[1] = [
                augment(own, rng)
                for own in track(long_enough, "Making variants", len(long_enough))
                for _ in range(options.variants)
            ]
            sources[2] = simulated_series(options.simulated, rng) if options.simulated else []
        pools = [Windows(self.observed_model, self.spec, source) for source in sources]
        shares = np.array(_MIX) * [len(pool) > 0 for pool in pools]
        parts = [
            part
            for pool, share in track(zip(pools, shares, strict=True), "Making examples", len(pools))
            if share
            for part in pool.draw(
                min(int(options.windows * share / shares.sum()), MOST_REPEATS * len(pool)), rng, faults=True
            )
        ]
        if not parts:
            return None
        examples = joined(parts)
        return (
            examples.take((examples.last_day <= self._block[1]).nonzero()[:, 0])
            if before_later_block
            else examples
        )

    def later_block(self) -> RateExamples:
        return self._block[0]

    @cached_property
    def _block(self) -> tuple[RateExamples, float]:
        """With the first of its origins."""
        rng, real = np.random.default_rng(self.seed), Windows(self.observed_model, self.spec, self.all_series)
        if not len(real):
            raise too_short(SHORTEST)
        split = float(np.quantile(real.origins, 1 - self.options.validation_share, method="lower"))
        count = min(_VALIDATION_WINDOWS, MOST_REPEATS * len(real))
        return joined(real.draw(count, rng, since=split, faults=False)), split

    def loss(self, network: RateNetwork, batch: RateExamples) -> Tensor:
        return loss_of(network, self.observed_model, batch)

    def spread(self, validated: RateNetwork) -> float:
        return calibrate(validated, self.observed_model, self.later_block())

    def ensemble(
        self, members: Sequence[RateNetwork], spread: float, about: Mapping[str, Any]
    ) -> RateEnsemble:
        model, last_days = self.observed_model.model, [date_text(own.days[-1]) for own in self.all_series]
        learnt = {
            "model": model.name,
            "structure": structure(model),
            "parameters": {
                name: parameter.value
                for name, parameter in model.parameters.items()
                if not parameter.varying
                and parameter.value is not None
                and name not in self.observed_model.rates
            },
            "first_day": min(date_text(own.days[0]) for own in self.all_series),
            "last_day": max([*last_days, str(self.start.last_day)] if self.start else last_days),
            "validation_from": date_text(self._block[1]),
        }
        return RateEnsemble(tuple(members), spread, {**learnt, **about})


def can_augment(observed_model: ObservedModel) -> bool:
    """Whether variants and simulated outbreaks have all the columns that the model reads."""
    return "new_cases" in observed_model.columns and set(observed_model.columns) <= STANDARD
