"""An observed split between symptomatic and asymptomatic cases."""

import numpy as np
import pytest

import tvparam
from tvparam import load_model
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.daily import estimate_rates
from tvparam.estimation.states.outbreak import prepare
from tvparam.evaluation.method_runs import free_run

COLUMNS = ["confirmed", "exposed", "symptomatic", "asymptomatic"]
RATES = {"beta": np.full(89, 0.5), "gamma1": np.full(89, 0.1), "gamma2": np.full(89, 0.1)}


def seen_with_the_usual_share(exact_outbreak, share, **fixed):
    series = exact_outbreak(load_model("sveiar").with_values({"p": share}), RATES, 90, COLUMNS).series
    return prepare(load_model("sveiar").with_values(fixed), series, infectious_days=14)


def test_a_share_that_the_data_contradict_is_estimated_and_the_free_run_stays_true(like, exact_outbreak):
    outbreak = seen_with_the_usual_share(exact_outbreak, 0.9)
    assert outbreak.shares["p"] == pytest.approx(0.9, abs=1e-3)
    assert like("drifting_share", share="p") in outbreak.assumptions()
    rates = outbreak.named(estimate_rates(outbreak, SmoothingOptions()).estimate)
    run = free_run("fit", "smoothed", outbreak, rates)
    np.testing.assert_allclose(run.people["I"], outbreak.series.columns["symptomatic"][1:], rtol=0.02)


def test_a_share_is_kept_where_the_data_allow_it_or_the_user_sets_it(exact_outbreak):
    assert not seen_with_the_usual_share(exact_outbreak, 0.5).shares
    assert not seen_with_the_usual_share(exact_outbreak, 0.9, p=0.45).shares


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jakarta_2020", "china_2022"])
def test_a_real_split_gives_distinct_recovery_rates_that_follow_it(data_dir, name):
    result = tvparam.compare(data_dir / f"clean/{name}.csv")
    scores = result.mape.query("series == 'mean'").set_index(["protocol", "method"])["mape"]
    assert scores["fit", "smoothed"] < 4.5
    assert scores["one-step", "lstm"] < 5
    rates = result.rate_curves.query("method == 'smoothed'").pivot_table("value", "date", "parameter")
    assert (rates["gamma1"] - rates["gamma2"]).abs().mean() > 0.02
    assert result.fit["fitted"].between(0, 1.5e9).all()
    assert np.isfinite(result.mape["mape"]).all()


@pytest.mark.slow
def test_the_constant_forecast_starts_without_a_jump():
    history = tvparam.check().cleaned["new_cases"]
    for method in ("constant", "constant-recent"):
        bands = tvparam.forecast(
            model="sveiar", methods=method, targets="weekly_cases", until="2022-04-01"
        ).bands()
        week = bands.set_index("horizon").loc[3, "median"]
        assert week == pytest.approx(history[39:46].sum(), rel=0.1)
