"""What the drivers explain of the change in Rt, and which of them the data cannot tell apart."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from tvparam.estimation.model_rates.region import RegionRates, interval_table
from tvparam.estimation.state_space import pattern
from tvparam.estimation.state_space.results import intervals_of
from tvparam.estimation.state_space.sharing import Belief
from tvparam.notes.note import Note, warning

IMMUNITY, SEASON, REMAINDER, TOTAL = "immunity", "yearly pattern", "remainder", "total"
# Two drivers cannot be told apart if their effects are correlated at least so strongly.
_CONFUSED = 0.7
# A driver cannot be told from the season if the yearly pattern can copy this share of its variance.
_SEASONAL = 0.8
# The remainder is looked at so many days before and after a measure begins or ends.
_AROUND = 10
# A change in log transmission within those days is abrupt from this size on.
_ABRUPT = 0.25


def explain(
    rates: RegionRates, drivers: Sequence[str], shared: Belief | None
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """One region's tables `effects` and `contributions`, and the warnings on its `drivers`."""
    own, shared_names = rates.findings.belief, shared.names if shared else ()
    effects = intervals_of(own) | (intervals_of(shared.of(own.names)) if shared else {})
    notes = [
        *confused_pairs(own, unless_both_in=shared_names),
        *_like_the_season(rates),
        *_mistimed(rates),
        *(
            warning("driver_never_changes", driver=name).about("rates")
            for name in drivers
            if name not in own.names
        ),
    ]
    tables = {"effects": interval_table("driver", effects), "contributions": _contributions(rates)}
    return tables if effects else {}, notes


def _contributions(rates: RegionRates) -> pd.DataFrame:
    """date, part, value: the change in the log of the model's Rt since the first informed day, and its parts.

    Where the immunity is unknown, it is part of the remainder.
    """
    findings, fit = rates.findings, rates.findings.posterior
    setup, logs = fit.setup, np.log(findings.rt.estimate)
    parts = {IMMUNITY: logs - np.log(findings.r0.estimate)} if findings.r0 else {}
    for name, effect in zip(findings.belief.names, findings.belief.mean, strict=True):
        own = f"{name} (driver)" if name in (IMMUNITY, SEASON, REMAINDER, TOTAL) else name
        parts[own] = effect * rates.problem.drivers[name]
    if findings.yearly:
        waves = setup.design[fit.own_days, setup.rates.index(findings.yearly[0]), setup.effects.stop :]
        parts[SEASON] = waves @ fit.centre.constants[setup.effects.stop :]
    parts |= {REMAINDER: logs - sum(parts.values()), TOTAL: logs}
    table = pd.DataFrame(parts, pd.Index(rates.first_day - 1 + np.arange(len(logs)), name="date"))
    days = np.flatnonzero(findings.informed | ~findings.informed.any())
    table = table.iloc[max(days[0], 1) : days[-1] + 1]
    return (table - table.iloc[0]).melt(var_name="part", ignore_index=False).reset_index()


def _like_the_season(rates: RegionRates) -> list[Note]:
    notes, harmonics = [], rates.findings.posterior.setup.harmonics
    waves = pattern.basis(np.arange(rates.problem.days, dtype=float), harmonics)
    for name, values in rates.problem.drivers.items() if harmonics else ():
        centred = values - values.mean()
        rest = centred - waves @ np.linalg.lstsq(waves, centred)[0]
        if rest.var() < (1 - _SEASONAL) * centred.var():
            notes.append(warning("driver_like_season", driver=name).about("rates"))
    return notes


def _mistimed(rates: RegionRates) -> list[Note]:
    """A warning for each measure around whose dates the remainder changes more than the measure's own effect."""
    findings, fit, notes = rates.findings, rates.findings.posterior, []
    for rate in fit.setup.selection.driven[:1]:
        remainder = fit.setup.grid.by_day(fit.centre.knots[:, fit.setup.rates.index(rate)])[fit.own_days]
        for name, effect in zip(findings.belief.names, findings.belief.mean, strict=True):
            values = rates.problem.drivers[name]
            if not (np.isin(values, (0, 1)).all() and len(days := np.flatnonzero(np.diff(values)))):
                continue
            after, before = (
                remainder[(days + shift).clip(0, len(remainder) - 1)] for shift in (_AROUND, -_AROUND)
            )
            if abs(np.mean((after - before) * np.diff(values)[days])) > max(abs(effect), _ABRUPT):
                notes.append(warning("driver_mistimed", driver=name, days=_AROUND))
    return notes


def confused_pairs(belief: Belief, unless_both_in: Collection[str] = ()) -> list[Note]:
    return [
        warning("drivers_confused", first=first, second=second).about("rates")
        for first, second in belief.confused(_CONFUSED)
        if first not in unless_both_in or second not in unless_both_in
    ]
