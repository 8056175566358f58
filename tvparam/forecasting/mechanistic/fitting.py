"""The state-space estimator's posterior, without the verdicts and the bands that only the past needs."""

import numpy as np

from tvparam.estimation.state_space import immunity
from tvparam.estimation.state_space.estimate import fitting, without_open_shares
from tvparam.estimation.state_space.inputs import Problem
from tvparam.estimation.state_space.posterior import posterior, size_profile
from tvparam.estimation.state_space.search import find_mode, with_smoothness
from tvparam.estimation.state_space.setup import lay_out
from tvparam.estimation.state_space.unrest import with_unrest
from tvparam.forecasting.mechanistic.source import Fit
from tvparam.models import demography
from tvparam.notes.note import assumption, warning


def fit_of(problem: Problem, first_day: np.datetime64) -> Fit:
    """`first_day` is the date of the counts of the problem's day 0.

    `estimate` leaves out a reporting fraction if the data do not determine the susceptible share. Over years with
    births or waning, a forecast keeps it, since each path draws it with the states and the rates that go with it.
    """
    setup = lay_out(problem)
    with fitting(problem):
        mode = find_mode(setup)
        is_unsure = immunity.judge(mode) == "undetermined"
        if is_unsure and immunity.is_fraction_open(setup) and not immunity.spans_years(setup):
            return fit_of(without_open_shares(problem), first_day)
        mode = with_smoothness(mode, with_unrest(mode.near, mode.smoothness))
        fitted = posterior(mode, [size_profile(mode, index) for index in range(len(setup.rates))])
    notes = (
        assumption(
            "forecast_on_estimates",
            has_births=problem.births is not None and demography.has_births(setup.model),
            is_fraction_estimated=immunity.is_fraction_open(setup),
        ),
        *[warning("forecast_without_fraction")] * (setup.is_fraction_unstated and problem.has_population),
        *[warning("forecast_with_unsure_immunity")] * is_unsure,
        *[warning("forecast_on_unsettled_fit")] * (not mode.converged),
    )
    return Fit(posterior=fitted, first_date=first_day - 1 - setup.grid.lead, notes=notes)
