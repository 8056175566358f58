"""The functions take what the commands take, and no option is ignored in silence."""

import inspect
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
import typer

import tvparam
from tvparam import InputError, UnusedOptionWarning
from tvparam.api.keywords.commands import KEYWORDS
from tvparam.cli.app import app
from tvparam.notes.note import Note
from tvparam.workflows.settings import keys_of

CASES = tvparam.example()[["date", "population", "confirmed"]]


@pytest.mark.parametrize("name", KEYWORDS)
def test_each_option_is_a_typed_and_documented_keyword(name):
    function = getattr(tvparam, name)
    keywords = inspect.signature(function).parameters
    for option in typer.main.get_command(app).commands[name].params:
        keyword = keywords[option.opts[0].lstrip("-").replace("-", "_")]
        assert keyword.annotation is not inspect.Parameter.empty
        assert f"\n{keyword.name} : " in function.__doc__
    assert "\nReturns\n" in function.__doc__


@pytest.mark.parametrize(
    "name", ["forecast", "backtest", "compare", "train", "fit", "simulate", "analyze", "regress"]
)
def test_each_key_of_a_commands_table_is_a_keyword(name):
    assert set(keys_of(name)) <= set(inspect.signature(getattr(tvparam, name)).parameters)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "new", "old", "table"),
    [
        (
            "estimate",
            {"smoother": "robust", "window": 15, "causal": True},
            {"smoothing": {"method": "robust", "window": 15, "causal": True}},
            "rates",
        ),
        (
            "estimate",
            {"set": ["p=0.3"], "column": "active="},
            {"set": {"p": 0.3}, "columns": {"active": ""}},
            "rates",
        ),
        (
            "estimate",
            {"model": tvparam.load_model("sir"), "until": np.datetime64("2022-05-01")},
            {"model": "sir", "until": "2022-05-01"},
            "rates",
        ),
        (
            "forecast",
            {"scenario": "beta halved", "method": "hold"},
            {"scenarios": ["beta halved"], "methods": "hold"},
            "averted",
        ),
        ("forecast", {"device": torch.device("cpu")}, {"device": "cpu"}, "forecasts"),
        (
            "backtest",
            {"origins": pd.date_range("2022-05-01", periods=2, freq="7D"), "horizon": 14},
            {"origins": "2022-05-01:2022-05-08", "horizons": "7,14"},
            "scores",
        ),
        ("simulate", {"change": "beta=0@5", "days": 9}, {"changes": ["beta=0@5"], "days": 9}, "trajectory"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_new_keyword_does_what_the_old_one_does(function, new, old, table):
    ours, theirs = (getattr(tvparam, function)(**options).tables()[table] for options in (new, old))
    pd.testing.assert_frame_equal(ours, theirs)


@pytest.mark.slow
def test_format_is_the_output_format_or_the_configs_version(tmp_path):
    tvparam.forecast(format="hubverse", out=tmp_path, figure_format="none")
    assert list(tmp_path.glob("model-output/*/*.csv"))
    assert tvparam.check(format=1).record.warnings == ()


def test_csv_and_json_are_what_a_result_shows():
    assert len(pd.read_csv(io.StringIO(str(tvparam.check(csv=True))))) == 137
    assert json.loads(str(tvparam.analyze(json=True, symbolic_seconds=0)))["r0"] == pytest.approx(0.4414683)


@pytest.mark.slow
def test_window_is_the_smoothers_beside_smoother_and_else_the_lstms_as_before(like):
    options = {"data": CASES.head(30), "epochs": 1, "methods": "hold", "window": 5}
    assert tvparam.compare(smoother="robust", **options).record.settings.smoothing.window == 5
    with pytest.warns(UnusedOptionWarning):
        record = tvparam.compare(**options).record
    assert record.settings.lstm.window == 5
    assert like("window_is_the_lstms") in record.notes


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "options", "option", "reason", "values"),
    [
        (
            "estimate",
            {"scenarios": "rubbish"},
            "scenarios",
            "no_past_scenario",
            {},
        ),
        ("estimate", {"lstm": {"epochs": 3}}, "lstm.epochs", "command_does_not_use_it", {}),
        (
            "estimate",
            {"infectious_days": 2},
            "--infectious-days",
            "no_recoveries_assumed",
            {"has_seir": True},
        ),
        ("estimate", {"sheet": "A"}, "--sheet", "no_workbook", {}),
        ("estimate", {"device": "cpu"}, "--device", "no_network", {}),
        (
            "forecast",
            {"methods": "hold", "fine_tune": True},
            "--fine-tune",
            "no_method_uses_it",
            {"methods": ("hold",)},
        ),
        ("forecast", {"recent_days": 20}, "recent_days", "no_method_uses_it", {}),
        ("forecast", {"capacity_from": 3}, "--capacity-from", "needs_option", {"option": "--capacity"}),
        ("forecast", {"hubverse": {"team": "us"}}, "hubverse.team", "no_hub_files", {}),
        ("backtest", {"horizon": 14, "horizons": 7}, "--horizon", "backtest_has_horizons", {}),
        ("fit", {"particles": 5, "until": "2022-03-10"}, "--particles", "only_for_swarm", {}),
        (
            "run",
            {"steps": "estimate", "horizons": 7},
            "--horizons",
            "command_does_not_use_it",
            {"command": "run"},
        ),
        (
            "train",
            {"horizon": 90, "members": 1, "max_steps": 1, "windows": 100, "simulated": 0},
            "horizon",
            "command_does_not_use_it",
            {"command": "train"},
        ),
    ],
)
def test_an_option_without_effect_warns(like, function, options, option, reason, values):
    with pytest.warns(UnusedOptionWarning) as caught:
        result = getattr(tvparam, function)(CASES, **options)
    assert like("option_has_no_effect", option=option, reason=like(reason, **values)) in result.record.notes
    assert [str(warning.message) for warning in caught] == list(result.record.warnings)
    assert caught[0].filename == __file__


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
def test_an_option_with_effect_does_not_warn(root):
    assert tvparam.estimate(CASES, model="sir", infectious_days=5).record.warnings == ()
    assert tvparam.forecast(CASES, config=root / "configs/east_java.toml").record.warnings == ()


@pytest.mark.slow
def test_the_command_line_gives_that_warning_once(command):
    assert command("simulate", "--seed", "3").err.count("--seed has no effect") == 1


@pytest.mark.slow
def test_a_config_without_data_says_why_the_example_runs(like, command):
    Path("empty.toml").touch()
    said = command("estimate", "--config", "empty.toml").err
    note = Note.from_json(json.loads(Path("results/estimate/run.json").read_text())["notes"][0])
    assert note == like("example_is_used", config="empty.toml")
    assert str(note) in " ".join(said.split())


def test_two_names_of_one_option_are_refused():
    with pytest.raises(InputError, match="both set scenarios"):
        tvparam.forecast(scenario="beta halved", scenarios="beta doubled")


@pytest.mark.slow
def test_run_takes_the_backtests_options_and_records_what_each_step_used(command):
    arguments = (
        "--origins 2022-05-01,2022-05-15 --horizons 3 --backtest-targets active --methods hold --epochs 1"
    )
    assert command("run", *arguments.split(), "--figure-regions", "0").code == 0
    scores = pd.read_csv("results/run/backtest/scores.csv")
    assert scores[["target", "horizon", "n"]].drop_duplicates().to_numpy().tolist() == [["active", 3, 2]]
    record = json.loads(Path("results/run/run.json").read_text())
    smoothers = [record["steps"][step]["smoothing.method"] for step in ("estimate", "compare")]
    assert smoothers == ["spline", "savitzky-golay"]
    assert record["settings"]["backtest"]["methods"] == ["hold", "lstm", "flat"]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tvparam.UnusedOptionWarning")
@pytest.mark.parametrize(
    ("options", "smoother"), [({"scenarios": "none"}, "spline"), ({"window": 11}, "savitzky-golay")]
)
def test_the_recorded_settings_give_the_same_result(options, smoother):
    first = tvparam.estimate(**options)
    settings = json.loads(json.dumps(first.record.as_json()["settings"]))
    assert (settings["smoothing"]["method"], settings["model"], settings["scenarios"]) == (
        smoother,
        "sveiar",
        [],
    )
    again = tvparam.estimate(**settings | {"data": None})
    pd.testing.assert_frame_equal(first.rates, again.rates)


def test_a_result_shows_what_a_user_needs_and_keeps_its_old_methods():
    result = tvparam.forecast(horizon=1)
    assert isinstance(result, tvparam.Forecast)
    assert {name for name in dir(result) if name[0] != "_"} == {
        *("forecasts", "observed", "reconstructed", "scenarios", "averted", "capacity", "left_out"),
        *("exceedance", "bands", "plot", "record", "save", "tables", "submitted", "incomplete_from"),
        *("season_outlook", "season_weeks", "season_track_record", "direction", "targets_left_out"),
    }
    assert result.summary()[0].title.startswith("Forecast")


@pytest.mark.parametrize(
    ("initial", "rates", "message"),
    [
        ([0.9, 0.1], {}, r"shape \[2\].*3 values.*S, I, R"),
        (torch.tensor([9, 1, 0]), {}, "torch.int64.*floating-point"),
        ("SIR", {}, "not real numbers"),
        ([0.9, 0.1, 0], {"beta": -0.1}, "beta is -0.1, and must be finite and not negative"),
        ([0.9, 0.1, 0], {"beta": torch.tensor([0.1, torch.nan, 0.1])}, r"beta is nan at \[1\]"),
        ([0.9, 0.1, 0], {"beta": torch.ones(4)}, "each of the 3 days"),
        (torch.ones(5, 3), {"beta": torch.ones(4, 3)}, r"Give \[5, 3\], or \[5, 1\]"),
        ([0.9, 0.1, 0], {"betta": 0.1}, "Did you mean 'beta'"),
    ],
)
def test_the_simulator_explains_wrong_tensors(initial, rates, message):
    with pytest.raises(InputError, match=message):
        tvparam.simulate_tensors("sir", initial, rates, 3)


def test_the_simulator_explains_a_wrong_column_and_keeps_gradients():
    beta = torch.tensor(0.3, requires_grad=True)
    run = tvparam.simulate_tensors(tvparam.load_model("sir"), torch.tensor([0.9, 0.1, 0]), {"beta": beta}, 1)
    run.observe("new_cases").sum().backward()
    assert beta.grad == pytest.approx(0.09)
    with pytest.raises(InputError, match="Did you mean 'active'"):
        run.observe("activ")
