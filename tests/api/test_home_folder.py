"""`~` is the home folder in every path."""

import shutil
from pathlib import Path

import pytest

import tvparam
from tvparam.forecasting.neural.loading import SHIPPED
from tvparam.models.catalog import BUILTIN
from tvparam.workflows.settings import resolve


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("home", "work"):
        (tmp_path / name).mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "work")
    yield tmp_path / "home"
    assert not list(tmp_path.rglob("~"))


def test_a_config_and_the_paths_in_it(home):
    (home / "my.toml").write_text(
        'data = ["a.csv", "~/b.csv"]\nout = "~/out"\n[hubverse]\nhub = "~/hub"\n'
        '[forecast]\nweights = "~/w"\nmethods = ["flat", "~/m"]'
    )
    settings = resolve("~/my.toml", {})
    assert list(map(Path, settings.data)) == [home / "a.csv", home / "b.csv"]
    assert (settings.out, settings.hubverse.hub) == (home / "out", home / "hub")
    assert (settings.forecast.weights, Path(settings.forecast.methods[1])) == (home / "w", home / "m")


def test_the_command_line_and_save(home, command):
    tvparam.example().drop(columns="population").to_csv(home / "counts.csv", index=False)
    tvparam.example()[["region", "population"]][:1].to_csv(home / "people.csv", index=False)
    shutil.copy(BUILTIN / "sird.toml", home / "own.toml")
    (home / "my.toml").write_text('model = "~/own.toml"')
    paths = ("--population", "~/people.csv", "--config", "~/my.toml", "--out", "~/out")
    assert command("check", "~/counts.csv", *paths).code == 0
    tvparam.check().save("~/saved")
    assert (home / "out/run.json").exists()
    assert (home / "saved/run.json").exists()


@pytest.mark.slow
def test_weights(home):
    shutil.copytree(SHIPPED, home / "weights")
    assert tvparam.load_weights("~/weights").name == "lstm"
    assert len(tvparam.forecast(methods="~/weights", targets="weekly_cases").forecasts)


def test_a_name_that_only_begins_with_a_tilde_is_a_file(home):
    tvparam.example().to_csv(home.parent / "work/~$counts.csv", index=False)
    assert tvparam.check("~$counts.csv").record.regions
