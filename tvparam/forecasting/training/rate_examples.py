"""RateExamples for the network of rates: windows of the series, with the weeks that followed them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.states.outbreak import FEWEST_DAYS
from tvparam.forecasting.history import HISTORY_DAYS, is_flow, padded
from tvparam.forecasting.neural.rate_features import FeatureSpec, columns_of
from tvparam.forecasting.neural.rate_network import AHEAD, WEEKS_AHEAD
from tvparam.forecasting.neural.rollout import NetworkInputs, inputs_of
from tvparam.forecasting.training.reporting_faults import add_backlogs, thin_reports
from tvparam.forecasting.training.series import TrainingSeries
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

SHORTEST = FEWEST_DAYS + AHEAD
# Windows that are made at once, which bounds the memory.
_CHUNK = 4000
# A window is drawn in proportion to its last week's cases, kept within `_SIZES`, to this power.
_SIZE_POWER, _SIZES = 0.4, (10, 2e4)
# A window needs so many cases in its last two weeks. Above so many a day, a zero means that there was no report.
_FEW_CASES = 5
# The shares of the windows that lose an optional column, that keep only 14 days, and that keep 7 to 77.
_WITHHELD, _SHORTEST_SHARE, _SHORTENED_SHARE = 0.12, 0.04, 0.12


@dataclass(frozen=True)
class RateExamples:
    inputs: NetworkInputs
    truth: Tensor
    """[example, signal, week] in people; NaN where it is withheld."""
    last_day: Tensor
    """The last real day that each example draws on."""

    def __len__(self) -> int:
        return len(self.truth)

    def take(self, rows: Tensor, device: torch.device | None = None) -> "RateExamples":
        inputs = self.inputs.map(lambda values: values[rows].to(device))
        return RateExamples(inputs, self.truth[rows].to(device), self.last_day[rows])


def joined(parts: Sequence[RateExamples]) -> RateExamples:
    tensors = zip(*(vars(part.inputs).values() for part in parts), strict=True)
    return RateExamples(
        NetworkInputs(*map(torch.cat, tensors)),
        torch.cat([p.truth for p in parts]),
        torch.cat([p.last_day for p in parts]),
    )


class Windows:
    """Every usable origin of some series. Larger counts are drawn more often, since they hold more signal."""

    def __init__(
        self, observed_model: ObservedModel, spec: FeatureSpec, all_series: Sequence[TrainingSeries]
    ) -> None:
        self.observed_model, self.spec = observed_model, spec
        self.columns = {
            name: np.concatenate([np.zeros(HISTORY_DAYS), *(t.columns[name] for t in all_series)])
            for name in observed_model.columns
        }
        self.days = np.concatenate([np.zeros(HISTORY_DAYS), *(series.days for series in all_series)])
        starts = HISTORY_DAYS + np.cumsum([0, *(len(series.days) for series in all_series)])
        usable = [self._usable(series) for series in all_series]
        self.known = np.concatenate([np.zeros(0, int), *(origins + 1 for origins, _ in usable)])
        self.odds = np.concatenate([np.zeros(0), *(odds for _, odds in usable)])
        counts = [len(origins) for origins, _ in usable]
        self.rows = np.repeat(starts[:-1], counts) + self.known - 1
        self.population = np.repeat([series.population for series in all_series], counts)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def origins(self) -> Floats:
        return np.asarray(self.days[self.rows])

    def _usable(self, series: TrainingSeries) -> tuple[np.ndarray, Floats]:
        """Origins on a day with a report, with counts before them and reports after them."""
        lead = series.columns[self.spec.signals[0]]
        origins, total = np.arange(FEWEST_DAYS - 1, len(lead) - AHEAD), np.append(0, lead.cumsum())
        week, fortnight = (total[origins + 1] - total[origins + 1 - days] for days in (WEEK, 2 * WEEK))
        good = (fortnight >= _FEW_CASES) & (total[origins + 1 + AHEAD] > total[origins + 1])
        good &= (lead[origins] > 0) | (week < _FEW_CASES * WEEK)
        return origins[good], week[good].clip(*_SIZES) ** _SIZE_POWER

    def draw(
        self, count: int, rng: np.random.Generator, *, since: float = -np.inf, faults: bool
    ) -> list[RateExamples]:
        """`count` windows with origins from `since` on, in chunks that bound the memory."""
        odds = self.odds * (self.origins >= since)
        if not odds.any():
            return []
        chosen = rng.choice(len(odds), count, p=odds / odds.sum())
        return [
            self._examples(chosen[i : i + _CHUNK], rng if faults else None) for i in range(0, count, _CHUNK)
        ]

    def _examples(self, chosen: np.ndarray, faults: np.random.Generator | None) -> RateExamples:
        observed_model, spec = self.observed_model, self.spec
        rows = self.rows[chosen, None] + np.arange(1 - HISTORY_DAYS, AHEAD + 1)
        known = self.known[chosen].astype(float)
        real = np.arange(HISTORY_DAYS + AHEAD) >= HISTORY_DAYS - known[:, None]
        columns = {
            name: np.where(
                real,
                values[rows],
                0
                if is_flow(observed_model, name)
                else values[rows[:, HISTORY_DAYS - 1] - self.known[chosen] + 1, None],
            )
            for name, values in self.columns.items()
        }
        if faults:
            add_backlogs(observed_model, columns, faults)
            thin_reports(observed_model, columns, faults)
            known = np.minimum(known, _shortened(len(known), faults))
        history = padded(
            observed_model,
            {n: v[:, :HISTORY_DAYS] for n, v in columns.items()},
            self.population[chosen],
            known,
        )
        lacking = np.full(rows.shape, np.nan)
        weeks = {
            name: columns.get(name, lacking)[:, HISTORY_DAYS:].reshape(-1, WEEKS_AHEAD, WEEK)
            for name in spec.signals
        }
        truth = np.stack(
            [v.sum(-1) if is_flow(observed_model, n) else v[..., -1] for n, v in weeks.items()], axis=1
        )
        inputs = inputs_of(spec, history, torch.float32)
        examples = RateExamples(inputs, torch.tensor(truth).float(), torch.tensor(self.days[rows[:, -1]]))
        if faults:
            for signal in spec.optional:
                _withhold(examples, observed_model, spec, signal, faults.random(len(known)) < _WITHHELD)
        return examples


def _shortened(count: int, rng: np.random.Generator) -> Floats:
    """How many days of history each window keeps."""
    kind = rng.random(count)
    return np.select(
        [kind < _SHORTEST_SHARE, kind < _SHORTEST_SHARE + _SHORTENED_SHARE],
        [FEWEST_DAYS, rng.integers(WEEK, HISTORY_DAYS, count)],
        HISTORY_DAYS,
    ).astype(float)


def _withhold(
    examples: RateExamples, observed_model: ObservedModel, spec: FeatureSpec, signal: str, rows: np.ndarray
) -> None:
    chosen = torch.tensor(rows)
    for feature in columns_of(spec, observed_model, signal):
        examples.inputs.features[chosen, :, feature] = 0
    examples.truth[chosen, spec.signals.index(signal)] = torch.nan
