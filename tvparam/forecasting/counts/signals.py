"""The series that are forecast directly. A model's other counts and its rates follow from them."""

import numpy as np

from tvparam.data.periods import Periods, weekly_totals, without_negatives
from tvparam.data.repaired import RepairedRegion
from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.history import is_flow, signal_as_reported
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError

SIGNALS = LEAD, DEATHS, ACTIVE = range(3)
"""The lead signal is the cases. In data without cases, it is the first flow or count of the infected."""
CASES = "new_cases"
FOLLOWERS = {DEATHS: "new_deaths", ACTIVE: "active"}
WEEKS_AHEAD = 8


def lead_column(observed_model: ObservedModel) -> str | None:
    """The column of the lead signal, if the model reads any that can be one."""
    if {CASES, "confirmed"} & set(observed_model.columns):
        return CASES
    model = observed_model.model
    flows = [name for name in observed_model.columns if is_flow(observed_model, name)]
    infected = [
        name
        for name in observed_model.columns
        if name not in flows and not model.observables[name].weights[~model.infected].any()
    ]
    return next(iter(flows or infected), None)


def require_lead(observed_model: ObservedModel, method: str) -> str:
    if (lead := lead_column(observed_model)) is None:
        raise InputError(
            f"{method} cannot forecast the columns {', '.join(observed_model.columns)}: none counts new events "
            "or infected people. Add such a column, or choose another of --methods."
        )
    return lead


def is_level(observed_model: ObservedModel, lead: str) -> bool:
    return lead != CASES and not is_flow(observed_model, lead)


def signal_columns(repaired: RepairedRegion, lead: str) -> dict[int, str]:
    """The column of each signal that was reported. Deaths and active cases go with cases alone."""
    others = FOLLOWERS if lead == CASES else {}
    reported = repaired.signals.keys() - repaired.assumed.keys()
    return {LEAD: lead} | {signal: name for signal, name in others.items() if name in reported}


def signals_over(repaired: RepairedRegion, lead: str, *periods: Periods) -> list[Floats]:
    """For each of `periods`, [signal, period] as effective counts. NaN where the region has no value."""
    tables = [np.full((len(SIGNALS), len(each)), np.nan) for each in periods]
    for row, name in signal_columns(repaired, lead).items():
        signal = signal_as_reported(repaired.signals[name])
        for table, each in zip(tables, periods, strict=True):
            table[row] = signal.counts_over(each)
    return tables


def weekly_signals(daily: Floats) -> Floats:
    """[..., signal, day] of made-up series: each flow over the seven days up to a day, and each level on that day."""
    weekly = daily.copy()
    weekly[..., :ACTIVE, :] = without_negatives(weekly_totals(daily[..., :ACTIVE, :]))
    return weekly
