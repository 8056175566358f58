"""Examples for the network of seasons: a series up to some week, and the year that followed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from scipy.ndimage import maximum_filter1d
from torch import Tensor

from tvparam.forecasting.background import PAST_WEEKS
from tvparam.forecasting.counts.past_weeks import UNNAMED, disease_input
from tvparam.forecasting.counts.signals import LEAD
from tvparam.forecasting.counts.summaries import highest, mean
from tvparam.forecasting.neural.season_network import network_inputs
from tvparam.forecasting.pool import pool_terms
from tvparam.forecasting.seasons.features import (
    GIVEN_WEEKS,
    PATH_WEEKS,
    SeasonHistory,
    season_features,
    typical_region,
)
from tvparam.forecasting.training.panels import Panel
from tvparam.forecasting.training.random_draws import log_uniform
from tvparam.forecasting.training.seasonal_simulation import FIRST_DAY, seasonal_cases
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK, YEAR

# The share of the examples that are simulated, and the number of simulated diseases and of regions in each.
_SIMULATED, _DISEASES, _REGIONS = 0.1, 400, 4
# Files of the diseases that are forecast most are drawn so many times as often.
_FAVOURED = {"influenza": 4, "rsv": 2, "dengue": 1.5}
# An example needs so many reported weeks in the half year that follows it.
_FEWEST_LATER = 12
# The shares of the examples that lose each optional input, and of those that move to the other hemisphere.
_NO_OTHERS, _NO_CALENDAR, _NO_DISEASE, _OTHER_HEMISPHERE = 0.25, 0.05, 0.3, 0.2
# The share whose history is cut, to no less than so many weeks.
_SHORTENED, _SHORTEST = 0.45, 10
# The share whose waves are raised to a power, and the range of that.
_RESHAPED, _POWER = 0.5, (0.7, 1.5)
# The share whose earlier years change in size, and the standard deviation of the log of that change in each year.
_RESIZED, _RESIZE_SD = 0.5, 0.3
# The share that run faster or slower in their earlier years, and the standard deviation of the shift in weeks.
_MOVED, _MOVE_SD = 0.5, 2.0
# The share whose history has no reports out of season, and the range of the weeks that this leaves out each year.
_PAUSED, _PAUSE_WEEKS = 0.15, (14, 30)
_HALF_YEAR = 26
# So many examples are made at a time, which bounds the memory.
_PIECE = 5000


@dataclass(frozen=True, eq=False)
class SeasonSource:
    """The weekly counts [region, week] of one file, and how often an example is to end in each week."""

    own: Floats
    others: Floats
    odds: Floats
    first_day: float
    disease: str | None

    @classmethod
    def of(cls, panel: Panel) -> "SeasonSource":
        """The odds go with the size of the series, and less so with the week's level against its usual peak."""
        own = panel.weekly[:, LEAD, :: panel.steps_a_week]
        terms = pool_terms(own, own)
        totals = np.array(
            [terms[panel.groups == group].sum(axis=0) for group in range(panel.groups.max() + 1)]
        )
        counts, known = np.nan_to_num(own), np.pad(np.isfinite(own), ((0, 0), (2, _HALF_YEAR))).cumsum(axis=1)
        weeks, peak = own.shape[1], maximum_filter1d(counts, 157, origin=78)
        usable = known[:, GIVEN_WEEKS + 2 :][:, :weeks] - known[:, :weeks] == GIVEN_WEEKS + 2
        usable &= known[:, _HALF_YEAR + 2 :] - known[:, 2:-_HALF_YEAR] >= _FEWEST_LATER
        odds = usable * ((counts + 1) / (peak + 1)) ** 0.25 * peak.clip(max=300) ** 0.5
        others = typical_region(totals[panel.groups] - terms)
        return cls(own, others, odds.astype(float), panel.first_day, panel.disease)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[SeasonHistory, Floats]:
        """Histories, and the counts [example, PATH_WEEKS] that followed."""
        rows, ends = np.divmod(
            rng.choice(self.odds.size, count, p=self.odds.ravel() / self.odds.sum()), self.odds.shape[1]
        )
        weeks = ends[:, None] + np.arange(1 - PAST_WEEKS, PATH_WEEKS + 1)
        weeks[:, :PAST_WEEKS] += np.rint(
            _by_year(count, rng) * _MOVE_SD * _some(count, _MOVED, rng)[:, None]
        ).astype(int)
        inside = (weeks >= 0) & (weeks < self.own.shape[1])
        own, others = (
            np.where(inside, each[rows[:, None], weeks * inside], np.nan) for each in (self.own, self.others)
        )
        return _varied(own, others, self.first_day + WEEK * ends, disease_input(self.disease), rng)


def season_sources(panels: Sequence[Panel], rng: np.random.Generator) -> list[tuple[SeasonSource, float]]:
    """The `panels` and simulated seasons, each with its share. A file counts with the root of its years."""
    real = [source for source in map(SeasonSource.of, panels) if source.odds.any()]
    sizes = np.array(
        [
            each.odds.any(axis=0).sum() ** 0.5
            * each.odds.sum() ** 0.15
            * _FAVOURED.get(each.disease or "", 1)
            for each in real
        ]
    )
    daily = seasonal_cases(_DISEASES, _REGIONS, rng)
    weekly = daily[:, : daily.shape[1] // WEEK * WEEK].reshape(len(daily), -1, WEEK).sum(axis=-1)
    groups = np.arange(len(weekly)) // _REGIONS
    simulated = Panel(
        weekly[:, None], weekly, None, FIRST_DAY + WEEK - 1, np.full(len(weekly), np.nan), groups
    )
    shares = (sizes / sizes.sum() * (1 - _SIMULATED)).tolist()
    return [*zip(real, shares, strict=True), (SeasonSource.of(simulated), _SIMULATED)]


def season_examples(
    sources: Sequence[tuple[SeasonSource, float]], count: int, rng: np.random.Generator
) -> dict[str, Tensor]:
    """The network's inputs; `future`, the logs that followed; and `highest`, that of the last half year."""
    parts = []
    for source, share in sources:
        wanted = int(np.ceil(share * count))
        for first in range(0, wanted, _PIECE):
            history, future = source.draw(min(_PIECE, wanted - first), rng)
            features = season_features(history)
            logs = features.logs(np.column_stack([highest(history.own[:, -_HALF_YEAR:]), future])[:, None])
            outcome = torch.tensor(logs[:, 0], dtype=torch.float32)
            parts.append(
                network_inputs(features, torch.float32) | {"highest": outcome[:, 0], "future": outcome[:, 1:]}
            )
    return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}


def _some(count: int, share: float, rng: np.random.Generator) -> Flags:
    return rng.random(count) < share


def _by_year(count: int, rng: np.random.Generator) -> Floats:
    """[example, PAST_WEEKS]: a standard normal number for each earlier year, which fades to zero of late."""
    ages = np.array([16, 40, 92, 144, 196, 248])
    lines = np.array([np.interp(np.arange(PAST_WEEKS)[::-1], ages, row) for row in np.eye(len(ages))[1:]])
    return np.asarray(rng.normal(size=(count, len(lines))) @ lines)


def _pauses(counts: Floats, rng: np.random.Generator) -> Flags:
    """[example, PAST_WEEKS]: the weeks around the yearly trough, in some examples. The last two are always reported."""
    angles, logs = 2 * np.pi * np.arange(PAST_WEEKS) * WEEK / YEAR, np.log1p(counts)
    wave = np.nansum((logs - mean(logs)[:, None]) * np.exp(1j * angles), axis=1)[:, None]
    half = (
        np.pi
        * rng.uniform(*_PAUSE_WEEKS, wave.shape)
        * WEEK
        / YEAR
        * _some(len(counts), _PAUSED, rng)[:, None]
    )
    return np.asarray(
        (-np.cos(angles - np.angle(wave)) > np.cos(half)) & (np.arange(PAST_WEEKS) < PAST_WEEKS - 2)
    )


def _varied(
    own: Floats, others: Floats, last_day: Floats, disease: int, rng: np.random.Generator
) -> tuple[SeasonHistory, Floats]:
    """Real seasons are few, so each example is changed until the network cannot know it again."""
    count = len(own)
    power = np.where(_some(count, _RESHAPED, rng), log_uniform(rng, *_POWER, count), 1)[:, None]
    sizes = np.exp(_by_year(count, rng) * _RESIZE_SD * _some(count, _RESIZED, rng)[:, None])
    kept = np.where(_some(count, _SHORTENED, rng), rng.uniform(_SHORTEST, PAST_WEEKS, count), PAST_WEEKS)
    reported = (np.arange(PAST_WEEKS)[::-1] < kept[:, None]) & ~_pauses(own[:, :PAST_WEEKS], rng)
    for counts in (own, others):
        peak = highest(counts[:, :PAST_WEEKS])[:, None] + 1
        counts[:] = peak * (counts / peak) ** power
        counts[:, :PAST_WEEKS] *= np.where(reported, sizes, np.nan)
    others[_some(count, _NO_OTHERS, rng)] = np.nan
    last_day = last_day + _HALF_YEAR * WEEK * _some(count, _OTHER_HEMISPHERE, rng)
    history = SeasonHistory(
        own[:, :PAST_WEEKS],
        others[:, :PAST_WEEKS],
        np.where(_some(count, _NO_CALENDAR, rng), np.nan, last_day),
        np.where(_some(count, _NO_DISEASE, rng), UNNAMED, disease),
    )
    return history, own[:, PAST_WEEKS:]
