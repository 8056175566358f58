"""The numbers that the evidence chooses, and the search along each of them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from tvparam.estimation.state_space.setup import Setup
from tvparam.estimation.state_space.walk import Walk

# The top of a parabola through three trials is tried if it promises this much more log evidence.
_WORTH_A_TRIAL = 0.1


@dataclass(frozen=True)
class Smoothness:
    """How freely the rates change, and how noisy the reports are."""

    walks: tuple[Walk, ...]
    dispersions: tuple[float, ...]
    """The negative binomial size of each stream."""
    yearly: float = 0.1
    """The prior SD of the first harmonic of the yearly pattern."""
    detail: float = 0.03
    """The prior SD of its second harmonic."""
    decay: float = 1.0
    """The power of the frequency by which the SD of the later harmonics falls."""
    steady: frozenset[str] = frozenset()
    """The rates that follow neither the year nor the drivers."""

    def with_walk(self, index: int, **changes: Any) -> "Smoothness":
        walks = (*self.walks[:index], replace(self.walks[index], **changes), *self.walks[index + 1 :])
        return replace(self, walks=walks)


@dataclass(frozen=True, kw_only=True)
class Scale:
    """The range of a positive number, and the normal prior of its log."""

    low: float
    high: float
    usual: float
    spread: float
    stride: float
    """The factor between the values that are tried."""

    def log_prior(self, value: float) -> float:
        return -((math.log(value / self.usual) / self.spread) ** 2) / 2


_SCALES = {
    "yearly": Scale(low=1e-3, high=1, usual=0.05, spread=3, stride=2.5),
    "detail": Scale(low=3e-4, high=0.5, usual=0.01, spread=3, stride=2),
    "decay": Scale(low=0.5, high=3, usual=1.3, spread=0.6, stride=1.3),
    "dispersion": Scale(low=0.3, high=1e4, usual=40, spread=2, stride=1.8),
    "size": Scale(low=0.002, high=1.5, usual=0.05, spread=2, stride=1.6),
    "momentum": Scale(low=2, high=100, usual=15, spread=1.2, stride=2.5),
    "memory": Scale(low=15, high=2000, usual=200, spread=1.5, stride=3),
}
_OF_A_WALK = ("size", "momentum", "memory")


@dataclass(frozen=True)
class Dial:
    """One number of the smoothness. `index` is that of its rate or of its stream."""

    name: str
    index: int = 0

    @property
    def scale(self) -> Scale:
        return _SCALES[self.name]

    def value(self, smoothness: Smoothness) -> float:
        if self.name == "dispersion":
            return smoothness.dispersions[self.index]
        return float(
            getattr(smoothness.walks[self.index] if self.name in _OF_A_WALK else smoothness, self.name)
        )

    def turned(self, smoothness: Smoothness, value: float) -> Smoothness:
        if self.name in _OF_A_WALK:
            return smoothness.with_walk(self.index, **{self.name: value})
        changes: dict[str, Any] = {self.name: value}
        if self.name == "dispersion":
            old = smoothness.dispersions
            changes = {"dispersions": (*old[: self.index], value, *old[self.index + 1 :])}
        return replace(smoothness, **changes)


def dials(setup: Setup) -> list[Dial]:
    """Every number of this problem's smoothness, in the order in which they are tuned."""
    numbers = [Dial(name) for name in ("yearly", "detail", "decay") if setup.harmonics]
    numbers += [Dial("dispersion", index) for index, r in enumerate(setup.reports) if not r.stream.is_survey]
    return numbers + [Dial(name, index) for index in range(len(setup.rates)) for name in _OF_A_WALK]


def tune(
    log_evidence: Callable[[Smoothness], float], smoothness: Smoothness, dial: Dial, present: float
) -> tuple[Smoothness, float]:
    """Turn `dial` to near its best value, from where the log evidence is `present`. Also the log evidence there."""
    scale, first = dial.scale, dial.value(smoothness)
    tried, best = {first: present}, first

    def score(value: float) -> float:
        value = next((old for old in tried if math.isclose(old, value)), value)
        if value not in tried:
            tried[value] = log_evidence(dial.turned(smoothness, value))
        return tried[value] + scale.log_prior(value)

    for factor in (scale.stride, 1 / scale.stride):
        while score(following := min(max(best * factor, scale.low), scale.high)) > score(best):
            best = following
        if best != first:
            break
    values = sorted(tried)
    if 0 < (place := values.index(best)) < len(values) - 1:
        around = values[place - 1 : place + 2]
        steps = [math.log(value / best) for value in around[::2]]
        left, right = (
            (score(value) - score(best)) / step for value, step in zip(around[::2], steps, strict=True)
        )
        curve = (right - left) / (steps[1] - steps[0])
        slope = right - curve * steps[1]
        if -4 * curve * _WORTH_A_TRIAL < slope**2 and curve < 0:
            score(best * math.exp(-slope / (2 * curve)))
    best = max(tried, key=score)
    return dial.turned(smoothness, best), tried[best]
