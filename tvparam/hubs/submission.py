"""What a hub's round asks of one series, and the rows that are made from its forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from tvparam.data.snapshot import PublishedRegion
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.plan import ForecastPlan
from tvparam.forecasting.predict import Outcome
from tvparam.hubs.answers import Answer
from tvparam.hubs.hub_file import HubRows
from tvparam.hubs.location_forecast import LocationForecast
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.rounds import Round
from tvparam.hubs.submission_table import paths_needed, target_rows
from tvparam.notes.note import Note, warning
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

Answers: TypeAlias = Mapping[str, Answer | str] | str
"""One region's answer for each target, or the reason why it has none; or one reason for all targets."""

# A region whose last report is so many days before the others' is left out, since its outbreak would be taken
# to have stood still.
_TOO_LATE = 2 * WEEK
_UNKNOWN = "It is none of the hub's locations. Give its code in location_names under [hubverse]."
_NOT_READ = "It is not among the regions that were read."


@dataclass(frozen=True)
class Submission:
    rounds: Sequence[Round]
    """One for each target that follows from the series."""
    source: str
    """The name of tvparam's target that is the series."""
    options: HubverseOptions
    origin: np.datetime64
    """The last day of the data, from which every region is forecast."""
    locations: Mapping[str, str]
    """By region."""
    populations: Mapping[str, float] = field(default_factory=dict)
    """By location, where the hub lists them."""

    @property
    def horizon(self) -> int:
        """The days from the origin to the end of the last horizon. Peaks have paths of their own."""
        ends = [np.datetime64(end) for each in self.rounds for end in each.ends.values()]
        return int((max(ends) - self.origin).astype(int)) if ends else 4 * WEEK

    @property
    def paths(self) -> int:
        """How many sample paths each location needs; none for quantiles alone."""
        return max(paths_needed(each, self.options) for each in self.rounds)

    def warnings(self) -> list[Note]:
        day = self.rounds[0].day
        gap = int((np.datetime64(day) - self.origin).astype(int))
        return [warning("data_end_before_round", days=gap, round=day, ahead=self.horizon)] * (gap > _TOO_LATE)

    def origin_of(self, reports: PublishedRegion) -> np.datetime64:
        """The common origin, unless the region is too late for it."""
        if self.origin - reports.dates[-1] >= _TOO_LATE:
            raise InputError(f"Its last report is of {reports.dates[-1]}, too long before the round.")
        return self.origin

    def answers_of(
        self, plan: ForecastPlan, reports: PublishedRegion, context: ForecastContext, outcome: Outcome
    ) -> Answers:
        if context.region not in self.locations:
            return _UNKNOWN
        if context.series.silent_days >= _TOO_LATE:
            return f"Its last report is of {context.series.dates[-1]}."
        if self.source in context.series.assumed:
            return f"Its {self.source} cases are assumed, not reported."
        population = self.populations.get(self.locations[context.region]) or reports.population
        forecast = LocationForecast(plan, reports, context, outcome, self.source, population)
        answers: dict[str, Answer | str] = {}
        for each in self.rounds:
            try:
                answers[each.target] = forecast.answer(each)
            except InputError as error:
                answers[each.target] = str(error)
        return answers

    def rows(self, answers: Mapping[str, Answers]) -> HubRows:
        """`answers` are by region."""
        rows = HubRows()
        for each in self.rounds:
            own = {
                region: answer if isinstance(answer, str) else answer[each.target]
                for region, answer in answers.items()
            }
            try:
                self._add(rows, each, own)
            except InputError as error:
                rows.targets_left_out.append((each.target, "", str(error)))
        return rows

    def _add(self, rows: HubRows, hub_round: Round, answers: Mapping[str, Answer | str]) -> None:
        ready = {
            self.locations[region]: each for region, each in answers.items() if not isinstance(each, str)
        }
        lacking = [
            (self.locations.get(region, ""), region, each if region in self.locations else _UNKNOWN)
            for region, each in answers.items()
            if isinstance(each, str)
        ]
        if not ready:
            _, region, reason = max(lacking, key=lambda row: bool(row[0]))
            raise InputError(f"No region can be submitted. {region}: {reason}")
        parts, without = target_rows(hub_round, ready, self.options)
        codes = hub_round.allowed("region") if "region" in hub_round.headers else ()
        lacking += [
            (code, "", _NOT_READ) for code in sorted(set(map(str, codes)) - {*self.locations.values()})
        ]
        rows.rounds.append(hub_round)
        rows.parts += parts
        rows.locations_left_out += [(*row, hub_round.target) for row in lacking]
        rows.targets_left_out += [(hub_round.target, kind, reason) for kind, reason in without.items()]
