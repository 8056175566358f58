"""The panels from which the network of counts draws its examples, and the share of each."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from tvparam.forecasting.options import TrainOptions
from tvparam.forecasting.training.augmentation import augment
from tvparam.forecasting.training.panels import Panel, daily_panel
from tvparam.forecasting.training.rate_examples import SHORTEST
from tvparam.forecasting.training.seasonal_simulation import FIRST_DAY, seasonal_cases
from tvparam.forecasting.training.series import TrainingSeries
from tvparam.forecasting.training.synthetic import simulated_series
from tvparam.support.arrays import Floats, window
from tvparam.support.days import WEEK

# The shares of the examples from weekly reports, from daily ones, from simulated pandemics and from simulated
# seasons. Where one kind of report is absent, the other has its share.
_WEEKLY, _DAILY, _PANDEMICS, _SEASONS = 0.45, 0.23, 0.1, 0.22
# Of the examples from daily reports, the share that comes from variants; of those from simulated seasons, the
# share that is daily.
_VARIANTS, _DAILY_SEASONS = 0.83, 0.3
# Variants run faster or slower, which would blur the seasons of a file that is longer than this.
_LONGEST_VARIED_DAYS = 730
# Files of the diseases that are forecast most are drawn so many times as often.
_FAVOURED = {"influenza": 5, "rsv": 3}
# The regions in a pool of variants and of simulations, and the days of a simulated pandemic.
_VARIED_REGIONS, _SIMULATED_REGIONS, _PANDEMIC_DAYS = 10, 5, 820
_COLUMNS = ("new_cases", "new_deaths", "active")


def sources(
    real: Sequence[Panel], options: TrainOptions, rng: np.random.Generator
) -> list[tuple[Panel, float]]:
    """`real`, their variants and the simulations, each with its share. The shares add up to 1."""
    collected = []
    for panel, share in real_shares(real):
        if options.variants and has_variants(panel):
            collected += [
                (panel, share * (1 - _VARIANTS)),
                (_variants(panel, options.variants, rng), share * _VARIANTS),
            ]
        else:
            collected.append((panel, share))
    if collected and options.simulated:
        collected += _simulations(math.ceil(options.simulated / (2 * _SIMULATED_REGIONS)), rng)
    collected = [(panel, share) for panel, share in collected if panel.windows]
    return [(panel, share / sum(share for _, share in collected)) for panel, share in collected]


def has_variants(panel: Panel) -> bool:
    return panel.daily is not None and SHORTEST <= len(panel.days) <= _LONGEST_VARIED_DAYS


def real_shares(real: Sequence[Panel]) -> list[tuple[Panel, float]]:
    """A file counts with the root of its size, so that a large one does not drown the others."""
    usable = [panel for panel in real if panel.windows]
    sizes = np.array([np.sqrt(panel.odds.sum()) * _FAVOURED.get(panel.disease or "", 1) for panel in usable])
    daily = np.array([panel.daily is not None for panel in usable], bool)
    for kind, share in ((daily, _DAILY), (~daily, _WEEKLY)):
        sizes[kind] *= (_DAILY + _WEEKLY if kind.all() else share) / max(sizes[kind].sum(), 1e-9)
    return list(zip(usable, sizes.tolist(), strict=True))


def _variants(panel: Panel, copies: int, rng: np.random.Generator) -> Panel:
    """About `copies` of each region, in pools whose regions are changed alike. They belong to no dates."""
    daily = cast(Floats, panel.daily)
    group, made, people = min(_VARIED_REGIONS, len(daily)), [], []
    for _ in range(math.ceil(copies * len(daily) / group)):
        seed = rng.integers(2**32)
        for row in rng.choice(len(daily), group, replace=False):
            columns = dict(zip(_COLUMNS, np.nan_to_num(daily[row]).astype(float), strict=True))
            real = TrainingSeries(columns, np.nan_to_num(panel.population[row], nan=1), panel.days)
            varied = augment(real, np.random.default_rng(seed))
            known = np.isfinite(daily[row][:, (varied.days - panel.first_day).astype(int)])
            made.append(np.where(known, [varied.columns[name] for name in _COLUMNS], np.nan))
            people.append(varied.population if np.isfinite(panel.population[row]) else np.nan)
    days = max(values.shape[1] for values in made)
    return daily_panel(
        np.array([window(values, days - 1, days) for values in made]), np.nan, np.array(people), group
    )


def _simulations(groups: int, rng: np.random.Generator) -> list[tuple[Panel, float]]:
    group = _SIMULATED_REGIONS
    outbreaks = simulated_series(groups * group, rng, days=_PANDEMIC_DAYS, group=group)
    counts = np.array([[series.columns[name] for name in _COLUMNS] for series in outbreaks])
    pandemics = daily_panel(counts, np.nan, np.array([series.population for series in outbreaks]), group)
    cases = seasonal_cases(groups, group, rng)[:, None]
    daily = daily_panel(cases, FIRST_DAY, np.full(len(cases), np.nan), group)
    ends = slice(WEEK - 1, None, WEEK)
    weekly = replace(
        daily,
        weekly=daily.weekly[..., ends],
        published=daily.published[:, ends],
        daily=None,
        first_day=FIRST_DAY + WEEK - 1,
    )
    return [
        (pandemics, _PANDEMICS),
        (daily, _SEASONS * _DAILY_SEASONS),
        (weekly, _SEASONS * (1 - _DAILY_SEASONS)),
    ]
