import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.evaluation import backtest as module

METHODS = "lstm,lstm-local,hold,constant,constant-recent,flat"


@pytest.fixture(scope="module")
def data():
    table = tvparam.example()[["date", "population", "confirmed", "recovered"]]
    deaths = table["recovered"] // 50
    return table.assign(recovered=table["recovered"] - deaths, deaths=deaths, region="A")


def day(data, index):
    return str(data["date"][index].date())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        *((model, {"methods": METHODS}) for model in ("seir", "sir", "sird", "sveiar")),
        ("sird", {"methods": "lstm", "fine_tune": True}),
    ],
)
def test_nothing_after_the_origin_changes_a_forecast(data, model, options):
    changed, counts = data.astype({"confirmed": float}), ["confirmed", "recovered", "deaths"]
    changed.loc[45:, counts] = np.random.default_rng(0).integers(0, 9000, (len(data) - 45, 3))
    shared = {"model": model, "origins": day(data, 44), "lstm": {"epochs": 2}, "paths": 20, **options}
    shared["columns"] = {name: name for name in counts}
    first, second = (tvparam.backtest(table, **shared).forecasts for table in (data, changed))
    assert set(first["method"]) == set(options["methods"].split(","))
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.slow
def test_a_backtest_repeats_the_forecast_of_its_origin(data):
    past = tvparam.forecast(data[:60], targets="active").forecasts.query("horizon == 14")
    found = tvparam.backtest(data, origins=day(data, 59), methods="lstm", targets="active", horizons=14)
    np.testing.assert_array_equal(found.forecasts["value"], past["value"])


@pytest.mark.slow
@pytest.mark.parametrize("every", [1, 7])
def test_scores_follow_from_the_forecasts_and_the_reports(data, every):
    origins = f"{day(data, 28)}:{day(data, 98)}:14"
    result = tvparam.backtest(data[::every], origins=origins, horizons=7, targets="weekly_cases")
    rows = result.forecasts.assign(
        truth=result.forecasts["date"].map(data.set_index("date")["confirmed"].diff(7))
    )
    error = rows["truth"] - rows["value"]
    wis = (
        (2 * np.maximum(rows["quantile"] * error, (rows["quantile"] - 1) * error))
        .groupby(rows["method"])
        .mean()
    )
    lstm = rows[rows["method"] == "lstm"].pivot(index="truth", columns="quantile", values="value")
    scores = result.scores.set_index("method").loc["lstm"]
    assert scores["n"] == 6
    assert scores["wis"] == pytest.approx(wis["lstm"])
    assert scores["relative_wis"] == pytest.approx(wis["lstm"] / wis["flat"])
    assert scores["mae"] == pytest.approx((lstm[0.5] - lstm.index).abs().mean())
    assert scores["mape"] == pytest.approx(100 * (lstm[0.5] / lstm.index - 1).abs().mean())
    assert scores["coverage_50"] == pytest.approx(
        ((lstm[0.25] <= lstm.index) & (lstm[0.75] >= lstm.index)).mean()
    )


def test_an_assumed_series_is_forecast_but_not_scored(data):
    result = tvparam.backtest(data.assign(recovered=0), origins=day(data, 60), targets="active,weekly_cases")
    assert set(result.forecasts["target"]) == {"active", "weekly_cases"}
    assert set(result.scores["target"]) == {"weekly_cases"}


@pytest.mark.slow
def test_origins_before_the_cut_off_warn(warned, like, data):
    early = data.assign(date=pd.date_range("2021-01-01", periods=len(data)))
    before, after = (warned(tvparam.backtest(early, origins=o)) for o in ("2021-03-05", "2021-03-06"))
    assert before[0] == like("trained_after_origin", last_day="2021-03-06")
    assert after == []


@pytest.mark.slow
def test_an_origin_without_enough_history_is_reported(warned, like, data):
    result = tvparam.backtest(data, origins=f"{day(data, 5)}:{day(data, 25)}:20")
    assert result.forecasts["origin"].nunique() == 1
    missing = warned(result)[0]
    assert missing == like("forecasts_missing", count=1)
    assert "at least 14 days" in missing.values["reason"]


@pytest.mark.slow
def test_an_interrupted_backtest_resumes(data, tmp_path, monkeypatch):
    table = pd.concat([data.assign(region=name) for name in "ABC"])
    options = {"origins": [day(data, n) for n in (60, 61, 62)], "figure_format": "none"}
    whole, run_piece, regions = tvparam.backtest(table, **options), module._run_piece, []

    def counted(*arguments):
        regions.append(str(arguments[-1][1][0]))
        if len(regions) == 3:
            raise KeyboardInterrupt
        return run_piece(*arguments)

    monkeypatch.setattr(module, "_FORECASTS_A_PIECE", 3)
    monkeypatch.setattr(module, "_run_piece", counted)
    with pytest.raises(KeyboardInterrupt):
        tvparam.backtest(table, out=tmp_path, **options)
    resumed = tvparam.backtest(table, out=tmp_path, **options)
    assert regions == [day(data, n) for n in (60, 61, 62, 62)]
    pd.testing.assert_frame_equal(resumed.forecasts, whole.forecasts)
    assert not (tmp_path / ".checkpoints").exists()


@pytest.mark.parametrize("text", ["March", "2022-03-09:2022-03-01", "2022-03-01:2022-03-09:0", "a:b:c:d"])
def test_bad_origins_show_the_form(text):
    with pytest.raises(tvparam.InputError, match="FIRST:LAST:DAYS"):
        module.parse_origins(text)


@pytest.mark.slow
def test_the_shipped_weights_beat_the_baselines_on_unseen_provinces(data_dir):
    path, origins = data_dir / "clean/indonesia_provinces.csv", "2021-03-06:2022-07-30:56"
    scores = tvparam.backtest(path, origins=origins, horizons=14, targets="active").scores.set_index("method")
    assert scores.loc["lstm", "wis"] < 0.9 * scores.loc[["hold", "flat"], "wis"].min()
    assert 0.8 < scores.loc["lstm", "coverage_90"] < 0.97


@pytest.mark.slow
def test_the_shipped_weights_beat_a_flat_line_on_influenza_in_real_time(data_dir):
    options = {"origins": "2023-11-04:2024-03-30:49", "methods": "lstm", "disease": "influenza"}
    scores = tvparam.backtest(data_dir / "flusight/counts.csv", **options).scores
    assert scores["relative_wis_log"].mean() < 0.8
    assert 0.88 < scores["coverage_95"].mean() < 0.995
