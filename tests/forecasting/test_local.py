import json

import numpy as np
import pytest
import torch

from tvparam import InputError, load_model
from tvparam.estimation.options import SmoothingOptions
from tvparam.estimation.rates.daily import estimate_rates
from tvparam.forecasting.neural.local_network import load_local
from tvparam.forecasting.options import LocalOptions
from tvparam.forecasting.training.local_training import forecast_rates, train_local

DAY = np.arange(69)
RATES = np.column_stack([0.15 + 0.05 * np.sin(DAY / 3), 0.1 + 0.01 * np.cos(DAY / 3)])


@pytest.fixture(scope="module")
def outbreak(exact_outbreak):
    return exact_outbreak(
        load_model("sir"), {"beta": RATES[:, 0], "gamma": RATES[:, 1]}, 70, ["confirmed", "active"]
    )


@pytest.fixture
def folder(outbreak, tmp_path):
    for name, blob in trained(outbreak).network.files().items():
        (tmp_path / name).write_bytes(blob)
    return tmp_path


def trained(outbreak, seed=0, **options):
    return train_local(
        outbreak, RATES, LocalOptions(**{"epochs": 5, "early_stopping": False, **options}), seed=seed
    )


def test_the_default_network_is_the_papers(outbreak):
    assert [layer.hidden_size for layer in trained(outbreak).network.layers] == [16, 32, 16]
    assert (LocalOptions().epochs, LocalOptions().train_share) == (500, 0.7)


@pytest.mark.parametrize("target", ["changes", "levels"])
def test_the_network_learns_a_wave_better_than_yesterday(outbreak, target):
    network = trained(outbreak, epochs=150, learning_rate=0.01, target=target).network
    predicted = network.one_step(torch.tensor(RATES)).detach().numpy()
    assert np.abs(predicted - RATES)[10:].mean() < 0.4 * np.abs(np.diff(RATES, axis=0)).mean()


def test_a_one_step_prediction_does_not_see_its_own_day(outbreak):
    network, changed = trained(outbreak).network, RATES * np.where(DAY >= 40, 2, 1)[:, None]
    before, after = (network.one_step(torch.tensor(rates)) for rates in (RATES, changed))
    assert torch.equal(before[:41], after[:41])
    assert not torch.equal(before[41], after[41])


def test_the_seed_decides_the_network_and_leaves_the_callers_generator_alone(outbreak):
    state = torch.get_rng_state()
    first, again, other = (trained(outbreak, seed).losses["training"] for seed in (1, 1, 2))
    assert first == again != other
    assert torch.equal(state, torch.get_rng_state())


def test_tuning_through_the_simulator_lowers_the_error_of_the_counts(outbreak):
    losses = trained(outbreak, simulator_epochs=15, learning_rate=0.01).losses["simulator"]
    assert min(losses) < 0.8 * losses[0]


def test_saved_weights_give_the_same_forecast(outbreak, folder):
    forecasts = (
        forecast_rates(n, outbreak, RATES, 14) for n in (trained(outbreak).network, load_local(folder))
    )
    np.testing.assert_array_equal(*forecasts)


@pytest.mark.parametrize("name", ["weights.json", "weights.safetensors"])
def test_truncated_weights_give_a_clear_message(folder, name):
    (folder / name).write_bytes((folder / name).read_bytes()[:-40])
    with pytest.raises(InputError, match=f"{name} is damaged or cut short"):
        load_local(folder)


def test_newer_weights_ask_for_an_upgrade(folder):
    path = folder / "weights.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        load_local(folder)


def test_early_stopping_holds_the_rates_where_there_is_nothing_to_learn(exact_outbreak):
    rates = np.array([0.15, 0.1]) * np.exp(0.2 * np.random.default_rng(0).normal(size=(69, 2)))
    noisy = exact_outbreak(
        load_model("sir"), {"beta": rates[:, 0], "gamma": rates[:, 1]}, 70, ["confirmed", "active"]
    )
    smooth = estimate_rates(noisy, SmoothingOptions()).estimate
    fit = train_local(noisy, smooth, LocalOptions(patience=30), seed=0)
    assert len(fit.losses["training"]) == 30
    np.testing.assert_allclose(forecast_rates(fit.network, noisy, smooth, 5), [smooth[-4:].mean(axis=0)] * 5)


@pytest.mark.slow
def test_early_stopping_keeps_what_forecasts_better(exact_outbreak):
    rates = np.column_stack([0.15 * np.exp(0.6 * np.sin(DAY / 3)), RATES[:, 1]])
    wave = exact_outbreak(
        load_model("sir"), {"beta": rates[:, 0], "gamma": rates[:, 1]}, 70, ["confirmed", "active"]
    )
    smoothing = SmoothingOptions(weekday=False, window=3)
    options = LocalOptions(learning_rate=0.01, start_days=1)
    network = train_local(wave, rates, options, seed=0, smoothing=smoothing).network
    truth = 0.15 * np.exp(0.6 * np.sin(np.arange(69, 76) / 3))
    error = np.abs(forecast_rates(network, wave, rates, 7)[:, 0] - truth).mean()
    assert error < np.abs(rates[-1, 0] - truth).mean() / 2
