"""The model's rates and compartments on one segment, in the same form from either estimator."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.repaired import RepairedRegion
from tvparam.data.signal import Signal
from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.band import Band
from tvparam.estimation.rates.bootstrap import rate_bands
from tvparam.estimation.rates.daily import estimate_rates
from tvparam.estimation.rates.diagnostics import active_days, diagnose
from tvparam.estimation.smoothing.periods import smoothly_spread
from tvparam.estimation.states.outbreak import FEWEST_DAYS, OBSERVED, RECONSTRUCTED, prepare, require_days
from tvparam.models.model import Model
from tvparam.notes.note import Note
from tvparam.nowcasting.completeness import COMPLETE, ReportedShares
from tvparam.support.arrays import Floats

# The bands of the inversion do not allow for missing cases, so they inform a day only with this share in.
_NEARLY_ALL = 0.9


@dataclass(frozen=True, kw_only=True)
class SegmentRates:
    grid: DailyGrid
    bands: Mapping[str, Band]
    """For each of the grid's days but the last. `Rt_model` comes last."""
    people: Mapping[str, Floats]
    """[day] for each compartment that is known."""
    observed: Collection[str] = ()
    """The compartments that the columns count."""
    share: Floats | float = 1.0
    """[day]: the share of the cases that is in."""
    infections: Floats
    """[day]: the model's new infections, on the scale of the reports."""
    assumptions: list[Note]
    warnings: list[Note]
    active_days: float | None = None

    def compartments(self) -> pd.DataFrame:
        """In people, or in the unit of a rate. A proportion of visits does not say how many people are in a state."""
        scale, dates = self.grid.scale, self.grid.dates
        was_completed = np.maximum.accumulate(np.abs(self.share - np.ones(len(dates))) > COMPLETE)
        table = pd.concat(
            pd.DataFrame(
                {
                    "date": dates,
                    "series": name,
                    "source": np.where(was_completed | (name not in self.observed), RECONSTRUCTED, OBSERVED),
                    "value": values / scale.cases_per_unit,
                }
            )
            for name, values in self.people.items()
        )
        return table[:0] if scale.kind == "proportion" else table

    def infections_as_cases(self) -> RepairedRegion:
        """For data that count no cases."""
        grid = self.grid
        cases = grid.periods.total(self.infections.clip(0))
        signals = {"new_cases": Signal("new_cases", grid.periods, cases, cases)}
        return RepairedRegion(grid.region, grid.population, grid.periods, signals)


def from_state_space(rates: RegionRates, repaired: RepairedRegion, shares: ReportedShares) -> SegmentRates:
    grid = DailyGrid.of(repaired.during(slice(shares.usable)))
    require_days(grid, FEWEST_DAYS, "Estimating rates")
    return SegmentRates(
        grid=grid,
        bands=rates.bands(grid.dates),
        people=rates.states(grid.dates),
        infections=rates.new_infections(grid.dates),
        assumptions=rates.assumptions(repaired),
        warnings=rates.warnings(repaired),
    )


def by_inversion(
    model: Model,
    repaired: RepairedRegion,
    shares: ReportedShares,
    smoothing: SmoothingOptions,
    infectious_days: float,
    seed: int,
) -> SegmentRates:
    grid = smoothly_spread(DailyGrid.of(repaired.during(slice(shares.usable))))
    outbreak = prepare(model, grid, infectious_days=infectious_days)
    rates = estimate_rates(outbreak, smoothing)
    share = repaired.periods.repeat(shares.share)[(outbreak.series.dates - repaired.first_day).astype(int)]
    values = model.values(outbreak.named(np.clip(rates.raw, *outbreak.observed_model.bounds)))
    flows = np.nan_to_num(model.flow_array(outbreak.states[:-1], values)) @ model.infections * outbreak.unit
    people = dict(zip(model.compartments, outbreak.states.T * outbreak.unit, strict=True))
    return SegmentRates(
        grid=outbreak.series,
        bands={
            name: replace(band, informed=band.informed & (share[1:] >= _NEARLY_ALL))
            for name, band in rate_bands(outbreak, rates, smoothing, seed=seed).items()
        },
        people={name: values for name, values in people.items() if name not in outbreak.unknown},
        observed=people.keys() - outbreak.reconstructed.keys(),
        share=share,
        infections=np.append(flows, flows[-1]),
        assumptions=outbreak.assumptions(),
        warnings=diagnose(outbreak, rates),
        active_days=active_days(outbreak, rates),
    )
