import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest
import torch

import tvparam

SAVED = Path(__file__).parent / "saved/format-1"
SHARED = "--model --population --region --start --until --set --column --seed --jobs --config --out"


def test_a_saved_model_file_gives_the_same_r0():
    result = tvparam.analyze(model=SAVED / "model.toml", symbolic_seconds=0)
    assert result.r0 == pytest.approx(0.3 * (0.45 / 0.2 + 0.55 / 0.25))


def test_a_saved_config_is_read_whole_and_gives_the_same_rates():
    result = tvparam.estimate(config=SAVED / "config.toml")
    read = result.record.settings.model_dump(mode="json", exclude_none=True)
    for key, saved in tomllib.loads((SAVED / "config.toml").read_text()).items():
        if key != "model":
            assert saved.items() <= read[key].items() if isinstance(saved, dict) else saved == read[key]
    latest = result.latest().set_index("parameter")["estimate"]
    assert latest[["beta", "gamma1", "gamma2", "Rt_model"]].tolist() == pytest.approx(
        [0.276277, 0.263639, 0.263639, 1.028581], rel=1e-4
    )


@pytest.mark.parametrize(
    ("method", "model", "beta"),
    [
        ("lstm", "seir", [0.208966, 0.210713, 0.20813]),
        ("lstm-local", "sveiar", [0.754105, 0.764495, 0.764495]),
    ],
)
def test_saved_weights_give_the_same_forecast(method, model, beta):
    bands = tvparam.forecast(weights=SAVED / method, model=model, targets="beta", paths=4000).bands()
    assert set(bands["method"]) == {method}
    assert bands["median"].iloc[[0, 13, 27]].tolist() == pytest.approx(beta, rel=1e-3)


class Recurrent(torch.nn.Module):
    """The network whose weights are saved in format 2."""

    def __init__(self, features):
        super().__init__()
        self.gru = torch.nn.GRU(features, 4, batch_first=True)

    def forward(self, weeks):
        return self.gru(weeks)[0][:, -1]


def test_saved_weights_of_an_own_network_give_the_same_forecast():
    weights = tvparam.load_weights(SAVED.with_name("format-2") / "gru", network=Recurrent)
    bands = tvparam.forecast(weights=weights, model="seir", targets="beta", paths=4000).bands()
    assert set(bands["method"]) == {"gru"}
    assert bands["median"].iloc[[0, 13, 27]].tolist() == pytest.approx(
        [0.210979, 0.211903, 0.211404], rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("run", SHARED),
        ("estimate", SHARED),
        ("compare", SHARED),
        ("train", SHARED),
        ("fit", f"{SHARED} --method"),
        ("forecast", f"{SHARED} --horizon --weights --fine-tune --format --scenario --scheduler --device"),
        ("backtest", f"{SHARED} --origins --horizons --targets --methods"),
        ("simulate", "--model --set --days --config --out"),
        ("analyze", "--model --set --json --config"),
        ("regress", "--config --out"),
        ("check", "--csv --region --population --column --sheet --date-format --strict"),
    ],
)
def test_each_command_keeps_its_options_and_its_function(command, name, options):
    assert set(options.split()) <= set(command(name, "--help").out.split())
    assert callable(getattr(tvparam, name))


def test_the_version_is_the_same_everywhere(root):
    assert tomllib.loads((root / "pyproject.toml").read_text())["project"]["version"] == tvparam.__version__
    assert f"\nversion: {tvparam.__version__}\n" in (root / "CITATION.cff").read_text()


def test_saved_weights_of_counts_give_the_same_forecast():
    options = {"targets": "weekly_cases,active", "disease": "influenza"}
    bands = tvparam.forecast(weights=SAVED.with_name("format-3") / "lstm", **options).bands()
    found = bands.loc[bands["horizon"].isin([7, 28]), ["median", "lower", "upper"]].to_numpy().ravel()
    assert found.tolist() == pytest.approx(
        [1896, 1425, 2507, 1928, 1003, 3592, 1045, 800, 1365, 1038, 567, 1890], abs=1
    )


@pytest.mark.slow
def test_a_config_with_the_keys_of_0_2_is_read_whole():
    path = SAVED.with_name("config-0.2") / "config.toml"
    result = tvparam.run(config=path)
    read = result.record.settings.model_dump(mode="json")
    for key, saved in json.loads(json.dumps(tomllib.loads(path.read_text()), default=str)).items():
        assert (
            saved.items() <= read[key].items() if isinstance(saved, dict) else read[key] in (saved, [saved])
        )
    assert set(result.forecast.exceedance["threshold"]) == {310}
    assert result.estimate.incidence["date"].max() == pd.Timestamp("2025-12-06")
