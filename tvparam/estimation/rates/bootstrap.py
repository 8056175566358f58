"""Bands for the rates and the model's own Rt, by resampling the noise in the reported counts."""

from collections.abc import Mapping

import numpy as np

from tvparam.data.roles import INCREASES
from tvparam.dynamics.reproduction import RT_MODEL, reproduction_number
from tvparam.estimation.inversion import Equations, changes_to_explain
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.band import LEVEL, Band
from tvparam.estimation.rates.daily import DailyRates, carry_forward, smoothed
from tvparam.estimation.rates.diagnostics import few_infected
from tvparam.estimation.smoothing.filters import local_polynomial, weekday_effect
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.estimation.states.reconstruction import reconstruct
from tvparam.estimation.states.rules import reconstruction_rules
from tvparam.support.arrays import Flags, Floats
from tvparam.support.days import WEEK

REPLICATES = 200
# A day takes its noise from days at most this far away, since reporting habits change.
NEARBY_DAYS = 21
# Residuals are taken from a local quadratic of so many days.
_TREND_DAYS = 15
# Residuals understate the noise by the share of it that the trend and the weekday means absorb.
_ABSORBED = 0.25
# A well-tuned smoother's squared bias is about a fifth of its variance.
_BIAS = 0.2
# The assumed variance of a day is Poisson's, plus that of a 10% scatter, and never under that of rounding.
_SCATTER, _LEAST_VARIANCE = 0.1, 0.25


def rate_bands(
    outbreak: Outbreak, rates: DailyRates, options: SmoothingOptions, *, seed: int
) -> dict[str, Band]:
    """The 90% band of each rate and of `Rt_model`.

    The counts get fresh noise, drawn from the residuals of nearby days after the trend and the weekday
    pattern are removed, and go through reconstruction, inversion and smoothing again. The band covers
    reporting noise. It does not cover wrong assumed parameters or unreported cases.
    """
    observed_model, model = outbreak.observed_model, outbreak.model
    columns = _with_fresh_noise(outbreak, np.random.default_rng(seed))
    # Compartments that follow their own equation stay as observed, unless they need each day's rates.
    like = None if reconstruction_rules(observed_model).solved else outbreak.states
    states = reconstruct(observed_model, columns, outbreak.population, like=like)
    change = changes_to_explain(observed_model, states, columns, outbreak.unit) - outbreak.moved_by_shares
    # The people at risk stay as observed: noise summed over months would swamp a small late outbreak.
    raw = carry_forward(Equations(outbreak.equations.matrix, change).solve(), rates.defined)
    curves = np.vstack(
        [
            [np.clip(rates.raw, *observed_model.bounds), rates.estimate],
            smoothed(outbreak, raw, options, like=rates.raw),
        ]
    )
    named = observed_model.named(curves)
    named[RT_MODEL] = reproduction_number(model, outbreak.states[:-1], named | outbreak.shares)
    raws = observed_model.named(rates.raw) | {RT_MODEL: named[RT_MODEL][0]}
    informed = ~few_infected(outbreak) & rates.defined.any(axis=1)
    return {name: _band(raws[name], values[1], values[2:], informed) for name, values in named.items()}


def _band(raw: Floats, estimate: Floats, replicates: Floats, informed: Flags) -> Band:
    # Sorting first is several times faster than leaving it to `quantile`.
    lower, upper = np.quantile(np.sort(replicates.T), [(1 - LEVEL) / 2, (1 + LEVEL) / 2], axis=1)
    return Band(raw, estimate, np.minimum(lower, estimate), np.maximum(upper, estimate), informed)


def _with_fresh_noise(outbreak: Outbreak, rng: np.random.Generator) -> dict[str, Floats]:
    """[replicate, day] for each column. All columns draw from the same days, which keeps their correlation."""
    columns, days = outbreak.series.columns, np.arange(len(outbreak.series.dates))
    donors = rng.integers(
        np.maximum(days - NEARBY_DAYS, 1),
        np.minimum(days + NEARBY_DAYS + 1, len(days)),
        (REPLICATES, len(days)),
    )
    signs = rng.choice([-1.0, 1.0], donors.shape)
    flows = {name for name, o in outbreak.model.observables.items() if o.is_flow} | set(INCREASES.values())
    noise = {}
    for name, values in columns.items():
        daily = values if name in flows else np.diff(values, prepend=2 * values[0] - values[1])
        draws = signs * _resampled(daily, _filled(outbreak.series.reported, name, values), donors)
        noise[name] = draws if name in flows else _accumulated(draws)
    noise |= {total: _accumulated(noise[new]) for total, new in INCREASES.items() if new in noise}
    if {"active", "confirmed", "recovered"} <= noise.keys():
        noise["active"] = noise["confirmed"] - noise["recovered"] - noise.get("deaths", 0)
    return {name: values + noise[name] for name, values in columns.items()}


def _filled(reported: Mapping[str, Floats], name: str, values: Floats) -> Floats:
    """The share of nearby days whose count was filled in or spread, and so shows none of its noise."""
    changed = ~np.isclose(reported.get(name, values), values)
    return local_polynomial(changed.astype(float), 2 * NEARBY_DAYS + 1, 0)


def _resampled(daily: Floats, filled: Floats, donors: np.ndarray) -> Floats:
    weekday = weekday_effect(daily)
    residual = daily - weekday - local_polynomial(daily - weekday, _TREND_DAYS, 2)
    size = np.maximum(local_polynomial(np.abs(daily), 2 * WEEK + 1, 0) + weekday, 0)
    scale = np.sqrt(_LEAST_VARIANCE + size + (_SCATTER * size) ** 2)
    relative = residual / scale / np.sqrt(1 - _ABSORBED)
    # Counts are never surer than Poisson. Filled-in days are given a spread of 10% on top of that.
    least = (_LEAST_VARIANCE + size + filled * (_SCATTER * size) ** 2) / scale**2
    shown = local_polynomial(relative**2, 2 * NEARBY_DAYS + 1, 0)
    top_up = np.sqrt(np.maximum(least - shown, 0)) * (2 * (donors & 1) - 1)
    return np.asarray(scale * (relative[donors] + top_up) * np.sqrt(1 + _BIAS))


def _accumulated(draws: Floats) -> Floats:
    return np.cumsum(draws, axis=-1) - draws[..., :1]
