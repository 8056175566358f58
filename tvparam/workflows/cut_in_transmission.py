"""One region's forecast, kept open so that many cuts in transmission can be tried on the same sample paths."""

from dataclasses import dataclass
from datetime import date
from itertools import compress
from typing import Self

import pandas as pd

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.forecaster import no_rates
from tvparam.forecasting.predict import forecast_contexts
from tvparam.forecasting.sample_paths import SamplePaths
from tvparam.forecasting.scenarios.parser import parse_scenario
from tvparam.forecasting.scenarios.what_if import Questions
from tvparam.notes.note import Note
from tvparam.support.errors import InputError
from tvparam.support.parallel import one_thread
from tvparam.workflows.forecast import forecast_plan, with_a_whole_month
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.region_forecasts import scenario_notes


@dataclass(frozen=True)
class OpenForecast:
    context: ForecastContext
    paths: SamplePaths
    method: str
    target: str
    notes: list[Note]
    """What bears on every scenario."""

    @classmethod
    def of(cls, inputs: Inputs, region: str, target: str) -> Self:
        plan = forecast_plan(with_a_whole_month(inputs)).at(inputs.archive, inputs.snapshot, None, [region])
        with one_thread():
            context = plan.context(inputs.snapshot.published_of(region), None)
            (outcome,) = forecast_contexts(
                plan, [(context, (target,))], range(1, plan.horizon + 1), keep_paths=True
            )
        method = plan.forecasters(context.observed_model)[0].name
        if outcome.first_paths is None:
            raise InputError(outcome.failures.get(method, no_rates(method)))
        return cls(context, outcome.first_paths, method, target, scenario_notes(plan, context))

    def scenario(self, percent: int, start: date) -> str:
        """The cut as `--scenario` takes it."""
        model = self.context.observed_model
        rates = compress(model.rates, model.transmits)
        return " and ".join(f"{rate} down {percent}% from {start}" for rate in rates)

    def with_cut(self, percent: int, start: date) -> dict[str, pd.DataFrame]:
        """The tables `scenarios` and `averted`, as `forecast` gives them."""
        questions = Questions((parse_scenario(self.scenario(percent, start)),), None, 0)
        with one_thread():
            return questions.answers(self.paths, self.context, self.method, (self.target,))
