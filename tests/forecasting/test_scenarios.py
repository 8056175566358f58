import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import tvparam
from tvparam import InputError, load_model
from tvparam.forecasting.scenarios.parser import parse_scenario

ORIGIN = np.datetime64("2022-07-04")
SCENARIOS = ["none: beta times 1", "cut: beta down 30% from day 7", "stop: beta down 100%"]


@pytest.fixture(scope="module")
def counts():
    """The example as cases, recoveries and deaths."""
    table = tvparam.example()[["date", "region", "population", "confirmed", "recovered"]]
    deaths = table["recovered"] // 50
    return table.assign(deaths=deaths, recovered=table["recovered"] - deaths)


@pytest.fixture(scope="module")
def result(counts):
    return tvparam.forecast(counts, scenarios=SCENARIOS)


def beside_baseline(result, scenario):
    keys = ["target", "horizon", "quantile"]
    return result.scenarios.query("scenario == @scenario").merge(
        result.forecasts, on=keys, suffixes=("", "_base")
    )


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("β down 30% from day 2", {"beta": [1, 1, 0.7, 0.7]}),
        ("ω doubled from 2022-07-05 until day 3", {"omega": [1, 2, 2, 1]}),
        (
            "both: γ₁ UP by 10 % and beta*0.5, beta halved from day 3",
            {"gamma1": [1.1] * 4, "beta": [0.5] * 3 + [0.25]},
        ),
    ],
)
def test_a_scenario_is_read_as_daily_multipliers(text, expected):
    found = parse_scenario(text).multipliers(load_model("sveiar"), ORIGIN, 4)
    assert {name: daily.round(9).tolist() for name, daily in found.items()} == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("less beta", "not understood"),
        ("beta down 30", "not understood"),
        ("beta halved from 2022-13-01", "not understood"),
        ("beta down 130%", "out of range"),
        ("beta halved from day 28", "raise --horizon"),
        ("beta halved from 2022-07-01", "must start from 2022-07-04"),
        ("betta halved", "Did you mean 'beta'"),
    ],
)
def test_a_mistake_in_a_scenario_is_named(counts, text, message):
    with pytest.raises(InputError, match=message):
        tvparam.forecast(counts, scenarios=text)


def test_scenarios_run_on_the_baselines_own_paths(result):
    same, cut = beside_baseline(result, "none"), beside_baseline(result, "cut")
    assert len(same) == len(result.forecasts)
    assert same["value"].equals(same["value_base"])
    assert (result.averted.query("scenario == 'none'")[["averted", "lower", "upper"]] == 0).all(axis=None)
    early = cut.query("horizon < 7")
    assert early["value"].equals(early["value_base"])


@pytest.mark.parametrize("target", ["beta", "Rt", "Rt_model"])
def test_a_change_acts_in_full_from_its_day(result, target):
    rows = beside_baseline(result, "cut").query("target == @target and horizon == 7")
    np.testing.assert_allclose(rows["value"], 0.7 * rows["value_base"], rtol=1e-4)


def test_a_cut_averts_cases_and_deaths_and_no_transmission_averts_every_case(result):
    rows = result.averted.set_index(["scenario", "quantity"])
    assert (
        0
        < rows.at[("cut", "cases"), "lower"]
        < rows.at[("cut", "cases"), "averted"]
        < rows.at[("cut", "cases"), "upper"]
    )
    assert rows.at[("cut", "deaths"), "averted"] > 0
    assert rows.at[("stop", "cases"), "averted"] == rows.at[("stop", "cases"), "baseline"]
    assert "not causal estimates" in repr(result)


def test_the_cut_for_a_capacity_is_the_smallest_that_holds_it(counts):
    capacity = 1500
    cut = tvparam.forecast(counts, capacity=capacity, horizon=21).capacity.set_index("sureness")["cut"][0.9]
    assert 0 < cut < 100
    ninety = []
    for percent in (cut, cut - 3):
        scenarios = tvparam.forecast(counts, scenarios=f"beta down {percent:.1f}%", horizon=21).scenarios
        ninety.append(scenarios.query("target == 'active' and quantile == 0.9")["value"].max())
    assert ninety[0] <= capacity * 1.01 < ninety[1]


def test_a_capacity_can_be_out_of_reach_or_need_no_cut(counts):
    low, high = (tvparam.forecast(counts, capacity=capacity) for capacity in (10, 39e6))
    assert not low.capacity["reachable"].any()
    assert "No cut keeps" in repr(low)
    assert (high.capacity["cut"] == 0).all()


def test_a_change_of_beta_reaches_the_separate_betas_of_a_constant_fit():
    result = tvparam.forecast(
        tvparam.example().head(30), methods="constant-separate", scenarios="beta halved"
    )
    assert result.averted["lower"].item() > 0


CUTS = st.tuples(st.sampled_from(["beta", "beta1", "beta2"]), st.integers(0, 100), st.integers(0, 5))


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.lists(CUTS, min_size=2, max_size=3), st.sampled_from(["lstm", "hold"]))
@example([("beta", 50, 0), ("beta1", 10, 0)], "lstm")
def test_a_further_cut_never_gives_more_cases_and_times_one_changes_nothing(cuts, method):
    changes = [f"{name} down {percent}% from day {day}" for name, percent, day in cuts]
    fewer = " and ".join(changes[:-1])
    scenarios = [
        f"a: {fewer}",
        f"b: {fewer} and {changes[-1]}",
        f"c: {fewer} and beta2 times 1 and alpha times 1",
    ]
    result = tvparam.forecast(scenarios=scenarios, methods=method, horizon=14, targets="confirmed", paths=40)
    some, more, same = (rows["value"].to_numpy() for _, rows in result.scenarios.groupby("scenario"))
    assert (more <= some).all()
    assert (same == some).all()
