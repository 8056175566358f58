import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.api.result import printed
from tvparam.evaluation.verdict import head_to_head, ratio_with_interval
from tvparam.reporting.tables.verdict import verdict_section


def scores(rng, origins, overlap=4):
    """Each origin shares its surprises with the next three, and a season lifts and lowers them all."""
    surprises = np.convolve(
        rng.normal(size=origins + overlap - 1), np.ones(overlap) / np.sqrt(overlap), "valid"
    )
    return np.exp(0.5 * surprises + np.sin(np.arange(origins) / 4))


def verdict(origins, factor, unfair=()):
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-06", periods=origins, freq="7D")
    labels = {"origin": days, "region": "a", "target": "weekly_cases", "horizon": 28}
    tasks = pd.concat(
        pd.DataFrame({**labels, "method": name, "wis": size * scores(rng, origins)})
        for name, size in (("flat", 1), ("lstm", factor))
    )
    return verdict_section(head_to_head(tasks), unfair).note


@pytest.mark.parametrize("origins", [16, 26, 100])
def test_equal_methods_are_seldom_told_apart_although_origins_overlap(origins):
    rng = np.random.default_rng(1)
    _, lower, upper = np.array(
        [ratio_with_interval(scores(rng, origins), scores(rng, origins), 4) for _ in range(600)]
    ).T
    assert 0.01 < np.mean((lower > 1) | (upper < 1)) < 0.09


def test_the_verdict_claims_only_what_the_origins_allow():
    assert "lstm won. Over 100 origins" in verdict(100, 0.4)
    assert "the data cannot tell" in verdict(100, 0.97)
    assert "6 origins leave too little" in verdict(6, 0.1)
    assert "no method can be called the winner" in verdict(100, 0.4, ["lstm"])


@pytest.mark.slow
def test_a_backtest_ends_with_its_verdict():
    cases = np.random.default_rng(0).poisson(100 * np.exp(0.02 * np.arange(250)))
    data = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=250), "new_cases": cases})
    result = tvparam.backtest(data, methods="hold")
    assert " ".join(printed(result).split()).rpartition("For ")[2].startswith("weekly cases, hold won.")
    assert result.verdict["ratio"].iloc[0] == pytest.approx(
        result.scores["wis"].sum() / (result.scores["wis"] / result.scores["relative_wis"]).sum()
    )
