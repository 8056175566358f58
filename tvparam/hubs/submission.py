"""What a hub's round asks of the forecast, and the file that is made from it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.predict import Outcome
from tvparam.hubs.file_rules import checked_model_id, file_format, with_hub_types
from tvparam.hubs.model_output import output_path
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.rounds import Round
from tvparam.hubs.submission_table import LocationForecast, submission_table
from tvparam.hubs.units import conversion
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Ints, window
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# A region whose last report is so many days before the others' is left out, since its outbreak would be taken
# to have stood still.
_TOO_LATE = 2 * WEEK


@dataclass(frozen=True)
class Submission:
    hub_round: Round
    options: HubverseOptions
    origin: np.datetime64
    """The last day of the data, from which every region is forecast."""
    locations: Mapping[str, str]
    """By region."""
    paths: int
    """How many sample paths are written for each location."""

    @property
    def days(self) -> Ints:
        """Each horizon's last day, counted from the origin."""
        return np.array(
            [(np.datetime64(end) - self.origin).astype(int) for end in self.hub_round.ends.values()]
        )

    def warnings(self) -> list[Note]:
        notes, hub_round = [], self.hub_round
        if (gap := int((np.datetime64(hub_round.day) - self.origin).astype(int))) > _TOO_LATE:
            notes.append(
                warning("data_end_before_round", days=gap, round=hub_round.day, ahead=self.days.max())
            )
        if hub_round.also_required:
            notes.append(warning("hub_requires_more", targets=hub_round.also_required))
        return notes

    def origin_of(self, reports: PublishedRegion) -> np.datetime64:
        """The common origin, unless the region is too late for it."""
        if self.origin - reports.dates[-1] >= _TOO_LATE:
            raise InputError(f"Its last report is of {reports.dates[-1]}, too long before the round.")
        return self.origin

    def forecast_of(self, context: ForecastContext, outcome: Outcome) -> LocationForecast | str:
        """Or the reason why the region is left out. A horizon that is over has the count that was reported."""
        days, target, series = self.days, self.hub_round.source, context.series
        if series.silent_days >= _TOO_LATE:
            return f"Its last report is of {series.dates[-1]}."
        if series.period != "day" and (series.period != "week" or ((days + series.silent_days) % WEEK).any()):
            return (
                f"Its reports are by {series.period}, the last ending on {series.dates[-1]}, and so not "
                "those of the hub."
            )
        if target in series.assumed:
            return f"Its {target} cases are assumed, not reported."
        ahead, forecast = days > 0, outcome.forecasts[0]
        past = window(
            context.past(target), len(series.dates) - 1 + series.silent_days, 1 - min(days.min(), 0)
        )
        reported = past[days.clip(max=0) - 1][:, None]
        if np.isnan(reported[~ahead]).any():
            return "It has no report for a past horizon that the hub requires."
        quantiles = np.where(
            ahead[:, None], forecast.values[forecast.targets.index(target)][days.clip(min=1) - 1], reported
        )
        scale = context.repaired.scale
        factor = conversion(scale, self.hub_round.tasks[0].scale)
        in_hub_unit = replace(self.hub_round.tasks[0].scale, cases_per_unit=scale.cases_per_unit / factor)
        if not self.paths:
            return LocationForecast(factor * quantiles, None, in_hub_unit)
        if outcome.first_paths is None:
            raise InputError(f"{forecast.method} has no sample paths. Choose another of --methods.")
        paths = outcome.first_paths.paths_of(target, context)[days.clip(min=1) - 1].draws.T
        return LocationForecast(
            factor * quantiles, factor * np.where(ahead[:, None], paths, reported), in_hub_unit
        )

    def finished(
        self, forecasts: Mapping[str, LocationForecast | str], method: str, *, simulated: bool
    ) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
        """The submission by its path; and location, region, reason for all that is left out."""
        ready = {
            self.locations[r]: f
            for r, f in forecasts.items()
            if r in self.locations and not isinstance(f, str)
        }
        rows = [
            (self.locations.get(region, ""), region, forecast if region in self.locations else _UNKNOWN)
            for region, forecast in forecasts.items()
            if self.locations.get(region) not in ready
        ]
        if not ready:
            raise InputError(f"No region can be submitted. {rows[0][1]}: {rows[0][2]}")
        codes = self.hub_round.allowed("region") if "region" in self.hub_round.headers else ()
        absent = set(map(str, codes)) - set(self.locations.values())
        rows += [(code, "", "It is not among the regions that were read.") for code in sorted(absent)]
        folder, table = cast(Path, self.options.hub), submission_table(self.hub_round, ready, self.options)
        ending = file_format(folder, self.hub_round.tasks[0], self.options.file_format)
        model_id = checked_model_id(folder, self.options, method, simulated=simulated)
        path = output_path(model_id, self.hub_round.name, ending)
        left_out = pd.DataFrame(rows, columns=["location", "region", "reason"])
        return {path: table if ending == "csv" else with_hub_types(table, folder)}, left_out


_UNKNOWN = "It is none of the hub's locations. Give its code in location_names under [hubverse]."
