"""The released attributes that hold sentences. Elsewhere, tests check the code and the values of a note."""

import numpy as np
import pandas as pd
import pytest

import tvparam


def test_warnings_assumptions_and_repairs_are_sentences():
    counts = pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=60), "new_cases": 1 + np.arange(60) % 2}
    )
    record = tvparam.estimate(
        counts, population=1e6, set="infectious_period=2", estimator="inversion", until="2030-01-01"
    ).record
    (region,) = record.regions.values()
    assert record.warnings == ("The data end on 2024-02-29, before --until 2030-01-01.",)
    assert any(line.startswith("E is reconstructed: ") for line in region.assumptions)
    assert any(line.startswith("Fewer than 10 people are infected on ") for line in region.on_rates)
    assert set(region.on_rates) <= set(region.warnings) <= set(record.all_warnings())


def test_a_repair_has_its_message():
    counts = pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=5), "confirmed": [100, 200, 300, None, 500]}
    )
    assert tvparam.check(counts).repairs["message"].tolist() == [
        "No value on 1 day; 100 of the next rise go there."
    ]


def test_an_option_without_effect_is_explained_in_words():
    with pytest.warns(
        tvparam.UnusedOptionWarning, match="^--seed has no effect: nothing is drawn at random.$"
    ):
        record = tvparam.simulate(seed=3, days=1).record
    assert record.idle["seed"] == "nothing is drawn at random"
