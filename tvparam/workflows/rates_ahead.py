"""The state-space estimator as a forecast may use it: with what was known at the origin, and the future drivers."""

from dataclasses import dataclass, fields, replace
from datetime import date
from functools import partial

import numpy as np

from tvparam.data.covariates import EVERY_REGION, Covariate, Covariates
from tvparam.data.repair import repair_segments
from tvparam.data.repaired import RepairedRegion
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.model_rates.problem import Knowledge
from tvparam.estimation.segment import Estimator
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.mechanistic.source import Fit, Mechanism
from tvparam.forecasting.options import LONGEST_HORIZON
from tvparam.models import demography, roles
from tvparam.models.facts import Share
from tvparam.notes.note import Note, assumption, warning
from tvparam.support.days import YEAR
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.rates import RatePlan

# A column of births is enough for the estimator from so many days of data on.
_FEWEST_DAYS_WITH_BIRTHS = 2 * YEAR
# The drivers are needed for the longest horizon, and for as long again if a scenario moves them.
_DRIVER_DAYS = 2 * LONGEST_HORIZON + 31


class _ForForecasts(RatePlan):
    def estimator(self, latest: RepairedRegion) -> Estimator:
        """A second fit with a longer generation time would widen the bands of the past, and change no path."""
        return replace(super().estimator(latest), slower_model=None)


@dataclass(frozen=True, eq=False)
class RatesAhead:
    plan: RatePlan
    notes: tuple[Note, ...] = ()

    @classmethod
    def of_inputs(cls, inputs: Inputs, *, looks_back: bool) -> "RatesAhead":
        """`looks_back` says that the origins lie before the latest release."""
        whole = RatePlan.of(inputs)
        plan = replace(
            _ForForecasts(**{field.name: getattr(whole, field.name) for field in fields(whole)}),
            settings=whole.settings.model_copy(update={"estimator": "state-space"}),
            completeness={},
            complete_until=None,
        )
        if plan.knowledge.births and inputs.archive.has_releases and (looks_back or inputs.settings.as_of):
            # The births are read from the last release, which such an origin must not see.
            plan = replace(plan, knowledge=replace(plan.knowledge, births=None))
            return cls(plan, (warning("births_have_releases"),))
        return cls(plan)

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
        known = context.background.completeness
        plan = replace(self.plan, knowledge=knowledge, completeness={context.region: known} if known else {})
        return Mechanism(partial(self._fit, plan, reports, context.origin, model.name))

    def _fit(self, plan: RatePlan, reports: PublishedRegion, origin: np.datetime64, model: str) -> Fit:
        segments = repair_segments(reports, plan.settings.model_copy(update={"until": origin.item()}))
        rates, notes = plan.state_space(segments, reports)
        assert rates
        findings, posterior = rates.findings, rates.findings.posterior
        if rates.problem.model.name != model:
            raise InputError(
                f"The targets need model {model}, but the rates are estimated with {rates.problem.model.name}. "
                "Choose one with --model, or leave out the targets that the data do not count."
            )
        setup, facts = posterior.setup, findings.facts
        first_date = rates.first_day - 1 - setup.grid.lead
        notes += [
            *self.notes,
            assumption(
                "forecast_on_estimates",
                has_births=demography.has_births(setup.model),
                is_fraction_estimated=bool(
                    facts.reporting_fraction and facts.reporting_fraction.value is None
                ),
            ),
            *[warning("forecast_without_fraction")]
            * (setup.is_fraction_unstated and setup.problem.has_population),
            *[warning("forecast_on_unsettled_fit")] * (not findings.converged),
        ]
        fit = Fit(posterior=posterior, first_date=first_date, notes=tuple(notes))
        if (drivers := plan.knowledge.drivers) is None:
            return fit
        days = np.arange(first_date + setup.grid.lead, origin + _DRIVER_DAYS)
        levels = _held(drivers, days[-1]).levels(reports.region, days)
        own = {**drivers.regions.get(EVERY_REGION, {}), **drivers.regions.get(reports.region.casefold(), {})}
        return replace(
            fit,
            drivers={name: np.pad(values, (setup.grid.lead, 0), "edge") for name, values in levels.items()},
            drivers_end={name: rows.last[-1] for name, rows in own.items()},
        )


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


def _held(series: Covariates, day: np.datetime64) -> Covariates:
    """With each last value repeated on `day`."""

    def held(rows: Covariate) -> Covariate:
        end = max(day, rows.last[-1] + 1)
        first, last = (np.append(days, end) for days in (rows.first, rows.last))
        return replace(rows, first=first, last=last, values=np.append(rows.values, rows.values[-1]))

    regions = {
        region: {name: held(rows) for name, rows in own.items()} for region, own in series.regions.items()
    }
    return replace(series, regions=regions)
