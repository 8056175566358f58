import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.signal import savgol_filter

from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.smoothing.filters import (
    local_polynomial,
    smooth,
    weekday_effect,
    weekly_mean,
    without_outliers,
)
from tvparam.estimation.smoothing.whittaker import Spline, smooth_by_spline

NOISE = np.random.default_rng(0).normal(size=80)
DAY = np.arange(80)


def test_savitzky_golay_agrees_with_scipy():
    np.testing.assert_allclose(
        smooth(NOISE, SmoothingOptions(method="savitzky-golay")), savgol_filter(NOISE, 11, 2)
    )


def test_the_moving_averages_agree_with_pandas():
    centred, causal = (
        smooth(NOISE, SmoothingOptions(method="moving-average", window=7, causal=c)) for c in (False, True)
    )
    np.testing.assert_allclose(centred[3:-3], pd.Series(NOISE).rolling(7, center=True).mean()[3:-3])
    np.testing.assert_allclose(causal, pd.Series(NOISE).rolling(7, min_periods=1).mean())


@pytest.mark.parametrize("method", ["moving-average", "savitzky-golay", "robust"])
@pytest.mark.parametrize("last", [4, 40])
def test_only_a_causal_smoother_ignores_later_days(method, last):
    changed = np.where(last < DAY, NOISE + 1, NOISE)
    for causal in (True, False):
        before, after = (
            smooth(x, SmoothingOptions(method=method, causal=causal))[: last + 1] for x in (NOISE, changed)
        )
        assert np.array_equal(before, after) == causal


@pytest.mark.parametrize("causal", [False, True])
def test_the_robust_smoother_ignores_a_spike(causal):
    spiked = 1 + 0.01 * NOISE + 50 * (DAY == 40)
    assert np.abs(smooth(spiked, SmoothingOptions(method="robust", causal=causal)) - 1).max() < 0.05


def test_the_weekly_mean_follows_exponential_growth_to_the_last_day():
    counts = 1e6 * 1.05 ** np.arange(-7, 87) * np.resize([1, 2, 1, 1, 1, 0.5, 0.5], 94)
    expected = pd.Series(counts).rolling(7, center=True).mean()[8:88]
    np.testing.assert_allclose(weekly_mean(counts[7:87], ahead=1), expected, rtol=1e-5)


def test_the_weekday_effect_is_found_and_noise_is_not_taken_for_one():
    pattern = 0.3 * np.sin(2 * np.pi * DAY / 7)
    np.testing.assert_allclose(weekday_effect(1 + pattern + 0.01 * NOISE), pattern, atol=0.02)
    assert weekday_effect(1 + 0.1 * NOISE).std() < 0.02


def test_the_spline_solves_its_penalised_least_squares():
    weights, differences = np.linspace(0.5, 2, 80), np.diff(np.eye(80), 3, axis=0)
    expected = np.linalg.solve(np.diag(weights) + 50 * differences.T @ differences, weights * NOISE)
    np.testing.assert_allclose(Spline(weights, 50)(NOISE), expected, atol=1e-10)


@pytest.mark.parametrize(("period", "error"), [(25, 0.05), (400, 0.025)])
def test_the_spline_is_as_stiff_as_the_curve_allows(period, error):
    curve = np.sin(2 * np.pi * DAY / period)
    assert np.abs(smooth_by_spline(curve + 0.1 * NOISE) - curve).mean() < error


def test_later_days_cannot_make_a_causal_outlier_the_start_of_a_step():
    step = np.where(DAY >= 40, NOISE + 100, NOISE)
    assert without_outliers(step, 11)[40] == step[40]
    assert without_outliers(step, 11, causal=True)[40] == np.median(step[30:41])


@pytest.mark.parametrize("causal", [False, True])
def test_a_window_as_long_as_the_series_needs_little_memory(causal):
    tracemalloc.start()
    means = local_polynomial(np.arange(3000.0), 3000, 0, causal=causal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert means[[10, -1]].tolist() == pytest.approx([5 if causal else 1499.5, 1499.5])
    assert peak < 2_000_000
