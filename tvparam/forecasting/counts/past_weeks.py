"""All that a forecast of weekly counts is made from, as arrays for many series at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.periods import Periods
from tvparam.forecasting.background import PAST_WEEKS
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.signals import (
    CASES,
    LEAD,
    is_level,
    lead_column,
    signals_over,
)
from tvparam.forecasting.history import HISTORY_WEEKS
from tvparam.forecasting.pool import TERMS
from tvparam.nowcasting.completeness import SEEN
from tvparam.support.arrays import Flags, Floats, Ints
from tvparam.support.days import WEEK

OTHER_WEEKS = 13
"""The weeks of deaths and active cases that are looked at."""
LAST_DAYS = 3 * WEEK + 1
# COVID-19 is not among them: what there is to learn from is its first year, which says little of today's waves.
DISEASE_INPUTS = ("influenza", "rsv", "dengue", "measles", "cholera", "ebola", "mpox", "pertussis")
UNNAMED = -1
MOST_UNSURE = 0.3


@dataclass(frozen=True, eq=False)
class PastWeeks:
    """The first axis is the series, time runs up to its last report, and NaN is unknown."""

    lead: Floats
    """[series, PAST_WEEKS]: the lead signal, completed where its last weeks will still be revised."""
    others: Floats
    """[series, 2, OTHER_WEEKS]: deaths and active cases."""
    days: Floats
    """[series, signal, LAST_DAYS], if the reports are daily."""
    pool: Floats
    """[series, term, PAST_WEEKS]: the `pool_terms` of the file's other regions; zero without any."""
    last_day: Floats
    """Counted from 1970-01-01."""
    population: Floats
    disease: Ints
    """An index into `DISEASE_INPUTS`, or `UNNAMED`."""
    unsure: Floats
    """The standard deviation of the coming revision of the last week's log count."""

    def __len__(self) -> int:
        return len(self.lead)

    @property
    def is_daily(self) -> Flags:
        """[series]: whether the last days of the lead signal are known one by one."""
        return np.asarray(np.isfinite(self.days[:, LEAD, -1]))

    def take(self, rows: Ints) -> "PastWeeks":
        return PastWeeks(**{name: values[rows] for name, values in vars(self).items()})

    def signal(self, signal: int) -> Floats:
        """[series, week]."""
        return self.lead if signal == LEAD else self.others[:, signal - 1]

    def shortened(self, weeks: Ints) -> "PastWeeks":
        """Only the last `weeks` [series] of each."""

        def kept(values: Floats, each: int = 1, fill: float = np.nan) -> Floats:
            ages = np.arange(values.shape[-1])[::-1]
            return np.where(ages < each * weeks.reshape(-1, *[1] * (values.ndim - 1)), values, fill)

        lead, others = kept(self.lead), kept(self.others)
        return replace(
            self, lead=lead, others=others, days=kept(self.days, WEEK), pool=kept(self.pool, fill=0)
        )

    def recent_alone(self) -> "PastWeeks":
        """The last ten weeks, without the earlier seasons and the other regions."""
        return replace(self.shortened(np.full(len(self), HISTORY_WEEKS)), pool=np.zeros_like(self.pool))


def joined(parts: Sequence[PastWeeks]) -> PastWeeks:
    return PastWeeks(
        **{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])}
    )


def disease_input(disease: str | None) -> int:
    return DISEASE_INPUTS.index(disease) if disease in DISEASE_INPUTS else UNNAMED


def past_weeks(contexts: Sequence[ForecastContext]) -> PastWeeks:
    return joined([_of_context(context) for context in contexts])


def merged_weeks(repaired: Floats, published: Floats, *, daily: bool) -> Floats:
    """The repaired counts, and the published ones where repair has none. A week without any report is unknown."""
    weeks = np.where(np.isnan(repaired), published, repaired)
    return weeks if daily else np.where(np.isnan(published), np.nan, weeks)


def _of_context(context: ForecastContext) -> PastWeeks:
    repaired, background = context.repaired, context.background
    column, last = lead_column(context.observed_model) or CASES, repaired.last_day
    weeks, last_days = Periods.weeks(last, PAST_WEEKS), Periods.days(last, LAST_DAYS)
    weekly, days = signals_over(repaired, column, weeks, last_days)
    lead, pool, unsure = weekly[LEAD], np.zeros((len(TERMS), PAST_WEEKS)), 0.0
    is_daily = repaired.periods.name == "day"
    days *= 1 if is_daily and not is_level(context.observed_model, column) else np.nan
    if column == CASES and len(background.published):
        published = background.published.counts_over(weeks)
        # The last two weeks stay as repaired, since a forecast cannot do without them.
        lead[:-2] = merged_weeks(lead, published, daily=is_daily)[:-2]
        lead[-2] = published[-2] if np.isnan(lead[-2]) else lead[-2]
        if others := background.pool:
            pool = others.of_others(repaired.region, background.published, last, PAST_WEEKS)
        if nowcast := background.nowcast:
            # Single days are used only if each has half its cases in.
            days *= 1 if nowcast.shares(last_days).share.min() >= SEEN else np.nan
            unsure = min(float(nowcast.shares(weeks[-1:]).sd[0]), MOST_UNSURE)
    parts = (
        lead,
        weekly[1:, -OTHER_WEEKS:],
        days,
        pool,
        float(last.astype(int)),
        repaired.population or np.nan,
    )
    return PastWeeks(*(np.array([part]) for part in (*parts, disease_input(background.disease), unsure)))
