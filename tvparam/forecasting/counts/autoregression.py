"""A linear forecast of the weekly log counts, fitted to each series' own past at the origin.

The network knows how epidemics go in general. This rule knows only how the one in the file has gone: how long its
growth lasted, and whether it returned to its usual level and season. With little history it is nearly a flat line.

A region's log count is the sum of two parts: that of the file's other regions, and its own gap from them. Each part has
a ridge regression for each week ahead.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from tvparam.forecasting.counts.features import offset_of, pooled_series
from tvparam.forecasting.counts.past_weeks import PastWeeks
from tvparam.forecasting.counts.signals import WEEKS_AHEAD
from tvparam.forecasting.counts.summaries import YEARS_BACK, mean
from tvparam.support.arrays import Floats, earlier

# The ridge penalty. It weighs as much as 25 weeks in which a predictor is 0.2.
_PENALTY = 1.0
# Before any data, so much of a region's sudden gap from the others is taken to be noise that will pass.
_PASSING_GAP = 0.3
# These scale the level and the usual seasonal change to the size of a week's growth, so that one penalty fits all.
_LEVEL_SCALE = 0.2
_SEASON_SCALE = 0.5
# A week has half the weight when its count is so many times the offset, since small counts are mostly chance.
_HALF_WEIGHT = 10
# Larger predictors and changes are cut to these, so that one fault in the reports cannot decide the fit.
_LARGEST_PREDICTOR = 1.5
_LARGEST_CHANGE = 2.0


@np.errstate(all="ignore")
def autoregression(past: PastWeeks) -> Floats:
    """[series, week ahead] of log(count + 1). It is NaN where the last week is unknown."""
    others = pooled_series(past.pool)
    others = np.where(np.isnan(others[:, -1:]), past.lead, others)
    own_offset, common_offset = offset_of(past.lead)[:, None], offset_of(others)[:, None]
    own, common = np.log(past.lead + own_offset), np.log(others + common_offset)
    change = _common_change(common, _weights(others, common_offset))
    change += _gap_change(own - common, _weights(past.lead, own_offset))
    return np.asarray(np.log1p((np.exp(own[:, -1:] + change) - own_offset).clip(min=0)))


def _common_change(logs: Floats, weights: Floats) -> Floats:
    """[series, week ahead]. Growth is taken over two weeks, since late reports and holidays distort one."""
    predictors = [
        (logs - earlier(logs, 2)) / 2,
        (earlier(logs, 2) - earlier(logs, 4)) / 2,
        _LEVEL_SCALE * (logs - mean(logs)[:, None]),
    ]
    smooth, changes = (earlier(logs, -1) + 2 * logs + earlier(logs, 1)) / 4, []
    for ahead in range(1, WEEKS_AHEAD + 1):
        usual = _SEASON_SCALE * _earlier_mean(earlier(smooth, -ahead) - smooth, YEARS_BACK)
        changes.append(_fitted_change(logs, ahead, [*predictors, usual], weights, prior=(0, 0, 0, 0)))
    return np.column_stack(changes)


def _gap_change(gap: Floats, weights: Floats) -> Floats:
    """[series, week ahead], from the gap against that of the last three weeks, and of the six before them."""
    predictors = [gap - _earlier_mean(gap, range(1, 4)), gap - _earlier_mean(gap, range(4, 10))]
    return np.column_stack(
        [
            _fitted_change(gap, ahead, predictors, weights, prior=(-_PASSING_GAP, 0))
            for ahead in range(1, WEEKS_AHEAD + 1)
        ]
    )


def _fitted_change(
    logs: Floats, ahead: int, predictors: Sequence[Floats], weights: Floats, *, prior: Sequence[float]
) -> Floats:
    """[series]: the change of `logs` after the last week, by a regression that is shrunk towards `prior`."""
    changes = (earlier(logs, -ahead) - logs).clip(-_LARGEST_CHANGE, _LARGEST_CHANGE)
    design = _known(np.stack(predictors, axis=1)).clip(-_LARGEST_PREDICTOR, _LARGEST_PREDICTOR)
    weighted = design * (weights * np.isfinite(changes))[:, None]
    coefficients = np.linalg.solve(
        weighted @ design.mT + _PENALTY * np.eye(len(prior)),
        weighted @ _known(changes)[..., None] + _PENALTY * np.array(prior)[:, None],
    )
    return np.asarray((design[..., -1] * coefficients[..., 0]).sum(axis=1))


def _weights(counts: Floats, offset: Floats) -> Floats:
    return _known(counts / (counts + _HALF_WEIGHT * offset)) * np.isfinite(earlier(counts, 1))


def _known(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0)


def _earlier_mean(values: Floats, weeks: Iterable[int]) -> Floats:
    return mean(np.stack([earlier(values, back) for back in weeks]), axis=0)
