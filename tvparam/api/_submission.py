"""`forecast --hub`: what the round asks of the forecast, and the file that is made from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from tvparam.api._inputs import Inputs
from tvparam.api._request import Request
from tvparam.data.published import window
from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.predict import Outcome
from tvparam.hubs.locations import hub_locations
from tvparam.hubs.model_output import output_path
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.rounds import Round, choose_round
from tvparam.hubs.submission import LocationForecast, paths_needed, submission_table
from tvparam.hubs.tasks import file_format
from tvparam.notes.note import unique
from tvparam.notes.wording import listing
from tvparam.reading.archive import with_all_regions
from tvparam.support.arrays import Ints
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# A region whose last report is so many days before the others' is left out, since its outbreak would be taken
# to have stood still.
_TOO_LATE = 2 * WEEK
# Some hubs take files for a few days after the round's date.
_DEADLINE_DAYS = 6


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

    def warnings(self) -> list[str]:
        found, hub_round = [], self.hub_round
        if (gap := int((np.datetime64(hub_round.day) - self.origin).astype(int))) > _TOO_LATE:
            found.append(
                f"The data end {gap} days before the round {hub_round.day}, so its horizons are up to "
                f"{self.days.max()} days ahead of them. Update the data before you submit."
            )
        if hub_round.also_required:
            found.append(
                f"The hub also requires {listing(hub_round.also_required)}, and will refuse this file by itself. "
                "Forecast that too, into another folder, and join the rows."
            )
        return found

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
        if not self.paths:
            return LocationForecast(quantiles, None)
        if outcome.first_paths is None:
            raise InputError(f"{forecast.method} has no sample paths. Choose another of --methods.")
        paths = outcome.first_paths.targets([target])[target][0].T.cpu().numpy().astype(float)
        return LocationForecast(quantiles, np.where(ahead[:, None], paths[days.clip(min=1) - 1], reported))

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
        path = output_path(self.options, method, self.hub_round.name, simulated=simulated)
        path = f"{path.removesuffix('.csv')}.{file_format(cast(Path, self.options.hub))}"
        left_out = pd.DataFrame(rows, columns=["location", "region", "reason"])
        return {path: submission_table(self.hub_round, ready, self.options)}, left_out


_UNKNOWN = "It is none of the hub's locations. Give its code in location_names under [hubverse]."


def submission_of(inputs: Inputs) -> Submission | None:
    """None without `--hub`. A mistake in the hub's options shows here, before any work."""
    options, regions = inputs.settings.hubverse, inputs.snapshot.regions
    if options.hub is None:
        return None
    # The round is that of the whole file, whichever of its regions are chosen.
    origin = max(
        reports.dates[-1]
        for reports in with_all_regions(inputs.history, inputs.snapshot, None)[1].regions.values()
    )
    hub_round = choose_round(options.hub, options, origin.item())
    _refuse_later_release(inputs, hub_round)
    if "region" in hub_round.headers:
        aliases = {
            place.full_name: (place.name, *place.aliases)
            for file in inputs.history.files
            for place in file.places
        }
        names = {region: aliases.get(region, ()) for region in (*regions, *inputs.snapshot.failures)}
        locations = hub_locations(options.hub, hub_round.allowed("region"), names, options.location_names)
    elif len(regions) == 1:
        locations = dict.fromkeys(regions, "")
    else:
        raise InputError(
            "The hub has no column of locations, and the data have several regions. Choose one with --region."
        )
    return Submission(hub_round, options, origin, locations, paths_needed(hub_round, options))


def _refuse_later_release(inputs: Inputs, hub_round: Round) -> None:
    released = inputs.history.extracted_on
    if inputs.history.has_releases and released > np.datetime64(hub_round.day) + _DEADLINE_DAYS:
        raise InputError(
            f"The counts are those released on {released}, which nobody had for the round {hub_round.day}. "
            "Give the day of its deadline as --as-of."
        )


def for_submission(request: Request, submission: Submission) -> Request:
    """`request` with the horizon, the target and the number of paths that the round needs."""
    asked, source = request.settings.forecast, submission.hub_round.source
    horizon = max(int(submission.days.max()), asked.horizon if "horizon" in asked.model_fields_set else 0)
    update = {
        "horizon": horizon,
        "targets": unique([source, *asked.targets]),
        "paths": max(asked.paths, 2 * submission.paths),
    }
    return request.with_settings(forecast=asked.model_copy(update=update))
