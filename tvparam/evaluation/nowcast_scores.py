"""Past nowcasts against the counts that came, and against taking the report as final."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tvparam.data.signal import Signal
from tvparam.data.triangle import Triangle
from tvparam.evaluation.wis import weighted_interval_score
from tvparam.forecasting.targets import MEDIAN, covered
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.support.arrays import Floats

_COVERAGES = (50, 90, 95)


def counts_after(cases: Signal, triangle: Triangle, days: int) -> Signal:
    """The `cases`, each as the first release gave it that came so many `days` or more after its period."""
    periods, releases = triangle.periods, triangle.releases[::-1]
    first = np.searchsorted(releases, periods.ends + days)
    counts = np.vstack([triangle.counts[::-1], np.full(len(periods), np.nan)])[first, np.arange(len(periods))]
    values = cases.scale.from_counts(counts, periods.lengths)
    return Signal(cases.name, periods, values, values, cases.scale)


def settled_counts(cases: Signal, latest: RegionNowcast | None) -> Signal:
    """The `cases` of the last release, but for those that its nowcast does not yet take to be complete."""
    return cases[cases.periods.ends < latest.unsettled.ends[0]] if latest and len(latest.unsettled) else cases


def nowcast_scores(reports: pd.DataFrame, quantiles: Floats, by: Sequence[str]) -> pd.DataFrame:
    """The mean scores of each group of `reports` whose final count is known. Each report has a row of `quantiles`."""
    final = reports["final"].to_numpy(float)
    tasks = reports[list(by)].assign(
        wis=weighted_interval_score(final, quantiles),
        mae=np.abs(quantiles[:, MEDIAN] - final),
        report_mae=np.abs(reports["reported"] - final),
        **{f"coverage_{percent}": covered(final, quantiles, percent) for percent in _COVERAGES},
    )
    groups = tasks[np.isfinite(final)].groupby(list(by), observed=True)
    scores: pd.DataFrame = groups.mean()
    scores.insert(0, "n", groups.size())
    scores.insert(4, "relative_wis", scores["wis"] / scores["report_mae"].where(scores["report_mae"] > 0))
    return scores.reset_index()
