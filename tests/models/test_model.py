import pytest

from tvparam import InputError, load_model
from tvparam.models.catalog import default_model


def test_a_follower_takes_its_leaders_value_unless_it_has_its_own():
    values = load_model("sveiar").values({"beta": 0.9, "beta2": 0.1})
    assert (values["beta1"], values["beta2"]) == (0.9, 0.1)


def test_a_rate_that_is_set_no_longer_varies_and_the_original_is_untouched():
    model = load_model("sir")
    fixed = model.with_values({"gamma": 0.3})
    assert (fixed.values()["gamma"], fixed.parameters["gamma"].varying) == (0.3, False)
    assert (model.values()["gamma"], model.parameters["gamma"].varying) == (0.1, True)


@pytest.mark.parametrize(
    ("values", "message"), [({"gama": 0.1}, "Did you mean 'gamma'"), ({"gamma": 2}, "0 to 1")]
)
def test_a_bad_value_is_refused_with_a_remedy(values, message):
    with pytest.raises(InputError, match=message):
        load_model("sir").with_values(values)


@pytest.mark.parametrize(
    ("columns", "name"),
    [
        ({"confirmed", "active", "symptomatic", "asymptomatic"}, "sveiar"),
        ({"confirmed", "active", "deaths"}, "sird"),
        ({"confirmed", "active"}, "sir"),
        ({"confirmed", "deaths"}, "seir"),
    ],
)
def test_the_default_model_follows_the_columns(columns, name):
    assert default_model(columns).name == name
