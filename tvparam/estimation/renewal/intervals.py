"""The generation time and the delay that Rt rests on, and where each came from."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tvparam.dynamics.generations import days_until
from tvparam.estimation.options import RenewalOptions
from tvparam.models.catalog import builtin_names
from tvparam.models.diseases import DISEASES, Finding
from tvparam.models.model import Model
from tvparam.notes.note import Note, assumption, remark
from tvparam.support.arrays import Floats
from tvparam.support.delays import Delay

# Between those of the common respiratory infections, with means that are uncertain enough to reach most of them.
DEFAULT_GENERATION_TIME = Delay(mean=5, sd=3, mean_sd=1)
DEFAULT_DELAY = Delay(mean=7, sd=4, mean_sd=2)
DEFAULT_SOURCE = remark("default_generation_time")
# A parameter matters to a mean if it passes on this share of its own relative change.
_MATTERS, _NUDGE = 0.1, 0.01


@dataclass(frozen=True)
class Interval:
    days: Delay
    source: Note


@dataclass(frozen=True)
class Intervals:
    generation_time: Interval
    delay: Interval

    def note(self, *, with_delay: bool = True) -> Note:
        """What was assumed, and how to change it."""
        return assumption(
            "rt_intervals",
            generation_time=str(self.generation_time.days),
            generation_source=self.generation_time.source,
            delay=str(self.delay.days) if with_delay else None,
            delay_source=self.delay.source,
        )


def intervals_for(options: RenewalOptions, model: Model) -> Intervals:
    """Each as given; or else the disease's; or else from the user's own periods in `model`; or else a default."""
    if options.disease:
        disease = DISEASES[options.disease]
        generation_time = _from_study(disease.generation_time, remark("of_disease", disease=options.disease))
        delay = _from_study(disease.incubation, remark("incubation_alone"))
    else:
        own = tuple(sorted(model.fixed if model.name in builtin_names() else model.parameters))
        generation_time = _from_periods(model, None, own) or Interval(DEFAULT_GENERATION_TIME, DEFAULT_SOURCE)
        delay = _from_periods(model, "new_cases", own) or Interval(DEFAULT_DELAY, remark("default_delay"))
    return Intervals(
        Interval(options.generation_time, remark("as_given")) if options.generation_time else generation_time,
        Interval(options.delay, remark("as_given")) if options.delay else delay,
    )


def _from_study(finding: Finding, what: Note) -> Interval:
    return Interval(
        Delay(mean=finding.mean, sd=finding.sd, mean_sd=finding.mean_sd),
        remark("from_study", what=what, study=finding.source),
    )


@lru_cache(maxsize=64)
def _from_periods(model: Model, column: str | None, own: Collection[str]) -> Interval | None:
    """The time to a further infection, or to `column`, if it rests on one of the user's `own` parameters and
    on no rate that is estimated.
    """
    if column is not None and column not in model.observables:
        return None
    flows = model.observables[column].weights if column else model.infections.astype(float)
    if len(flows) != len(model.flows) or (column and (flows * model.infections).any()):
        return None
    values, days = model.values(), days_until(model, flows, model.values())
    if days is None:
        return None
    decisive = []
    for name in (name for name, parameter in model.parameters.items() if parameter.value):
        changed = days_until(model, flows, model.values({name: values[name] * (1 + _NUDGE)}))
        if changed is None or abs(_mean(changed) / _mean(days) - 1) > _MATTERS * _NUDGE:
            decisive.append(name)
    if any(model.parameters[name].varying for name in decisive) or not set(decisive) & set(own):
        return None
    periods = [(name, values[name]) for name in decisive]
    return Interval(Delay(probabilities=tuple(days.tolist())), remark("from_model_periods", periods=periods))


def _mean(days: Floats) -> float:
    return float(days @ np.arange(len(days)))
