import json
import shutil

import numpy as np
import pandas as pd
import pytest
import torch

import tvparam
from tvparam.forecasting.neural.loading import SHIPPED, load_ensemble, shipped
from tvparam.forecasting.training.augmentation import augment
from tvparam.forecasting.training.rate_loss import fair_crps
from tvparam.forecasting.training.synthetic import simulated_series
from tvparam.forecasting.training.trainer import Trainer

SMALL = {"members": 2, "max_steps": 6, "check_every": 2, "windows": 300, "simulated": 3, "variants": 1}
SMALL |= {"width": 8, "batch_size": 8}


@pytest.fixture(scope="module")
def regions(counts):
    return pd.concat([counts(110, growth=g, region=f"R{i}", seed=i) for i, g in enumerate([-0.03, 0.03])])


@pytest.fixture(scope="module")
def trained(regions, tmp_path_factory):
    folder = tmp_path_factory.mktemp("weights")
    tvparam.train(regions, out=folder, **SMALL)
    return folder


def test_the_fair_crps_of_two_paths_is_zero_between_them():
    paths = torch.tensor([[1.0, 3.0], [1.0, 3.0]])
    assert fair_crps(torch.tensor([2.0, 5.0]), paths).tolist() == [0, 2]


@pytest.mark.slow
def test_training_through_the_simulator_learns_a_model_of_ones_own(tmp_path, root, quantiles):
    """Transmission swings with a period of eight weeks, which holding the rates cannot know."""
    text = (root / "tvparam/models/builtin/sir.toml").read_text().replace("beta * S * I", "beta * S * S * I")
    (tmp_path / "own.toml").write_text(text)
    day = np.arange(330)
    active = 1e4 * np.exp(np.sin(2 * np.pi * day / 56))
    data = pd.DataFrame({"date": pd.date_range("2022-01-01", periods=330), "population": 1e9, "I": active})
    data["R"] = 0.2 * data["I"].shift(fill_value=0).cumsum()
    options = {"model": tmp_path / "own.toml", "until": "2022-10-29"}
    size = {"members": 1, "max_steps": 120, "check_every": 60, "windows": 1000, "width": 16, "batch_size": 16}
    tvparam.train(data, learn="rates", out=tmp_path / "w", learning_rate=0.02, **options, **size)
    result = tvparam.forecast(data, weights=tmp_path / "w", methods="lstm,hold", targets="I", **options)
    lstm, hold = (
        np.abs(np.log(quantiles(result, "I", m)[0.5] / active[302:])).mean() for m in ("lstm", "hold")
    )
    assert lstm < hold / 2


@pytest.mark.slow
def test_weights_say_what_they_learnt_from(trained):
    about = json.loads((trained / "weights.json").read_text())
    assert (about["model"], about["regions"], about["last_day"]) == ("any", 2, "2022-04-22")
    assert about["first_day"] < about["validation_from"] < about["last_day"]


@pytest.mark.slow
def test_an_interrupted_training_resumes_to_the_same_weights(regions, trained, tmp_path, monkeypatch):
    train_steps, calls = Trainer.train_steps, []

    def counted(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return train_steps(*arguments)

    monkeypatch.setattr(Trainer, "train_steps", counted)
    with pytest.raises(KeyboardInterrupt):
        tvparam.train(regions, out=tmp_path, **SMALL)
    result = tvparam.train(regions, out=tmp_path, **SMALL)
    assert len(calls) == len(result.losses) + 1
    assert (tmp_path / "weights.safetensors").read_bytes() == (trained / "weights.safetensors").read_bytes()
    assert not (tmp_path / ".checkpoints").exists()


@pytest.mark.slow
def test_training_stops_when_the_later_block_gets_no_better(regions, monkeypatch):
    losses = iter([3, 2, 2.5, 2.6, 0])
    monkeypatch.setattr(
        "tvparam.forecasting.training.ensemble_training._validation_loss", lambda *_: next(losses)
    )
    result = tvparam.train(regions, **SMALL | {"max_steps": 100, "patience": 2})
    assert result.losses.groupby("member")["step"].max().tolist() == [8, 4, 4]


@pytest.mark.slow
def test_fine_tuning_moves_the_forecast_towards_the_series_habits(counts, quantiles):
    data = counts(120, growth=0.04, level=20_000, population=1e9).drop(columns="recovered")
    truth = data["confirmed"].diff(7).iloc[-1] * np.exp(0.04 * 28)
    plain, tuned = (
        quantiles(tvparam.forecast(data, fine_tune=flag), "weekly_cases") for flag in (False, True)
    )
    assert abs(np.log(tuned.loc[28, 0.5] / truth)) < abs(np.log(plain.loc[28, 0.5] / truth))


@pytest.mark.slow
def test_too_short_a_series_is_refused(counts):
    with pytest.raises(tvparam.InputError, match="at least 42 days"):
        tvparam.train(counts(30), **SMALL)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "change", "message"),
    [
        ("weights.safetensors", lambda raw: raw[:-9], "damaged or cut short"),
        ("weights.json", lambda raw: raw[:40], "damaged or cut short"),
        ("weights.json", lambda raw: raw.replace(b'"format": 3', b'"format": 9'), "Upgrade tvparam"),
        ("weights.json", lambda raw: raw.replace(b'"width": 8', b'"width": 9'), "do not belong together"),
    ],
)
def test_faulty_weights_are_explained(trained, tmp_path, file, change, message):
    folder = shutil.copytree(trained, tmp_path / "copy")
    (folder / file).write_bytes(change((folder / file).read_bytes()))
    with pytest.raises(tvparam.InputError, match=message):
        load_ensemble(folder)


@pytest.mark.slow
def test_weights_of_rates_serve_their_own_model_alone_and_can_be_trained_on(regions, counts):
    rates = tvparam.train(regions, learn="rates", **SMALL)
    further = tvparam.train(regions, weights=rates, **SMALL)
    assert b'"format": 1' in further.weights.files()["weights.json"]
    plain, tuned = (
        tvparam.forecast(counts(), weights=further, fine_tune=flag).forecasts for flag in (False, True)
    )
    assert not plain.equals(tuned)
    with pytest.raises(tvparam.InputError, match="trained for model sird"):
        tvparam.forecast(counts(), weights=further, model="seir")
    with pytest.raises(tvparam.InputError, match="do not forecast counts"):
        tvparam.train(regions, weights=rates, learn="counts", **SMALL)


@pytest.mark.slow
def test_the_workers_do_not_change_the_weights(regions, trained):
    files = tvparam.train(regions, jobs=2, **SMALL).weights.files()
    assert files["weights.safetensors"] == (trained / "weights.safetensors").read_bytes()


@pytest.mark.slow
def test_files_of_different_diseases_and_periods_are_learnt_together(seasons, counts, tmp_path):
    seasons("2020-06-27").to_csv(tmp_path / "flu_north.csv", index=False)
    seasons("2024-06-29", peak="2024-01-06").to_csv(tmp_path / "rsv.csv", index=False)
    counts().to_csv(tmp_path / "covid.csv", index=False)
    files, named = sorted(tmp_path.glob("*.csv")), ["flu_*=flu", "rsv.csv=rsv", "covid=omicron"]
    result = tvparam.train(files, diseases=named, **SMALL)
    assert len(result.record.regions) == 7
    days = {"influenza": "2020-06-27", "rsv": "2024-06-29", "covid-19": "2022-04-12"}
    assert result.weights.about["last_days"] == days | {"weekly": "2024-06-29", "daily": "2022-04-12"}
    unnamed = tvparam.train(files, diseases=named[0], **SMALL).weights
    assert unnamed.about["last_days"]["influenza"] == "2024-06-29", "the other files may be of influenza too"
    with pytest.raises(tvparam.InputError, match="no file fits 'measles"):
        tvparam.train(files, diseases="measles*=measles", **SMALL)


@pytest.mark.slow
def test_training_learns_a_cycle_that_the_shipped_weights_do_not_know(quantiles):
    cases = (1e4 * np.exp(np.sin(2 * np.pi * np.arange(304) / 7))).round()
    data = pd.DataFrame({"date": pd.date_range("2020-01-04", periods=304, freq="7D"), "new_cases": cases})
    size = {
        "members": 1,
        "max_steps": 150,
        "check_every": 150,
        "windows": 2000,
        "width": 24,
        "batch_size": 64,
    }
    own = tvparam.train(data[:300], name="own", simulated=0, learning_rate=0.01, **size)
    result = tvparam.forecast(data[:300], methods=["lstm", own], targets="weekly_cases")
    shipped_error, own_error = (
        np.abs(np.log(quantiles(result, "weekly_cases", name).loc[[7, 14, 21, 28], 0.5] / cases[300:])).mean()
        for name in ("lstm", "own")
    )
    assert own_error < shipped_error / 2


@pytest.mark.parametrize(
    ("daily", "disease", "last_day"),
    [
        (True, None, "2021-03-06"),
        (True, "influenza", "2023-09-30"),
        (False, None, "2023-09-30"),
        (False, "omicron", "2021-03-06"),
    ],
)
def test_an_origin_before_the_last_day_that_was_learnt_of_such_data_warns(
    warned, like, seasons, counts, daily, disease, last_day
):
    data = counts().assign(date=pd.date_range("2020-01-01", periods=100)) if daily else seasons("2020-06-27")
    warnings = warned(tvparam.forecast(data, disease=disease))
    assert like("trained_after_origin", last_day=last_day) in warnings
    assert shipped().last_day == np.datetime64("2023-09-30")


def test_the_shipped_weights_are_small():
    assert 0 < sum(path.stat().st_size for path in SHIPPED.iterdir()) < 10_000_000


def test_simulated_outbreaks_and_their_variants_conserve_cases():
    rng = np.random.default_rng(0)
    all_series = simulated_series(5, rng)
    for series in [*all_series, *(augment(series, rng) for series in all_series)]:
        c = series.columns
        assert min(values.min() for values in c.values()) >= 0
        np.testing.assert_allclose(c["active"], (c["confirmed"] - c["recovered"] - c["deaths"]).clip(0))
        assert c["confirmed"][-1] < series.population
