"""The settings of `simulate` and `analyze`."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from tvparam.support.options import OneOrMany, Options


class SolverOptions(Options):
    """How a model is run."""

    solver: Literal["auto", "rk4", "daily"] = "auto"
    """`auto` is Runge-Kutta 4 for a continuous model, and the daily map for a discrete one."""
    step: float | None = Field(default=None, ge=1e-4, le=1)
    """In days. By default it is halved from 1 until the result stops changing."""

    @model_validator(mode="after")
    def _step_suits_the_solver(self) -> Self:
        if self.solver == "daily" and self.step is not None:
            raise ValueError("The daily map has no step size. Leave out the step, or choose the solver rk4")
        return self


class Change(Options):
    """A parameter's value from a day onwards. As text, `rho=0@160`."""

    parameter: str
    value: float
    day: int = Field(ge=0)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if not (match := re.fullmatch(r"(\w+)=([^@]+)@(.+)", value.replace(" ", ""))):
            raise ValueError("Write it as NAME=VALUE@DAY, such as rho=0@160")
        return dict(zip(("parameter", "value", "day"), match.groups(), strict=True))


class SimulateOptions(SolverOptions):
    days: int = Field(default=180, ge=1, le=100_000)
    changes: Annotated[tuple[Change, ...], OneOrMany] = ()


class Sweep(Options):
    """Equally spaced values of a parameter. As text, `theta`, `theta=0:1` or `theta=0:1:6`."""

    parameter: str
    low: float | None = None
    high: float | None = None
    points: int = Field(default=21, ge=2, le=1001)

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if not (match := re.fullmatch(r"(\w+)(?:=([^:]+):([^:]+)(?::([^:]+))?)?", value.replace(" ", ""))):
            raise ValueError("Write it as NAME or NAME=LOW:HIGH:POINTS, such as theta=0:1:6")
        parts = zip(("parameter", "low", "high", "points"), match.groups(), strict=True)
        return {key: part for key, part in parts if part}


class AnalyzeOptions(Options):
    sweep: Sweep | None = None
    symbolic_seconds: float = Field(default=10.0, ge=0, le=3600)
    """The time allowed for deriving formulas. The numbers do not depend on them."""
