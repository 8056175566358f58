"""Where a model cannot describe the data: which rate, on which days, and what to change."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tvparam.dynamics.reproduction import reproduction_number
from tvparam.estimation.rates.daily import DailyRates
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.models.model import Model
from tvparam.notes.note import Note, remark, warning
from tvparam.support.arrays import Days, Flags

# A difference under this share is rounding error.
ROUNDING = 1e-9
FEW_INFECTED = 10
# Days. Beyond this, recoveries have probably gone unreported.
LONG_STAY = 90
# A parameter is lowered by this share, to see whether a raw rate depends on it.
NUDGE = 0.01


def diagnose(outbreak: Outbreak, rates: DailyRates) -> list[Note]:
    """A warning for each way in which the exact inverse is impossible or undefined."""
    notes, dates = [], outbreak.series.dates[:-1]
    emptying = _emptying(outbreak, rates)
    for index, name in enumerate(outbreak.observed_model.rates):
        raw, high = rates.raw[:, index], outbreak.observed_model.bounds[1, index]
        faults = {
            "raw_negative": raw < -ROUNDING * np.abs(raw).max(),
            "raw_empties": emptying[:, index],
            "raw_above_bound": (raw > high + ROUNDING) & ~emptying[:, index],
        }
        if met := [
            remark(code, days=_days(dates[on]), bound=high) for code, on in faults.items() if on.any()
        ]:
            notes.append(
                warning("raw_rate_impossible", rate=name, faults=met, assumed=_influential(outbreak, index))
            )
        if not (np.abs(raw) > ROUNDING * outbreak.model.values()[name]).any():
            notes.append(warning("rate_always_zero", rate=name))
    return [note.about("rates") for note in (*notes, *_weak_days(outbreak, rates))]


def _days(days: Days) -> Note:
    """Some days as a part of a note: how many they are, and their first three runs."""
    runs = np.split(days, np.flatnonzero(np.diff(days).astype(int) > 1) + 1)
    spans = [(run[0], run[-1]) for run in runs[:3]]
    return remark("some_days", count=len(days), runs=spans, last=days[-1] if len(runs) > len(spans) else None)


def few_infected(outbreak: Outbreak) -> Flags:
    """[day], but for the last: whether the rates rest on single cases."""
    return np.asarray(outbreak.states[:-1] @ outbreak.model.infected * outbreak.unit < FEW_INFECTED)


def _weak_days(outbreak: Outbreak, rates: DailyRates) -> Iterator[Note]:
    model, states, dates = outbreak.model, outbreak.states[:-1], outbreak.series.dates[:-1]
    if not rates.defined.all():
        names = np.array(outbreak.observed_model.rates)[~rates.defined.all(axis=0)]
        yield warning("nobody_at_risk", rates=names, days=_days(dates[~rates.defined.all(axis=1)]))
    if (few := few_infected(outbreak)).any():
        people = FEW_INFECTED if outbreak.series.scale.is_count else None
        yield warning("few_infected", people=people, days=_days(dates[few]))
    named = outbreak.named(rates.estimate)
    capped = reproduction_number(model, states, named, longest_stay=LONG_STAY)
    if (stuck := reproduction_number(model, states, named) > 1.05 * capped).any():
        yield warning("long_stay", stay=LONG_STAY, days=_days(dates[stuck]))


def _emptying(outbreak: Outbreak, rates: DailyRates) -> Flags:
    """[day, rate]: the rate is the largest part of an outflow that exceeds its compartment."""
    states, leaves = outbreak.states[:-1], outbreak.model.stoichiometry < 0
    offset, slope = outbreak.observed_model.affine_flows(states)
    parts = leaves.T @ (slope * rates.raw[:, None, :])
    over = (offset @ leaves + parts.sum(axis=-1) > states * (1 + ROUNDING)) & (parts.max(axis=-1) > 0)
    largest = parts.argmax(axis=-1)[..., None] == np.arange(parts.shape[-1])
    return np.asarray((over[..., None] & largest).any(axis=1))


def _influential(outbreak: Outbreak, index: int) -> list[tuple[str, float]]:
    """The assumed parameters on which this raw rate depends most, with their values."""
    observed_model, values = outbreak.observed_model, outbreak.model.values()
    raw = outbreak.equations.solve()[:, index]
    influential = []
    for name, parameter in outbreak.model.parameters.items():
        if (
            parameter.value
            and name not in observed_model.rates
            and name not in (*observed_model.ties, *outbreak.shares)
        ):
            changed = parameter.model_copy(update={"value": parameter.value * (1 - NUDGE)})
            parameters = {**outbreak.model.parameters, name: changed}
            model = Model(
                outbreak.model.description.model_copy(update={"parameters": parameters}), outbreak.model.fixed
            )
            moved = replace(outbreak, observed_model=replace(observed_model, model=model)).equations.solve()[
                :, index
            ]
            if np.nansum(np.abs(moved - raw)) > 0.1 * NUDGE * np.nansum(np.abs(raw)):
                influential.append((name, values[name]))
    return influential


def active_days(outbreak: Outbreak, rates: DailyRates) -> float | None:
    """Active cases over their outflow on the last day; None if the model does not count active cases."""
    model, state = outbreak.model, outbreak.states[-2]
    if "active" not in outbreak.observed_model.columns:
        return None
    active = model.observables["active"].weights
    flows = model.flow_array(state, model.values(outbreak.observed_model.named(rates.estimate[-1])))
    outflow = flows @ (model.stoichiometry @ active < 0)
    return float(state @ active / outflow) if outflow > 0 else None
