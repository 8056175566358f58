"""Other ways to paths through a season, which `season_peaks.py` scores beside the shipped one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tvparam.api._request import open_request
from tvparam.forecasting.counts.joint_paths import continued
from tvparam.forecasting.counts.summaries import YEARS_BACK
from tvparam.forecasting.seasons.features import GIVEN_WEEKS, PATH_WEEKS
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.methods import on_estimates, plan_of

# The standard deviations of an earlier season's shift in weeks, of its log speed, its log size and its log noise;
# and the share of the gap from the forecast's fourth week that each week keeps.
SHIFT, SPEED, SIZE, NOISE, KEPT = 3, 0.1, 0.35, 0.05, 0.9
# The simulator is told that this share of the people is infected each year, and how long immunity lasts.
ATTACK_RATE, IMMUNITY_DAYS = 0.15, 1200


def opened(data, methods, horizon=28, **options):
    inputs = open_inputs(open_request("forecast", data, None, options))
    return inputs, on_estimates(plan_of(inputs, methods, None, horizon=horizon), inputs, looks_back=True)


def ahead_of(paths):
    return paths.weeks.draws[:, -PATH_WEEKS:]


def with_ahead(paths, ahead):
    draws = np.column_stack([paths.weeks.draws[:, :-PATH_WEEKS], ahead.round()])
    return replace(paths, weeks=replace(paths.weeks, draws=draws))


def drift(paths):
    """The four-week forecast, whose growth then fades into chance."""
    return with_ahead(paths, continued(ahead_of(paths)[None, :, :GIVEN_WEEKS], PATH_WEEKS, [(0,)])[0])


def earlier_seasons(paths):
    """The four-week forecast, and then one of the region's earlier years: moved, stretched and scaled."""
    rng, reports, first = np.random.default_rng(0), paths.reports.draws[0], ahead_of(paths)[:, :GIVEN_WEEKS]
    offset, shape, weeks = 2 + 0.02 * np.nanmax(reports[-156:]), (len(first), 1), np.arange(1, PATH_WEEKS + 1)
    years = [back for back in YEARS_BACK if np.isfinite(reports[-back:][:52]).sum() > 25] or [52]
    logs = pd.Series(np.log(reports + offset)).interpolate(limit_direction="both")
    logs = logs.rolling(3, center=True, min_periods=1).mean()
    places = rng.normal(0, SHIFT, shape) + weeks * rng.lognormal(0, SPEED, shape) - rng.choice(years, shape)
    drawn = np.interp(places - 52 * (places > 0), np.arange(1 - len(logs), 1), logs) + rng.normal(
        0, SIZE, shape
    )
    gap = np.log(first[:, -1:] + offset) - drawn[:, GIVEN_WEEKS - 1, None]
    drawn += gap * KEPT ** (weeks - GIVEN_WEEKS) + rng.normal(0, NOISE, drawn.shape)
    return with_ahead(paths, np.column_stack([first, (np.exp(drawn) - offset).clip(min=0)[:, GIVEN_WEEKS:]]))


def simulator(paths, context, file):
    """`lstm-local` on the state-space estimator, with a yearly pattern of beta and immunity that wanes."""
    fraction = 52 * np.nanmean(paths.reports.draws[0, -208:]) / context.population / ATTACK_RATE
    options = {"reporting_fraction": (fraction, 0.3 * fraction), "immunity_days": IMMUNITY_DAYS}
    options |= {"region": context.region, "until": str(context.origin), "disease": context.background.disease}
    inputs, plan = opened(file, ["lstm-local"], 7 * PATH_WEEKS, paths=len(ahead_of(paths)), **options)
    own = plan.context(inputs.snapshot.regions[context.region])
    weekly = plan.sample(plan.methods[0], [own]).paths_of("weekly_cases", own)
    return with_ahead(paths, weekly.draws[:, 6::7])


def blend(first, second):
    """Half of the paths of each."""
    return with_ahead(first, np.vstack([ahead_of(first)[::2], ahead_of(second)[::2]]))
