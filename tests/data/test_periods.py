import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from tvparam.data.paths import Paths
from tvparam.data.periods import Periods, trailing_totals, weekly_totals
from tvparam.data.scale import FLOW, LEVEL_OF_PEOPLE, Scale
from tvparam.data.signal import Signal
from tvparam.data.triangle import Triangle

NAN = np.nan
DAY = np.datetime64("2024-03-31")


def signal(values, periods, scale=FLOW):
    return Signal("new_cases", periods, np.array(values, float), np.array(values, float), scale)


def test_months_have_their_own_lengths():
    months = Periods.months(np.datetime64("2023-12-31"), DAY + 29)
    assert months.lengths.tolist() == [31, 29, 31]
    assert months.starts.astype(str).tolist() == ["2024-01-01", "2024-02-01", "2024-03-01"]


@pytest.mark.slow
@given(
    st.lists(st.tuples(st.integers(1, 9), st.integers(0, 2), st.integers(-1, 50)), min_size=1, max_size=12)
)
@settings(derandomize=True, max_examples=100, deadline=None)
def test_totals_over_weeks_are_the_sums_of_the_days(rows):
    """Each row is a period's length, the gap before it, and its total; -1 stands for a blank."""
    lengths, gaps, totals = np.array(rows).T
    totals = np.where(totals < 0, NAN, totals)
    days = np.concatenate(
        [[NAN] * gap + [total / n] * n for n, gap, total in zip(lengths, gaps, totals, strict=True)]
    )
    own = Periods(DAY + np.cumsum(lengths + gaps), lengths)
    weeks = Periods.weeks(own.ends[-1], len(days), step=1)
    np.testing.assert_allclose(own.totals_over(totals, weeks), weekly_totals(days), atol=1e-9)


def test_a_period_that_was_never_reported_is_not_whole():
    weeks = signal([70, 140, 210], Periods.weeks(DAY, 3))
    asked = Periods(DAY - np.array([3, 0]), np.array([7, 14]))
    np.testing.assert_allclose(weeks.over(asked), [180, 350])
    np.testing.assert_allclose(weeks.over(asked, whole=True), [NAN, 350])


@pytest.mark.parametrize(
    ("scale", "week"),
    [(FLOW, 28), (Scale("rate", 1e5), 28), (Scale("proportion", 100), 4), (LEVEL_OF_PEOPLE, 7)],
)
def test_the_scale_says_how_days_make_a_week(scale, week):
    assert signal(range(1, 8), Periods.days(DAY, 7), scale).over(Periods.weeks(DAY, 1)) == pytest.approx(
        [week]
    )


def test_trailing_totals_pass_gradients():
    days = torch.arange(5.0, requires_grad=True)
    totals = trailing_totals(days, 3)
    totals.sum().backward()
    assert (totals.tolist(), days.grad.tolist()) == ([3, 6, 9], [1, 2, 3, 2, 1])


def test_a_triangle_sets_each_release_beside_the_latest():
    weeks = Periods.weeks(DAY, 3)
    own = Triangle.of([(DAY + 4, signal([10, 20, 15], weeks)), (DAY - 3, signal([10, 12], weeks[:2]))])
    np.testing.assert_array_equal(own.counts, [[10, 20, 15], [10, 12, NAN]])


def test_the_chance_by_a_date_counts_each_path_once():
    paths = Paths(Periods.weeks(DAY, 2), np.array([[9, 1], [1, 9], [1, 1], [9, 5.4]]), FLOW)
    assert paths.chance_above(5).tolist() == [0.5, 0.25]
    assert paths.chance_above_by(5).tolist() == [0.5, 0.75]
