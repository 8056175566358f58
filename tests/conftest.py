import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

# The tests run two at a time, on small arrays, where more threads only wait for each other.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
# As on the command line: PyTorch's import leaves many objects, which are not worth sweeping often.
gc.set_threshold(50_000)


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("TVPARAM_DATA_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set TVPARAM_DATA_DIR to its folder")
    return Path(folder)


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


class Like:
    """Equal to each note that has this code and these values, whatever its other values are."""

    def __init__(self, code, /, **values):
        self.code, self.values = code, values

    def __eq__(self, note):
        return getattr(note, "code", None) == self.code and self.values.items() <= note.values.items()

    def __repr__(self):
        return f"like({self.code!r}, {self.values})"


@pytest.fixture(scope="session")
def like():
    """As in `like("gap", last="2024-03-01") in notes`. Tests leave the wording of a note free."""
    return Like


@pytest.fixture(scope="session")
def warned():
    """The warnings of a result as notes: those of the whole call, and then each region's."""

    def warned(result):
        places = (result.record, *result.record.regions.values())
        return [note for place in places for note in place.notes if note.severity == "warning"]

    return warned


@dataclass
class Outcome:
    code: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `tvparam ARGUMENTS` in an empty folder. Any error but bad input propagates."""
    from tvparam.cli.app import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def exact_counts():
    """Makes the noise-free columns, in people, that a model gives under the daily `rates`."""
    import numpy as np

    from tvparam.dynamics.simulator import simulate

    def make(model, rates, days, columns, population=1e7):
        run = simulate(model, model.initial / model.initial.sum(), rates, days - 1)
        made = {}
        for name in columns:
            later, observable = run.observe(name).numpy(), model.observables[name]
            first = later[0] if observable.is_flow else run.states[0].numpy() @ observable.weights
            made[name] = np.r_[first, later] * population
        return made

    return make


@pytest.fixture(scope="session")
def exact_outbreak(exact_counts):
    """Makes the outbreak that is reconstructed from `exact_counts`."""
    import numpy as np

    from tvparam.data.daily_grid import DailyGrid
    from tvparam.estimation.states.outbreak import prepare

    def make(model, rates, days, columns):
        counts = exact_counts(model, rates, days, columns)
        series = DailyGrid("Simulated", 1e7, np.datetime64("2022-01-03") + np.arange(days), counts, counts)
        return prepare(model, series, infectious_days=14)

    return make
