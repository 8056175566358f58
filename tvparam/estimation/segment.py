"""Everything that `estimate` finds for one stretch of consecutive days."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.dynamics.reproduction import GROWTH_RATE, RT
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.band import Band
from tvparam.estimation.rates.bootstrap import rate_bands
from tvparam.estimation.rates.daily import DailyRates, estimate_rates
from tvparam.estimation.rates.diagnostics import active_days, diagnose
from tvparam.estimation.renewal.counts import SEEN
from tvparam.estimation.renewal.curves import growth, reproduction
from tvparam.estimation.renewal.intervals import Interval, Intervals
from tvparam.estimation.smoothing.periods import smoothly_spread
from tvparam.estimation.states.outbreak import FEWEST_DAYS, RECONSTRUCTED, Outbreak, prepare
from tvparam.models.model import Model
from tvparam.nowcast.completeness import COMPLETE, Completeness, contradiction
from tvparam.nowcast.cut_short import cut_short_warning, days_cut_short
from tvparam.nowcast.final_counts import completed, nowcast_table
from tvparam.support.arrays import Days, Floats
from tvparam.support.days import WEEK
from tvparam.support.delays import Delay
from tvparam.support.errors import InputError

# The bands of the model's rates do not allow for missing cases, so they inform a day only with this share in.
_NEARLY_ALL = 0.9


@dataclass(frozen=True)
class SegmentEstimate:
    rates: pd.DataFrame
    headline: pd.DataFrame
    """The rows of Rt and of the growth rate for the last day of which at least half the cases are counted, with
    the chance that the first is above 1 and the second above 0.
    """
    compartments: pd.DataFrame
    nowcast: pd.DataFrame
    intervals: Intervals
    assumptions: list[str]
    warnings: list[str]
    diagnosis: list[str]
    """The warnings that concern only the model's rates."""
    active_days: float | None
    cautions: list[str]
    """What must stand beside Rt."""
    cut_on: pd.Timestamp | None
    """The last day that was used, if later ones were left out as cut short."""


@dataclass(frozen=True, kw_only=True)
class Estimator:
    model: Model
    intervals: Intervals
    completeness: Completeness | None
    smoothing: SmoothingOptions
    infectious_days: float
    seed: int
    complete_until: np.datetime64 | None = None
    """The day after which the counts of all the regions look incomplete."""

    def estimate(self, series: DailyGrid, *, is_latest: bool) -> SegmentEstimate:
        """The warnings on single days are given for the latest stretch alone, whose rates people act on."""
        share, share_sd, warnings, cut_short = self._shares(series, is_latest=is_latest)
        usable, cautions = _usable(series, share), _cautions(series, cut_short=cut_short)
        outbreak = prepare(self.model, smoothly_spread(usable), infectious_days=self.infectious_days)
        rates, intervals = estimate_rates(outbreak, self.smoothing), self.intervals
        first = int((outbreak.series.dates[0] - series.dates[0]).astype(int))
        own_share = share[first : len(usable.dates)]
        if "new_cases" not in series.columns:
            series, share, share_sd = _implied_infections(outbreak, rates), share[first:], share_sd[first:]
            source = "since the data count no cases, and the model's reconstructed infections stand in"
            intervals = replace(intervals, delay=Interval(Delay(mean=0, sd=0), source))
        rising, counts, fit = growth(series, share, share_sd)
        # A user's model may have a rate of that name.
        name = GROWTH_RATE + "_of_cases" * (GROWTH_RATE in self.model.parameters)
        curves = {RT: reproduction(series, intervals, share, share_sd), name: rising}
        tables = {name: _table(series.dates, name, curve.band) for name, curve in curves.items()}
        of_model = [
            _table(
                outbreak.series.dates,
                name,
                replace(band, informed=band.informed & (own_share[1:] >= _NEARLY_ALL)),
            )
            for name, band in rate_bands(outbreak, rates, self.smoothing, seed=self.seed).items()
        ]
        nowcast = nowcast_table(series, counts, fit, seed=self.seed) if self.completeness else pd.DataFrame()
        assumptions = outbreak.assumptions()
        if self.completeness and len(nowcast):
            assumptions.append(f"The last counts are completed by {self.completeness.source}.")
        every = pd.concat([*of_model[:-1], *tables.values(), of_model[-1]])
        return SegmentEstimate(
            every[every["date"] >= outbreak.series.dates[0]],
            pd.concat(
                tables[name].iloc[[curve.last_seen]].assign(chance_growing=curve.chance_growing)
                for name, curve in curves.items()
            ).drop(columns="raw"),
            _compartments(outbreak, own_share),
            nowcast,
            intervals,
            assumptions,
            warnings if is_latest else [],
            diagnose(outbreak, rates) if is_latest else [],
            active_days(outbreak, rates),
            cautions,
            pd.Timestamp(usable.dates[-1]) if cut_short else None,
        )

    def _shares(self, series: DailyGrid, *, is_latest: bool) -> tuple[Floats, Floats, list[str], bool]:
        """[day]: the share of the final count that is in, and its uncertainty. Also warnings, and whether days
        are left out because they look cut short.
        """
        share, sd, warnings = np.ones(len(series.dates)), np.zeros(len(series.dates)), []
        known = self.completeness if "new_cases" in series.columns else None
        if known:
            share, sd = known.on_days(series)
            if (share >= SEEN).sum() < FEWEST_DAYS <= len(share):
                raise InputError(
                    f"By {known.source}, fewer than {FEWEST_DAYS} days of {series.region} have half their "
                    "cases in. Give more days, or a shorter --reporting-delay."
                )
            warnings = contradiction(series, share, known.source)
        # The user's own delay is trusted. Past revisions may not foresee this release's shortfall.
        if not is_latest or (known and not known.of_periods):
            return share, sd, warnings, False
        usable = _usable(series, share)
        late = 0 if self.complete_until is None else int((usable.dates > self.complete_until).sum())
        if 0 < late <= len(usable.dates) - FEWEST_DAYS:
            share[len(usable.dates) - late :] = 0
            return share, sd, warnings, True
        if days := days_cut_short(usable):
            share[len(usable.dates) - days :] = 0
            remedy = (
                "" if known else " If they are complete, give --reporting-delay 0; or else give their delay."
            )
            warnings.append(f"{cut_short_warning(usable, days)}. They are left out of the estimates.{remedy}")
        return share, sd, warnings, days > 0


def _usable(series: DailyGrid, share: Floats) -> DailyGrid:
    return completed(series, share, int(np.flatnonzero(share >= SEEN).max(initial=0)) + 1)


def _cautions(series: DailyGrid, *, cut_short: bool) -> list[str]:
    found = ["The last reports are left out as probably incomplete; see the warning."] * cut_short
    found += [
        f"Repair changed the last days: {entry.message}"
        for entry in series.repairs
        if entry.column in ("confirmed", "new_cases")
        and (
            (entry.kind == "no_report" and np.datetime64(entry.first) > series.dates[-1])
            or (entry.kind in ("backlog", "outlier") and np.datetime64(entry.last) >= series.dates[-1])
        )
    ]
    if "imported" in series.columns:
        imported, cases = (series.columns[name][-4 * WEEK :].sum() for name in ("imported", "new_cases"))
        found += [
            f"Of the last four weeks' cases, {imported / max(cases, 1):.0%} were imported. Rt counts only those "
            "who were infected here."
        ] * bool(imported)
    return found


def _table(dates: Days, name: str, band: Band) -> pd.DataFrame:
    return pd.DataFrame({"date": dates[:-1], "parameter": name, **asdict(band)})


def _compartments(outbreak: Outbreak, share: Floats) -> pd.DataFrame:
    scaled = np.maximum.accumulate(np.abs(share - 1) > COMPLETE)
    return pd.concat(
        pd.DataFrame(
            {
                "date": outbreak.series.dates,
                "series": name,
                "source": np.where(scaled, RECONSTRUCTED, outbreak.source(name)),
                "value": values,
            }
        )
        for name, values in zip(outbreak.model.compartments, outbreak.states.T * outbreak.unit, strict=True)
        if name not in outbreak.unknown
    )


def _implied_infections(outbreak: Outbreak, rates: DailyRates) -> DailyGrid:
    """For data that count no cases: the model's flow of infections as daily cases. The last day repeats."""
    model = outbreak.model
    values = model.values(outbreak.named(np.clip(rates.raw, *outbreak.observed_model.bounds)))
    flows = np.nan_to_num(model.flow_array(outbreak.states[:-1], values)) @ model.infections * outbreak.unit
    columns = {"new_cases": np.append(flows, flows[-1]).clip(0)}
    columns["confirmed"] = columns["new_cases"].cumsum()
    return replace(outbreak.series, columns=columns, reported=columns)
