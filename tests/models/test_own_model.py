import re

import pandas as pd
import pytest

import tvparam
from tvparam.models.catalog import builtin_names


@pytest.fixture
def own(root):
    return root / "configs/models/presymptomatic.toml"


@pytest.mark.parametrize(
    ("written", "mistake", "cause"),
    [
        ('"eta * A"', '"etta * A"', "'etta', which is not a compartment or parameter. Did you mean"),
        ('from = "A", to = "I"', 'from = "A", to = "J"', "'J', which is not a compartment"),
        ('from = "A", to = "I", ', "", "goes nowhere"),
        ('"eta * A"', '"exp(eta) * A"', "a function call is not allowed"),
        ('"eta * A"', '"9**9**9"', "this power is not allowed"),
        ('"eta * A"', '"eta"', "does not depend on A"),
        ('"eta * A"', '"eta * A / 0"', "not finite"),
        ('"eta * A"', '"-eta * A"', "which is negative"),
    ],
)
def test_a_mistake_names_the_flow_and_the_cause(own, command, tmp_path, written, mistake, cause):
    (tmp_path / "mine.toml").write_text(own.read_text().replace(written, mistake))
    outcome = command("analyze", "--model", "mine.toml")
    assert (outcome.code, outcome.out) == (2, "")
    assert "flow 'progression'" in outcome.err
    assert cause in outcome.err


@pytest.mark.parametrize(
    ("written", "mistake", "cause"),
    [
        ("initial = 0.999", "initial = 999", 'add units = "counts"'),
        ('confirmed = "I + R"', 'confirmed = "infection"', "must be a sum of compartments"),
        ('new_cases = "infection"', 'new_cases = "I"', "must be a sum of flows"),
        ('infected = ["I"]', 'infected = ["R"]', "perhaps I is missing"),
        ('active = "I"', 'R = "I"', "already means something else"),
    ],
)
def test_a_model_that_would_misread_the_data_is_refused(root, tmp_path, written, mistake, cause):
    text = (root / "tvparam/models/builtin/sir.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace(written, mistake))
    with pytest.raises(tvparam.InputError, match=cause):
        tvparam.load_model(tmp_path / "mine.toml")


def test_the_manual_quotes_the_model_file(own, root):
    blocks = re.findall(r"```toml\n(.*?)```", (root / "docs/own-model.md").read_text(), re.DOTALL)
    quoted = {line.strip() for block in blocks for line in block.splitlines()}
    assert len(quoted) > 5
    assert quoted <= set(own.read_text().splitlines())


def test_the_counts_alone_cannot_separate_the_rates(own, data_dir):
    counts = pd.read_csv(data_dir / "clean/china_2022.csv").filter(regex="^(?!flow_)")
    with pytest.raises(tvparam.InputError, match=r"cannot separate .*eta"):
        tvparam.estimate(counts, model=own)


@pytest.mark.slow
def test_with_the_reported_flows_the_refined_fit_is_within_five_percent(own, data_dir):
    mape = tvparam.compare(data_dir / "clean/china_2022.csv", model=own, lstm={"epochs": 1}).mape
    refined = mape[mape["method"] == "refined"].set_index("series")["mape"]
    assert refined["symptomatic"] < 5
    assert refined["asymptomatic"] < 5


@pytest.fixture(scope="module")
def counts(root):
    """Table 1 of Musafir and Anam, with invented deaths so that every model has what it reads."""
    table = pd.read_csv(root / "data/musafir_anam_2022.csv").assign(deaths=lambda t: 38_000 + 150 * t.index)
    return table.assign(confirmed=table["active"] + table["recovered"] + table["deaths"])


@pytest.mark.slow
@pytest.mark.parametrize("model", builtin_names())
def test_every_built_in_model_works_with_every_command(model, counts):
    states = tvparam.simulate(model=model, days=20).trajectory.set_index("day")
    assert list(states) == list(tvparam.load_model(model).compartments)
    assert (states >= 0).all(axis=None)
    assert tvparam.analyze(model=model, symbolic_seconds=0).r0 > 0
    assert tvparam.fit(counts, model=model, solver="daily").goodness["mape"].min() < 15
    rates = tvparam.estimate(counts, model=model).rates
    assert 0.1 < rates.loc[rates["parameter"] == "Rt", "estimate"].median() < 2
    mape = tvparam.compare(counts, model=model, lstm={"epochs": 1}).mape.set_index(["method", "series"])[
        "mape"
    ]
    assert mape["refined", "mean"].max() < 5
    assert "lstm" in mape


def test_a_misspelt_column_of_a_model_warns(like, root, tmp_path):
    text = (root / "tvparam/models/builtin/sir.toml").read_text()
    (tmp_path / "mine.toml").write_text(text.replace("active =", "activ ="))
    table = pd.DataFrame({"date": ["2021-03-13", "2021-03-14"], "active": [3, 4]})
    (warning,) = tvparam.check(table, model=tmp_path / "mine.toml").record.notes
    assert warning == like("model_column_misspelt", column="activ", near="active")


def test_a_model_file_named_without_its_ending_is_suggested(tmp_path):
    (tmp_path / "seirs.toml").touch()
    with pytest.raises(tvparam.InputError, match=r"Did you mean the file .*seirs\.toml"):
        tvparam.load_model(tmp_path / "seirs")
