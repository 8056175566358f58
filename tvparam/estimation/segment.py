"""Everything that `estimate` finds for one segment of a region's reports."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repaired import RepairedRegion
from tvparam.data.snapshot import PublishedRegion
from tvparam.dynamics.reproduction import GROWTH_RATE, RT, RT_MODEL
from tvparam.estimation.identifiability import require_columns
from tvparam.estimation.model_rates.problem import Knowledge, problem_of
from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.model_rates.streams import Segment, columns_of
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.band import Band
from tvparam.estimation.renewal.curves import Curve, growth, reproduction
from tvparam.estimation.renewal.intervals import Interval, Intervals
from tvparam.estimation.segment_rates import by_inversion, from_state_space
from tvparam.estimation.state_space.estimate import estimate
from tvparam.estimation.state_space.inputs import Problem
from tvparam.estimation.state_space.results import Z90
from tvparam.estimation.states.outbreak import FEWEST_DAYS, require_days
from tvparam.models.model import Model
from tvparam.notes.note import Note, remark, warning
from tvparam.nowcasting.completeness import SEEN, ReportedShares
from tvparam.nowcasting.cut_short import cut_short_note, days_cut_short
from tvparam.nowcasting.final_counts import RegionNowcast, may_be_cut_short, reported_shares
from tvparam.support.arrays import Days, Floats
from tvparam.support.delays import Delay
from tvparam.support.errors import InputError


@dataclass(frozen=True)
class SegmentEstimate:
    rates: pd.DataFrame
    headline: pd.DataFrame
    """The rows of Rt and of the growth rate for the last day of which at least half the cases are counted, with
    the chance that the first is above 1 and the second above 0.
    """
    compartments: pd.DataFrame
    intervals: Intervals
    notes: list[Note]
    active_days: float | None
    cut_on: pd.Timestamp | None
    """The last day that was used, if later ones were left out as cut short."""


@dataclass(frozen=True, kw_only=True)
class Estimator:
    model: Model
    slower_model: Model | None = None
    """The model with a generation time that is one standard deviation longer, if that time is uncertain."""
    intervals: Intervals
    nowcast: RegionNowcast | None
    """That by which the segments were completed."""
    smoothing: SmoothingOptions
    infectious_days: float
    seed: int
    stated_delay: Delay | None = None
    """The delay from infection to being counted, if it or the disease was given. The model's own serves otherwise."""
    stated_generation_time: Delay | None = None
    """The generation time, if the model's periods were set from it."""
    complete_until: np.datetime64 | None = None
    """The day after which the counts of all the regions look incomplete."""

    def state_space(
        self, segments: Sequence[RepairedRegion], published: PublishedRegion, knowledge: Knowledge
    ) -> RegionRates:
        """The model's rates on all the `segments` that are long enough."""
        problem, first_day = self.problem(segments, published, knowledge)
        return RegionRates(problem, estimate(problem), first_day)

    def problem(
        self, segments: Sequence[RepairedRegion], published: PublishedRegion, knowledge: Knowledge
    ) -> tuple[Problem, np.datetime64]:
        """What the state-space estimator is given, and the date of the counts of its day 0."""
        parts = [
            Segment(repaired, self._shares(repaired, is_latest=repaired is segments[-1])[0])
            for repaired in [each for each in segments if each.days >= FEWEST_DAYS] or segments[-1:]
        ]
        require_days(DailyGrid.of(parts[-1].repaired), FEWEST_DAYS, "Estimating rates")
        require_columns(self.model, columns_of(self.model, parts[-1].repaired))
        problem = replace(
            problem_of(self.model, parts, published, knowledge, self.stated_delay),
            slower_model=self.slower_model,
            generation_time=self.stated_generation_time,
            seed=self.seed,
        )
        return problem, parts[0].repaired.first_day

    def estimate(
        self, repaired: RepairedRegion, rates: RegionRates | None, *, is_latest: bool
    ) -> SegmentEstimate:
        """Rt, beside the state-space `rates` or else those of the inversion.

        The warnings on single days are given for the latest segment alone, whose rates people act on.
        """
        shares, notes, cut_on = self._shares(repaired, is_latest=is_latest)
        of_model = (
            from_state_space(rates, repaired, shares)
            if rates
            else by_inversion(self.model, repaired, shares, self.smoothing, self.infectious_days, self.seed)
        )
        intervals, counted, days = self.intervals, repaired, of_model.grid.dates
        if not len(repaired.cases):
            counted = of_model.infections_as_cases()
            shares = shares.over(counted.periods)
            intervals = replace(intervals, delay=Interval(Delay(mean=0, sd=0), remark("infections_stand_in")))
        rising = growth(counted, shares)
        # A user's model may have a rate of that name.
        growth_name = GROWTH_RATE + "_of_cases" * (GROWTH_RATE in self.model.parameters)
        curves = {RT: reproduction(counted, intervals, shares), growth_name: rising}
        if rates and not len(repaired.cases):
            curves = _with_unsure_infections(curves, of_model.bands[RT_MODEL], intervals)
        tables = {name: _table(counted.periods.every_day, name, curve.band) for name, curve in curves.items()}
        *model_tables, model_rt = (_table(days, name, band) for name, band in of_model.bands.items())
        assumptions = [intervals.note(), *of_model.assumptions]
        warnings = [*notes, *of_model.warnings] if is_latest else []
        every = pd.concat([*model_tables, *tables.values(), model_rt])
        return SegmentEstimate(
            every[every["date"] >= days[0]],
            pd.concat(
                tables[name].iloc[[curve.last_seen]].assign(chance_growing=curve.chance_growing)
                for name, curve in curves.items()
            ).drop(columns="raw"),
            of_model.compartments(),
            intervals,
            [*assumptions, *_cautions(repaired, cut_short=cut_on is not None), *warnings],
            of_model.active_days,
            None if cut_on is None else pd.Timestamp(cut_on),
        )

    def _shares(
        self, repaired: RepairedRegion, *, is_latest: bool
    ) -> tuple[ReportedShares, list[Note], np.datetime64 | None]:
        """How complete each period is; the warnings; and the last day that is used, if later ones look cut short."""
        known, periods = self.nowcast if len(repaired.cases) else None, repaired.periods
        shares = reported_shares(known, periods)
        if known and periods.lengths[shares.share >= SEEN].sum() < FEWEST_DAYS <= repaired.days:
            raise InputError(
                f"By {known.source}, fewer than {FEWEST_DAYS} days of {repaired.region} have half their "
                "cases in. Give more days, or a shorter --reporting-delay."
            )
        notes = known.assumptions() if known else []
        if not is_latest or not may_be_cut_short(known):
            return shares, notes, None
        until = self.complete_until
        if (
            until is not None
            and until < repaired.last_day
            and periods.lengths[periods.ends <= until].sum() >= FEWEST_DAYS
        ):
            return shares.leaving_out_after(until), notes, periods.ends[periods.ends <= until][-1]
        if days := days_cut_short(repaired.cases):
            seen = cut_short_note(repaired.periods, days)
            notes.append(warning("cut_short_left_out", seen=seen, has_releases=known is not None))
            return shares.leaving_out_after(repaired.last_day - days), notes, repaired.last_day - days
        return shares, notes, None


def _with_unsure_infections(
    curves: dict[str, Curve], rt_model: Band, intervals: Intervals
) -> dict[str, Curve]:
    """The state-space estimator's infections are smooth, so their own uncertainty has to be added to the curves."""
    sd, generation = (
        np.log(rt_model.upper / rt_model.estimate) / Z90,
        intervals.generation_time.days.moments[0],
    )
    return {
        name: _widened(curve, sd, np.log, np.exp)
        if name == RT
        else _widened(curve, sd / generation, np.asarray, np.asarray)
        for name, curve in curves.items()
    }


def _widened(
    curve: Curve, sd: Floats, scale: Callable[[Floats], Floats], back: Callable[[Floats], Floats]
) -> Curve:
    """`curve` with a further standard deviation on the `scale` on which its band is normal."""
    centre = scale(curve.band.estimate)
    reach = np.hypot(scale(curve.band.upper) - centre, Z90 * sd)
    band = replace(curve.band, lower=back(centre - reach), upper=back(centre + reach))
    return Curve.of(band, np.arange(len(centre)) <= curve.last_seen, curve.lean, scale)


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
