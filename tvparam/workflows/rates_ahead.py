"""The state-space estimator as a forecast may use it: with what was known at the origin, and the future drivers."""

from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from tvparam.data.covariates import Covariate, Covariates
from tvparam.data.repair import repair_segments
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.model_rates.problem import Knowledge
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.mechanistic.fitting import fit_of
from tvparam.forecasting.mechanistic.source import Fit, Mechanism
from tvparam.forecasting.options import LONGEST_HORIZON
from tvparam.models import roles
from tvparam.models.facts import Share
from tvparam.notes.note import Note, warning
from tvparam.support.days import YEAR
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.rates import RatePlan

# A column of births is enough for the estimator from so many days of data on.
_FEWEST_DAYS_WITH_BIRTHS = 2 * YEAR
# A reporting fraction changes over the years, and the susceptibles add up its error. So only these days are fitted.
_RECENT_DAYS = round(4 * YEAR)
# The drivers are needed for the longest horizon, and for as long again if a scenario moves them.
_DRIVER_DAYS = 2 * LONGEST_HORIZON + 31


@dataclass(frozen=True, eq=False)
class RatesAhead:
    plan: RatePlan
    notes: tuple[Note, ...] = ()

    @classmethod
    def of_inputs(cls, inputs: Inputs, *, looks_back: bool) -> "RatesAhead":
        """`looks_back` says that the origins lie before the latest release."""
        plan = replace(RatePlan.of(inputs, {}), complete_until=None)
        if plan.knowledge.births and inputs.archive.has_releases and (looks_back or inputs.settings.as_of):
            # The births are read from the last release, which such an origin must not see.
            plan = replace(plan, knowledge=replace(plan.knowledge, births=None))
            return cls(plan, (warning("births_have_releases"),))
        return cls(plan)

    @property
    def checksum(self) -> str:
        return self.plan.knowledge.drivers.sha256 if self.plan.knowledge.drivers else ""

    @property
    def may_apply(self) -> bool:
        """Whether some region may get a mechanism."""
        knowledge, model = self.plan.knowledge, self.plan.choice.given
        return bool(
            knowledge.births
            or knowledge.drivers
            or knowledge.facts.are_stated
            or (model and model.description.facts.are_stated)
        )

    def of(self, reports: PublishedRegion, context: ForecastContext) -> Mechanism | None:
        model, knowledge = context.observed_model.model, self.plan.knowledge
        if knowledge.births:
            knowledge = replace(knowledge, births=_until(knowledge.births, context.origin))
        has_years = _has_years_of_births(knowledge, reports, context, self.plan.settings.start)
        if not has_years and not knowledge.needs_state_space(model):
            return None
        counts_cases = any(roles.counts_cases(model, name) for name in context.observed_model.columns)
        if (
            has_years
            and counts_cases
            and not knowledge.facts.over(model.description.facts).reporting_fraction
        ):
            facts = knowledge.facts.model_copy(update={"reporting_fraction": Share()})
            knowledge = replace(knowledge, facts=facts)
        known = context.background.nowcast
        plan = replace(self.plan, knowledge=knowledge, nowcasts={context.region: known} if known else {})
        return Mechanism(partial(self._fit, plan, reports, context.origin, model.name))

    def _fit(self, plan: RatePlan, reports: PublishedRegion, origin: np.datetime64, model: str) -> Fit:
        chosen = {"start": _first_day(plan, reports), "until": origin.item()}
        segments = repair_segments(reports, plan.settings.model_copy(update=chosen))
        estimator, notes = plan.state_space_estimator(segments[-1])
        if estimator.model.name != model:
            raise InputError(
                f"The targets need model {model}, but the rates are estimated with {estimator.model.name}. "
                "Choose one with --model, or leave out the targets that the data do not count."
            )
        fit = fit_of(*estimator.problem(segments, reports, plan.knowledge))
        fit, drivers = replace(fit, notes=(*self.notes, *notes, *fit.notes)), plan.knowledge.drivers
        return _with_drivers(fit, drivers, reports.region, origin) if drivers else fit


def _with_drivers(fit: Fit, drivers: Covariates, region: str, origin: np.datetime64) -> Fit:
    """With the past and the future of each driver whose effect was estimated."""
    lead, fitted = fit.posterior.setup.grid.lead, fit.posterior.setup.problem.drivers
    days = np.arange(fit.first_date + lead, origin + _DRIVER_DAYS)
    own = drivers.of(region)
    unknown = [warning("driver_has_no_past", driver=name) for name in drivers.columns if name not in fitted]
    return replace(
        fit,
        drivers={name: np.pad(own[name].on(days), (lead, 0), "edge") for name in fitted},
        drivers_end={name: own[name].last[-1] for name in fitted},
        notes=(*fit.notes, *drivers.notes, *unknown),
    )


def _first_day(plan: RatePlan, reports: PublishedRegion) -> date | None:
    """The fit keeps to the recent years if it estimates the immune share anyway, and every driver changes in them."""
    model, knowledge, start = plan.choice.given, plan.knowledge, plan.settings.start
    facts = knowledge.facts.over(model.description.facts) if model else knowledge.facts
    is_refilled = facts.immunity_days or facts.birth_rate or knowledge.births
    if not (is_refilled and facts.reporting_fraction) or (facts.immune and facts.immune.value is not None):
        return start
    recent = np.arange(reports.dates[-1] - _RECENT_DAYS, reports.dates[-1])
    if recent[0] <= max(reports.dates[0], np.datetime64(start or reports.dates[0], "D")):
        return start
    levels = knowledge.drivers.levels(reports.region, recent) if knowledge.drivers else {}
    return recent[0].item() if all(np.ptp(values) for values in levels.values()) else start


def _has_years_of_births(
    knowledge: Knowledge, reports: PublishedRegion, context: ForecastContext, start: date | None
) -> bool:
    first = max(reports.dates[0], np.datetime64(start or reports.dates[0], "D"))
    return bool(
        knowledge.births
        and context.series.population
        and not context.of_rates
        and roles.recovered(context.observed_model.model).any()
        and (context.dates[-1] - first).astype(int) >= _FEWEST_DAYS_WITH_BIRTHS
        and knowledge.births.daily_count(reports.region, context.dates[-1:]) is not None
    )


def _until(series: Covariates, origin: np.datetime64) -> Covariates:
    """Without the rows that end after `origin`."""

    def cut(rows: Covariate) -> Covariate:
        kept = rows.last <= origin
        return replace(rows, first=rows.first[kept], last=rows.last[kept], values=rows.values[kept])

    regions = {
        region: {name: cut(rows) for name, rows in own.items() if rows.last[0] <= origin}
        for region, own in series.regions.items()
    }
    return replace(series, regions=regions)
