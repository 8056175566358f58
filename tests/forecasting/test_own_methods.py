"""A user's own network or forecaster, beside the built-in ones."""

import json
import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

import tvparam
from tvparam import InputError
from tvparam.estimation.options import SmoothingOptions
from tvparam.forecasting.forecaster import MethodSettings
from tvparam.forecasting.options import ForecastOptions, LocalOptions
from tvparam.forecasting.registry import FORECASTERS, built_in

SMALL = {"members": 2, "max_steps": 4, "check_every": 2, "windows": 300, "simulated": 0, "variants": 1}
SMALL |= {"width": 8, "batch_size": 8, "until": "2022-04-10", "model": "seir"}
BACKTEST = {
    "origins": ["2022-04-10", "2022-04-17"],
    "horizons": 7,
    "targets": "weekly_cases",
    "model": "seir",
}


class GRU(nn.Module):
    def __init__(self, features, width=6):
        super().__init__()
        self.gru = nn.GRU(features, width, batch_first=True)

    def forward(self, weeks):
        return self.gru(weeks)[0][:, -1]


class Awkward(nn.Module):
    """It has whole-number buffers, tied weights and a single-precision tensor of its own."""

    def __init__(self, features):
        super().__init__()
        self.norm, self.gru = nn.BatchNorm1d(features), nn.GRU(features, 4, batch_first=True)
        self.again = self.gru

    def forward(self, weeks):
        return self.gru(self.norm(weeks.mT).mT, torch.zeros(1, len(weeks), 4))[1][0]


class TimeFirst(GRU):
    def __init__(self, features):
        super().__init__(features)
        self.gru.batch_first = False


class Halving(tvparam.Forecaster):
    name = "halving"

    def sample(self, contexts, *, horizon, paths, seed):
        beta = [context.rates["beta"] / 2 for context in contexts]
        return tvparam.paths_from_rates(contexts, {"beta": beta}, horizon=horizon, paths=paths, seed=seed)


class LastValue:
    name = "last"

    def quantiles(self, context, target, horizons, seed):
        return np.full((len(horizons), len(tvparam.QUANTILES)), context.past(target)[-1])


@pytest.fixture(scope="module")
def data(counts):
    return counts(130, growth=0.01)


@pytest.fixture(scope="module")
def gru(data):
    return tvparam.train(data, network=GRU, name="gru", **SMALL)


def values(result, method):
    return result.forecasts.query("method == @method")["value"].tolist()


@pytest.mark.slow
def test_an_outside_gru_is_trained_saved_loaded_and_backtested_beside_the_others(data, gru, tmp_path):
    gru.save(tmp_path)
    loaded = tvparam.load_weights(tmp_path, network=GRU)
    result = tvparam.backtest(data, methods=["lstm", "hold", loaded], **BACKTEST)
    assert result.scores.set_index("method")["n"].to_dict() == {"gru": 2, "hold": 2, "lstm": 2}
    assert values(result, "gru") == values(tvparam.backtest(data, methods=gru, **BACKTEST), "gru")
    assert values(result, "lstm") == values(tvparam.backtest(data, methods="lstm", **BACKTEST), "lstm")
    assert values(result, "gru") != values(result, "lstm")
    assert (tmp_path / "figures/losses.png").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("learn", "features"), [("counts", 17), ("rates", 34)])
def test_the_gradient_reaches_the_outside_network(data, learn, features):
    first = GRU(features)
    trained = tvparam.train(data, network=lambda features: first, learn=learn, **SMALL)
    assert trained.name == "gru"
    assert not torch.equal(trained.weights.members[0].encoder.gru.weight_hh_l0, first.gru.weight_hh_l0)


@pytest.mark.slow
def test_a_network_with_buffers_and_single_precision_inside_works(data, tmp_path):
    trained = tvparam.train(data, network=Awkward, out=tmp_path, **SMALL)
    saved = tvparam.forecast(data, model="seir", weights=tmp_path, network=Awkward)
    assert (
        values(saved, "awkward")
        == values(tvparam.forecast(data, model="seir", weights=trained), "awkward")
        != []
    )


@pytest.mark.slow
def test_named_weights_join_the_methods_under_their_own_name(data, gru):
    assert set(tvparam.forecast(data, model="seir", weights=gru).forecasts["method"]) == {"gru"}
    assert set(tvparam.backtest(data, weights=gru, **BACKTEST).scores["method"]) == {
        "gru",
        "lstm",
        "hold",
        "flat",
    }


@pytest.mark.slow
def test_two_weights_folders_share_a_backtest_on_the_command_line(command, data):
    data.to_csv("counts.csv", index=False)
    tvparam.train(data, out="first", **SMALL)
    tvparam.train(data, out="other", name="second", seed=1, **SMALL)
    assert command("backtest", "counts.csv", "--model", "seir", "--methods", "lstm,first,other").code == 0
    assert set(pd.read_csv("results/backtest/scores.csv")["method"]) == {"lstm", "first", "second"}


@pytest.mark.slow
def test_the_comparison_takes_weights_and_forecasters(data, gru):
    result = tvparam.compare(
        data, model="seir", epochs=1, weights=gru, methods=[Halving(), "flat"], origin="2022-04-03"
    )
    scores = result.mape.query("protocol == 'forecast' and series == 'weekly_cases'").set_index("method")[
        "mape"
    ]
    assert set(scores.index) == {"constant", "gru", "halving", "flat"}
    assert scores["constant"] < scores["flat"] < scores["halving"]
    assert "But gru was trained on data up to 2022-04-10" in " ".join(repr(result).split())


def test_a_forecaster_of_rates_gets_counts_bands_and_scenarios(data):
    result = tvparam.forecast(
        data, methods=[Halving(), "hold"], scenario="beta doubled", targets="beta,active"
    )
    medians = result.bands().pivot_table("median", ["target", "horizon"], "method", observed=True)
    np.testing.assert_allclose(medians.loc["beta", "halving"], medians.loc["beta", "hold"] / 2, rtol=1e-4)
    undone = result.scenarios.query("target == 'active' and quantile == 0.5")["value"]
    np.testing.assert_allclose(undone, medians.loc["active", "hold"], rtol=1e-3)


def test_a_forecaster_may_give_its_own_paths(data):
    class Fan(tvparam.Forecaster):
        name = "fan"

        def sample(self, contexts, *, paths, **others):
            beta = np.linspace(0.1, 0.2, 1001)[None, :, None]
            return tvparam.paths_from_rates(contexts, {"beta": beta}, paths=paths, **others)

    band = tvparam.forecast(data, methods=Fan(), targets="beta").bands().iloc[-1]
    assert band[["lower", "median", "upper"]].tolist() == pytest.approx([0.105, 0.15, 0.195], rel=0.005)


@pytest.mark.slow
def test_a_forecaster_of_quantiles_needs_no_base_class_and_runs_in_other_processes(data):
    regions = pd.concat([data, data.assign(region="B")])
    result = tvparam.backtest(regions, methods=[LastValue()], jobs=2, **BACKTEST)
    weekly = data.set_index("date")["confirmed"].diff(7)
    errors = weekly.diff(7)[["2022-04-17", "2022-04-24"]].abs()
    assert result.scores[["method", "wis"]].to_numpy().tolist() == [["last", pytest.approx(errors.mean())]]


def test_one_line_in_the_registry_makes_a_method_available_everywhere(data, monkeypatch):
    monkeypatch.setitem(
        sys.modules, "tvparam.forecasting.forecasters.halving", SimpleNamespace(Halving=Halving)
    )
    monkeypatch.setitem(FORECASTERS, "halving", "halving:Halving")
    assert values(tvparam.forecast(data, methods="halving"), "halving")
    assert values(tvparam.backtest(data, methods="halving", **BACKTEST), "halving")
    assert "halving" in set(tvparam.compare(data.head(40), methods="halving", epochs=1).mape["method"])


@pytest.mark.parametrize("name", FORECASTERS)
def test_each_built_in_forecaster_has_the_name_that_it_is_listed_under(name):
    assert built_in(name, MethodSettings(ForecastOptions(), SmoothingOptions(), LocalOptions())).name == name


@pytest.mark.parametrize(
    ("network", "message"),
    [
        (GRU(34), "function or class"),
        (lambda features: "gru", "Return a torch.nn.Module"),
        (lambda features: nn.GRU(features, 4, batch_first=True), r"returned a tuple.*output\[:, -1\]"),
        (lambda features: nn.Linear(features, 4), r"shape \[3, 10, 4\]"),
        (lambda features: nn.Linear(features + 1, 4), "failed on a trial input"),
        (TimeFirst, "leak into each other"),
    ],
)
def test_a_faulty_network_is_explained_before_training(data, network, message):
    with pytest.raises(InputError, match=message):
        tvparam.train(data, network=network, **SMALL)


@pytest.mark.slow
def test_saved_weights_of_an_own_network_need_its_factory(gru, tmp_path):
    gru.save(tmp_path)
    assert json.loads((tmp_path / "weights.json").read_text())["format"] == 3
    with pytest.raises(InputError, match=r"own network, GRU.*network=factory"):
        tvparam.load_weights(tmp_path)
    with pytest.raises(InputError, match="do not fit the module"):
        tvparam.load_weights(tmp_path, network=lambda features: GRU(features, 7))


def test_a_forecaster_cannot_change_what_its_rivals_see(data):
    class Careless(LastValue):
        def quantiles(self, context, target, horizons, seed):
            context.past(target)[:] = 0
            return super().quantiles(context, target, horizons, seed)

    options = BACKTEST | {"targets": "new_cases"}
    beside, alone = (tvparam.backtest(data, methods=m, **options) for m in ([Careless(), "hold"], "hold"))
    assert values(beside, "hold") == values(alone, "hold")


@pytest.mark.slow
def test_the_record_identifies_the_weights(data, gru):
    record = tvparam.forecast(data, model="seir", methods=[gru, "hold"]).record.as_json()
    assert record["weights"]["gru"]["sha256"] == json.loads(gru.weights.files()["weights.json"])["sha256"]


def forecaster(name="mine", **methods):
    return SimpleNamespace(name=name, **methods)


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ([Halving], r"instance: Halving\(\)"),
        ([3], "has a int"),
        ([Halving(), Halving()], "Two methods are called 'halving'"),
        ([forecaster("flat", quantiles=print)], "name of a built-in method"),
        ([forecaster(quantiles=lambda *_: [1, 2])], r"Return \[28, 23\]"),
        ([forecaster(quantiles=lambda *_: np.tile(-tvparam.QUANTILES, (28, 1)))], "Sort each row"),
        ([forecaster(sample=lambda *_, **__: None)], "paths_from_rates"),
        (
            [forecaster(sample=lambda *_, **__: 1 / 0)],
            r"failed in test_own_methods.py, line \d+ \(ZeroDivisionError",
        ),
    ],
)
def test_a_faulty_forecaster_is_explained(data, methods, message):
    with pytest.raises(InputError, match=message):
        tvparam.forecast(data, methods=methods)
