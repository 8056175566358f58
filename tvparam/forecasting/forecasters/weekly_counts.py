"""Methods that forecast the reported weekly counts. Any model then follows those, path by path."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial

import numpy as np
import torch
from torch import Tensor

from tvparam.data.roles import INCREASES
from tvparam.forecasting.context import ForecastContext, history_of
from tvparam.forecasting.counts.curves import CURVE_PAST_DAYS, flow_curves, level_curves, present_growth
from tvparam.forecasting.counts.inversion import goals_of, invert
from tvparam.forecasting.counts.joint_paths import continued, weekly_paths, within_population
from tvparam.forecasting.counts.months import widened_for_months
from tvparam.forecasting.counts.past_weeks import PastWeeks, past_weeks
from tvparam.forecasting.counts.signals import (
    ACTIVE,
    CASES,
    LEAD,
    WEEKS_AHEAD,
    is_level,
    require_lead,
    signal_columns,
)
from tvparam.forecasting.counts.starts import has_nowcast, nowcast_deviations, start_errors
from tvparam.forecasting.forecaster import Forecaster
from tvparam.forecasting.forecasters.random_walk import REPORTING_ERROR, rate_walks
from tvparam.forecasting.history import History, is_flow
from tvparam.forecasting.neural.season_ensemble import shipped_seasons
from tvparam.forecasting.observation import noise_of, shared_among_days, with_reporting
from tvparam.forecasting.path_reproduction import CaseCurves
from tvparam.forecasting.sample_paths import SamplePaths, simulate_paths, simulated_days
from tvparam.forecasting.seasons.features import SeasonHistory
from tvparam.forecasting.seasons.long_horizon import through_the_season, with_seasons
from tvparam.forecasting.seasons.paths import SeasonPaths
from tvparam.forecasting.seasons.year import has_seasons, present_seasons
from tvparam.notes.note import Note, warning
from tvparam.support.arrays import Floats
from tvparam.support.days import WEEK

# Curves run so many weeks past the horizon, since Rt is by the day of infection.
_LATER_WEEKS = 5
# The model's goals have day 0, the day after the horizon that its last rates lead to, and one for a latent stage.
_LATER_DAYS, _USUAL_DAYS = 3, 4 * WEEK
# Reports of a level jitter, so in the first days their band opens faster than that of the level itself.
_REPORTED_POWER = 0.75
# The draws of the rates that no count decides differ from those of the counts.
_OTHER_RATES = 1


class WeeklyForecaster(Forecaster):
    batched = True
    uses_background = True
    settings_used: Collection[str] = ("forecast.paths", "forecast.pool")

    @abstractmethod
    def log_quantiles(self, contexts: Sequence[ForecastContext], past: PastWeeks, seed: int) -> Floats:
        """[series, signal, week, quantile] of log(count + 1), in the `WEEKS_AHEAD` weeks after the last report."""

    def sample(
        self, contexts: Sequence[ForecastContext], *, horizon: int, paths: int, seed: int
    ) -> SamplePaths:
        first, past = contexts[0], past_weeks(contexts)
        keys, paths = [context.key(seed) for context in contexts], paths + paths % 2
        days = simulated_days(first.lag, horizon)
        columns = modelled_columns(first, self.name)
        logs = widened_for_months(
            self.log_quantiles(contexts, past, seed), [each.repaired for each in contexts]
        )
        start = start_errors(contexts, past.lead[:, -1], paths) if columns[LEAD] == CASES else None
        drawn = weekly_paths(logs, past, columns, keys, paths, start)
        weekly = {
            columns[signal]: continued(values, weeks_drawn(days), keys) for signal, values in drawn.items()
        }
        if CASES in weekly and horizon > _USUAL_DAYS:
            weekly = through_the_season(weekly, contexts, past, keys)
        if CASES in weekly:
            weekly[CASES] = within_population(weekly[CASES], past)
        return paths_along(contexts, past, columns, weekly, horizon=horizon, seed=seed)

    def season_paths(
        self, contexts: Sequence[ForecastContext], *, paths: int, seed: int
    ) -> list[SeasonPaths]:
        """The cases of each context for a year ahead. Their first four weeks are those of `sample`, path by path."""
        past, keys = past_weeks(contexts), [context.key(seed) for context in contexts]
        logs, history = self.log_quantiles(contexts, past, seed), SeasonHistory.of(past)
        paths += paths % 2
        start = start_errors(contexts, past.lead[:, -1], paths)
        first = weekly_paths(logs, past, [LEAD], keys, paths, start)[LEAD]
        ahead = within_population(shipped_seasons().continued(history, first, keys), past)
        parts = zip(contexts, past.lead, ahead, present_seasons(history), has_seasons(history), strict=True)
        return [
            SeasonPaths.of(context, reported, own, season, has_seasons=is_seasonal)
            for context, reported, own, season, is_seasonal in parts
        ]

    def warnings(self, context: ForecastContext, horizon: int) -> list[Note]:
        notes = []
        if horizon > (reach := WEEKS_AHEAD * WEEK - context.lag) and not with_seasons([context])[0]:
            notes.append(warning("paths_only_drift", method=self.name, reach=reach, horizon=horizon))
        return notes + exhaustion_notes(context, self.name)


def weeks_drawn(days: int) -> int:
    """The weeks of counts that `paths_along` needs, to simulate so many `days`."""
    return max(WEEKS_AHEAD + 1, days // WEEK + _LATER_WEEKS)


def paths_along(
    contexts: Sequence[ForecastContext],
    past: PastWeeks,
    columns: Mapping[int, str],
    weekly: Mapping[str, Floats],
    *,
    horizon: int,
    seed: int,
) -> SamplePaths:
    """The model's runs, and the reports by day, along the `weekly` counts [series, path, week] of some columns."""
    first, history, keys = contexts[0], history_of(contexts), [context.key(seed) for context in contexts]
    observed_model, days = first.observed_model, simulated_days(first.lag, horizon)
    paths = weekly[columns[LEAD]].shape[1]
    levels = {
        name
        for signal, name in columns.items()
        if signal == ACTIVE or is_level(observed_model, columns[LEAD])
    }
    before = {name: past.signal(signal) for signal, name in columns.items()}
    # Short horizons take the days of the usual one, since a product's rounding depends on its shape.
    shown = max(days, _USUAL_DAYS) + _LATER_DAYS
    cases = flow_curves(before[CASES], weekly[CASES]) if CASES in weekly else None
    ahead = {
        name: cases[..., CURVE_PAST_DAYS:][..., :shown]
        if cases is not None and name == CASES
        else (level_curves if name in levels else flow_curves)(before[name], weekly[name], shown)
        for name in weekly
    }
    run = _following(history, ahead, keys, lag=first.lag, horizon=horizon)

    @cache
    def reported(column: str) -> Tensor | None:
        if column not in ahead:
            return None
        if column in levels:
            curve = level_curves(before[column], weekly[column], shown, power=_REPORTED_POWER)
            return torch.from_numpy(curve[..., 1 : days + 1])
        expected = torch.from_numpy(ahead[column][..., 1 : days + 1])
        weeks = torch.tensor(weekly[column][..., : days // WEEK], dtype=torch.float32)
        # These draws only share a week among its days, so every series can take the same.
        return shared_among_days(weeks, expected, history.columns[column], noise_of(column, [(seed,)], paths))

    others = (name for name in observed_model.columns if name not in ahead and is_flow(observed_model, name))
    run = with_reporting(run, dict.fromkeys(others, torch.full((len(keys), paths), REPORTING_ERROR)), keys)
    growth = present_growth(past.lead, past.days[:, LEAD])
    return replace(
        run,
        given=reported,
        goals=ahead,
        nowcast=partial(nowcast_deviations, contexts, paths=paths) if has_nowcast(contexts) else None,
        cases=None if cases is None else CaseCurves(cases, growth),
    )


def exhaustion_notes(context: ForecastContext, method: str) -> list[Note]:
    """A warning if the model has too few susceptible people left to follow a forecast of the counts."""
    columns = context.series.columns
    if CASES in columns:
        exhausted = context.population - columns["confirmed"][-1] < columns[CASES][-8 * WEEK :].sum()
    else:
        exhausted = columns[require_lead(context.observed_model, method)].max() > context.population / 10
    return [warning("susceptibles_exhausted")] * bool(exhausted)


def modelled_columns(context: ForecastContext, method: str) -> dict[int, str]:
    """The column of each signal that was reported, and that the model reads itself or as a total."""
    observed_model = context.observed_model
    read = {*observed_model.columns, *(INCREASES.get(name) for name in observed_model.columns)}
    reported = signal_columns(context.repaired, require_lead(observed_model, method))
    return {signal: name for signal, name in reported.items() if name in read}


def _following(
    history: History, curves: Mapping[str, Floats], keys: Sequence[Sequence[int]], *, lag: int, horizon: int
) -> SamplePaths:
    """The model's runs along `curves`. A rate that they leave open takes a random walk from last week's value."""
    observed_model, days, paths = (
        history.observed_model,
        simulated_days(lag, horizon),
        next(iter(curves.values())).shape[1],
    )
    goals, start = goals_of(
        observed_model, curves, np.repeat(history.states[:, -1:], paths, axis=1), history.unit
    )
    usual = np.broadcast_to(
        history.positive_rates[:, -1, None, None], (len(keys), paths, days + 1, len(observed_model.rates))
    )
    if len(goals) < len(observed_model.rates):
        walks = rate_walks(history, [(*key, _OTHER_RATES) for key in keys], days, paths)
        usual = (usual * walks.exp().numpy()).clip(*observed_model.bounds)
    rates = torch.tensor(invert(history, goals, start, usual))
    return simulate_paths(history, torch.tensor(start), observed_model.named(rates), lag=lag, horizon=horizon)
