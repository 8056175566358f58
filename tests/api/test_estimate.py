import runpy

import numpy as np
import pandas as pd
import pytest

import tvparam


def test_the_example_is_what_its_generator_writes(root):
    generator = runpy.run_path(root / "data/generate_simulated.py")
    pd.testing.assert_frame_equal(
        generator["reports"](generator["true_rates"]()), tvparam.example(), check_dtype=False
    )


@pytest.mark.slow
@pytest.mark.parametrize("parameter", ["beta", "gamma1", "gamma2"])
def test_the_true_rates_of_the_example_are_recovered(root, parameter):
    true = pd.read_csv(root / "data/simulated_sveiar_true_rates.csv")[parameter].to_numpy()
    rows = tvparam.estimate().rates.query("parameter == @parameter")
    assert np.median(np.abs(rows["estimate"] / true - 1)) < 0.05
    assert ((rows["lower"] <= true) & (true <= rows["upper"])).mean() > 0.7


@pytest.mark.slow
def test_beta_is_within_three_percent_and_its_band_covers_nine_days_in_ten(root):
    score = runpy.run_path(root / "benchmarks/rate_recovery.py")["score"]
    found = score(10, period=60, amplitude=0.4, infected=10_000)
    assert found["median error (%)"] <= 3
    assert 0.8 <= found["coverage"] <= 0.97


def test_a_causal_estimate_does_not_change_with_later_days():
    counts = tvparam.example()[["date", "population", "confirmed", "recovered"]]
    short, long = (tvparam.estimate(counts.head(n), smoothing={"causal": True}).rates for n in (50, 90))
    both = short.merge(long, on=["date", "parameter"]).query("parameter not in ('Rt', 'growth_rate')")
    assert len(both) == 49 * 3
    np.testing.assert_allclose(both["estimate_x"], both["estimate_y"], rtol=1e-12)


def test_one_bad_region_does_not_stop_the_others():
    good = tvparam.example()
    result = tvparam.estimate(pd.concat([good.head(5).assign(region="Short"), good]))
    assert result.rates["region"].unique().tolist() == ["Simulated outbreak"]
    assert "at least 14 days" in result.record.failures["Short"]


@pytest.mark.slow
def test_a_result_displays_in_a_notebook_with_input_as_text():
    result = tvparam.estimate(tvparam.example().assign(region="<b>$x^$</b>"))
    assert "&lt;b&gt;" in result._repr_html_()
    assert result.plot().get_suptitle() == "<b>$x^$</b>: daily rates (simulated data)"
    assert result.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_long_stay_among_the_active_cases_is_stated_beside_rt_model(exact_counts):
    columns = exact_counts(
        tvparam.load_model("sir"), {"beta": 0.05, "gamma": 0.02}, 40, ["confirmed", "active"]
    )
    table = pd.DataFrame(columns).assign(date=pd.date_range("2022-01-01", periods=40), population=1e7)
    assert "about 50 days), so quote Rt instead" in " ".join(repr(tvparam.estimate(table)).split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"data": pd.Series([1, 2])}, "are a Series"),
        ({"data": "settings.toml"}, "--config"),
        ({"model": 3}, "what load_model returns"),
        ({"regoin": "Bali"}, "Did you mean 'region'"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(tvparam.InputError, match=message):
        tvparam.estimate(**arguments)


def test_a_printed_result_shows_its_warnings(warned, like):
    result = tvparam.estimate(until="2030-01-01")
    first = warned(result)[0]
    assert first == like("data_end_early", until="2030-01-01")
    assert str(first) in repr(result)
