"""Where a model cannot describe the data: which rate, on which days, and what to change."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tvparam.dynamics.reproduction import reproduction_number
from tvparam.estimation.rates.daily import DailyRates
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.models.model import Model
from tvparam.support.arrays import Flags
from tvparam.support.days import list_days

# A difference under this share is rounding error.
ROUNDING = 1e-9
FEW_INFECTED = 10
# Days. Beyond this, recoveries have probably gone unreported.
LONG_STAY = 90
# A parameter is lowered by this share, to see whether a raw rate depends on it.
NUDGE = 0.01


def diagnose(outbreak: Outbreak, rates: DailyRates) -> list[str]:
    """A warning for each way in which the exact inverse is impossible or undefined."""
    warnings, dates = [], outbreak.series.dates[:-1]
    emptying = _emptying(outbreak, rates)
    for index, name in enumerate(outbreak.observed_model.rates):
        raw, high = rates.raw[:, index], outbreak.observed_model.bounds[1, index]
        faults = {
            "is negative": raw < -ROUNDING * np.abs(raw).max(),
            "makes a daily outflow above 1": emptying[:, index],
            f"exceeds its bound of {high:g}": (raw > high + ROUNDING) & ~emptying[:, index],
        }
        found = [f"{fault} on {list_days(dates[days])}" for fault, days in faults.items() if days.any()]
        if found:
            warnings.append(
                f"Raw {name} {', and '.join(found)}. The estimate is smoothed and kept in range. "
                f"{_remedy(outbreak, index)}"
            )
        if not (np.abs(raw) > ROUNDING * outbreak.model.values()[name]).any():
            warnings.append(
                f"{name} is zero on every day. If the file lacks its counts, choose another --model."
            )
    return [*warnings, *_weak_days(outbreak, rates)]


def few_infected(outbreak: Outbreak) -> Flags:
    """[day], but for the last: whether the rates rest on single cases."""
    return np.asarray(outbreak.states[:-1] @ outbreak.model.infected * outbreak.unit < FEW_INFECTED)


def _weak_days(outbreak: Outbreak, rates: DailyRates) -> Iterator[str]:
    model, states, dates = outbreak.model, outbreak.states[:-1], outbreak.series.dates[:-1]
    if not rates.defined.all():
        names = np.array(outbreak.observed_model.rates)[~rates.defined.all(axis=0)]
        days = list_days(dates[~rates.defined.all(axis=1)])
        yield f"Nobody is at risk for {', '.join(names)} on {days}. The last value is kept there."
    if (few := few_infected(outbreak)).any():
        yield (
            f"Fewer than {FEW_INFECTED} people are infected on {list_days(dates[few])}. Rates there rest on "
            "single cases; leave those days out with --start and --until."
        )
    named = outbreak.named(rates.estimate)
    capped = reproduction_number(model, states, named, longest_stay=LONG_STAY)
    stuck = reproduction_number(model, states, named) > 1.05 * capped
    if stuck.any():
        yield (
            f"Cases seem to stay infected for over {LONG_STAY} days on {list_days(dates[stuck])}. If recoveries "
            "went unreported, the recovery rate there is far too low and Rt_model too high: use --model "
            "seir, which needs none."
        )


def _emptying(outbreak: Outbreak, rates: DailyRates) -> Flags:
    """[day, rate]: the rate is the largest part of an outflow that exceeds its compartment."""
    states, leaves = outbreak.states[:-1], outbreak.model.stoichiometry < 0
    offset, slope = outbreak.observed_model.affine_flows(states)
    parts = leaves.T @ (slope * rates.raw[:, None, :])
    over = (offset @ leaves + parts.sum(axis=-1) > states * (1 + ROUNDING)) & (parts.max(axis=-1) > 0)
    largest = parts.argmax(axis=-1)[..., None] == np.arange(parts.shape[-1])
    return np.asarray((over[..., None] & largest).any(axis=1))


def _remedy(outbreak: Outbreak, index: int) -> str:
    """Name the assumed parameters on which this raw rate depends most."""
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
                influential.append(f"{name} = {values[name]:g}")
    check = "look at those days with `tvparam check`, or choose another --model."
    if influential:
        return f"If this lasts, change {' or '.join(influential)} with --set NAME=VALUE, {check}"
    return f"If this lasts, {check}"


def active_days(outbreak: Outbreak, rates: DailyRates) -> float | None:
    """Active cases over their outflow on the last day; None if the model does not count active cases."""
    model, state = outbreak.model, outbreak.states[-2]
    if "active" not in outbreak.observed_model.columns:
        return None
    active = model.observables["active"].weights
    flows = model.flow_array(state, model.values(outbreak.observed_model.named(rates.estimate[-1])))
    outflow = flows @ (model.stoichiometry @ active < 0)
    return float(state @ active / outflow) if outflow > 0 else None
