"""Forecasts and scenarios agree with the disease, with the data on vaccination, and with the cases that are left."""

import numpy as np
import pytest

import tvparam
from tvparam import InputError
from tvparam.forecasting.scenarios.parser import parse_scenario

ORIGIN = np.datetime64("2022-07-04")
COAST = {"region": "Coast", "disease": "influenza", "targets": "weekly_cases,Rt_model"}


def last_median(table, target):
    return table.query("target == @target and quantile == 0.5 and horizon == 28")["value"].to_numpy()


@pytest.fixture(scope="module")
def weekly():
    return tvparam.example("weekly")


@pytest.mark.slow
def test_a_cut_acts_at_the_pace_of_the_diseases_generation_time(weekly):
    """Four weeks are nearly nine generations of influenza, and 0.7 to that power is 0.04."""
    result = tvparam.forecast(weekly, scenario="beta down 30%", **COAST)
    assert (
        0.03
        < last_median(result.scenarios, "weekly_cases") / last_median(result.forecasts, "weekly_cases")
        < 0.1
    )


@pytest.mark.slow
def test_a_campaign_lowers_the_reproduction_number_by_the_share_that_it_protects(weekly):
    doses = "vaccinate 62,000 a day until day 10"
    scenarios = [
        doses,
        "vaccinate 20% until day 10",
        "vaccinate 40% at 50% efficacy until day 10",
        "vaccinate 0%",
    ]
    result = tvparam.forecast(weekly, scenarios=scenarios, **COAST)
    ratios = last_median(result.scenarios, "Rt_model") / last_median(result.forecasts, "Rt_model")
    assert ratios == pytest.approx([0.8, 0.8, 0.8, 1], abs=0.002)
    assert result.averted["averted"].iloc[-1] == 0


def test_a_coverage_is_spread_over_its_days_even_beyond_the_horizon():
    (campaign,) = parse_scenario("vaccinate 10% from day 2 until day 12 and beta halved").campaigns
    assert campaign.daily_share(ORIGIN, 4, None) == pytest.approx([0, 0, 0.01, 0.01])
    (campaign,) = parse_scenario("Vaccinate 7000 doses a week").campaigns
    assert campaign.daily_share(ORIGIN, 2, 1e6) == pytest.approx([0.001, 0.001])


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ("vaccinate 120%", "out of range"),
        ("vaccinate 9000000 a day", "Give fewer doses"),
        ("vaccinate many", "not understood"),
    ],
)
def test_an_impossible_vaccination_is_refused(scenario, message):
    with pytest.raises(InputError, match=message):
        tvparam.forecast(scenario=scenario, methods="hold")


def test_a_scenario_says_when_it_runs_on_a_papers_vaccination(like, warned):
    borrowed = tvparam.forecast(scenario="omega doubled", methods="hold")
    own = tvparam.forecast(scenario="omega doubled", methods="hold", set={"omega": 0.002})
    assert like("vaccination_borrowed", rates=("omega", "epsilon")) in warned(borrowed)
    assert like("vaccination_borrowed") not in warned(own)
    share = tvparam.forecast(
        scenario="theta doubled",
        methods="hold",
        model="sird-vaccination",
        data=tvparam.example().assign(deaths=lambda t: t["recovered"] // 50),
    )
    assert like("vaccination_borrowed", rates=("theta",)) in warned(share)


@pytest.mark.parametrize("method", ["lstm", "hold"])
def test_no_more_people_die_than_there_are_cases_left(root, method):
    """Of 225 cases, 212 have died."""
    data = root / "tests/estimation/cases/more-deaths-than-cases-left.csv"
    forecasts = tvparam.forecast(data, disease="ebola", methods=method, targets="deaths,confirmed").forecasts
    totals = forecasts.pivot(index=["horizon", "quantile"], columns="target", values="value")
    assert (totals["deaths"] <= totals["confirmed"]).all()
    assert totals["deaths"][28, 0.5] > 218
