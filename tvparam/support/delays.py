"""The time between two events, such as two infections in a chain, as a distribution on whole days."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from tvparam.support.arrays import Floats
from tvparam.support.options import Options

LONGEST = 365
# The tail beyond this share of a distribution is dropped.
_KEPT = 0.999
# Probabilities may miss a sum of one by so much, as rounded ones do.
_ROUNDING = 0.05
_FORMS = "Give MEAN,SD in days, or MEAN,SD,SD_OF_THE_MEAN, or daily probabilities from day 0 that sum to 1"


class Delay(Options):
    """A gamma distribution with `mean` and `sd` in days, or the `probabilities` of day 0, day 1 and so on."""

    mean: float | None = Field(default=None, ge=0, le=60)
    sd: float | None = Field(default=None, ge=0, le=40)
    mean_sd: float = Field(default=0.0, ge=0, le=30)
    """How uncertain the mean is, as its standard deviation."""
    probabilities: tuple[Annotated[float, Field(ge=0)], ...] = Field(default=(), max_length=LONGEST)

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        given = (self.mean is not None, self.sd is not None, bool(self.probabilities))
        if given not in ((True, True, False), (False, False, True)):
            raise ValueError(_FORMS)
        if self.probabilities and abs(sum(self.probabilities) - 1) > _ROUNDING:
            raise ValueError(f"The probabilities sum to {sum(self.probabilities):.3g}. {_FORMS}")
        if self.mean_sd > self.moments[0] / 2:
            raise ValueError(f"The standard deviation of the mean is over half of the mean. {_FORMS}")
        return self

    @property
    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        if self.mean is not None and self.sd is not None:
            return self.mean, self.sd
        days = np.arange(len(self.probabilities))
        mean = float(np.average(days, weights=self.probabilities))
        return mean, math.sqrt(np.average((days - mean) ** 2, weights=self.probabilities))

    def daily(self, *, first: int = 0, shift: float = 0.0) -> Floats:
        """The probability of each day from day 0, with none before day `first`.

        `shift` moves the mean by so many of its own standard deviations.
        """
        mean, sd = self.moments
        moved = max(mean + shift * self.mean_sd, first)
        if self.probabilities:
            segment = (moved - first) / (mean - first) if mean > first else 1.0
            times, mass = (
                np.arange(len(self.probabilities) - first) * segment,
                np.array(self.probabilities[first:]),
            )
        else:
            times, mass = _gamma(moved - first, sd)
        shares = _on_whole_days(first + times, mass)[:LONGEST]
        shares = shares[: np.searchsorted(shares.cumsum(), _KEPT * shares.sum()) + 1]
        return np.asarray(shares / shares.sum())

    def __str__(self) -> str:
        mean, sd = self.moments
        unsure = f" ± {self.mean_sd:.2g}" if self.mean_sd else ""
        return f"{mean:.3g}{unsure} days (SD {sd:.3g})"


def _gamma(mean: float, sd: float) -> tuple[Floats, Floats]:
    """Times and their masses. The grid is even in the logarithm, on which the density has no pole at zero."""
    if min(mean, sd) < 0.01:
        return np.array([mean]), np.ones(1)
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    logs, step = np.linspace(
        math.log(max(mean - 8 * sd, 1e-4)), math.log(mean + 8 * sd + 15 * scale), 4000, retstep=True
    )
    times = np.exp(logs)
    mass = np.exp(shape * (logs - math.log(scale)) - times / scale - math.lgamma(shape)) * step
    return np.append(0.0, times), np.append(max(1 - mass.sum(), 0), mass)


def _on_whole_days(times: Floats, mass: Floats) -> Floats:
    """Each time's mass is shared between the two days around it, which keeps the mean."""
    below, part = times.astype(int), times % 1
    size = below.max() + 2
    return np.asarray(np.bincount(below, mass * (1 - part), size) + np.bincount(below + 1, mass * part, size))


def _as_table(value: Any) -> Any:
    """The numbers that a user writes, as the keys of a `Delay`."""
    if isinstance(value, Mapping):
        return {key: part.tolist() if hasattr(part, "tolist") else part for key, part in value.items()}
    if value is None or isinstance(value, Delay):
        return value
    try:
        numbers = np.array(
            value.strip("[]() ").split(",") if isinstance(value, str) else value, float, ndmin=1
        )
    except (TypeError, ValueError):
        raise ValueError(_FORMS) from None
    if numbers.ndim > 1 or not (numbers >= 0).all():
        raise ValueError(_FORMS)
    if numbers.tolist() == [0]:
        return {"mean": 0, "sd": 0}
    if len(numbers) < 2:
        raise ValueError(_FORMS)
    if len(numbers) > 3 or (len(numbers) == 3 and abs(numbers.sum() - 1) <= _ROUNDING):
        return {"probabilities": numbers.tolist()}
    return dict(zip(("mean", "sd", "mean_sd"), numbers.tolist(), strict=False))


def _as_generation_time(value: Any) -> Any:
    """Nobody infects on the day of their own infection, so a list that does not begin with 0 begins on day 1."""
    table = _as_table(value)
    if isinstance(table, Delay):
        table = table.model_dump()
    if not isinstance(table, Mapping):
        return table
    if isinstance(mean := table.get("mean"), int | float | str) and float(mean) < 1:
        raise ValueError(f"A generation time is at least one day. {_FORMS}")
    chances = table.get("probabilities")
    if isinstance(chances, list | tuple) and chances and chances[0]:
        return {**table, "probabilities": [0.0, *chances]}
    return table


GivenDelay = Annotated[Delay | None, BeforeValidator(_as_table)]
GivenGenerationTime = Annotated[Delay | None, BeforeValidator(_as_generation_time)]
