"""Which method won a backtest, by how much, and whether the origins are enough to tell."""

import math
from collections.abc import Iterator, Mapping
from typing import cast

import numpy as np
import pandas as pd

from tvparam.evaluation.backtest_scores import REFERENCE
from tvparam.evaluation.same_season import seasons_back
from tvparam.support.arrays import Days, Floats, Ints

LEVEL = 0.95
COLUMNS = ["target", "method", "rival", "origins", "ratio", "lower", "upper"]
FLAT_COLUMNS = [
    "region",
    "target",
    "method",
    "origins",
    "first",
    "last",
    "ratio",
    "lower",
    "upper",
    "coverage_90",
]
_SEASON_COLUMNS = ["seasons", "season_origins", "season_ratio", "season_coverage_90"]


def head_to_head(tasks: pd.DataFrame) -> pd.DataFrame:
    """For each target, the method with the lowest WIS against each rival, the nearest first.

    `ratio` is its summed WIS over the rival's, on the tasks that all methods forecast. `lower` and `upper` are
    blank where the origins are too few for an interval.
    """
    rows = [
        row
        for target, own in tasks.groupby("target", sort=False)
        for row in _against_rivals(str(target), own)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def against_flat(
    tasks: pd.DataFrame, learnt: Mapping[tuple[str, str], str], today: np.datetime64
) -> pd.DataFrame:
    """Each method's WIS over that of the flat baseline in each region, summed over the horizons.

    Origins before the last day that a method has `learnt`, by region and method, do not count. If some origins
    lie near the date `today` in earlier years, four more columns are of those alone.
    """
    keys = ["region", "target", "origin", "horizon"]
    flat = tasks.loc[tasks["method"] == REFERENCE, [*keys, "wis"]]
    both = tasks[tasks["method"] != REFERENCE].merge(flat, on=keys, suffixes=("", "_flat"))
    groups = both.assign(n=1).groupby(["region", "target", "method", "origin"])
    by_origin, rows = groups[["wis", "wis_flat", "coverage_90", "n"]].sum().reset_index(), []
    horizon = both["horizon"].max()
    values, days = by_origin.iloc[:, -4:].to_numpy(float), by_origin["origin"].to_numpy("datetime64[D]")
    seasons = seasons_back(days, today)
    for key, indices in by_origin.groupby(["region", "target", "method"]).indices.items():
        region, target, method = cast(tuple[str, str, str], key)
        own = np.asarray(indices)
        fair = own[days[own] >= np.datetime64(learnt.get((region, method), days[own[0]]), "D")]
        if len(fair):
            ours, theirs, covered, count = values[fair].T
            ratios = ratio_with_interval(ours, theirs, _overlap(days[fair], horizon))
            overall = (len(fair), *days[fair[[0, -1]]], *ratios, covered.sum() / count.sum())
            rows.append((region, target, method, *overall, *_of_seasons(values[fair], seasons[fair])))
    table = pd.DataFrame(rows, columns=[*FLAT_COLUMNS, *_SEASON_COLUMNS])
    return table if table["seasons"].any() else table[FLAT_COLUMNS]


def _of_seasons(values: Floats, seasons: Ints) -> tuple[int, int, float, float]:
    """How many seasons and origins have `seasons` above zero, and their ratio and coverage."""
    if not (same := seasons > 0).any():
        return 0, 0, math.nan, math.nan
    ours, theirs, covered, count = values[same].sum(axis=0)
    return len(set(seasons[same])), int(same.sum()), _ratio(ours, theirs), covered / count


def _ratio(ours: float, theirs: float) -> float:
    return float(ours / theirs) if theirs else math.inf if ours else 1.0


def _overlap(origins: Days, horizon: int) -> float:
    return float(horizon / np.median(np.diff(origins).astype(int))) if len(origins) > 1 else 1.0


def _against_rivals(target: str, tasks: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    wide = tasks.pivot(index=["origin", "region", "horizon"], columns="method", values="wis").dropna()
    # The regions of one origin share their surprises, so each origin counts once.
    by_origin = wide.groupby("origin").sum()
    if by_origin.empty:
        return
    overlap = _overlap(by_origin.index.to_numpy("datetime64[D]"), tasks["horizon"].max())
    best, *rivals = by_origin.sum().sort_values(kind="stable").index
    for rival in rivals:
        ours, theirs = by_origin[best].to_numpy(), by_origin[rival].to_numpy()
        yield target, best, rival, len(by_origin), *ratio_with_interval(ours, theirs, overlap)


def ratio_with_interval(ours: Floats, theirs: Floats, overlap: float) -> tuple[float, float, float]:
    """The ratio of two sums over origins, each of which overlaps `overlap` others, and its interval.

    The variance comes from the slowest waves in the sequence of differences, which overlap hardly distorts: the
    equal-weighted cosine estimator, with Student's t (Lazarus et al. 2018, doi:10.1080/07350015.2018.1506926).
    """
    from scipy.special import stdtrit

    if not (ours.sum() > 0 and theirs.sum() > 0):
        return _ratio(ours.sum(), theirs.sum()), math.nan, math.nan
    count, ratio = len(ours), float(ours.sum() / theirs.sum())
    waves = min(int(count / (2 * max(overlap, 1))), math.ceil(0.4 * count ** (2 / 3)))
    if waves < 2:
        return ratio, math.nan, math.nan
    # To first order, the log of the ratio is off by the mean of these.
    differences = ours / ours.mean() - theirs / theirs.mean()
    cosines = np.cos(np.pi * np.outer(np.arange(1, waves + 1), np.arange(count) + 0.5) / count)
    variance = 2 * np.mean((cosines @ differences) ** 2) / count**2
    # A few origins near a peak may carry most of the score, which leaves fewer degrees of freedom.
    weights = ours / ours.mean() + theirs / theirs.mean()
    freedom = max(waves * weights.mean() ** 2 / np.mean(weights**2), 1.5)
    reach = float(stdtrit(freedom, (1 + LEVEL) / 2)) * math.sqrt(variance)
    return ratio, ratio * math.exp(-reach), ratio * math.exp(reach)
