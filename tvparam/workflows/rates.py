"""What `estimate` and `compare` share to estimate a model's rates: the choice of estimator, and its inputs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tvparam.data.covariates import Covariates
from tvparam.data.repair import repair_segments
from tvparam.data.repaired import RepairedRegion
from tvparam.data.snapshot import PublishedRegion
from tvparam.estimation.model_rates.problem import Knowledge, observes_compartments
from tvparam.estimation.model_rates.region import RegionRates
from tvparam.estimation.renewal.intervals import DEFAULT_SOURCE, intervals_for
from tvparam.estimation.segment import Estimator
from tvparam.estimation.states.outbreak import model_for
from tvparam.models.borrowed import borrowed_rates
from tvparam.models.catalog import ModelChoice
from tvparam.models.facts import Facts
from tvparam.models.periods import period_warnings, sum_of_periods
from tvparam.notes.note import Note, remark, warning
from tvparam.nowcasting.final_counts import RegionNowcast, completed
from tvparam.reading.covariates import read_births
from tvparam.reading.drivers import read_drivers
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs, sources_of
from tvparam.workflows.result_data import by_region
from tvparam.workflows.settings import Settings

# The settings that only the state-space estimator uses.
STATE_SPACE_SETTINGS = (*Facts.model_fields, "drivers", "driver_lags", "shared_effects")
_SURVEY_WORDS = re.compile(r"sero.?(pos|prev)|antibod", re.IGNORECASE)


@dataclass(frozen=True)
class RatePlan:
    settings: Settings
    choice: ModelChoice
    knowledge: Knowledge
    nowcasts: Mapping[str, RegionNowcast]
    complete_until: np.datetime64 | None

    @classmethod
    def of(cls, inputs: Inputs, nowcasts: Mapping[str, RegionNowcast]) -> "RatePlan":
        settings, archive = inputs.settings, inputs.archive
        knowledge = Knowledge(
            facts=settings.over(Facts()),
            births=read_births(sources_of(inputs.request), inputs.snapshot.recognised, archive.options),
            drivers=_drivers(inputs),
        )
        return cls(settings, inputs.choice, knowledge, nowcasts, inputs.last_complete_day)

    def segments(self, published: PublishedRegion) -> list[RepairedRegion]:
        """A region's reports, completed by its nowcast and then repaired."""
        return repair_segments(completed(published, self.nowcasts.get(published.region)), self.settings)

    def estimator(self, latest: RepairedRegion) -> Estimator:
        """With the model that suits a region's `latest` segment."""
        settings, model = self.settings, model_for(self.choice, latest)
        intervals = intervals_for(settings, model)
        sets_periods = self.choice.generation_time and self.choice.sets_periods([model.name])
        return Estimator(
            model=model,
            slower_model=self.choice.slower(model, intervals.generation_time.days.mean_sd),
            intervals=intervals,
            stated_delay=intervals.delay.days if settings.delay or settings.disease else None,
            stated_generation_time=intervals.generation_time.days if sets_periods else None,
            nowcast=self.nowcasts.get(latest.region),
            complete_until=self.complete_until,
            smoothing=settings.smoothing.for_estimates(),
            infectious_days=settings.infectious_days,
            seed=settings.seed,
        )

    def state_space(
        self, segments: Sequence[RepairedRegion], published: PublishedRegion, *, is_needed: bool = False
    ) -> tuple[RegionRates | None, list[Note]]:
        """The state-space estimator's rates; or None, with any warning, where the inversion is to serve."""
        settings, estimator = self.settings, self.estimator(segments[-1])
        is_needed |= settings.estimator == "state-space" or self.knowledge.needs_state_space(estimator.model)
        suits_inversion = settings.smoothing.is_chosen or observes_compartments(estimator.model, segments[-1])
        if settings.estimator == "inversion" or (suits_inversion and not is_needed):
            return None, []
        try:
            return self._rates(segments, published)
        except InputError as error:
            if is_needed:
                raise
            return None, [warning("state_space_not_possible", reason=error).about("rates")]

    def evidence(self, published: PublishedRegion) -> tuple[dict[str, pd.DataFrame], list[Note]]:
        """The table `evidence` on constant against time-dependent rates, or the reason why there is none."""
        try:
            segments = self.segments(published)
            rates, notes = self._rates(segments, published)
        except InputError as error:
            return {}, [warning("no_evidence", reason=error).about("rates")]
        return {"evidence": rates.tables()["evidence"]}, [*notes, *rates.warnings(segments[-1])]

    def state_space_estimator(self, latest: RepairedRegion) -> tuple[Estimator, list[Note]]:
        """Whoever states facts of their own region does not get the vaccination of a paper's region with them."""
        estimator = self.estimator(latest)
        model, slower = estimator.model, estimator.slower_model
        if not (self.knowledge.facts.are_stated and (borrowed := borrowed_rates(model, latest.columns))):
            return estimator, []
        rate = borrowed[0]
        note = warning("vaccination_left_out", model=model.name, rate=rate, value=model.values()[rate])
        model, slower = model.with_values({rate: 0.0}), slower and slower.with_values({rate: 0.0})
        return replace(estimator, model=model, slower_model=slower), [note]

    def _rates(
        self, segments: Sequence[RepairedRegion], published: PublishedRegion
    ) -> tuple[RegionRates, list[Note]]:
        estimator, notes = self.state_space_estimator(segments[-1])
        model = estimator.model
        rates = estimator.state_space(segments, published, self.knowledge)
        if rates.findings.r0:
            notes += period_warnings(model, self.choice.generation_time)
            if estimator.intervals.generation_time.source == DEFAULT_SOURCE and (
                days := sum_of_periods(model)
            ):
                notes.append(warning("default_periods", model=model.name, days=days))
        return rates, [note.about("rates") for note in notes]


def _drivers(inputs: Inputs) -> Covariates | None:
    request, lags = inputs.request, inputs.settings.driver_lags
    if (given := request.objects.get("drivers", inputs.settings.drivers)) is None:
        if lags:
            raise InputError("--driver-lags needs drivers. Give them with --drivers.")
        return None
    return read_drivers(
        given, inputs.archive.options, sources_of(request), inputs.snapshot.recognised
    ).lagged(lags)


def joined_tables(by_name: Mapping[str, Mapping[str, pd.DataFrame]]) -> dict[str, pd.DataFrame]:
    """Each table that some region has, from the regions' own tables."""
    names = {name for tables in by_name.values() for name in tables}
    return {name: by_region({r: own[name] for r, own in by_name.items() if name in own}) for name in names}


def unused_by_estimators(estimators: Iterable[str]) -> dict[str, Note]:
    """The settings of the estimator that served no region."""
    used = set(estimators)
    unused = (
        {} if "state-space" in used else dict.fromkeys(STATE_SPACE_SETTINGS, remark("only_for_state_space"))
    )
    return unused if "inversion" in used else unused | {"smoothing": remark("only_for_inversion")}


def unread_surveys(recognised: Iterable[Mapping[str, Any]]) -> list[Note]:
    """A warning for each unused column whose header speaks of antibodies."""
    headers = (header for account in recognised for header in account.get("unused", ()))
    return [warning("survey_not_read", header=header) for header in headers if _SURVEY_WORDS.search(header)]
