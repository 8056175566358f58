"""Training examples: windows of the tracks, with the reporting faults that other data will have."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from tvparam.estimation.identification import Design
from tvparam.estimation.outbreak import FEWEST_DAYS
from tvparam.forecasting.features import Layout, columns_of
from tvparam.forecasting.history import DAYS, held, is_flow, padded
from tvparam.forecasting.network import AHEAD, WEEKS_AHEAD
from tvparam.forecasting.projection import Inputs, inputs_of
from tvparam.forecasting.tracks import Track, log_uniform
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

SHORTEST = FEWEST_DAYS + AHEAD
_CHUNK = 4000
_SIZE_POWER = 0.4

# Which weekdays have a report, counted so that the origin is day 0, and how often each calendar is drawn.
_CALENDARS = np.array(
    [[1, 0, 0, 0, 0, 0, 0], [1, 0, 0, 1, 0, 0, 0], *(np.roll([1, 1, 1, 1, 1, 0, 0], -n) for n in range(5))],
    bool,
)
_CALENDAR_ODDS = np.array([0.55, 0.1, *[0.07] * 5])


@dataclass(frozen=True)
class Examples:
    inputs: Inputs
    truth: Tensor
    """[example, signal, week] in people; NaN where it is withheld."""
    last_day: Tensor
    """The last real day that each example draws on."""

    def __len__(self) -> int:
        return len(self.truth)

    def take(self, rows: Tensor, device: torch.device | None = None) -> "Examples":
        inputs = self.inputs.map(lambda values: values[rows].to(device))
        return Examples(inputs, self.truth[rows].to(device), self.last_day[rows])


def joined(parts: Sequence[Examples]) -> Examples:
    tensors = zip(*(vars(part.inputs).values() for part in parts), strict=True)
    return Examples(
        Inputs(*map(torch.cat, tensors)),
        torch.cat([p.truth for p in parts]),
        torch.cat([p.last_day for p in parts]),
    )


class Windows:
    """Every usable origin of some tracks. Larger counts are drawn more often, since they hold more signal."""

    def __init__(self, design: Design, layout: Layout, tracks: Sequence[Track]) -> None:
        self.design, self.layout = design, layout
        self.columns = {
            name: np.concatenate([np.zeros(DAYS), *(t.columns[name] for t in tracks)])
            for name in design.columns
        }
        self.days = np.concatenate([np.zeros(DAYS), *(track.days for track in tracks)])
        starts = DAYS + np.cumsum([0, *(len(track.days) for track in tracks)])
        usable = [self._usable(track) for track in tracks]
        self.known = np.concatenate([np.zeros(0, int), *(origins + 1 for origins, _ in usable)])
        self.odds = np.concatenate([np.zeros(0), *(odds for _, odds in usable)])
        counts = [len(origins) for origins, _ in usable]
        self.rows = np.repeat(starts[:-1], counts) + self.known - 1
        self.population = np.repeat([track.population for track in tracks], counts)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def origins(self) -> Floats:
        return np.asarray(self.days[self.rows])

    def _usable(self, track: Track) -> tuple[np.ndarray, Floats]:
        """Origins on a day with a report, with counts before them and reports after them."""
        lead = track.columns[self.layout.signals[0]]
        origins, total = np.arange(FEWEST_DAYS - 1, len(lead) - AHEAD), np.append(0, lead.cumsum())
        week, fortnight = (total[origins + 1] - total[origins + 1 - days] for days in (WEEK, 2 * WEEK))
        good = (fortnight >= 5) & (total[origins + 1 + AHEAD] > total[origins + 1])
        good &= (lead[origins] > 0) | (week < 5 * WEEK)
        return origins[good], week[good].clip(10, 2e4) ** _SIZE_POWER

    def draw(
        self, count: int, rng: np.random.Generator, *, since: float = -np.inf, faults: bool
    ) -> list[Examples]:
        """`count` windows with origins from `since` on, in chunks that bound the memory."""
        odds = self.odds * (self.origins >= since)
        if not odds.any():
            return []
        chosen = rng.choice(len(odds), count, p=odds / odds.sum())
        return [
            self._examples(chosen[i : i + _CHUNK], rng if faults else None) for i in range(0, count, _CHUNK)
        ]

    def _examples(self, chosen: np.ndarray, faults: np.random.Generator | None) -> Examples:
        design, layout = self.design, self.layout
        rows = self.rows[chosen, None] + np.arange(1 - DAYS, AHEAD + 1)
        known = self.known[chosen].astype(float)
        real = np.arange(DAYS + AHEAD) >= DAYS - known[:, None]
        columns = {
            name: np.where(
                real,
                values[rows],
                0 if is_flow(design, name) else values[rows[:, DAYS - 1] - self.known[chosen] + 1, None],
            )
            for name, values in self.columns.items()
        }
        if faults:
            _add_backlogs(design, columns, faults)
            _thin_reports(design, columns, faults)
            known = np.minimum(known, _shortened(len(known), faults))
        history = padded(design, {n: v[:, :DAYS] for n, v in columns.items()}, self.population[chosen], known)
        lacking = np.full(rows.shape, np.nan)
        weeks = {
            name: columns.get(name, lacking)[:, DAYS:].reshape(-1, WEEKS_AHEAD, WEEK)
            for name in layout.signals
        }
        truth = np.stack([v.sum(-1) if is_flow(design, n) else v[..., -1] for n, v in weeks.items()], axis=1)
        inputs = inputs_of(layout, history, torch.float32)
        examples = Examples(inputs, torch.tensor(truth).float(), torch.tensor(self.days[rows[:, -1]]))
        if faults:
            for signal in layout.optional:
                _withhold(examples, design, layout, signal, faults.random(len(known)) < 0.12)
        return examples


def _shortened(count: int, rng: np.random.Generator) -> Floats:
    kind = rng.random(count)
    return np.select([kind < 0.04, kind < 0.16], [FEWEST_DAYS, rng.integers(WEEK, DAYS, count)], DAYS).astype(
        float
    )


def _withhold(examples: Examples, design: Design, layout: Layout, signal: str, rows: np.ndarray) -> None:
    chosen = torch.tensor(rows)
    for feature in columns_of(layout, design, signal):
        examples.inputs.features[chosen, :, feature] = 0
    examples.truth[chosen, layout.signals.index(signal)] = torch.nan


def _add_backlogs(design: Design, columns: dict[str, Floats], rng: np.random.Generator) -> None:
    """Add old cases or deaths to one of the last days. They stay in totals, and fade from the infected."""
    model = design.model
    for name in [name for name in columns if is_flow(design, name)]:
        rows = np.flatnonzero(rng.random(len(columns[name])) < 0.03)
        since = np.arange(DAYS + AHEAD) - DAYS + rng.geometric(0.3, (len(rows), 1))
        usual = columns[name][rows, DAYS - WEEK : DAYS].mean(axis=1)
        extra = (usual * log_uniform(rng, 1.5, 15, len(rows))).round()[:, None]
        moved = model.observables[name].weights @ model.stoichiometry
        columns[name][rows] += extra * (since == 0)
        for other, values in columns.items():
            counted = model.observables[other]
            if not counted.is_flow and counted.weights @ moved > 0:
                fading = 0 if counted.weights[~model.infected].any() else 1 / (2 * WEEK)
                values[rows] += extra * (since >= 0) * np.exp(-fading * since.clip(min=0))


def _thin_reports(design: Design, columns: dict[str, Floats], rng: np.random.Generator) -> None:
    """Give some windows a calendar with few reports: for all columns, or for one of the later flows alone."""
    count = len(columns[design.columns[0]])
    rows = np.flatnonzero(rng.random(count) < 0.25)
    reporting, blank = _calendars(len(rows), rng), rng.random((len(rows), 1)) < 0.35
    reporting[:, DAYS - 1] = True
    for name, values in columns.items():
        flow = is_flow(design, name)
        filled = _filled_in(values[rows], reporting, flow=flow)
        values[rows] = np.where(blank, filled, held(values[rows], reporting, flow=flow))
    for name in [name for name in columns if is_flow(design, name)][1:]:
        rows = np.flatnonzero(rng.random(count) < 0.05)
        reporting = _calendars(len(rows), rng, shift=rng.integers(0, WEEK, (len(rows), 1)))
        columns[name][rows] = held(columns[name][rows], reporting, flow=True)


def _calendars(count: int, rng: np.random.Generator, *, shift: np.ndarray | int = 0) -> np.ndarray:
    """[window, day]: the days with a report. Some calendars begin late, and a few reports fail."""
    days = np.arange(DAYS + AHEAD)
    kinds = rng.choice(len(_CALENDARS), (count, 1), p=_CALENDAR_ODDS)
    daily_until = rng.integers(0, DAYS, (count, 1)) * (rng.random((count, 1)) < 0.25)
    reporting = _CALENDARS[kinds, (days - DAYS + 1 + shift) % WEEK] | (days < daily_until)
    return np.asarray(reporting & (rng.random(reporting.shape) > 0.015))


def _filled_in(values: Floats, reporting: np.ndarray, *, flow: bool) -> Floats:
    """`values` [window, day] as repair gives them when the days between reports are blank."""
    totals, days = values.cumsum(axis=1) if flow else values, np.arange(values.shape[1])
    before = np.maximum.accumulate(np.where(reporting, days, 0), axis=1)
    after = np.minimum.accumulate(np.where(reporting, days, days[-1])[:, ::-1], axis=1)[:, ::-1]
    low, high = (np.take_along_axis(totals, index, axis=1) for index in (before, after))
    line = low + (high - low) * (days - before) / np.maximum(after - before, 1)
    return np.asarray(np.diff(line, axis=1, prepend=0).clip(min=0) if flow else line)
