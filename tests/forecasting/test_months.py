"""`seasonal-ar`, the default method of monthly reports."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.forecasting.months.regression import MonthlyRegression
from tvparam.forecasting.targets import MEDIAN, covered

ASKED = {"horizon": 184, "targets": "monthly_cases", "paths": 100}


def simulated(months, regions=1, *, level=300.0, season=1.0, kept=0.8, sd=0.2, seed=0):
    """[region, month] of counts from January on, which peak in July and have an anomaly that fades."""
    rng, anomaly = np.random.default_rng(seed), np.zeros((regions, months))
    for month in range(1, months):
        anomaly[:, month] = kept * anomaly[:, month - 1] + rng.normal(0, sd, regions)
    return rng.poisson(level * np.exp(anomaly - season * np.cos(2 * np.pi * np.arange(months) / 12)))


def table_of(counts, header="new_cases"):
    dates = pd.date_range("2015-01-31", periods=counts.shape[1], freq="ME")
    parts = (pd.DataFrame({"date": dates, "region": f"R{n}", header: row}) for n, row in enumerate(counts))
    return pd.concat(parts, ignore_index=True)


def test_six_months_follow_the_season_and_the_rule_is_named():
    result = tvparam.forecast(table_of(simulated(72, sd=0.05)), **ASKED)
    bands, codes = result.bands(), {note.code for note in result.record.regions["R0"].notes}
    assert set(bands["method"]) == {"seasonal-ar"}
    assert bands["horizon"].tolist() == [31, 59, 90, 120, 151, 181]
    assert bands["median"].tolist() == pytest.approx(
        300 * np.exp(-np.cos(np.pi * np.arange(6) / 6)), rel=0.25
    )
    assert "monthly_rule" in codes
    assert not codes & {"few_months", "paths_only_drift", "horizon_without_seasons", "trained_after_origin"}


@pytest.mark.parametrize(
    "kind",
    [{}, {"season": 0}, {"level": 2, "sd": 0.5}, {"kept": 0}],
    ids=["seasonal", "no season", "sparse", "no memory"],
)
def test_the_bands_hold_their_share_at_each_horizon(kind):
    counts = simulated(102, 200, **kind)
    logs = np.log1p(counts[:, :96])
    quantiles = np.expm1(MonthlyRegression(logs).log_quantiles(logs, 6)).round()
    outcomes, low, high = counts[:, 96:], quantiles[..., 2], quantiles[..., -3]
    assert (covered(outcomes, quantiles, 90).mean(axis=0) > 0.83).all()
    # Few cases often fall on an end of the band, so only those within it can show that it is too wide.
    assert (((low < outcomes) & (outcomes < high)).mean(axis=0) < 0.97).all()


@pytest.mark.parametrize(("kept", "lowest", "highest"), [(0.9, 0.6, 1), (0, -0.2, 0.2)])
def test_an_anomaly_lasts_as_it_has_lasted_before(kept, lowest, highest):
    usual = np.log1p(simulated(180, 30, kept=kept, level=3000))
    raised = usual + (np.arange(180) == 179)
    before, after = (MonthlyRegression(usual).log_quantiles(each, 1)[..., MEDIAN] for each in (usual, raised))
    assert lowest < (after - before).mean() < highest


def test_nothing_after_the_origin_is_seen():
    counts = simulated(60, 3)
    changed = counts * np.where(np.arange(60) >= 48, 7, 1)
    options = {"origins": "2018-12-31", "methods": "seasonal-ar", **ASKED}
    first, second = (tvparam.backtest(table_of(each), **options).forecasts for each in (counts, changed))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.slow
def test_a_forecast_depends_on_neither_the_chosen_region_nor_the_order_of_rows_nor_the_horizon():
    table = table_of(simulated(60, 4))
    whole = tvparam.forecast(table, **ASKED).bands().query("region == 'R2' and horizon < 70")
    alone = tvparam.forecast(table[::-1], region="R2", **ASKED | {"horizon": 62}).bands()
    assert alone[["lower", "median", "upper"]].equals(
        whole[["lower", "median", "upper"]].reset_index(drop=True)
    )


@pytest.mark.slow
@pytest.mark.parametrize("months", [2, 7, 15])
def test_a_short_series_gets_wide_bands_and_a_warning(months):
    result = tvparam.forecast(table_of(simulated(months, season=0, sd=0.1)), **ASKED)
    last = result.bands().iloc[-1]
    assert 0 < last["lower"] < 200 < last["median"] < 450 < last["upper"]
    assert "few_months" in {note.code for note in result.record.regions["R0"].notes}


@pytest.mark.slow
def test_a_rare_disease_is_forecast_as_rare():
    bands = tvparam.forecast(table_of(simulated(72, level=0.25, season=0)), **ASKED).bands()
    assert bands["median"].sum() <= 1
    assert bands["upper"].between(1, 3).all()


@pytest.mark.slow
def test_the_seasons_before_a_gap_are_seen():
    table = table_of(simulated(72, sd=0.05))
    bands = tvparam.forecast(table.drop(range(56, 67)), **ASKED).bands()
    assert bands["median"].iloc[-1] > 4 * bands["median"].iloc[0]


@pytest.mark.slow
@pytest.mark.parametrize("header", ["rate_per_100000", "percent"])
def test_a_monthly_rate_keeps_its_unit(header):
    table = table_of(simulated(72, sd=0.05) / 100, header)
    bands = tvparam.forecast(table, **ASKED | {"targets": "monthly_rate"}).bands()
    assert set(bands["method"]) == {"seasonal-ar"}
    assert bands["median"].tolist() == pytest.approx(3 * np.exp(-np.cos(np.pi * np.arange(6) / 6)), rel=0.25)


@pytest.mark.slow
def test_deaths_thresholds_and_scenarios_are_given_too():
    table = table_of(simulated(72, sd=0.05, level=3000)).assign(population=1e8)
    table["new_deaths"] = table["new_cases"] // 50
    result = tvparam.forecast(table, horizon=184, paths=100, threshold=4000, scenario="beta down 10%")
    june = result.bands().query("horizon == 181").set_index("target")["median"]
    assert june["monthly_deaths"] == pytest.approx(june["monthly_cases"] / 50, rel=0.15)
    assert result.exceedance["chance_by"].iloc[[0, -1]].tolist() == pytest.approx([0, 1], abs=0.05)
    assert (result.averted["averted"] > 0).all()


def test_other_reports_are_refused_and_keep_the_network(seasons):
    weekly = seasons(years=1, regions="A")
    with pytest.raises(tvparam.InputError, match="monthly reports"):
        tvparam.forecast(weekly, methods="seasonal-ar")
    named = tvparam.forecast(table_of(simulated(30)), methods="lstm", targets="monthly_cases", paths=20)
    assert set(named.forecasts["method"]) == {"lstm"}


def test_a_month_unlike_any_before_widens_the_band():
    usual = np.log1p(simulated(60, sd=0.05))
    widths = [
        np.ptp(MonthlyRegression(each).log_quantiles(each, 1))
        for each in (usual, usual + 5 * (np.arange(60) == 59))
    ]
    assert widths[1] > 4 * widths[0]


@pytest.mark.slow
def test_the_band_of_a_rare_rate_includes_zero():
    table = table_of(simulated(60, level=1, season=0) / 7.3, "rate_per_100000")
    assert (tvparam.forecast(table, **ASKED | {"targets": "monthly_rate"}).bands()["lower"] == 0).all()
