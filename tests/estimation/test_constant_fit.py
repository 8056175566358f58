import numpy as np
import pandas as pd
import pytest

import tvparam
from tvparam import InputError
from tvparam.estimation.fitting.intervals import sandwich_covariance
from tvparam.estimation.fitting.particle_swarm import particle_swarm
from tvparam.estimation.options import SwarmOptions
from tvparam.notes.note import warning

PEOPLE = 1e6


def simulated(model, columns, values, days=30, **options):
    states = tvparam.simulate(model=model, set=values, days=days, population=PEOPLE, **options).trajectory
    counts = {name: states[compartment] for name, compartment in columns.items()}
    return pd.DataFrame(
        {"date": pd.date_range("2022-01-03", periods=days + 1), "population": PEOPLE, **counts}
    )


def constants(result, column="value"):
    return result.constants.set_index("parameter")[column].to_dict()


def warned(result):
    """The values of each warning, by its code."""
    (region,) = result.record.regions.values()
    return {note.code: note.values for note in region.notes if note.severity == "warning"}


@pytest.fixture(scope="module")
def prevalence():
    return simulated("sir", {"active": "I"}, {"beta": 0.6, "gamma": 0.2})


@pytest.fixture(scope="module")
def sird():
    return simulated("sird-vaccination", {"active": "I", "recovered": "R", "deaths": "D"}, {"beta": 0.4})


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["absolute", "scaled", "sqrt", "log"])
def test_prevalence_alone_gives_back_the_rates(prevalence, errors):
    result = tvparam.fit(prevalence, errors=errors)
    assert constants(result) == pytest.approx({"beta": 0.6, "gamma": 0.2}, rel=1e-4)
    assert result.reproduction["value"][0] == pytest.approx(3, rel=1e-4)
    assert not warned(result)


@pytest.mark.slow
def test_only_observed_series_and_published_days_are_compared(sird):
    cases = sird.assign(confirmed=sird["active"] + sird["recovered"] + sird["deaths"])
    cases = cases[["date", "population", "confirmed"]]
    assert set(tvparam.fit(cases, model="sir").fit["series"]) == {"new_cases"}
    weekly = tvparam.fit(cases[::7], model="sir").fit
    assert (set(weekly["series"]), weekly["date"].tolist()) == ({"confirmed"}, cases["date"][7::7].tolist())


@pytest.mark.slow
def test_beta_and_theta_are_named_as_inseparable(sird):
    result = tvparam.fit(sird, model="sird-vaccination", free="beta,theta,gamma,mu")
    values, lower = constants(result), constants(result, "lower")
    assert warned(result)["fit_inseparable"]["names"] == ("beta", "theta")
    assert values["beta"] * (1 - values["theta"]) == pytest.approx(0.4 * (1 - 0.07711), rel=1e-4)
    assert np.isnan([lower["beta"], lower["theta"]]).all()
    assert lower["gamma"] == pytest.approx(0.071, rel=0.05)


def test_a_parameter_without_effect_is_named(prevalence):
    result = tvparam.fit(prevalence, model="svir", set={"V": 0, "sigma": 0}, free="rho,gamma")
    assert warned(result)["fit_no_effect"] == {"name": "rho"}


def test_fixed_tied_and_bounded_parameters(sird):
    result = tvparam.fit(sird, set={"beta": 0.37}, tie={"mu": "gamma"}, bounds={"gamma": "0:0.02"})
    assert constants(result) == pytest.approx({"gamma": 0.02, "mu": 0.02})
    assert warned(result)["fit_on_bound"] == {"name": "gamma", "side": "upper", "bound": 0.02}


@pytest.mark.slow
def test_an_initial_value_can_be_estimated(prevalence):
    misreported = prevalence.assign(active=np.r_[1500, prevalence["active"][1:]])
    assert constants(tvparam.fit(misreported, free="beta,gamma,I"))["I(0)"] == pytest.approx(0.001, rel=1e-2)


def test_flows_give_back_the_rates_of_the_daily_map():
    columns, truth = (
        {"active": "I", "recovered": "R", "deaths": "D"},
        {"beta": 0.3, "gamma": 0.12, "mu": 0.01},
    )
    result = tvparam.fit(simulated("sird", columns, truth, solver="daily"), method="flows")
    assert constants(result) == pytest.approx(truth, rel=1e-5)


def test_flows_leave_alone_what_the_reconstruction_assumed():
    assert list(constants(tvparam.fit(model="sveiar", method="flows"))) == ["beta", "gamma1", "gamma2"]


@pytest.mark.slow
def test_a_coarse_step_and_a_short_search_are_reported():
    fast = simulated("sir", {"active": "I"}, {"beta": 2.5, "gamma": 0.5}, days=12)
    assert "fit_coarse_step" in warned(tvparam.fit(fast, step=1))
    assert "fit_stopped_short" in warned(tvparam.fit(fast, method="swarm", iterations=3, step=0.25))
    polished = tvparam.fit(fast, method="swarm", iterations=3, polish=True)
    assert constants(polished) == pytest.approx({"beta": 2.5, "gamma": 0.5}, rel=1e-4)


def test_the_swarm_is_one_seeded_batch_within_its_bounds():
    batches = []

    def cost(points):
        batches.append(points)
        return ((points / [1e-5, 2] - 1) ** 2).sum(axis=1)

    box = np.array([[0, 0.5], [1.0, 1]])
    best = particle_swarm(cost, box, SwarmOptions(), seed=1).best
    assert np.shape(batches) == (201, 30, 2)
    assert ((np.array(batches) >= box[0] - 1e-12) & (np.array(batches) <= box[1] + 1e-12)).all()
    assert best == pytest.approx([1e-5, 1], rel=1e-4)
    assert (particle_swarm(cost, box, SwarmOptions(), seed=1).best == best).all()


@pytest.mark.parametrize("rho", [0, 0.8])
def test_intervals_cover_the_truth_with_correlated_and_uneven_errors(rho):
    rng, days = np.random.default_rng(0), np.arange(120)
    observed_model, covered = np.column_stack([np.ones(120), days]), []
    noise = np.linalg.cholesky(rho ** np.abs(days[:, None] - days)) * (1 + days[:, None] / 30)
    for _ in range(300):
        errors = noise @ rng.standard_normal(120)
        miss = np.linalg.lstsq(observed_model, errors)[0]
        uncertainty = sandwich_covariance(
            errors - observed_model @ miss, observed_model, [120], np.ones(2), np.zeros((120, 1))
        )
        covered.append(abs(miss[1]) < uncertainty.margin(np.array([0, 1.0]), 0.95))
    assert 0.91 < np.mean(covered) < 0.99


@pytest.mark.slow
def test_intervals_allow_for_the_noise_of_the_first_count(prevalence):
    widths = [
        tvparam.fit(prevalence, set=given).constants.eval("upper - lower")[0] for given in ({}, {"I": 0.001})
    ]
    assert widths[0] > 0.005 > 100 * widths[1]


def test_the_boarding_school_outbreak(data_dir):
    result = tvparam.fit(
        data_dir / "raw/influenza_1978_school.csv", columns={"active": "in_bed"}, population=763
    )
    assert constants(result) == pytest.approx({"beta": 1.70, "gamma": 0.447}, rel=2e-3)


@pytest.mark.slow
def test_the_command_writes_constants_fit_and_figures(command, prevalence, tmp_path):
    prevalence.to_csv(tmp_path / "data.csv", index=False)
    command("fit", "data.csv", "--method", "swarm", "--iterations", 5, "--bound", "beta=0:2", "--out", "out")
    headers = {name: ",".join(pd.read_csv(tmp_path / f"out/{name}.csv")) for name in ("constants", "fit")}
    assert headers["constants"] == "region,method,parameter,value,lower,upper"
    assert headers["fit"] == "region,date,protocol,method,series,source,observed,fitted"
    assert {path.stem for path in (tmp_path / "out/figures").iterdir()} == {"fit", "residuals", "convergence"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"free": "bta"}, "Did you mean 'beta'"),
        ({"free": "beta", "set": {"beta": 1}}, "fixed by --set"),
        ({"tie": {"beta": "gamma", "gamma": "beta"}}, "itself tied"),
        ({"bounds": {"gamma": (0, 2)}}, "within 0 to 1"),
        ({"bounds": {"gamma": "2"}}, "LOW:HIGH"),
        ({"series": "confirmed"}, "no observed column"),
        ({"until": "2022-01-05"}, "too few for 2 unknowns"),
        ({"method": "flows"}, "least-squares does not"),
    ],
)
def test_bad_settings_are_refused(prevalence, options, message):
    with pytest.raises(InputError, match=message):
        tvparam.fit(prevalence, **options)


def test_an_infinite_r0_is_left_out_and_explained(prevalence):
    result = tvparam.fit(prevalence, set={"gamma": 0})
    assert result.reproduction.empty
    (region,) = result.record.regions.values()
    assert warning("fit_endless_infection", name="R0") in region.notes
