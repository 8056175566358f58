"""What the estimator finds. All bands and intervals hold 90%."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from tvparam.estimation.state_space.sharing import Belief
from tvparam.models.facts import Facts
from tvparam.models.model import Model
from tvparam.support.arrays import Flags, Floats

if TYPE_CHECKING:
    from tvparam.estimation.state_space.posterior import Posterior

Z90 = 1.6449

Verdict = Literal["constant", "time-dependent", "undecided"]
Immunity = Literal["known", "unstated", "start_unstated", "undetermined"]


@dataclass(frozen=True)
class Curve:
    """A value for each day, with its band."""

    estimate: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True)
class Interval:
    """A constant. All three values are NaN if the data do not determine it."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Evidence:
    """Whether a rate changes in time."""

    log_bayes_factor: float
    """The natural log of how much more probable the reports are if it changes than if it is constant."""
    verdict: Verdict
    """It is undecided if the rate falls, but no more than unreported infections and their immunity could explain."""


@dataclass(frozen=True, kw_only=True)
class Findings:
    model: Model
    """The model with its flows of births and of waning immunity."""
    facts: Facts
    """The facts that were used."""
    rates: Mapping[str, Curve]
    """Each varying rate. Day t's value leads from state t to state t + 1."""
    transmission: tuple[str, ...]
    """Those of `rates` that scale new infections."""
    yearly: tuple[str, ...]
    """Those of `transmission` for which a yearly pattern was learnt."""
    has_estimated_imports: bool
    """Whether a steady number of infections from outside was estimated with the rates."""
    ties: Mapping[str, str]
    """The rates that the columns cannot separate from one of `rates`, and that one."""
    informed: Flags
    """[day]: whether enough reports bear on the day's rates."""
    rt: Curve
    """The model's own reproduction number, by its next-generation matrix."""
    immunity: Immunity
    """Whether immunity can be told from a fall in transmission. It is `unstated` if no reporting fraction was
    given, `start_unstated` if the result hangs on the immune share of the first day and none was given, and
    `undetermined` if the data do not determine the shares that were to be estimated.
    """
    assumes_nobody_immune: bool
    """Whether everybody is taken to be susceptible on the first day, for want of other knowledge."""
    r0: Curve | None
    """The reproduction number if nobody were immune. It is given only if the immunity is known."""
    susceptible: Curve | None
    """The share of the population at the start of each day. It is given only if the immunity is known."""
    infections: Curve | None
    """All infections of each day, in people. They are given only if the reporting fraction is known."""
    reported_infections: Floats
    """[day]: the infections times the reporting fraction, which the data tell even if that fraction is unknown."""
    states: Mapping[str, Curve]
    """Each compartment in people, with one value more than there are days."""
    ratios: Mapping[str, Curve]
    """For each column that counts an outcome, such as deaths: the share of infections that lead to it."""
    delays: Mapping[str, Interval]
    """For the same columns: the mean days from infection to that outcome."""
    constants: Mapping[str, Interval]
    """The model's estimated constants, and the uncertain reporting fraction and immune share."""
    belief: Belief
    """The change in log transmission for one unit of each driver."""
    evidence: Mapping[str, Evidence]
    """For each of `rates`."""
    expected: Mapping[str, Floats]
    """For each column: the expected value of each report that was used."""
    posterior: "Posterior"
    """Joint draws of the states, the rates and the constants."""
    converged: bool
    contradicting_fraction: Interval | None = None
    """The reporting fraction that years of reports point to, if the one that was given as exact is far from it."""

    @property
    def effects(self) -> dict[str, Interval]:
        return intervals_of(self.belief)


def intervals_of(belief: Belief) -> dict[str, Interval]:
    return {
        name: Interval(mean, mean - Z90 * sd, mean + Z90 * sd)
        for name, mean, sd in zip(belief.names, belief.mean.tolist(), belief.sds.tolist(), strict=True)
    }
