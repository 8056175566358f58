"""One region's weeks around the origin, as paths: a year of reports, and a year of forecasts."""

from dataclasses import dataclass

import numpy as np

from tvparam.data.paths import Paths
from tvparam.data.periods import Periods
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.seasons.year import Season
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

REPORTED_WEEKS = 53


@dataclass(frozen=True, eq=False)
class SeasonPaths:
    weeks: Paths
    """In the unit of the file. The weeks up to `last_report` are the reports, and NaN where there is none."""
    last_report: np.datetime64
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
        values = scale.rounded(scale.from_counts(np.column_stack([before, ahead]), WEEK))
        periods = Periods.weeks(last + WEEK * ahead.shape[1], values.shape[1])
        return cls(Paths(periods, values, scale), last, season, has_seasons)

    def between(self, first: np.datetime64, last: np.datetime64) -> Paths:
        """The weeks that end on these two days or between them."""
        ends = self.weeks.periods.ends
        return self.weeks[(ends >= first) & (ends <= last)]

    @property
    def present(self) -> Paths:
        """The weeks of the present season."""
        return self.between(self.season.first, self.season.last)
