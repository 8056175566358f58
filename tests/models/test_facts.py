"""The facts of reporting and immunity, and the flows and periods that they add to a model."""

from pathlib import Path

import numpy as np
import pytest

from tvparam import InputError, load_model
from tvparam.dynamics.generations import days_until
from tvparam.models import demography, roles
from tvparam.models.catalog import build_model
from tvparam.models.facts import Facts, Share
from tvparam.models.periods import with_generation_time
from tvparam.support.options import read_toml

ROOT = Path(__file__).parents[2]
SAVED = ROOT / "tests/saved/model-facts/model.toml"


def names(model, flags):
    return [name for name, flag in zip(model.compartments, flags, strict=True) if flag]


def test_a_saved_model_file_states_its_facts():
    model = load_model(SAVED)
    assert model.description.facts == Facts(
        reporting_fraction=Share(value=0.2, sd=0.05), immune=Share(), immunity_days=400, birth_rate=12
    )
    assert names(model, roles.immune(model)) == ["C", "R"]
    assert roles.counts_cases(model, "visits")
    assert model.parameters["convalescence"].sd == 3
    assert with_generation_time(model, 10).values()["latent"] == 5


def test_the_users_facts_take_precedence_over_the_files():
    facts = Facts(reporting_fraction=0.5).over(load_model(SAVED).description.facts)
    assert (facts.reporting_fraction.value, facts.immunity_days) == (0.5, 400)


@pytest.mark.parametrize(
    ("given", "share"),
    [("0.2", Share(value=0.2)), ("0.2, 0.05", Share(value=0.2, sd=0.05)), ("Estimate", Share())],
)
def test_a_share_is_read_in_each_form(given, share):
    assert Facts(reporting_fraction=given).reporting_fraction == share


@pytest.mark.parametrize(
    "facts",
    [{"reporting_fraction": value} for value in (0, 15, "half", "0.1,0.1,0.1", "0.2,-1", "nan")]
    + [{"immune": 1}, {"immunity_days": 0}, {"birth_rate": -1}],
)
def test_an_impossible_fact_is_refused(facts):
    with pytest.raises(InputError):
        Facts.parse(facts, where="Option")


@pytest.mark.parametrize(
    ("change", "message"),
    [({"immune": ["I"]}, "'immune' names 'I'"), ({"underreported": ["visit"]}, "Did you mean 'visits'")],
)
def test_a_wrong_name_in_a_new_key_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        build_model(read_toml(SAVED) | change)


def test_the_fraction_applies_to_cases_and_not_to_hospital_counts():
    model = load_model(ROOT / "configs/models/hospital.toml")
    assert [column for column in model.description.observed if roles.counts_cases(model, column)] == [
        "new_cases"
    ]
    assert (names(model, roles.recovered(model)), names(model, roles.dead(model))) == (["R"], ["D"])


def test_births_and_waning_keep_the_population_and_return_people_to_their_own_group():
    model = load_model(ROOT / "configs/models/two-ages.toml")
    model = demography.with_births(demography.with_waning(model, 100), 1e-4, 1.0)
    state = np.array([0.1, 0, 0, 0.1, 0.8, 0, 0, 0])
    change = model.flow_array(state, model.values()) @ model.stoichiometry
    assert change.sum() == pytest.approx(0, abs=1e-15)
    assert change[0] == pytest.approx(0.1 / 100 + 1e-4 * (0.2 - 0.1), rel=1e-4)
    assert change[4] == pytest.approx(0, abs=1e-8)


def test_births_are_not_added_twice():
    with pytest.raises(InputError, match="births of its own"):
        demography.with_births(load_model("sveiar"), 1e-4, 1.0)


@pytest.mark.parametrize(
    ("fixed", "delay", "periods"),
    [
        ({}, None, (6, 6)),
        ({}, 4, (4, 8)),
        ({"latent_period": 8}, 4, (8, 4)),
        ({"infectious_period": 3}, 4, (9, 3)),
    ],
)
def test_the_periods_add_up_to_the_generation_time(fixed, delay, periods):
    model = with_generation_time(load_model("seir").with_values(fixed), 12, delay)
    values = model.values()
    assert (values["latent_period"], values["infectious_period"]) == periods
    days = days_until(model, model.infections.astype(float), values)
    assert days @ np.arange(len(days)) == pytest.approx(12, rel=1e-3)
