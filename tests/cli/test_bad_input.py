import io
from pathlib import Path

import pytest

import tvparam


@pytest.fixture
def files(tmp_path):
    counts = tvparam.example()
    counts.to_csv(tmp_path / "counts.csv", index=False)
    counts.head(9).to_csv(tmp_path / "short.csv", index=False)
    counts.drop(columns="date").to_csv(tmp_path / "undated.csv", index=False)
    counts.drop(columns="population").to_csv(tmp_path / "nobody.csv", index=False)
    configs = {
        "typo": "[lstm]\nepocs = 3",
        "newer": "format = 7",
        "broken": "seed = ",
        "unset": 'data = "$NOT_SET_ANYWHERE/a.csv"',
        "shape": "smoothing = 3",
    }
    for name, text in configs.items():
        (tmp_path / f"{name}.toml").write_text(text)


@pytest.mark.slow
@pytest.mark.usefixtures("files")
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("estimate missing.csv", "missing.csv"),
        ("estimate undated.csv", "date"),
        ("compare nobody.csv", "--population"),
        ("estimate short.csv", "at least 14 days"),
        ("compare counts.csv --until 2022-03-05", "at least 20 days"),
        ("compare counts.csv --origin 2030-01-01", "Choose one from 2022-03-03 to 2022-07-03"),
        ("estimate counts.csv --population 1000", "population"),
        ("estimate counts.csv --model sveir", "Did you mean 'sveiar'"),
        ("estimate counts.csv --set p", "NAME=VALUE"),
        ("estimate counts.csv --set p=many", "set.p"),
        ("estimate counts.csv --set q=1", "no parameter or compartment 'q'"),
        ("estimate counts.csv --window 8", "odd number"),
        ("estimate counts.csv --start yesterday", "start"),
        ("estimate counts.csv --out counts.csv", "is a file"),
        ("run --config typo.toml", "unknown key 'lstm.epocs'. Did you mean 'epochs'?"),
        ("run --config newer.toml", "Upgrade tvparam"),
        ("run --config broken.toml", "not valid TOML"),
        ("run --config shape.toml", "smoothing"),
        ("run --config unset.toml", "NOT_SET_ANYWHERE is not set"),
        ("run --config absent.toml", "Cannot read absent.toml"),
    ],
)
def test_bad_input_gives_one_message_and_exit_2_and_writes_nothing(command, arguments, message):
    outcome = command(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
    assert outcome.err.count("Error:") == 1
    assert not Path("results").exists()


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_console_that_is_not_utf8_gets_rules_and_signs_that_it_can_show(encoding, monkeypatch, tmp_path):
    from tvparam.cli.app import main

    monkeypatch.setattr("sys.stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    with pytest.raises(SystemExit):
        main(["forecast", "--figure-format", "none", "--out", str(tmp_path)])
    print("γ₁ of 東京", flush=True)
    text = console.buffer.getvalue().decode(encoding)
    assert "?" not in text
    assert "-" * 40 in text
    assert r"gamma1 of \u6771\u4eac" in text
