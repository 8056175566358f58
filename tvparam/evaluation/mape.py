"""The mean absolute percentage error of simulated series."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tvparam.estimation.inversion import FEWEST_PEOPLE

_LABELS = ["protocol", "method", "series", "source"]


class _Score(NamedTuple):
    series: str
    source: str
    mape: float
    days: int
    zeros: int


def mape_table(fit: pd.DataFrame, compartments: tuple[str, ...]) -> pd.DataFrame:
    """100 · mean(|fitted - observed| / observed) by protocol, method and series, and the compartments' `mean`.

    The error has no meaning where nobody was observed, so those days are left out of `days` and counted
    in `zeros`. A series that is zero throughout has no row, and no part in the mean.
    """
    rows: list[tuple[Any, ...]] = []
    for run, scores in _scores(fit).items():
        rows += [(*run, *score) for score in scores]
        if own := [score for score in scores if score.series in compartments]:
            rows.append((*run, *_mean(own)))
    types = {name: fit[name].dtype for name in _LABELS} | {"mape": float, "days": int, "zeros": int}
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    return pd.DataFrame(
        {name: pd.Series(column, dtype=types[name]) for name, column in zip(types, columns, strict=True)}
    )


def _scores(fit: pd.DataFrame) -> dict[tuple[str, str], list[_Score]]:
    """By protocol and method, in the order of their first rows."""
    observed, fitted = fit["observed"].to_numpy(float), fit["fitted"].to_numpy(float)
    empty = observed < FEWEST_PEOPLE
    errors = 100 * np.abs(fitted - observed) / np.where(empty, np.nan, observed)
    groups = fit.groupby(_LABELS, sort=False).ngroup().to_numpy()
    totals, days, zeros = (
        np.bincount(groups, part) for part in (np.where(errors > 0, errors, 0), errors >= 0, empty)
    )
    firsts = np.unique(groups, return_index=True)[1]
    labels = zip(*(fit[name].array.take(firsts) for name in _LABELS), strict=True)
    scores: dict[tuple[str, str], list[_Score]] = {}
    for group, (protocol, method, series, source) in enumerate(labels):
        if days[group]:
            score = _Score(series, source, totals[group] / days[group], int(days[group]), int(zeros[group]))
            scores.setdefault((protocol, method), []).append(score)
    return scores


def _mean(scores: list[_Score]) -> _Score:
    _, sources, mapes, days, zeros = zip(*scores, strict=True)
    # "reconstructed" sorts after "observed": one reconstructed compartment makes the mean so.
    return _Score("mean", max(sources), sum(mapes) / len(mapes), max(days), sum(zeros))
