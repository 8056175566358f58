"""Paths, scenarios and the validation block each begin on the right day."""

import numpy as np
import pytest

import tvparam
from tvparam.forecasting.training.trainer import Trainer


def test_a_scenario_starts_on_its_day_after_the_origin_when_the_last_reports_are_missing(counts):
    data = counts(100)
    until = data["date"].iloc[-1].date()
    result = tvparam.forecast(
        data[:-3], until=until, methods="hold", targets="beta", horizon=10, scenarios="beta halved from day 5"
    )
    changed, baseline = (t.query("quantile == 0.5")["value"] for t in (result.scenarios, result.forecasts))
    np.testing.assert_allclose(changed.to_numpy() / baseline.to_numpy(), [1] * 4 + [0.5] * 6, rtol=1e-4)


def test_the_networks_paths_start_from_the_last_day(counts):
    data = counts(100, growth=0.05)
    dead = tvparam.forecast(data, model="sird", targets="D", horizon=1).bands()["median"][0]
    rise = data["deaths"].diff().tail(7).mean()
    assert dead - data["deaths"].iloc[-1] == pytest.approx(rise, rel=0.6)


@pytest.mark.slow
def test_the_validation_network_of_rates_learns_nothing_of_the_block_that_judges_it(counts, monkeypatch):
    latest, train_steps = [], Trainer.train_steps

    def spy(trainer, examples, steps):
        latest.append(np.datetime64(int(examples.last_day.max()), "D"))
        return train_steps(trainer, examples, steps)

    monkeypatch.setattr(Trainer, "train_steps", spy)
    small = {"members": 1, "max_steps": 1, "windows": 300, "simulated": 0, "width": 8, "batch_size": 8}
    about = tvparam.train(counts(110), learn="rates", **small).weights.about
    validated, member = latest
    assert validated <= np.datetime64(about["validation_from"]) < member


@pytest.mark.slow
def test_the_validation_network_of_counts_learns_nothing_of_the_block_that_judges_it(counts, monkeypatch):
    first, train_steps = [], Trainer.train_steps

    def spy(trainer, examples, steps):
        first.append(examples.changes.nan_to_num().clone())
        return train_steps(trainer, examples, steps)

    monkeypatch.setattr(Trainer, "train_steps", spy)
    small = {"members": 1, "max_steps": 1, "windows": 300, "simulated": 0, "width": 8, "batch_size": 8}
    data = counts(110)[["date"]].assign(new_cases=np.arange(1000, 1110))
    block = tvparam.train(data, **small).weights.about["validation_from"]
    tvparam.train(data.assign(new_cases=data["new_cases"] + 300 * (data["date"] >= block)), **small)
    validated, member, validated_again, member_again = first
    assert validated.equal(validated_again)
    assert not member.equal(member_again)
