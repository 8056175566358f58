import json
import pickle

import pandas as pd
import pytest

import tvparam
from tvparam.api._request import open_request
from tvparam.reporting.figures import rates as figures
from tvparam.reporting.views import run as run_view
from tvparam.workflows.estimate import estimate_step
from tvparam.workflows.forecast import forecast_step
from tvparam.workflows.inputs import open_inputs


def broken(*arguments):
    raise IndexError("index -1 is out of bounds")


@pytest.mark.slow
def test_several_steps_run_on_one_reading_of_a_file(tmp_path):
    path = tmp_path / "weekly.csv"
    tvparam.example("weekly").query("date > '2025-03'").to_csv(path, index=False)
    first = {"region": "Coast"}
    second = {"region": "Coast", "as_of": "2025-11-01", "paths": 60}
    expected = tvparam.estimate(path, **first).rates, tvparam.forecast(path, **second).forecasts
    archive = open_inputs(open_request("check", path, None, {})).archive
    path.unlink()
    estimate = estimate_step(open_inputs(open_request("estimate", path, None, first), archive))
    forecast = forecast_step(open_inputs(open_request("forecast", path, None, second), archive))
    pd.testing.assert_frame_equal(estimate.rates, expected[0])
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(forecast)).forecasts, expected[1])


@pytest.mark.slow
def test_a_figure_that_fails_costs_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "draw_estimates", broken)
    result = tvparam.run(steps="estimate,forecast", paths=60, out=tmp_path)
    assert [(note.code, note.values["name"]) for note in result.record.notes] == [("figure_failed", "rates")]
    assert "figure_failed" in [
        note["code"] for note in json.loads((tmp_path / "run.json").read_text())["notes"]
    ]
    assert {path.name for path in tmp_path.iterdir()} >= {"rates.csv", "forecasts.csv", "report.html"}
    assert "forecast.png" in {path.name for path in (tmp_path / "figures").iterdir()}
    assert not (tmp_path / "figures/rates.png").exists()


def test_a_report_that_fails_costs_no_table(tmp_path, monkeypatch):
    monkeypatch.setattr(run_view, "report_of", broken)
    result = tvparam.run(steps="forecast", paths=60, figure_format="none")
    with pytest.warns(RuntimeWarning, match="report.html"):
        result.save(tmp_path)
    assert len(pd.read_csv(tmp_path / "forecasts.csv")) == len(result.forecast.forecasts)


@pytest.mark.parametrize("name", ["jakarta_2020", "china_2022"])
def test_a_real_split_of_symptoms_is_drawn(data_dir, name):
    result = tvparam.compare(data_dir / f"clean/{name}.csv", epochs=3, methods="hold", paths=60)
    curves = result.rate_curves
    assert set(curves["parameter"]) > set(curves.loc[curves["method"] == "raw", "parameter"])
    assert len(result.plot("rates-forecast").axes) == curves["parameter"].nunique()
