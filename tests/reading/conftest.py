import textwrap

import numpy as np
import pytest

from tvparam.data.daily_grid import DailyGrid
from tvparam.data.options import RepairOptions
from tvparam.data.repair import repair
from tvparam.data.snapshot import PublishedRegion
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read

MONDAY = np.datetime64("2021-03-01")


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode(encoding)
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    return write


@pytest.fixture
def dataset(write):
    """Read a file with this content."""

    def dataset(content, name="table.csv", extra=(), **options):
        return read([write(content, name)], ReadOptions(**options), extra=extra)

    return dataset


@pytest.fixture
def counts(dataset):
    """The columns of the only region of a file with this content, as lists. A blank is None."""

    def counts(content, name="table.csv", **options):
        (reports,) = dataset(content, name, **options).regions.values()
        columns = {role: [None if v != v else v for v in values] for role, values in reports.columns.items()}
        return {"date": [str(day) for day in reports.dates], **columns}

    return counts


@pytest.fixture
def repaired():
    """Repair columns whose rows fall on `days` after a Monday; by default, on every day.

    The result is laid out on the daily grid, where the rules can be seen day by day.
    """

    def repaired(*, days=None, population=None, until=None, options=None, **columns):
        arrays = {name: np.array(values, float) for name, values in columns.items()}
        offsets = np.arange(len(next(iter(arrays.values())))) if days is None else np.array(days)
        reports = PublishedRegion("Here", population, MONDAY + offsets, arrays)
        cut = None if until is None else MONDAY + until
        return DailyGrid.of(repair(reports, RepairOptions(**options or {}), until=cut))

    return repaired
