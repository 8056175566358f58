"""Rt and the growth rate, against outbreaks whose values follow from arithmetic or are known."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam import InputError
from tvparam.estimation import banded
from tvparam.estimation.options import RenewalOptions
from tvparam.models.diseases import DISEASES
from tvparam.notes.note import remark
from tvparam.support.delays import Delay

CASES = Path(__file__).parents[1] / "reading" / "cases"
WEEKDAYS = np.array([1.2, 1.2, 1.1, 1.1, 1.0, 0.8, 0.6])


def table(cases, **columns):
    return pd.DataFrame(
        {"date": pd.date_range("2024-01-01", periods=len(cases)), "new_cases": cases, **columns}
    )


def growing(rate, days=84, first=300):
    return np.random.default_rng(0).poisson(
        first * np.exp(rate * np.arange(days)) * np.resize(WEEKDAYS, days)
    )


def note_of(result, code):
    (region,) = result.record.regions.values()
    (note,) = (note for note in region.notes if note.code == code)
    return note


def curve(result, name="Rt"):
    return result.rates[result.rates["parameter"] == name].set_index("date")


def euler_lotka(rate, mean, sd):
    """Rt at a steady growth rate, for a gamma generation time."""
    return (1 + rate * sd**2 / mean) ** (mean**2 / sd**2)


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.04, -0.03])
@pytest.mark.parametrize("period", ["D", "W", "ME"])
def test_steady_growth_gives_the_euler_lotka_value_from_the_first_day(rate, period):
    data = (
        table(growing(rate, 182, 100 if rate > 0 else 20_000)).resample(period, on="date").sum().reset_index()
    )
    result = tvparam.estimate(data, generation_time=(6, 3), delay=(5, 2))
    rt, growth = (curve(result, name)["estimate"][:-30] for name in ("Rt", "growth_rate"))
    np.testing.assert_allclose(rt, euler_lotka(rate, 6, 3), rtol=0.04)
    np.testing.assert_allclose(growth, rate, atol=0.006)


@pytest.mark.slow
def test_rt_does_not_depend_on_the_model_nor_the_growth_rate_on_the_generation_time():
    data = table(growing(0.03))
    first, other = (tvparam.estimate(data, model=name, population=1e7) for name in ("seir", "sir"))
    assert curve(first)["estimate"].equals(curve(other)["estimate"])
    assert curve(other, "Rt_model")["estimate"].iloc[-1] > 1.1 * curve(other)["estimate"].iloc[-1]
    assert curve(first, "growth_rate").equals(curve(tvparam.estimate(data, disease="measles"), "growth_rate"))


def test_a_step_is_dated_by_infection():
    generation, delay = Delay(mean=5, sd=2).daily(first=1), Delay(mean=10, sd=3).daily()
    infections = [2000.0] * 60
    for day in range(100):
        infections.append(
            (1.3 if day < 50 else 0.7) * generation[1:] @ infections[::-1][: len(generation) - 1]
        )
    cases = np.random.default_rng(0).poisson(np.convolve(infections, delay)[60:160])
    rt = curve(tvparam.estimate(table(cases), generation_time=(5, 2), delay=(10, 3)))
    assert abs((rt["estimate"].to_numpy()[20:] > 1).sum() + 20 - 50) <= 1
    assert rt["informed"].tolist() == [True] * 90 + [False] * 9


def test_imported_cases_infect_but_were_not_infected_here():
    imported, local = np.random.default_rng(0).poisson([[60], [40]], (2, 90))
    data = table(imported + local, imported=imported)
    assert curve(tvparam.estimate(data))["estimate"][:-10].to_numpy() == pytest.approx(0.4, abs=0.04)
    forecast = tvparam.forecast(data, methods="hold", targets="Rt").bands()
    assert forecast["median"].iloc[0] == pytest.approx(0.4, abs=0.08)


@pytest.mark.slow
def test_a_handful_of_cases_gives_a_wide_band_and_no_verdict():
    cases = np.zeros(45, int)
    cases[[0, 9, 12, 25, 26, 43]] = 1
    result = tvparam.estimate(table(cases), disease="measles")
    rt = curve(result)
    assert not rt["informed"].any()
    assert (rt["upper"] / rt["lower"] > 2).all()
    assert "are too few, too brief" in repr(result)
    assert result.plot("rates").axes[0].get_legend_handles_labels()[1][-1] == "few cases, or not yet reported"


@pytest.mark.slow
def test_an_uncertain_mean_widens_the_band_and_leaves_the_estimate():
    data = table(growing(0.06))
    sure, unsure = (curve(tvparam.estimate(data, generation_time=given)) for given in ("5,3", "5,3,1"))
    assert sure["estimate"].equals(unsure["estimate"])
    reach = (unsure["upper"] - unsure["lower"]).iloc[40]
    assert reach == pytest.approx(euler_lotka(0.06, 6.645, 3) - euler_lotka(0.06, 3.355, 3), rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "days", "source", "values"),
    [
        ({}, "5 ± 1 days (SD 3)", "default_generation_time", {}),
        (
            {"disease": "RSV"},
            "7.5 days (SD 2.1)",
            "from_study",
            {
                "what": remark("of_disease", disease="rsv"),
                "study": "Vink et al. 2014, doi:10.1093/aje/kwu209",
            },
        ),
        ({"disease": "flu", "generation_time": [0, 0.25, 0.5, 0.25]}, "2 days (SD 0.707)", "as_given", {}),
        ({"generation_time": [0.25, 0.5, 0.25]}, "2 days (SD 0.707)", "as_given", {}),
        (
            {"set": {"infectious_period": 2}},
            "5 days (SD 2.83)",
            "from_model_periods",
            {"periods": (("latent_period", 3), ("infectious_period", 2))},
        ),
        ({"set": {"outcome_delay": 20}}, "5 ± 1 days (SD 3)", "default_generation_time", {}),
    ],
)
def test_what_was_assumed_stands_beside_rt(like, options, days, source, values):
    for command in (tvparam.estimate, tvparam.forecast):
        result = command(table(growing(0.02)), **options)
        note = note_of(result, "rt_intervals")
        assert note == like("rt_intervals", generation_time=days, generation_source=like(source, **values))
        assert str(note) in " ".join(repr(result).split()).partition("Model:")[0]


def test_a_forecast_has_the_rt_of_its_own_growth():
    data = table(growing(0.04))
    bands = tvparam.forecast(data, methods="hold", targets="Rt", generation_time=(12, 3)).bands()
    np.testing.assert_allclose(bands["median"], euler_lotka(0.04, 12, 3), rtol=0.04)


@pytest.mark.parametrize("name", ["flat-daily-start-rt.csv", "flat-series-start-rt.csv"])
@pytest.mark.parametrize(("model", "beta"), [("seir", 1 / 5), ("sir", 1 / 14)])
def test_a_flat_series_is_flat_from_its_first_day(name, model, beta):
    result = tvparam.estimate(CASES / name, population=5e7, model=model)
    assert curve(result)["estimate"].to_numpy() == pytest.approx(1, abs=0.03)
    assert curve(result, "beta")["estimate"][:14].to_numpy() == pytest.approx(beta, rel=0.06)


def test_the_users_own_periods_give_the_generation_time():
    result = tvparam.estimate(
        CASES / "infectious-days-ignored.csv", population=5e7, set="infectious_period=2"
    )
    assert result.headline["estimate"].iloc[0] == pytest.approx(1.555, abs=0.03)


@pytest.mark.parametrize(
    ("mean", "sd", "first"), [(5.2, 2.8, 1), (1.5, 0.66, 0), (5, 7, 1), (22.8, 6.5, 1), (3, 0, 0)]
)
def test_a_gamma_distribution_keeps_its_mean_on_whole_days(mean, sd, first):
    days = Delay(mean=mean, sd=sd).daily(first=first)
    assert days[:first].sum() == 0
    assert days @ np.arange(len(days)) == pytest.approx(mean, rel=0.015)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"generation_time": "5"}, "Give MEAN,SD"),
        ({"generation_time": (0.5, 1)}, "at least one day"),
        ({"delay": "3,-1"}, "Give MEAN,SD"),
        ({"delay": [0.1, 0.2, 0.3, 0.1]}, "sum to 0.7"),
        ({"reporting_delay": "soon"}, "Give MEAN,SD"),
        ({"disease": "plague"}, "Choose one of covid-19"),
    ],
)
def test_a_mistake_in_a_time_is_named(options, words):
    with pytest.raises(InputError, match=words):
        tvparam.estimate(table(growing(0)), **options)


def test_an_option_replaces_the_configs_time_whole(tmp_path):
    (tmp_path / "c.toml").write_text("generation_time = { mean = 9, sd = 2, mean_sd = 1 }\ndelay = [4, 2]")
    given = {"probabilities": [0, 0.5, 0.5]}
    settings = tvparam.estimate(
        table(growing(0)), config=tmp_path / "c.toml", generation_time=given
    ).record.settings
    assert (settings.generation_time.moments, settings.delay.moments) == ((1.5, 0.5), (4, 2))
    saved = settings.model_dump(mode="json", include=set(RenewalOptions.model_fields))
    assert RenewalOptions.parse(saved, where="").generation_time == settings.generation_time


def test_every_disease_is_in_the_manual_with_its_values():
    manual = (Path(__file__).parents[2] / "docs" / "rt.md").read_text()
    for name, disease in DISEASES.items():
        (row,) = (line for line in manual.splitlines() if line.startswith(f"| `{name}`"))
        assert all(
            f"{found.mean:g}, {found.sd:g}" in row for found in (disease.generation_time, disease.incubation)
        )


def test_banded_algebra_agrees_with_dense():
    from scipy.linalg import cholesky_banded

    rows = np.random.default_rng(0).normal(size=(30, 4)) + np.array([5, 0, 0, 0])
    dense = sum(np.diag(rows[lag:, lag], -lag) for lag in range(4))
    covariance = banded.Covariance(cholesky_banded(banded.gram(rows, 6), lower=True))
    asked = np.tril(np.ones((30, 3)))
    sums = sum(np.diag(asked[lag:, lag], -lag) for lag in range(3))
    np.testing.assert_allclose(
        covariance.variances(asked), np.diag(sums @ np.linalg.inv(dense.T @ dense) @ sums.T)
    )
    np.testing.assert_allclose(banded.transposed_times(rows, np.arange(30.0)), dense.T @ np.arange(30))


@pytest.mark.slow
@pytest.mark.parametrize("disease", [None, "cholera", "influenza"])
@pytest.mark.parametrize(
    "cases",
    [
        [1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 3, 25, 80, 40, 12, 4, 1, 0, 1],
        [3, 8, 11, 21, 42, 57, 107, 130, 127, 110, 73, 34, 15, 15, 3],
    ],
)
def test_a_short_sharp_outbreak_that_is_over_is_not_called_growing(cases, disease):
    text = repr(tvparam.estimate(table(cases), disease=disease, reporting_delay=0))
    assert not text.startswith(("The outbreak is growing", "The outbreak may be growing"))
    assert "were doubling" not in text


@pytest.mark.parametrize("share", [0.8, 1])
def test_rising_imports_are_not_called_a_shrinking_outbreak(share):
    cases = growing(0.06, 60, 10)
    result = tvparam.estimate(table(cases, imported=(share * cases).round()))
    assert repr(result).startswith("The cases were rising on 2024-02-28, though Rt had been below 1.")
    note = note_of(result, "imported_cases")
    assert note.values["share"] == pytest.approx(share, abs=0.005)
    assert str(note) in " ".join(repr(result).split())
    assert curve(result)["upper"].max() < 50


def test_steady_imports_are_used():
    result = tvparam.estimate(table([20] * 30 + [5] * 60, imported=[0] * 30 + [5] * 60))
    assert result.headline["estimate"].iloc[0] < 0.2


@pytest.mark.parametrize("tail", [[0] * 20, [500]])
def test_a_repair_of_the_last_days_stands_beside_rt(tail):
    result = tvparam.estimate(table([20] * 40 + tail))
    assert " ".join(repr(result).split()).index(str(note_of(result, "last_days_repaired"))) < 370


def test_probabilities_mean_the_same_in_any_container():
    given = ({"probabilities": kind([0.2, 0.5, 0.3])} for kind in (list, np.array, pd.Series))
    assert [
        RenewalOptions(generation_time=each).generation_time.moments[0] for each in given
    ] == pytest.approx([2.1] * 3)
