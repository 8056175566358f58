"""Summaries of one weekly series that do not depend on its size: its level, its seasons and its roughness.

Arrays are [series, week] with NaN for an unknown week, and a summary is NaN where it cannot be had. `logs` are
the logarithms of the counts plus an offset. Saved weights depend on every number here.
"""

import numpy as np

from tvparam.support.arrays import Floats

YEARS_BACK = np.array([52, 104, 157, 209, 261])
"""The weeks since the same date in each of five earlier years."""
# The present season is the last half year. The earlier ones count once they have some weeks.
_THIS_SEASON, _YEAR, _FEWEST_EARLIER = 26, 52, 8
# The weeks before and after the same date at which earlier years are looked at.
_AROUND = np.array([-8, -4, -2, -1, 1, 2, 3, 4, 6, 8])
# A sum over so many weeks stands for the size of a wave, and so for the immunity that it leaves.
_WAVE_WEEKS = 20


def mean(values: Floats, axis: int = -1) -> Floats:
    known = np.isfinite(values)
    return np.asarray(np.where(known, values, 0).sum(axis) / known.sum(axis, dtype=values.dtype))


def highest(values: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(values, axis=-1))


def likeness(first: Floats, second: Floats, doubt: int) -> Floats:
    """The cosine between two series of changes, shrunk towards zero as if by `doubt` unrelated weeks."""
    both = np.isfinite(first * second)
    first, second, weeks = np.where(both, first, 0), np.where(both, second, 0), both.sum(axis=1)
    cosine = (first * second).sum(axis=1) / np.sqrt((first**2).sum(axis=1) * (second**2).sum(axis=1) + 1e-6)
    return np.asarray(cosine * weeks / (weeks + doubt))


def level(counts: Floats, logs: Floats, offset: Floats) -> list[Floats]:
    """Where the last week stands in this season, and against the earlier ones."""
    now, season, earlier = logs[:, -1], logs[:, -_THIS_SEASON:], logs[:, :-_THIS_SEASON]
    known, ordered = np.isfinite(earlier).sum(axis=1), np.sort(earlier, axis=1)
    peaks = highest(earlier[:, -4 * _YEAR :].reshape(len(logs), -1, _YEAR))
    totals = np.nan_to_num(counts).cumsum(axis=1)
    waves = totals[:, _WAVE_WEEKS:] - totals[:, :-_WAVE_WEEKS]
    low, middle = (ordered[np.arange(len(logs)), (known * share).astype(int)] for share in (0.1, 0.5))
    of_this_season = {
        "against its highest": now - highest(season),
        "against its lowest": now + highest(-season),
        "against the highest of ten weeks": now - highest(logs[:, -10:]),
        "time since its highest": np.nan_to_num(season[:, ::-1], nan=-np.inf).argmax(axis=1) / 8,
        "time since its lowest": np.nan_to_num(season[:, ::-1], nan=np.inf).argmin(axis=1) / 8,
        "this wave's mean against it": np.log(waves[:, -1] / _WAVE_WEEKS + offset) - now,
    }
    of_earlier_seasons = {
        "against their highest": now - highest(earlier),
        "against their usual peak": now - mean(peaks),
        "against last year's peak": now - peaks[:, -1],
        "against their mean": now - np.log(mean(counts[:, :-_THIS_SEASON]) + offset),
        "against their troughs": now - low,
        "against their median": now - middle,
        "this wave against their largest": np.log(
            (waves[:, -1] + offset) / (waves[:, :-_THIS_SEASON].max(axis=1) + offset)
        ),
        "there are any": np.ones_like(now),
    }
    earlier_ones = (
        np.where(known > _FEWEST_EARLIER, values, np.nan) for values in of_earlier_seasons.values()
    )
    return [np.arcsinh(values) for values in (*of_this_season.values(), *earlier_ones)]


def seasons(logs: Floats) -> list[Floats]:
    """What the series did around the same date in earlier years, and how well its years repeat."""
    now, then = logs[:, -1], logs[:, -1 - YEARS_BACK]
    around = logs[:, -1 - YEARS_BACK[:, None] + _AROUND]
    changes = around - then[..., None]
    usual, monthly = mean(changes, axis=1), logs[:, 4:] - logs[:, :-4]
    scatter = np.sqrt(mean((changes - usual[:, None]) ** 2, axis=1))
    features = {
        "the usual change up to each week": 1.5 * usual,
        "last year's": changes[:, 0, np.isin(_AROUND, (-4, 2, 4, 8))],
        "its scatter": scatter[:, np.isin(_AROUND, (2, 4))],
        "against the usual level": now - mean(then),
        "against last year's level": now - then[:, 0],
        "against the usual highest of those weeks": now - mean(highest(around)),
        "the number of years": np.sqrt(np.isfinite(changes[..., _AROUND == 4]).sum(axis=1)) / 1.5,
        "likeness to a year before": 2 * likeness(monthly[:, _YEAR:], monthly[:, :-_YEAR], 20),
        "likeness to two years before": 2 * likeness(monthly[:, 2 * _YEAR :], monthly[:, : -2 * _YEAR], 20),
    }
    return [np.arcsinh(values) for values in features.values()]


def roughness(counts: Floats) -> dict[str, Floats]:
    """How much the series jumps and bends from week to week, lately and over the last year."""
    year = counts[:, -_YEAR - 3 :]
    changes = np.diff(np.log(year + 1), axis=1)
    bends = np.abs(np.diff(changes, axis=1))

    def scaled(sizes: Floats) -> Floats:
        return np.asarray(np.log(mean(sizes) + 0.02) / 1.5 + 1)

    # Chance alone gives the square root of a count the same scatter at any size.
    beyond_chance = np.abs(np.diff(np.sqrt(year + 0.4), 2, axis=1))[:, -10:]
    return {
        "bends of four weeks": scaled(bends[:, -4:]),
        "bends of ten weeks": scaled(bends[:, -10:]),
        "bends of the year": scaled(bends),
        "bends against chance": np.log(mean(beyond_chance) + 0.3) / 1.5,
        "changes of ten weeks": scaled(np.abs(changes[:, -10:])),
        "changes of the year": scaled(np.abs(changes)),
        "whether changes carry on": 2 * likeness(changes[:, 1:], changes[:, :-1], 5),
    }
