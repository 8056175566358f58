"""`run`: the whole method, and a report of it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from importlib import import_module
from pathlib import Path
from typing import TypeVar, Unpack

import numpy as np

from tvparam.api._briefings import briefings_of
from tvparam.api._finish import finish
from tvparam.api._inputs import Inputs, open_inputs
from tvparam.api._methods import forecast_methods, weights_of
from tvparam.api._report import report_of
from tvparam.api._request import Config, Data, Request, open_request
from tvparam.api._run_record import run_record
from tvparam.api.backtest import Backtest, backtest_plan, backtest_study
from tvparam.api.compare import Comparison, compare_study
from tvparam.api.estimate import Estimate, estimate_study
from tvparam.api.forecast import Forecast, forecast_study
from tvparam.api.keywords.commands import RunKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Drawings, Result
from tvparam.forecasting.scenarios.what_if import questions_of
from tvparam.forecasting.threshold import Threshold
from tvparam.notes.note import unique
from tvparam.reporting.briefing.overview import overview_sections
from tvparam.reporting.briefing.region import Briefing
from tvparam.reporting.output_folder import Content
from tvparam.reporting.tables.render import Section
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError, Interrupted
from tvparam.support.passwords import without_passwords
from tvparam.support.second_core import shared

R = TypeVar("R", bound=Result)

# How many origins the backtest has by default, where each needs a fit or a training.
_SLOW_ORIGINS = 3
# Data that span more days than the first number are compared on so many of their last days.
_YEAR, _RECENT_DAYS = 366, 26 * WEEK
# The paper's LSTM takes seconds to train. By default it is left out above so many regions of weeks or months.
_FEW_REGIONS = 8


def _compare(inputs: Inputs) -> Comparison:
    """No constant rates fit several seasons, so beating them there would show nothing."""
    request, asked, regions = inputs.request, inputs.settings.compare, inputs.snapshot.regions.values()
    update: dict[str, object] = {}
    is_long = any(np.ptp(reports.dates).astype(int) > _YEAR for reports in regions)
    if is_long and asked.compared_days is None and asked.origin is None and inputs.settings.start is None:
        update["compared_days"] = _RECENT_DAYS
    is_daily = any((np.diff(reports.dates[-WEEK:]).astype(int) == 1).any() for reports in regions)
    is_wanted = inputs.settings.lstm.model_fields_set - {"train_share"} or "methods" in asked.model_fields_set
    if len(regions) > _FEW_REGIONS and not is_daily and not is_wanted and asked.one_step is None:
        update["one_step"] = False
    request = request.with_settings(compare=asked.model_copy(update=update))
    return compare_study(replace(inputs, request=request))


def _backtest(inputs: Inputs) -> Backtest:
    """A track record for the report. Unless its methods are named, it scores the forecast's beside the usual ones."""
    request, weights = inputs.request, weights_of(inputs.request)
    if request.settings.output_format == "hubverse":
        request = request.with_settings(output_format="csv")
    methods = request.methods("backtest")
    if not request.names_methods("backtest"):
        methods = (*forecast_methods(request, weights), *methods)
    inputs = replace(inputs, request=request)
    plan = backtest_plan(inputs, methods, weights)
    if not plan.learns_at_each_origin or request.settings.backtest.origins:
        return backtest_study(inputs, plan)
    result = backtest_study(inputs, plan, latest=_SLOW_ORIGINS)
    few = f"The backtest has only {_SLOW_ORIGINS} origins, since a method learns at each. --origins chooses more."
    return replace(result, record=replace(result.record, warnings=(*result.record.warnings, few)))


_STUDIES: Mapping[str, Callable[[Inputs], Result]] = {
    "estimate": estimate_study,
    "compare": _compare,
    "forecast": forecast_study,
    "backtest": _backtest,
}
# The files of these steps go into the output folder itself; each other step has a folder in it.
_AT_THE_TOP = ("estimate", "compare", "forecast")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Run(Result):
    """The result of `run`."""

    steps: Mapping[str, Result]
    """The result of each step, also as the attributes `estimate`, `compare`, `forecast` and `backtest`."""
    command_line: str

    @property
    def estimate(self) -> Estimate:
        return self._step("estimate", Estimate)

    @property
    def compare(self) -> Comparison:
        return self._step("compare", Comparison)

    @property
    def forecast(self) -> Forecast:
        return self._step("forecast", Forecast)

    @property
    def backtest(self) -> Backtest:
        return self._step("backtest", Backtest)

    def _step(self, name: str, kind: type[R]) -> R:
        if not isinstance(step := self.steps.get(name), kind):
            raise AttributeError(f"The step '{name}' did not run. See the warnings, or add it to `steps`.")
        return step

    @cached_property
    def _briefings(self) -> dict[str, Briefing]:
        return briefings_of(self.record, self.steps)

    def _briefing_sections(self) -> list[Section]:
        briefings = list(self._briefings.values())
        if len(briefings) == 1:
            return briefings[0].sections()
        return overview_sections(briefings) if self.steps.keys() & {"estimate", "forecast"} else []

    def _brief(self) -> list[Section]:
        """The briefing stands for the usual four steps, if it has an estimate or a forecast to show."""
        has_briefing = bool(self.steps.keys() & {"estimate", "forecast"})
        sections = self._briefing_sections() if has_briefing else []
        for name, step in self.steps.items():
            if not has_briefing or name not in _STUDIES:
                sections += step._brief() or step._summary()
        return sections

    def _summary(self) -> list[Section]:
        briefing = self._briefing_sections()
        steps = (
            section for step in self.steps.values() for section in (*step._summary(), *step._conclusion())
        )
        # The estimate's own headline is the briefing's.
        return [
            *briefing,
            *(s for s in steps if not (briefing and s.title and briefing[0].title.endswith(s.title))),
        ]

    def _drawings(self, region: str) -> Drawings:
        return {
            name: draw for step in self.steps.values() for name, draw in step._drawings_for(region).items()
        }

    def _overall_drawings(self) -> Drawings:
        return {name: draw for step in self.steps.values() for name, draw in step._overall_drawings().items()}

    def _drawn_regions(self) -> list[str]:
        return list(self._briefings)[: self.record.settings.figure_regions]

    def _extra_files(self) -> dict[str, Content]:
        files: dict[str, Content] = {}
        for name, step in self.steps.items():
            folder = "" if name in _AT_THE_TOP else f"{name}/"
            files |= {folder + path: content for path, content in step._data_files().items()}
        return files | {
            "report.html": lambda path: path.write_bytes(
                report_of(self, self.steps, self._briefings, self.command_line)
            )
        }


@with_keywords(RunKeywords)
def run(
    data: Data = None,
    *,
    config: Config = None,
    command_line: str | None = None,
    **options: Unpack[RunKeywords],
) -> Run:
    """Estimate, compare, forecast and backtest; or do the `steps` that are named. Saving adds a report.

    `horizon`, `targets` and `methods` are the forecast's. `window` is the smoother's only beside `smoother`.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    command_line : str, optional
        What the report shows as the way to repeat the run. Default: this call.
    **options
        Those of `RunKeywords`.

    Returns
    -------
    Run
        With the result of each step as `estimate`, `compare`, `forecast` and `backtest`.
    """
    request = open_request("run", data, config, options)
    # A mistake in these shows before the long steps.
    questions_of(request.settings, request.settings.forecast.horizon)
    if request.settings.threshold is not None:
        Threshold.parse(request.settings.threshold)
    steps, skipped = _do_steps(request)
    given = {"data": list(request.settings.data) or None, "config": config, **options}
    arguments = (f"{name}={_as_typed(value)}" for name, value in given.items() if value is not None)
    repeat = command_line or f"tvparam.run({', '.join(arguments)})"
    result = Run(record=run_record(steps, skipped), steps=steps, command_line=without_passwords(repeat))
    return finish(result, request, [step.record for step in steps.values()])


def _as_typed(value: object) -> str:
    """An argument as it would be typed. A loaded model, weights or a forecaster go by their name."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_typed, value))}]"
    return f"<{value.name}>" if hasattr(value, "name") and not isinstance(value, Path) else repr(value)


def _do_steps(request: Request) -> tuple[dict[str, Result], list[str]]:
    """The comparison and the backtest need more days than the rest, so they alone may be left out."""
    names = unique(request.settings.steps)
    inputs = open_inputs(request) if _STUDIES.keys() & names else None
    # The estimate shows incomplete weeks for what they are. The other steps would take them for a fall.
    studies = dict.fromkeys(_STUDIES, inputs.while_complete()) | {"estimate": inputs} if inputs else {}
    work, order = partial(_do_step, request, studies), sorted(names, key=lambda name: name != "compare")
    # Several regions are shared among the cores within each step. Of one region, the longest step goes first.
    is_single = inputs is not None and len(inputs.snapshot.regions) == 1
    found = dict(zip(order, shared(work, order), strict=True)) if is_single else {}
    steps: dict[str, Result] = {}
    skipped = inputs.joint_fall(left_out=True) if inputs else []
    for name in names:
        result = found[name] if is_single else work(name)
        if isinstance(result, Result):
            steps[name] = result
        elif steps and name in ("compare", "backtest"):
            skipped.append(f"The step {name} was left out. {result}")
        else:
            raise result
    return steps, skipped


def _do_step(request: Request, studies: Mapping[str, Inputs], name: str) -> Result | InputError:
    try:
        if name in studies:
            return _STUDIES[name](studies[name])
        result: Result = getattr(import_module(f"tvparam.api.{name}"), f"{name}_from")(request)
    except Interrupted:
        raise
    except InputError as error:
        return error
    return result
