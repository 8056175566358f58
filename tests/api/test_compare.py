import numpy as np
import pandas as pd
import pytest

import tvparam

ORIGIN = pd.Timestamp("2022-03-31")


@pytest.fixture(scope="module")
def counts():
    return tvparam.example().head(60)


@pytest.fixture(scope="module")
def comparison(counts):
    return tvparam.compare(counts, epochs=20)


def means(result):
    return result.mape[result.mape["series"] == "mean"].set_index(["protocol", "method"])["mape"]


@pytest.mark.slow
def test_every_protocol_has_its_methods_and_baselines(comparison):
    constants = {"constant-equal", "constant-separate"}
    assert comparison.mape.groupby("protocol")["method"].agg(set).to_dict() == {
        "fit": constants | {"smoothed", "refined"},
        "one-step": {"lstm", "yesterday"},
        "forecast": constants | {"hold", "lstm", "lstm-local"},
    }


@pytest.mark.slow
def test_the_forecast_covers_exactly_the_last_three_tenths(comparison, counts):
    dates = comparison.fit.loc[comparison.fit["protocol"] == "forecast", "date"]
    assert comparison.origins == {"Simulated outbreak": ORIGIN}
    assert sorted(set(dates)) == counts["date"].tail(18).tolist()


@pytest.mark.slow
def test_observed_values_are_those_of_the_input(comparison, counts):
    rows = comparison.fit.query("series == 'symptomatic'").merge(counts, on="date")
    assert (rows["observed"] == rows["symptomatic"]).all()


@pytest.mark.slow
def test_yesterday_is_the_smoothed_rate_of_the_day_before(comparison):
    beta = comparison.rate_curves.query("parameter == 'beta'").pivot_table("value", "date", "method")
    np.testing.assert_array_equal(beta["yesterday"][1:], beta["smoothed"][:-1])


@pytest.mark.slow
@pytest.mark.parametrize("model", ["sveiar", "seir"])
def test_changing_the_data_after_the_origin_leaves_the_forecasts_identical(counts, model):
    changed, later = counts.copy(), counts["date"] > ORIGIN
    changed.loc[later, ["confirmed", "symptomatic"]] += 9000 * np.arange(1, 19)[:, None]
    results = [tvparam.compare(table, epochs=5, model=model) for table in (counts, changed)]
    before, after = (r.fit.query("protocol == 'forecast'").reset_index(drop=True) for r in results)
    assert not before["observed"].equals(after["observed"])
    pd.testing.assert_series_equal(before["fitted"], after["fitted"], check_exact=True)


@pytest.mark.slow
def test_forecasts_of_steady_rates_land_on_the_right_days(exact_counts):
    columns = exact_counts(
        tvparam.load_model("sird"), {"beta": 0.16}, 50, ["confirmed", "recovered", "deaths"]
    )
    table = pd.DataFrame(columns).assign(date=pd.date_range("2022-01-01", periods=50), population=1e7)
    scores = means(tvparam.compare(table, epochs=5))
    assert scores["forecast", "hold"] < 0.01
    assert scores["forecast", "constant"] < 0.01


@pytest.mark.slow
def test_east_java_meets_the_published_errors(data_dir):
    result = tvparam.compare(data_dir / "clean/east_java_2022.csv", model="sveiar")
    scores = means(result)
    assert scores["fit", "refined"] <= 2.0
    assert scores["one-step", "lstm"] <= 3.68
    assert scores["fit", "constant-separate"] <= scores["fit", "constant-equal"] + 0.01 <= 27
    assert result.mape.query("method == 'refined' and series == 'active'")["mape"].item() <= 3.5


@pytest.mark.slow
def test_the_default_model_is_chosen_from_the_days_up_to_the_origin():
    counts = tvparam.example()[["date", "region", "population", "confirmed", "recovered"]]
    counts.loc[100:, "recovered"] = counts["recovered"][100]
    assert tvparam.estimate(counts).record.regions["Simulated outbreak"].model == "seir"
    assert tvparam.compare(counts, epochs=1).record.regions["Simulated outbreak"].model == "sir"
