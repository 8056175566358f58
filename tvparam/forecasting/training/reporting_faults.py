"""Backlogs and sparse reporting calendars, added to training windows because other data will have them."""

import numpy as np

from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.history import HISTORY_DAYS, is_flow, on_reporting_days
from tvparam.forecasting.neural.rate_network import AHEAD
from tvparam.forecasting.training.random_draws import log_uniform
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# Which weekdays have a report, counted so that the origin is day 0, and how often each calendar is drawn.
CALENDARS = np.array(
    [[1, 0, 0, 0, 0, 0, 0], [1, 0, 0, 1, 0, 0, 0], *(np.roll([1, 1, 1, 1, 1, 0, 0], -n) for n in range(5))],
    bool,
)


_CALENDAR_ODDS = np.array([0.55, 0.1, *[0.07] * 5])


# The share of the windows with a backlog, its size in usual days, and the daily chance that sets how recent it is.
_BACKLOG_SHARE, _BACKLOG_DAYS, _BACKLOG_RECENCY = 0.03, (1.5, 15), 0.3
# The shares of the windows in which all columns follow a sparse calendar, and in which one later flow does.
_SPARSE_SHARE, _ONE_SPARSE_SHARE = 0.25, 0.05
# Of the sparse calendars, the share with blanks in place of zeros, and the share that begin after daily reports.
_BLANK_SHARE, _LATE_SHARE = 0.35, 0.25
_FAILED_REPORTS = 0.015


def add_backlogs(observed_model: ObservedModel, columns: dict[str, Floats], rng: np.random.Generator) -> None:
    """Add old cases or deaths to one of the last days. They stay in totals, and fade from the infected."""
    model = observed_model.model
    for name in [name for name in columns if is_flow(observed_model, name)]:
        rows = np.flatnonzero(rng.random(len(columns[name])) < _BACKLOG_SHARE)
        since = (
            np.arange(HISTORY_DAYS + AHEAD) - HISTORY_DAYS + rng.geometric(_BACKLOG_RECENCY, (len(rows), 1))
        )
        usual = columns[name][rows, HISTORY_DAYS - WEEK : HISTORY_DAYS].mean(axis=1)
        extra = (usual * log_uniform(rng, *_BACKLOG_DAYS, len(rows))).round()[:, None]
        moved = model.observables[name].weights @ model.stoichiometry
        columns[name][rows] += extra * (since == 0)
        for other, values in columns.items():
            counted = model.observables[other]
            if not counted.is_flow and counted.weights @ moved > 0:
                fading = 0 if counted.weights[~model.infected].any() else 1 / (2 * WEEK)
                values[rows] += extra * (since >= 0) * np.exp(-fading * since.clip(min=0))


def thin_reports(observed_model: ObservedModel, columns: dict[str, Floats], rng: np.random.Generator) -> None:
    """Give some windows a calendar with few reports: for all columns, or for one of the later flows alone."""
    count = len(columns[observed_model.columns[0]])
    rows = np.flatnonzero(rng.random(count) < _SPARSE_SHARE)
    reporting, blank = _calendars(len(rows), rng), rng.random((len(rows), 1)) < _BLANK_SHARE
    reporting[:, HISTORY_DAYS - 1] = True
    for name, values in columns.items():
        flow = is_flow(observed_model, name)
        filled = _filled_in(values[rows], reporting, flow=flow)
        values[rows] = np.where(blank, filled, on_reporting_days(values[rows], reporting, flow=flow))
    for name in [name for name in columns if is_flow(observed_model, name)][1:]:
        rows = np.flatnonzero(rng.random(count) < _ONE_SPARSE_SHARE)
        reporting = _calendars(len(rows), rng, shift=rng.integers(0, WEEK, (len(rows), 1)))
        columns[name][rows] = on_reporting_days(columns[name][rows], reporting, flow=True)


def _calendars(count: int, rng: np.random.Generator, *, shift: np.ndarray | int = 0) -> np.ndarray:
    """[window, day]: the days with a report. Some calendars begin late, and a few reports fail."""
    days = np.arange(HISTORY_DAYS + AHEAD)
    kinds = rng.choice(len(CALENDARS), (count, 1), p=_CALENDAR_ODDS)
    daily_until = rng.integers(0, HISTORY_DAYS, (count, 1)) * (rng.random((count, 1)) < _LATE_SHARE)
    reporting = CALENDARS[kinds, (days - HISTORY_DAYS + 1 + shift) % WEEK] | (days < daily_until)
    return np.asarray(reporting & (rng.random(reporting.shape) > _FAILED_REPORTS))


def _filled_in(values: Floats, reporting: np.ndarray, *, flow: bool) -> Floats:
    """`values` [window, day] as repair gives them when the days between reports are blank."""
    totals, days = values.cumsum(axis=1) if flow else values, np.arange(values.shape[1])
    before = np.maximum.accumulate(np.where(reporting, days, 0), axis=1)
    after = np.minimum.accumulate(np.where(reporting, days, days[-1])[:, ::-1], axis=1)[:, ::-1]
    low, high = (np.take_along_axis(totals, index, axis=1) for index in (before, after))
    line = low + (high - low) * (days - before) / np.maximum(after - before, 1)
    return np.asarray(np.diff(line, axis=1, prepend=0).clip(min=0) if flow else line)
