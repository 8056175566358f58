"""`run`: the whole method, and a report of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TypeVar, Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.backtest import Backtest
from tvparam.api.compare import Comparison
from tvparam.api.estimate import Estimate
from tvparam.api.forecast import Forecast
from tvparam.api.keywords.commands import RunKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.support.passwords import without_passwords
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.run import RunData, run_steps

R = TypeVar("R", bound=Result)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Run(RunData, Result):
    """The result of `run`. Its steps are also the attributes `estimate`, `compare`, `forecast` and `backtest`."""

    steps: Mapping[str, Result]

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
    given = {"data": list(request.settings.data) or None, "config": config, **options}
    arguments = (f"{name}={_as_typed(value)}" for name, value in given.items() if value is not None)
    done = run_steps(request, without_passwords(command_line or f"tvparam.run({', '.join(arguments)})"))
    steps = {name: _as_result(name, step) for name, step in done.steps.items()}
    return finish(Run, replace(done, steps=steps), request, [step.record for step in steps.values()])


def _as_result(name: str, step: ResultData) -> Result:
    """Each step's data class has the name of its result class, with `Data` added."""
    kind: type[Result] = getattr(
        import_module(f"tvparam.api.{name}"), type(step).__name__.removesuffix("Data")
    )
    return kind._of(step)


def _as_typed(value: object) -> str:
    """An argument as it would be typed. A loaded model, weights or a forecaster go by their name."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_typed, value))}]"
    return f"<{value.name}>" if hasattr(value, "name") and not isinstance(value, Path) else repr(value)
