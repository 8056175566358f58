"""What the estimator is given."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tvparam.estimation.state_space.sharing import Belief
from tvparam.models.facts import Facts
from tvparam.models.model import Model
from tvparam.support.arrays import Floats, Ints
from tvparam.support.delays import Delay


@dataclass(frozen=True, eq=False)
class Stream:
    """The reports of one of the model's columns, in people.

    A report of a flow is the sum over the days `first` to `last`. A report of a level, such as occupied beds,
    is the value at the end of day `last`.
    """

    column: str
    first: Ints
    last: Ints
    values: Floats
    """A missing report is NaN."""
    is_survey: bool = False
    """The level was measured in a sample of the whole population, as in a survey of antibodies."""
    share: Floats | None = None
    """The share of each report's final count that is in so far."""
    share_sd: Floats | None = None
    delay: Floats = field(default_factory=lambda: np.ones(1))
    """The probability that a report follows the model's own flow by 0 days, 1 day and so on."""

    @property
    def mean_delay(self) -> float:
        return float(np.vdot(self.delay, np.arange(len(self.delay))))


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Day t's rates and flows lead from state t to state t + 1, so there are `days` + 1 states."""

    model: Model
    slower_model: Model | None = None
    """The same model with a generation time that is one standard deviation longer, if that time is uncertain."""
    generation_time: Delay | None = None
    """That of the disease, if the model's periods were set from it."""
    population: float
    has_population: bool = True
    """False if `population` only stands in for an unknown one, and is too large to be depleted."""
    days: int
    streams: tuple[Stream, ...]
    facts: Facts = field(default_factory=Facts)
    """They take precedence over the facts in the model file."""
    births: Floats | None = None
    """[day]: the people who are born. They take precedence over a birth rate."""
    imported: Floats | None = None
    """[day]: the part of the first stream's cases that was infected elsewhere, by the day of its report."""
    drivers: Mapping[str, Floats] = field(default_factory=dict)
    """Each driver's value by day. Its effect is added to the log of the transmission rate."""
    shared_effects: Belief | None = None
    """What other regions say of the effects that they share with this one. It replaces their vague prior."""
    free: tuple[str, ...] = ()
    """Constants of the model to estimate, besides those that its file marks with `fit` or `sd`."""
    seed: int = 0
