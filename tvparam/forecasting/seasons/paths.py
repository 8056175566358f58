"""One region's weeks around the origin, as paths: a year of reports, and a year of forecasts."""

from dataclasses import dataclass

import numpy as np

from tvparam.data.paths import Paths
from tvparam.data.periods import Periods
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.starts import has_nowcast, nowcast_deviations
from tvparam.forecasting.seasons.year import Season
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

REPORTED_WEEKS = 53
# So many weeks without a report in each of the last two years are a yearly pause, as many countries have in summer.
_SHORTEST_PAUSE, _YEAR_WEEKS = 6, 52


@dataclass(frozen=True, eq=False)
class SeasonPaths:
    weeks: Paths
    """In the unit of the file. The weeks up to `last_report` are the reports or their nowcast, or else NaN."""
    reports: Paths
    """The reports of five years, as one path."""
    season: Season
    """The present one, as found from the series. It means little unless the series `has_seasons`."""
    has_seasons: bool

    @classmethod
    def of(
        cls, context: ForecastContext, reported: Floats, ahead: Floats, season: Season, *, has_seasons: bool
    ) -> "SeasonPaths":
        """From the weekly counts `reported` [week] and `ahead` [path, week]. For a rate, they are effective counts."""
        last, scale = context.repaired.last_day, context.repaired.scale
        before = np.broadcast_to(reported[-REPORTED_WEEKS:], (len(ahead), REPORTED_WEEKS))
        if has_nowcast([context]):
            revisions = nowcast_deviations([context], WEEK * REPORTED_WEEKS, len(ahead), each=WEEK)[0]
            before = (before + revisions).clip(min=0)
        values = scale.rounded(scale.from_counts(np.column_stack([before, ahead]), WEEK))
        periods = Periods.weeks(last + WEEK * ahead.shape[1], values.shape[1])
        reports = Paths(
            Periods.weeks(last, len(reported)), scale.rounded(scale.from_counts(reported[None], WEEK)), scale
        )
        return cls(Paths(periods, values, scale), reports, season, has_seasons)

    @property
    def last_report(self) -> np.datetime64:
        return np.datetime64(self.reports.periods.ends[-1], "D")

    def between(self, first: np.datetime64, last: np.datetime64) -> Paths:
        """The weeks that end on these two days or between them."""
        return _between(self.weeks, first, last)

    def outcome_of(self, season: Season) -> Paths:
        """The reports of an earlier season."""
        return _between(self.reports, season.first, season.last)

    @property
    def present(self) -> Paths:
        """The weeks of the present season, but for those to come in which reporting pauses every year."""
        reports, ahead = self.reports.draws[0], len(self.weeks.periods) - REPORTED_WEEKS
        begun = np.maximum.accumulate(np.isfinite(reports))[-_YEAR_WEEKS:]
        never = np.isnan(reports[-2 * _YEAR_WEEKS :]).reshape(2, _YEAR_WEEKS).all(axis=0) & begun
        run = np.ones(_SHORTEST_PAUSE)
        paused = np.convolve(np.convolve(never, run, "valid") == _SHORTEST_PAUSE, run) > 0
        kept = np.append(np.ones(REPORTED_WEEKS, bool), ~paused[:ahead])
        return _between(self.weeks[kept], self.season.first, self.season.last)


def _between(weeks: Paths, first: np.datetime64, last: np.datetime64) -> Paths:
    return weeks[(weeks.periods.ends >= first) & (weeks.periods.ends <= last)]
