"""Gradient-boosted trees for the quantiles of the coming weeks, grown on the windows of one file."""

from collections.abc import Collection, Sequence

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from threadpoolctl import threadpool_limits

from tvparam.forecasting.counts.features import Features, features_of
from tvparam.forecasting.counts.hedging import best_spread, from_both_views, widened
from tvparam.forecasting.counts.past_weeks import PastWeeks, joined
from tvparam.forecasting.counts.signals import LEAD, SIGNALS, WEEKS_AHEAD
from tvparam.forecasting.targets import NORMAL_QUANTILES, QUANTILES
from tvparam.forecasting.training.panels import Panel
from tvparam.forecasting.training.window_faults import with_faults
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# Trees are grown for these quantiles. The others lie between and beyond them, on the normal scale.
_LEVELS = (0.1, 0.5, 0.9)
_TREES = {
    "max_iter": 80,
    "learning_rate": 0.1,
    "max_leaf_nodes": 12,
    "min_samples_leaf": 40,
    "max_features": 0.3,
    "max_bins": 32,
    "early_stopping": False,
}
# At most so many windows are drawn, and each at most so often. A window is learnt at two of the weeks ahead, most
# often at the first four.
_WINDOWS, _REPEATS, _WEEKS_EACH, _WEEK_ODDS = 6000, 3, 2, np.array([4, 4, 4, 4, 1, 1, 1, 1])
_FEWEST_WINDOWS, _DIRECT_WEEKS = 30, 4
# Changes are learnt over this power of the weeks ahead, which makes all weeks alike in size.
_SCALES = np.arange(1, WEEKS_AHEAD + 1) ** 0.6
# Trees learn a file's seasons by heart, and then give bands that are too narrow. So every fourth block of eight
# weeks is kept from them, and chooses the spread. A file too short to have such a block gets the usual one.
_BLOCK_DAYS, _BLOCKS, _USUAL_SPREAD = 8 * WEEK, 4, 1.4


class Forest:
    """The trees of each signal that the panels have, and the spread of their bands."""

    def __init__(self, panels: Sequence[Panel], rng: np.random.Generator) -> None:
        self.trees: dict[int, _Trees] = {}
        self.spread, sizes = _USUAL_SPREAD, np.array([panel.windows for panel in panels])
        if sizes.sum() < _FEWEST_WINDOWS:
            return
        counts = np.ceil(sizes * min(_REPEATS, _WINDOWS / sizes.sum())).astype(int)
        drawn = [panel.draw(count, rng) for panel, count in zip(panels, counts, strict=True)]
        past, future = joined([past for past, _ in drawn]), np.concatenate([future for _, future in drawn])
        blocks = (past.last_day.max() - past.last_day) // _BLOCK_DAYS
        kept_back = (blocks % _BLOCKS == 2) & (blocks.max() >= _BLOCKS)
        learnt, unseen = np.flatnonzero(~kept_back), np.flatnonzero(kept_back)
        faulty, outcomes = with_faults(past.take(learnt), future[learnt], rng)
        features = features_of(faulty)
        changes = features.changes(outcomes) / _SCALES
        weeks = rng.choice(WEEKS_AHEAD, (len(changes), _WEEKS_EACH), p=_WEEK_ODDS / _WEEK_ODDS.sum())
        rows = _rows(features, weeks)
        for signal in SIGNALS:
            wanted = np.take_along_axis(changes[:, signal], weeks, axis=1).ravel()
            if (known := np.isfinite(wanted)).sum() >= _FEWEST_WINDOWS:
                self.trees[signal] = _Trees(rows[known], wanted[known], int(rng.integers(2**31)))
        if len(unseen) >= _FEWEST_WINDOWS and LEAD in self.trees:
            self.spread = 1.0
            self.spread = best_spread(self.log_quantiles(past.take(unseen), [LEAD]), future[unseen])

    def log_quantiles(self, past: PastWeeks, signals: Collection[int]) -> Floats:
        """[series, signal, week, quantile] of log(count + 1). Only `signals` are filled in."""
        if not self.trees.keys() >= set(signals):
            raise InputError(
                f"boosted needs {_FEWEST_WINDOWS} past origins to learn from. Give more weeks or regions, "
                "or a later origin."
            )

        def seeing(view: PastWeeks) -> Floats:
            features, changes = (
                features_of(view),
                np.zeros((len(view), len(SIGNALS), WEEKS_AHEAD, len(QUANTILES))),
            )
            rows = _rows(features, np.tile(np.arange(WEEKS_AHEAD), (len(view), 1)))
            for signal in signals:
                changes[:, signal] = (
                    self.trees[signal].quantiles(rows).reshape(len(view), WEEKS_AHEAD, -1) * _SCALES[:, None]
                )
            return np.asarray(np.log1p(features.counts(changes)))

        return widened(from_both_views(seeing, past), self.spread)


class _Trees:
    def __init__(self, rows: Floats, changes: Floats, seed: int) -> None:
        self.varying = np.ptp(rows, axis=0) > 0  # Leaving the other inputs out halves the time.
        models = [
            HistGradientBoostingRegressor(loss="quantile", quantile=level, random_state=seed, **_TREES)
            for level in _LEVELS
        ]
        with threadpool_limits(1):  # Threads would change the last digits.
            self.models = [model.fit(rows[:, self.varying], changes) for model in models]

    def quantiles(self, rows: Floats) -> Floats:
        """[row, quantile]."""
        with threadpool_limits(1):
            low, median, high = np.sort(
                [model.predict(rows[:, self.varying]) for model in self.models], axis=0
            )[..., None]
        scores = NORMAL_QUANTILES / NORMAL_QUANTILES[np.searchsorted(QUANTILES, _LEVELS[-1])]
        return np.asarray(median + scores * np.where(scores < 0, median - low, high - median))


def _rows(features: Features, weeks: Ints) -> Floats:
    """A row for each of a series' `weeks` [series, any], which is the last input."""
    inputs = np.column_stack([features.weekly[:, -_DIRECT_WEEKS:].reshape(len(weeks), -1), features.summary])
    return np.column_stack([np.repeat(inputs, weeks.shape[1], axis=0), weeks.ravel()])
