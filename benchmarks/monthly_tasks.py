"""The tasks on which forecasts of monthly counts are scored: what happened, and what two simple rules said."""

import numpy as np
import pandas as pd
from weekly_tasks import TASK

from tvparam.forecasting.targets import NORMAL_QUANTILES, QUANTILES


def later_months(path, origins):
    """The outcomes one to six months after each origin, and each rule's quantiles.

    "same month" is log-normal, from that month in three to ten earlier years. "anomaly" adds the share of the last
    month's gap from its mean that has lasted, in all regions over five years, and takes its band from those errors.
    A region counts at an origin if its last 36 months had 36 cases or more.
    """
    table = pd.read_csv(path, parse_dates=["date"], dtype={"region": str})
    counts = table.pivot(index="date", columns="region", values="new_cases").asfreq("ME")
    logs = np.log1p(counts)
    by_month = logs.groupby(logs.index.month)
    usual = by_month.transform(lambda month: month.shift().rolling(10, min_periods=3).mean())
    scatter = by_month.transform(lambda month: month.shift().rolling(10, min_periods=3).std())
    gaps, truth, same, anomaly = logs - usual, {}, [], []
    for origin in origins:
        for ahead in range(1, 7):
            end, (kept, band) = origin + pd.offsets.MonthEnd(ahead), _persistence(gaps[:origin], ahead)
            scored = gaps.loc[[origin, end]].notna().all() & (counts[:origin].tail(36).sum() >= 36)
            for region in counts.columns[scored]:
                truth["monthly_cases", region, origin, (end - origin).days] = counts.at[end, region]
                same.append(usual.at[end, region] + scatter.at[end, region] * NORMAL_QUANTILES)
                anomaly.append(usual.at[end, region] + kept * gaps.at[origin, region] + band)
    truth = pd.Series(truth).rename_axis(TASK)
    rules = {"same month": same, "anomaly": anomaly}
    return truth, {
        name: pd.DataFrame(np.expm1(rows).clip(min=0), truth.index) for name, rows in rules.items()
    }


def _persistence(gaps, ahead):
    """The share of a gap that was left after so many months, and the quantiles of the rest."""
    before, after = (each.tail(60).to_numpy().ravel() for each in (gaps.shift(ahead), gaps))
    before, after = (each[np.isfinite(before + after)] for each in (before, after))
    kept = before @ after / (before @ before)
    return kept, np.quantile(after - kept * before, QUANTILES)
