"""The renewal equation and the delay, as functions of the log infections of every day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tvparam.estimation.banded import lagged
from tvparam.estimation.renewal.counts import Observations
from tvparam.support.arrays import Floats, Ints

# Infections a day that come from nowhere, so that a long run of zeros does not drive a logarithm to minus infinity.
_BACKGROUND = 1e-3


@dataclass(frozen=True, eq=False)
class Renewal:
    """The unknown days begin `lead` days before the first report's: first the seeds, which have no Rt, and then
    the days whose infections were still to be counted. Only infections that are ever counted are modelled.
    """

    counts: Observations
    generation: Floats
    delay: Floats

    @property
    def seeds(self) -> int:
        return max(len(self.generation) - 1, 2)

    @property
    def lead(self) -> int:
        return self.seeds + len(self.delay) + 1

    @property
    def days(self) -> int:
        return self.lead + self.counts.days

    @property
    def ends(self) -> Ints:
        return self.lead + self.counts.ends

    @cached_property
    def kernels(self) -> Floats:
        """[report, lag]: the chance that an infection `lag` days before a report's last day is in that report."""
        spans, which = np.unique(self.counts.spans, return_inverse=True)
        table = np.zeros((len(spans), len(self.delay) + spans[-1] - 1))
        for row, span in zip(table, spans, strict=True):
            row[: len(self.delay) + span - 1] = np.convolve(self.delay, np.ones(span))
        return table[which]

    @cached_property
    def imported(self) -> Floats:
        return self.moved_back(self.counts.imported, 2)

    def moved_back(self, cases: Floats, smoothing: float) -> Floats:
        """Daily `cases` as a rough curve of infections: smoothed, and earlier by the mean delay."""
        days = np.arange(self.days) - self.lead + self.delay @ np.arange(len(self.delay))
        return np.interp(days, np.arange(len(cases)), gaussian_filter1d(cases, smoothing))

    def log_rt(self, logs: Floats, generation: Floats | None = None) -> Floats:
        """[day]: the log of each day's infections over the infectiousness of the earlier ones."""
        weights = self.generation if generation is None else generation
        return logs - np.log(np.convolve(np.exp(logs) + self.imported, weights)[: self.days] + _BACKGROUND)

    def log_rt_rows(self, logs: Floats) -> Floats:
        """The derivatives of `log_rt`, as banded rows."""
        pressure = np.exp(logs - self.log_rt(logs))
        rows = -lagged(np.exp(logs), len(self.generation)) * self.generation / pressure[:, None]
        rows[:, 0] = 1
        return np.asarray(rows)

    def cases(self, logs: Floats) -> Floats:
        """[report]: the expected final count, before its weekday's factor."""
        return np.asarray(self._sources(logs).sum(axis=1))

    def log_cases_rows(self, logs: Floats) -> Floats:
        """The derivatives of the log of `cases`, as banded rows on each report's last day."""
        sources, rows = self._sources(logs), np.zeros((self.days, self.kernels.shape[1]))
        rows[self.ends] = sources / sources.sum(axis=1, keepdims=True)
        return rows

    def _sources(self, logs: Floats) -> Floats:
        return lagged(np.exp(logs), self.kernels.shape[1])[self.ends] * self.kernels
