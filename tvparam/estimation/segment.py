"""Everything that `estimate` finds for one segment of a region's reports."""

from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.periods import Periods
from tvparam.data.repaired import RepairedRegion
from tvparam.data.signal import Signal
from tvparam.dynamics.reproduction import GROWTH_RATE, RT
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.band import Band
from tvparam.estimation.rates.bootstrap import rate_bands
from tvparam.estimation.rates.daily import DailyRates, estimate_rates
from tvparam.estimation.rates.diagnostics import active_days, diagnose
from tvparam.estimation.renewal.curves import growth, reproduction
from tvparam.estimation.renewal.intervals import Interval, Intervals
from tvparam.estimation.smoothing.periods import smoothly_spread
from tvparam.estimation.states.outbreak import FEWEST_DAYS, RECONSTRUCTED, Outbreak, prepare
from tvparam.models.model import Model
from tvparam.notes.note import Note, assumption, remark, warning
from tvparam.nowcast.completeness import (
    COMPLETE,
    SEEN,
    Completeness,
    ReportedShares,
    completed_region,
    contradiction,
    reported_shares,
)
from tvparam.nowcast.cut_short import cut_short_note, days_cut_short
from tvparam.nowcast.final_counts import nowcast_of
from tvparam.support.arrays import Days, Floats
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
    notes: list[Note]
    active_days: float | None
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

    def estimate(self, repaired: RepairedRegion, *, is_latest: bool) -> SegmentEstimate:
        """The warnings on single days are given for the latest segment alone, whose rates people act on."""
        shares, notes, cut_on = self._shares(repaired, is_latest=is_latest)
        grid = smoothly_spread(DailyGrid.of(completed_region(repaired, shares)))
        outbreak = prepare(self.model, grid, infectious_days=self.infectious_days)
        rates, intervals, counted = estimate_rates(outbreak, self.smoothing), self.intervals, repaired
        days = outbreak.series.dates
        share = repaired.periods.repeat(shares.share)[(days - repaired.first_day).astype(int)]
        if not len(repaired.cases):
            counted = _implied_infections(outbreak, rates)
            shares = shares.over(counted.periods)
            intervals = replace(intervals, delay=Interval(Delay(mean=0, sd=0), remark("infections_stand_in")))
        rising, observations, fit = growth(counted, shares)
        # A user's model may have a rate of that name.
        growth_name = GROWTH_RATE + "_of_cases" * (GROWTH_RATE in self.model.parameters)
        curves = {RT: reproduction(counted, intervals, shares), growth_name: rising}
        tables = {name: _table(counted.periods.every_day, name, curve.band) for name, curve in curves.items()}
        of_model = [
            _table(days, name, replace(band, informed=band.informed & (share[1:] >= _NEARLY_ALL)))
            for name, band in rate_bands(outbreak, rates, self.smoothing, seed=self.seed).items()
        ]
        nowcast, assumptions = pd.DataFrame(), [intervals.note(), *outbreak.assumptions()]
        if self.completeness:
            periods = Periods(counted.first_day + observations.ends, observations.spans)
            joined = ReportedShares(periods, observations.share, observations.share_sd)
            nowcast = nowcast_of(counted.cases, joined, fit.cases, fit.scatter, seed=self.seed).table()
            assumptions += [assumption("counts_completed", source=self.completeness.source)] * (
                len(nowcast) > 0
            )
        warnings = [*notes, *diagnose(outbreak, rates)] if is_latest else []
        every = pd.concat([*of_model[:-1], *tables.values(), of_model[-1]])
        return SegmentEstimate(
            every[every["date"] >= days[0]],
            pd.concat(
                tables[name].iloc[[curve.last_seen]].assign(chance_growing=curve.chance_growing)
                for name, curve in curves.items()
            ).drop(columns="raw"),
            _compartments(outbreak, share),
            nowcast,
            intervals,
            [*assumptions, *_cautions(repaired, cut_short=cut_on is not None), *warnings],
            active_days(outbreak, rates),
            None if cut_on is None else pd.Timestamp(cut_on),
        )

    def _shares(
        self, repaired: RepairedRegion, *, is_latest: bool
    ) -> tuple[ReportedShares, list[Note], np.datetime64 | None]:
        """How complete each period is; the warnings; and the last day that is used, if later ones look cut short."""
        known, periods = self.completeness if len(repaired.cases) else None, repaired.periods
        shares = reported_shares(known, periods)
        if known and periods.lengths[shares.share >= SEEN].sum() < FEWEST_DAYS <= repaired.days:
            raise InputError(
                f"By {known.source}, fewer than {FEWEST_DAYS} days of {repaired.region} have half their "
                "cases in. Give more days, or a shorter --reporting-delay."
            )
        notes = contradiction(repaired.cases, shares, known.source) if known else []
        # The user's own delay is trusted. Past revisions may not foresee this release's shortfall.
        if not is_latest or (known and not known.of_periods):
            return shares, notes, None
        usable, until = completed_region(repaired, shares), self.complete_until
        if (
            until is not None
            and until < usable.last_day
            and periods.lengths[periods.ends <= until].sum() >= FEWEST_DAYS
        ):
            return shares.leaving_out_after(until), notes, periods.ends[periods.ends <= until][-1]
        if days := days_cut_short(usable.cases):
            seen = cut_short_note(usable.periods, days)
            notes.append(warning("cut_short_left_out", seen=seen, has_releases=known is not None))
            return shares.leaving_out_after(usable.last_day - days), notes, usable.last_day - days
        return shares, notes, None


def _cautions(repaired: RepairedRegion, *, cut_short: bool) -> list[Note]:
    """What must stand beside the latest Rt."""
    notes = [remark("last_reports_left_out")] * cut_short
    notes += [
        warning("last_days_repaired", repair=entry.note)
        for entry in repaired.repairs
        if entry.column in ("confirmed", "new_cases")
        and (
            (entry.kind == "no_report" and np.datetime64(entry.first) > repaired.last_day)
            or (entry.kind in ("backlog", "outlier") and np.datetime64(entry.last) >= repaired.last_day)
        )
    ]
    notes += [remark("imported_cases", share=share)] if (share := repaired.imported_share) else []
    return [note.about("trend") for note in notes]


def _table(dates: Days, name: str, band: Band) -> pd.DataFrame:
    return pd.DataFrame({"date": dates[:-1], "parameter": name, **asdict(band)})


def _compartments(outbreak: Outbreak, share: Floats) -> pd.DataFrame:
    """In people, or in the unit of a rate. A proportion of visits does not say how many people are in a state."""
    scale, was_completed = outbreak.series.scale, np.maximum.accumulate(np.abs(share - 1) > COMPLETE)
    people = outbreak.states.T * outbreak.unit / scale.cases_per_unit
    table = pd.concat(
        pd.DataFrame(
            {
                "date": outbreak.series.dates,
                "series": name,
                "source": np.where(was_completed, RECONSTRUCTED, outbreak.source(name)),
                "value": values,
            }
        )
        for name, values in zip(outbreak.model.compartments, people, strict=True)
        if name not in outbreak.unknown
    )
    return table[:0] if scale.kind == "proportion" else table


def _implied_infections(outbreak: Outbreak, rates: DailyRates) -> RepairedRegion:
    """For data that count no cases: the model's flow of infections as the cases. The last day repeats."""
    model, grid = outbreak.model, outbreak.series
    values = model.values(outbreak.named(np.clip(rates.raw, *outbreak.observed_model.bounds)))
    flows = np.nan_to_num(model.flow_array(outbreak.states[:-1], values)) @ model.infections * outbreak.unit
    cases = grid.periods.total(np.append(flows, flows[-1]).clip(0))
    signals = {"new_cases": Signal("new_cases", grid.periods, cases, cases)}
    return RepairedRegion(grid.region, grid.population, grid.periods, signals)
