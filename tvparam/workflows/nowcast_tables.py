"""One region's nowcast at one release, as the rows of the tables of `nowcast`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tvparam.data.periods import Periods
from tvparam.data.signal import Signal
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.targets import QUANTILES, PeriodTarget
from tvparam.nowcasting.ages import Calendar
from tvparam.nowcasting.completeness import SEEN
from tvparam.nowcasting.final_counts import RegionNowcast
from tvparam.support.arrays import Floats, Ints
from tvparam.support.days import WEEK

# The periods that ended within so many days of the last one are given, even if their counts are final.
_FEWEST_DAYS = 5 * WEEK


@dataclass(frozen=True, eq=False)
class TargetNowcast:
    """Arrays [period], in the unit of the file."""

    region: str
    release: np.datetime64
    target: str
    periods: Periods
    ages: Ints
    """How many of the target's own periods lie between each one and the latest."""
    reported: Floats
    quantiles: Floats
    """[period, quantile]."""


def target_nowcasts(
    published: PublishedRegion, nowcast: RegionNowcast, release: np.datetime64, start: date | None
) -> Iterator[TargetNowcast]:
    """That of each period of the reports; and for days, first that of the seven days up to each.

    A stated delay by which no count is half in leaves nothing to go by, and gives none.
    """
    cases, completed = published.cases.since(start), nowcast.completed(published).cases.since(start)
    if not len(cases) or (
        not nowcast.is_learnt and nowcast.shares(published.cases.periods).share.max() < SEEN
    ):
        return
    ends, of_rates = cases.periods.ends, not cases.scale.is_count
    own = cases.periods[ends >= min([ends[-1] - _FEWEST_DAYS + 1, *nowcast.cases.periods.ends[:1]])]
    calendar = Calendar.of(cases.periods, ends[-1])
    ages, period = calendar.ages(own.ends), "day" if calendar.is_daily else cases.periods.name
    targets = [(_target_name(period, of_rates=of_rates), own, ages)]
    if calendar.is_daily:
        targets.insert(
            0, (_target_name("week", of_rates=of_rates), Periods.ending_on(own.ends, "week"), ages // WEEK)
        )
    for name, periods, own_ages in targets:
        known = np.isfinite(completed.counts_over(periods))
        quantiles = nowcast.final_counts(completed, periods[known]).quantiles(QUANTILES)
        reported = cases.scale.tidied(cases.over(periods[known]))
        yield TargetNowcast(
            published.region, release, name, periods[known], own_ages[known], reported, quantiles
        )


def _target_name(period: str, *, of_rates: bool) -> str:
    """As in a forecast. The cases of a day, or of an unusual period, are `new_cases`."""
    if period in ("week", "month") or (period == "day" and of_rates):
        return PeriodTarget("new_cases", period, of_rates).name
    return "rate" if of_rates else "new_cases"


def report_table(parts: Sequence[TargetNowcast]) -> pd.DataFrame:
    """region, as_of, date, target, age, reported."""
    rows = [len(part.periods) for part in parts]
    return pd.DataFrame(
        {
            "region": pd.Categorical([part.region for part in parts]).repeat(rows),
            "as_of": np.array([part.release for part in parts], "datetime64[s]").repeat(rows),
            "date": np.concatenate([part.periods.ends for part in parts]).astype("datetime64[s]"),
            "target": pd.Categorical([part.target for part in parts]).repeat(rows),
            "age": np.concatenate([part.ages for part in parts]),
            "reported": np.concatenate([part.reported for part in parts]),
        }
    )


def quantile_table(reports: pd.DataFrame, quantiles: Floats) -> pd.DataFrame:
    """region, as_of, date, target, quantile, value."""
    keys = {
        name: reports[name].array.repeat(len(QUANTILES)) for name in ("region", "as_of", "date", "target")
    }
    return pd.DataFrame({**keys, "quantile": np.tile(QUANTILES, len(reports)), "value": quantiles.ravel()})


def delay_table(nowcast: RegionNowcast, release: np.datetime64) -> pd.DataFrame:
    """as_of, days, share: how much of a final count is usually in, so many days after its period has ended."""
    days = (release - nowcast.cases.periods.ends).astype(int)
    table = pd.DataFrame({"days": days[::-1], "share": nowcast.share[::-1].round(4)})
    table.insert(0, "as_of", pd.Timestamp(release))
    return table


def final_values(part: TargetNowcast, final: Signal | None) -> Floats:
    """[period]: NaN where the final count is not known."""
    if final is None or not len(final):
        return np.full(len(part.periods), np.nan)
    return final.scale.tidied(final.over(part.periods))
