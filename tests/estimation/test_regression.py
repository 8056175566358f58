import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from statsmodels.datasets import longley

import tvparam
from tvparam import InputError

PREDICTORS = ["GNPDEFL", "GNP", "UNEMP", "ARMED", "POP", "YEAR"]


@pytest.fixture(scope="module")
def table():
    return longley.load_pandas().data


@pytest.fixture(scope="module")
def result(table):
    return tvparam.regress(table, response="TOTEMP", predictors=PREDICTORS)


def failed(result):
    return set(result.diagnostics.query("verdict == 'fails'")["assumption"])


def test_longley_gives_the_certified_values(result):
    """Those of NIST's Statistical Reference Datasets."""
    certified = [-3482258.6346, 15.061872271, -0.035819179293, -2.0202298038, -1.0332268672, -0.051104105654]
    assert result.coefficients["coefficient"].tolist() == pytest.approx([*certified, 1829.1514646], rel=1e-9)
    assert result.coefficients["error"][:2].tolist() == pytest.approx([890420.38361, 84.914925775], rel=1e-9)
    anova = result.anova.set_index("source")
    assert anova.loc["regression", "f"] == pytest.approx(330.28533923)
    assert anova.loc["error", "sum_of_squares"] == pytest.approx(836424.05551)
    assert result.goodness.loc[0, ["r2", "adjusted_r2"]].tolist() == pytest.approx([0.99547900, 0.99246501])


def test_predicted_r2_and_adjusted_squares_match_refitting(table, result):
    x = np.column_stack([np.ones(16), table[PREDICTORS] - table[PREDICTORS].mean()])
    y = table["TOTEMP"].to_numpy()
    press = sum(
        (y[i] - x[i] @ np.linalg.lstsq(np.delete(x, i, 0), np.delete(y, i))[0]) ** 2 for i in range(16)
    )
    assert result.goodness["predicted_r2"][0] == pytest.approx(1 - press / (16 * y.var()))
    gain = np.linalg.lstsq(x[:, :-1], y)[1] - np.linalg.lstsq(x, y)[1]
    assert result.anova.set_index("source").loc["YEAR", "sum_of_squares"] == pytest.approx(gain[0])


def test_longley_is_multicollinear(result):
    assert failed(result) == {"multicollinearity"}
    assert result.diagnostics.set_index("test").loc["VIF of GNP", "statistic"] == pytest.approx(
        1788.5, abs=0.1
    )
    (region,) = result.record.regions.values()
    assert "regression_collinear" in [note.code for note in region.notes]


@pytest.mark.parametrize("fault", [None, "normality", "heteroskedasticity", "autocorrelation"])
def test_each_broken_assumption_is_caught(fault):
    rng = np.random.default_rng(0)
    x, noise = rng.uniform(1, 5, 300), rng.permutation(norm.ppf(np.arange(0.5, 300) / 300))
    faults = {"normality": np.exp(noise), "heteroskedasticity": noise * x, "autocorrelation": noise.cumsum()}
    data = pd.DataFrame({"x": x, "y": 2 * x + faults.get(fault, noise)})
    result = tvparam.regress(data, response="y", predictors="x", level=0.99)
    assert fault in failed(result) if fault else not failed(result)
    assert len(result.record.all_warnings()) == len(failed(result))


def test_terms_keep_to_their_region_and_reach_back_before_the_start():
    rng = np.random.default_rng(0)
    days = pd.DataFrame({"date": pd.date_range("2022-01-01", periods=40), "doses": rng.random(40).cumsum()})
    regions = [
        days.assign(region=name, y=slope * days["doses"].diff().shift(2) + rng.normal(0, 1e-3, 40))
        for name, slope in (("A", 3), ("B", -1))
    ]
    shuffled = pd.concat(regions).sample(frac=1, random_state=0)
    result = tvparam.regress(shuffled, response="y", predictors="lag(diff(doses), 2)", start="2022-01-11")
    slopes = result.coefficients.query("term != 'intercept'").set_index("region")["coefficient"]
    assert slopes.to_dict() == pytest.approx({"A": 3, "B": -1}, abs=0.01)
    assert result.goodness["rows"].tolist() == [30, 30]


@pytest.mark.slow
def test_surveillance_counts_get_the_papers_regression_by_default(root, command, tmp_path):
    outcome = command("regress", root / "data/musafir_anam_2022.csv", "--out", "out")
    terms = pd.read_csv(tmp_path / "out/coefficients.csv")["term"].tolist()
    assert terms == ["intercept", "diff(vaccinated)", "new_recovered"]
    assert "Regression of new_cases" in outcome.out
    assert (tmp_path / "out/figures/regression.png").exists()


@pytest.mark.parametrize(
    ("predictors", "message"),
    [
        ("GDP", "Did you mean 'GNP'"),
        ("GNP,twice", "twice is an exact combination"),
        ("one", "same in every row"),
        ("word", "does not hold numbers"),
        ("lag(GNP, 14)", "2 rows without blanks"),
        ("TOTEMP", "nothing is left to test"),
    ],
)
def test_bad_predictors_are_refused(table, predictors, message):
    with pytest.raises(InputError, match=message):
        tvparam.regress(
            table.assign(twice=2 * table["GNP"], one=1, word="a"), response="TOTEMP", predictors=predictors
        )


@pytest.fixture
def provinces():
    """Newest first, day first, and under other headers: y is three times the day's doses."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2022-01-01", periods=30).strftime("%d/%m/%Y")
    parts = []
    for name in ("Aceh", "Bali"):
        doses = rng.random(30)
        y = 3 * doses + rng.normal(0, 1e-3, 30)
        parts.append(pd.DataFrame({"Tanggal": days, "province": name, "doses": doses.cumsum(), "y": y}))
    return pd.concat(parts)[::-1]


@pytest.mark.parametrize(("region", "names"), [(None, ["Bali", "Aceh"]), ("aceh", ["Aceh"])])
def test_dates_and_regions_are_read_as_every_command_reads_them(provinces, region, names):
    result = tvparam.regress(provinces, response="y", predictors="diff(doses)", region=region)
    slopes = result.coefficients.query("term != 'intercept'").set_index("region")["coefficient"]
    assert slopes.to_dict() == pytest.approx(dict.fromkeys(names, 3), abs=0.01)
    assert not result.record.warnings


def test_a_difference_over_a_missing_day_warns(like, provinces):
    result = tvparam.regress(provinces.drop(index=9), response="y", predictors="diff(doses)")
    assert result.record.notes[0] == like("uneven_dates")


def test_a_row_of_totals_and_a_cell_of_text_are_left_out_with_a_warning(like, table):
    cells = table.astype(object)
    cells.loc[3, "GNP"] = "about 5"
    cells.loc[16] = table.sum()
    cells.insert(0, "label", [*"abcdefghijklmnop", "Total"])
    result = tvparam.regress(cells, response="TOTEMP", predictors="GNP")
    assert result.goodness["rows"][0] == 15
    assert result.record.notes[0] == like("total_row_left_out", label="Total")
    assert result.record.notes[1] == like("cells_are_no_numbers", first="about 5", first_row=4)


def test_a_missing_file_is_named_and_not_taken_for_a_missing_column(tmp_path):
    with pytest.raises(InputError, match="There is no file"):
        tvparam.regress(tmp_path / "absent.csv", response="y", predictors="x")
