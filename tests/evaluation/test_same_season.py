"""The track record of a run covers the same part of earlier seasons."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.evaluation.same_season import seasons_back, with_earlier_seasons
from tvparam.reporting.briefing.track_record import TrackRecord

TODAY = np.datetime64("2026-01-03")
RECENT = TODAY - 28 - 7 * np.arange(26)[::-1]


def test_earlier_seasons_take_the_place_of_every_second_recent_origin():
    origins = with_earlier_seasons(RECENT, TODAY, np.datetime64("2024-01-01"))
    assert seasons_back(origins, TODAY).tolist() == [2] * 3 + [1] * 5 + [0] * 13
    assert (origins[-1], set((TODAY - origins).astype(int) % 7)) == (RECENT[-1], {0})


def test_without_an_earlier_season_the_origins_stay():
    assert with_earlier_seasons(RECENT, TODAY, np.datetime64("2025-03-01")).tolist() == RECENT.tolist()


@pytest.mark.slow
def test_a_run_scores_the_earlier_seasons_that_the_network_has_not_learnt():
    dates = pd.date_range(end=str(TODAY), periods=260, freq="7D")
    cases = np.random.default_rng(0).poisson(300 * np.exp(np.cos(2 * np.pi * dates.day_of_year / 365)))
    table = pd.DataFrame({"date": dates, "new_cases": cases})
    backtest = tvparam.run(table, steps="forecast,backtest", paths=40).backtest
    row = backtest.against_flat.set_index("method").loc["lstm"]
    assert (row["origins"], row["seasons"], row["season_origins"], backtest.seen) == (23, 2, 10, {})
    origins = backtest.forecasts["origin"].drop_duplicates().head(10)
    scores = (
        tvparam.backtest(table, origins=list(origins.dt.date), paths=40).scores.groupby("method")["wis"].sum()
    )
    assert row["season_ratio"] == pytest.approx(scores["lstm"] / scores["flat"])
    assert f"{1 - row['season_ratio']:.0%}" in TrackRecord(row.to_dict()).sentence
