"""Raw and smoothed daily rates."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tvparam.estimation.inversion import block_equations
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.smoothing.filters import local_polynomial, smooth, weekday_effect
from tvparam.estimation.states.outbreak import Outbreak
from tvparam.support.arrays import Flags, Floats

# Polynomials undershoot beside a spike, so their result is at least this share of the window's mean.
UNDERSHOOT = 0.25
# A smooth flow is at least this share of its mean over some weeks. A shortfall is passed on in so many rounds.
_LEAST_FLOW, _ROUNDS = 0.5, 8


@dataclass(frozen=True)
class DailyRates:
    """Arrays [day, rate], for each day but the last."""

    raw: Floats
    """The exact inverse of the daily map. It can leave the rate's bounds."""
    defined: Flags
    """False when nobody was there for the rate to act on; `raw` then repeats the last value that was defined."""
    estimate: Floats


def estimate_rates(outbreak: Outbreak, options: SmoothingOptions) -> DailyRates:
    solved = outbreak.equations.solve()
    defined = np.isfinite(solved)
    raw = carry_forward(solved, defined)
    return DailyRates(raw, defined, smoothed(outbreak, raw, options))


def carry_forward(rates: Floats, defined: Flags) -> Floats:
    """Fill the days [..., day, rate] that are not `defined` [day, rate]; those before any, with the first."""
    days = np.arange(len(defined))[:, None]
    source = np.maximum.accumulate(np.where(defined, days, defined.argmax(axis=0)), axis=0)
    return np.nan_to_num(rates[..., source, np.arange(defined.shape[1])])


def smoothed(
    outbreak: Outbreak, raw: Floats, options: SmoothingOptions, *, like: Floats | None = None
) -> Floats:
    """Smooth `raw` [day, rate], or replicates [replicate, day, rate] of `like`, within each rate's bounds."""
    smoother = _by_flows if outbreak.contradicts_split else _by_ratios
    curve = smoother(outbreak, raw, options, like)
    return np.asarray(np.clip(np.swapaxes(curve, -1, -2), *outbreak.observed_model.bounds))


def _by_ratios(outbreak: Outbreak, raw: Floats, options: SmoothingOptions, like: Floats | None) -> Floats:
    """[..., rate, day]. Negative raw values stay, since they offset others."""
    high = outbreak.observed_model.bounds[1]

    def adjusted(rates: Floats) -> Floats:
        return _without_weekdays(
            np.ascontiguousarray(np.swapaxes(np.clip(rates, -high, high), -1, -2)), options
        )

    values = adjusted(raw)
    curve = _curve(values, None if like is None else adjusted(like), options)
    if options.method == "robust":
        return curve
    return np.maximum(curve, UNDERSHOOT * local_polynomial(values, options.window, 0, causal=options.causal))


def _by_flows(outbreak: Outbreak, raw: Floats, options: SmoothingOptions, like: Floats | None) -> Floats:
    """[..., rate, day]: the flows and the people exposed to them, smoothed apart and then divided.

    People who are moved between two observed compartments make their raw rates jump and go negative. Smoothing
    those ratios, or cutting them off, would let out people who never left. Every step here keeps the total flow,
    which at the ends takes a mirror image of the series.
    """
    exposed = np.abs(outbreak.equations.matrix).max(axis=-2).T
    exposed, margin = (
        exposed / exposed.mean(axis=-1, keepdims=True).clip(1e-300),
        0 if options.causal else 2 * options.window,
    )

    def mirrored(values: Floats) -> Floats:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(margin, margin)], mode="symmetric")

    def flows(rates: Floats) -> Floats:
        return mirrored(_without_weekdays(np.swapaxes(rates, -1, -2) * exposed, options))

    curve = _with_floor(_curve(flows(raw), None if like is None else flows(like), options), options)
    people = local_polynomial(mirrored(exposed), options.window, options.order, causal=options.causal)
    rates: Floats = curve / np.maximum(people, mirrored(exposed) / 2).clip(1e-300)
    return rates[..., margin : margin + exposed.shape[-1]]


def _with_floor(flows: Floats, options: SmoothingOptions) -> Floats:
    """What a day is short of its floor is taken from the days around it, which keeps the total."""
    mean = partial(local_polynomial, window=options.window, order=0, causal=options.causal)
    floor = _LEAST_FLOW * mean(mean(flows)).clip(0)
    spare = flows - floor
    for _ in range(_ROUNDS):
        short, spare = np.minimum(spare, 0), np.maximum(spare, 0)
        spare = spare * (1 + mean(np.maximum(short / mean(spare).clip(1e-12), -options.window)))
    return np.asarray(floor + spare.clip(0))


def _curve(values: Floats, like: Floats | None, options: SmoothingOptions) -> Floats:
    if options.method != "spline":
        return smooth(values, options)
    from tvparam.estimation.smoothing.whittaker import smooth_by_spline, smooth_replicates

    if like is None:
        return np.stack([smooth_by_spline(rate) for rate in values])
    return np.stack([smooth_replicates(values[:, index], rate) for index, rate in enumerate(like)], axis=1)


def _without_weekdays(values: Floats, options: SmoothingOptions) -> Floats:
    return values - weekday_effect(values) if options.weekday and not options.causal else values


def mean_rates(outbreak: Outbreak) -> Floats:
    """[rate]: each flow over all the days, divided by the people exposed to it."""
    observed_model, states = outbreak.observed_model, outbreak.states
    whole = block_equations(observed_model, states, outbreak.series.columns, outbreak.unit, len(states) - 1)[
        0
    ]
    return np.asarray(np.clip(np.nan_to_num(whole.solve()[0]), *observed_model.bounds))
