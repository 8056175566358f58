import numpy as np
import pytest

from tvparam.data.effective_counts import cases_per_unit
from tvparam.data.periods import Periods
from tvparam.data.scale import Scale
from tvparam.data.signal import Signal


def rate(values, periods=None):
    periods = periods or Periods.weeks(np.datetime64("2025-01-04"), len(values))
    return Signal("new_cases", periods, np.array(values, float), np.array(values, float), Scale("rate"))


@pytest.mark.parametrize("level", [20, 200, 2000])
def test_the_effective_count_grows_with_the_count_behind_a_rate(level):
    counts = np.random.default_rng(0).poisson(level, 156)
    # Chance is taken to be a quarter of the scatter, and these counts have no other noise.
    assert cases_per_unit(rate(counts / 37)) / 37 == pytest.approx(4, rel=0.3)


def test_one_absurd_value_does_not_make_a_series_noisy():
    counts = np.random.default_rng(0).poisson(200, 156).astype(float)
    spoilt = np.where(np.arange(156) == 70, 1e6, counts)
    assert cases_per_unit(rate(spoilt)) == pytest.approx(cases_per_unit(rate(counts)), rel=0.35)


def test_a_weekday_pattern_is_no_noise():
    days, counts = Periods.days(np.datetime64("2025-01-04"), 700), np.random.default_rng(0).poisson(100, 700)
    by_weekday = np.random.default_rng(0).poisson(100 * np.resize([1.6, 1.2, 1, 1, 1, 0.7, 0.5], 700))
    assert cases_per_unit(rate(by_weekday, days)) == pytest.approx(
        cases_per_unit(rate(counts, days)), rel=0.5
    )


@pytest.mark.parametrize("values", [[0, 0, 0], [2.5], [2.5] * 30, [np.nan, 0, 1.5]])
def test_a_series_without_scatter_still_has_a_factor(values):
    assert 0 < cases_per_unit(rate(values)) < np.inf
