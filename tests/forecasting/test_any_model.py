"""The counts are forecast first, and each model's rates are found along their paths."""

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam.api._request import open_request
from tvparam.forecasting.counts.past_weeks import past_weeks
from tvparam.models.catalog import builtin_names
from tvparam.workflows.inputs import open_inputs
from tvparam.workflows.methods import plan_of

MODELS = [name for name in builtin_names() if name != "sir-discrete"]


def sampled(data, **options):
    inputs = open_inputs(open_request("forecast", data, None, options))
    plan = plan_of(inputs, ["lstm"], None, horizon=28)
    plan = plan.at(inputs.archive, inputs.snapshot, None, inputs.snapshot.regions)
    context = plan.context(next(iter(inputs.snapshot.regions.values())))
    return plan.sample(plan.methods[0], [context]), plan.methods[0], context


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_the_cases_are_the_same_under_every_model(counts, quantiles, model):
    data = counts(growth=0.02)
    usual, other = (tvparam.forecast(data, model=name, targets="weekly_cases") for name in ("seir", model))
    assert set(other.forecasts["method"]) == {"lstm"}
    assert quantiles(other, "weekly_cases").equals(quantiles(usual, "weekly_cases"))


def test_the_cases_do_not_depend_on_the_other_targets(counts, quantiles):
    data = counts(growth=0.02).assign(recovered=0)
    alone, beside = (
        tvparam.forecast(data, targets=targets) for targets in ("weekly_cases", "weekly_cases,active")
    )
    assert alone.record.regions["A"].model != beside.record.regions["A"].model
    assert quantiles(alone, "weekly_cases").equals(quantiles(beside, "weekly_cases"))


def test_the_paths_have_the_networks_own_quantiles(counts, quantiles):
    data = counts(growth=0.02)
    _, method, context = sampled(data)
    network = np.expm1(method.log_quantiles([context], past_weeks([context]), 0))[0]
    result = tvparam.forecast(data)
    for signal, target in enumerate(["weekly_cases", "weekly_deaths", "active"]):
        np.testing.assert_allclose(
            quantiles(result, target).loc[[7, 14, 21, 28]], network[signal, :4], rtol=0.01
        )


@pytest.mark.parametrize("model", MODELS)
def test_the_simulator_at_the_found_rates_gives_the_forecast_counts(counts, model):
    paths, _, context = sampled(counts(growth=0.02), model=model)
    for column in {"new_cases", "new_deaths", "active"} & set(context.observed_model.columns):
        ran = (paths.run.observe(column) * paths.history.unit[0])[0, :, 7:].sum(-1)
        forecast = paths.targets([column])[column][0, :, 7:].sum(-1)
        assert np.median(np.abs(np.log((ran / forecast).numpy()))) < 0.04, column


def test_the_first_days_rates_are_those_of_a_steady_outbreak(counts):
    """A tenth of the active cases leave each day, so 2% growth needs beta = 0.12 or so."""
    bands = (
        tvparam.forecast(counts(growth=0.02), model="sird", horizon=1).bands().set_index("target")["median"]
    )
    assert bands["beta"] == pytest.approx(np.exp(0.02) - 0.9, rel=0.1)
    assert bands["gamma"] + bands["mu"] == pytest.approx(0.1, rel=0.15)


def test_weeks_of_one_path_go_together(counts):
    weeks = sampled(counts())[0].targets(["weekly_cases"])["weekly_cases"][0, :, 6::7].log()
    assert 0.85 < np.corrcoef(weeks[:, 2], weeks[:, 3])[0, 1] < 1


def test_a_model_of_ones_own_that_counts_only_the_infected_is_forecast(root, tmp_path, quantiles):
    text = (root / "tvparam/models/builtin/sir.toml").read_text().replace("beta * S * I", "beta * S * S * I")
    (tmp_path / "own.toml").write_text(text)
    data = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=80), "population": 1e9})
    data["I"] = (1000 * np.exp(0.03 * np.arange(80))).round()
    data["R"] = (0.2 * data["I"].shift(fill_value=0).cumsum()).round()
    result = tvparam.forecast(data, model=tmp_path / "own.toml", targets="I,beta,gamma")
    assert set(result.forecasts["method"]) == {"lstm"}
    assert quantiles(result, "I").loc[7, 0.5] == pytest.approx(1000 * np.exp(0.03 * 86), rel=0.12)
    assert quantiles(result, "gamma").loc[7, 0.5] == pytest.approx(0.2, rel=0.1)
    assert quantiles(result, "beta").loc[1, 0.5] == pytest.approx(0.23, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["seir", "sird"])
@pytest.mark.parametrize(("growth", "disease"), [(0.05, None), (-0.04, "influenza"), (0.02, "measles")])
def test_rt_goes_on_from_its_last_estimate(counts, model, growth, disease):
    data, options = counts(growth=growth), {"model": model, "disease": disease}
    last = tvparam.estimate(data, **options).rates.query("parameter == 'Rt'")["estimate"].iloc[-1]
    ahead = tvparam.forecast(data, targets="Rt", **options).bands()["median"]
    assert ahead[0] == pytest.approx(last, rel=0.05)
    assert np.abs(np.diff(np.log(ahead))).max() < 0.03


@pytest.mark.slow
def test_rt_leads_the_cases_by_the_delay(seasons):
    data, options = seasons("2025-01-25"), {"targets": "Rt", "region": "A", "generation_time": "3,1"}
    soon, late = (tvparam.forecast(data, delay=f"{days},1", **options).bands()["median"] for days in (2, 9))
    np.testing.assert_allclose(late[7:21], soon[14:], rtol=0.01)


def weeks_of(cases, **columns):
    return pd.DataFrame(
        {"date": pd.date_range("2024-01-06", periods=len(cases), freq="7D"), "new_cases": cases, **columns}
    )


def test_without_cases_rt_is_unknown(quantiles):
    rt = quantiles(tvparam.forecast(weeks_of([5, 3, 1] + [0] * 30)), "Rt").loc[7]
    assert rt[0.05] < 0.5 < 2 < rt[0.95]
    assert rt[0.5] == pytest.approx(1, abs=0.05)


def test_a_closed_outbreak_has_no_more_cases_than_people_are_left(warned, like, quantiles):
    cases = (10 * 1.8 ** np.arange(9)).round()
    result = tvparam.forecast(weeks_of(cases, population=3000), targets="weekly_cases")
    assert quantiles(result, "weekly_cases").loc[7, 0.99] == 3000 - cases.sum()
    assert like("susceptibles_exhausted") in warned(result)


def test_a_long_horizon_keeps_its_band_and_leaves_the_first_weeks_alone(counts, quantiles):
    short, long = (tvparam.forecast(counts(), horizon=days) for days in (28, 120))
    np.testing.assert_allclose(
        long.forecasts.query("horizon <= 28")["value"], short.forecasts["value"], rtol=2e-3, atol=1e-5
    )
    assert quantiles(long, "Rt").loc[120, 0.95] > 1.1


def test_a_model_that_cannot_follow_the_forecast_answers_no_what_if():
    data = weeks_of([700] * 14, population=13_000)
    with pytest.raises(tvparam.InputError, match="cannot follow the forecast"):
        tvparam.forecast(data, horizon=56, scenarios="beta down 30%")
    result = tvparam.forecast(data.assign(population=16_000), scenarios="beta down 30%")
    assert result.averted["averted"].item() > 0
    assert result.scenarios.query("target == 'Rt' and quantile == 0.975")["value"].max() < 3


@pytest.mark.parametrize("peak", [30_000, 100_000, 7_000_000])
def test_a_vast_earlier_wave_does_not_wipe_out_a_steady_level(quantiles, peak):
    cases = np.full(120, 30.0)
    cases[30:36] = peak * np.array([0.05, 0.3, 1, 1, 0.3, 0.05])
    median = quantiles(tvparam.forecast(weeks_of(cases), targets="weekly_cases"), "weekly_cases").loc[28, 0.5]
    assert median == pytest.approx(30, rel=0.25)
