"""The step `run`: the whole method, and a report of it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Self, cast

import numpy as np

from tvparam.forecasting.scenarios.what_if import questions_of
from tvparam.forecasting.threshold import Threshold
from tvparam.notes.note import unique, warning
from tvparam.reading.archive import Archive
from tvparam.support.days import LONGEST_MONTH, WEEK
from tvparam.support.errors import InputError, Interrupted
from tvparam.support.second_core import shared
from tvparam.workflows.backtest import BacktestData, backtest_plan, backtest_step
from tvparam.workflows.compare import ComparisonData, compare_step
from tvparam.workflows.estimate import estimate_step
from tvparam.workflows.forecast import forecast_step
from tvparam.workflows.inputs import Inputs, open_inputs
from tvparam.workflows.methods import forecast_methods, methods_of, weights_of
from tvparam.workflows.request import Request
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.run_record import run_record

# How many origins the backtest has by default, where each needs a fit or a training.
_SLOW_ORIGINS = 3
# Data that span more days than the first number are compared on so many of their last days.
_YEAR, _RECENT_DAYS = 366, 26 * WEEK
# The paper's LSTM takes seconds to train. By default it is left out above so many regions of weeks or months.
_FEW_REGIONS = 8


def _compare(inputs: Inputs) -> ComparisonData:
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
    return compare_step(replace(inputs, request=request))


def _backtest(inputs: Inputs) -> BacktestData:
    """A track record for the report. Unless its methods are named, it scores the forecast's beside the usual ones.

    Of monthly reports, it scores as many months as are forecast.
    """
    request, weights = inputs.request, weights_of(inputs.request)
    if request.settings.output_format == "hubverse":
        request = request.with_settings(output_format="csv")
    methods = methods_of(inputs, "backtest", weights)
    if not request.names_methods("backtest"):
        methods = (*forecast_methods(inputs, weights), *methods)
    asked, horizon = request.settings.backtest, request.settings.forecast.horizon
    if inputs.is_monthly and horizon > LONGEST_MONTH and "horizons" not in asked.model_fields_set:
        request = request.with_settings(backtest=asked.model_copy(update={"horizons": (horizon,)}))
    inputs = replace(inputs, request=request)
    plan = backtest_plan(inputs, methods, weights)
    if not plan.learns_at_each_origin or request.settings.backtest.origins:
        return backtest_step(inputs, plan, earlier_seasons=True)
    result = backtest_step(inputs, plan, latest=_SLOW_ORIGINS)
    return replace(result, record=result.record.with_notes([warning("few_origins", count=_SLOW_ORIGINS)]))


# The usual steps of a run, of which the briefing is made.
BRIEFED_STEPS: Mapping[str, Callable[[Inputs], ResultData]] = {
    "estimate": estimate_step,
    "compare": _compare,
    "forecast": forecast_step,
    "backtest": _backtest,
}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class RunData(ResultData):
    """What `run` finds."""

    steps: Mapping[str, ResultData]
    """The result of each step, by its name."""
    command_line: str
    """What the report shows as the way to repeat the run."""


@dataclass(frozen=True)
class OpenRun:
    """A run whose data are read. Its steps can be done in any order, and in any process."""

    request: Request
    opened: Inputs | None
    complete: Inputs | None
    """Without the last weeks if they look incomplete. The estimate shows them for what they are, but the other usual
    steps would take them for a fall.
    """

    @classmethod
    def of(cls, request: Request, archive: Archive | None = None) -> Self:
        settings = request.settings
        # A mistake in these shows before the long steps.
        questions_of(settings, settings.forecast.horizon)
        if settings.threshold is not None:
            Threshold.parse(settings.threshold)
        opened = open_inputs(request, archive) if {*BRIEFED_STEPS, "fit"} & {*settings.steps} else None
        return cls(request, opened, opened and opened.while_complete())

    @property
    def names(self) -> tuple[str, ...]:
        return unique(self.request.settings.steps)

    def step(self, name: str) -> ResultData | InputError:
        """The other steps are imported when they are asked for, since they need SymPy and statsmodels."""
        inputs = (
            self.opened if name in ("estimate", "fit") else self.complete if name in BRIEFED_STEPS else None
        )
        try:
            step = BRIEFED_STEPS.get(name) or getattr(
                import_module(f"tvparam.workflows.{name}"), f"{name}_step"
            )
            return step(inputs) if inputs else cast(Callable[[Request], ResultData], step)(self.request)
        except Interrupted:
            raise
        except InputError as error:
            return error

    def gathered(self, results: Iterable[tuple[str, ResultData | InputError]], command_line: str) -> RunData:
        """The comparison and the backtest need more days than the rest, so they alone may be left out."""
        steps: dict[str, ResultData] = {}
        notes = (
            self.opened.joint_fall(left_out=True) if self.opened and BRIEFED_STEPS.keys() & self.names else []
        )
        for name, result in results:
            if isinstance(result, ResultData):
                steps[name] = result
            elif steps and name in ("compare", "backtest"):
                notes.append(warning("step_left_out", step=name, reason=result))
            else:
                raise result
        return RunData(record=run_record(steps, notes), steps=steps, command_line=command_line)


def run_steps(request: Request, command_line: str, archive: Archive | None = None) -> RunData:
    """Do the request's steps on one reading of the files, or on an `archive` that is open already."""
    run = OpenRun.of(request, archive)
    order = sorted(run.names, key=lambda name: name != "compare")
    # Several regions are shared among the cores within each step. Of one region, the longest step goes first.
    if run.opened is not None and len(run.opened.snapshot.regions) == 1:
        done = dict(zip(order, shared(run.step, order), strict=True))
        return run.gathered(((name, done[name]) for name in run.names), command_line)
    return run.gathered(((name, run.step(name)) for name in run.names), command_line)
