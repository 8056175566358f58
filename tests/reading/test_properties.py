import gzip
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tvparam
from tvparam.data.daily_grid import DailyGrid
from tvparam.data.options import RepairOptions
from tvparam.data.repair import repair
from tvparam.data.roles import COUNTS, INCREASES
from tvparam.data.snapshot import PublishedRegion
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read
from tvparam.support.errors import InputError

FIRST = np.datetime64("2021-01-01")
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=300)


def random_table(rng):
    days = pd.date_range("2020-01-01", periods=900)[rng.integers(800) :][: rng.integers(20, 60)]
    scale = 10 ** rng.integers(1, 6)
    parts = [
        pd.DataFrame({"date": days, "region": name, "confirmed": rng.integers(1, scale, len(days)).cumsum()})
        for name in ("São Tomé", "Lake, North")
    ]
    return pd.concat(parts, ignore_index=True)


def grouped(table, mark):
    return table.assign(confirmed=[f"{n:,}".replace(",", mark) for n in table["confirmed"]])


def binary(save):
    save(held := io.BytesIO())
    return held.getvalue()


WAYS = {
    "csv": lambda t: t.to_csv(index=False).encode(),
    "with index": lambda t: t.to_csv().encode("utf-8-sig"),
    "tsv": lambda t: t.to_csv(sep="\t", index=False, date_format="%d %b %Y").encode("utf-16"),
    "european": lambda t: (
        grouped(t, ".").to_csv(sep=";", index=False, date_format="%d.%m.%Y").encode("cp1252")
    ),
    "american": lambda t: grouped(t, ",").to_csv(index=False, date_format="%m/%d/%y").encode(),
    "gzip": lambda t: gzip.compress(t.to_csv(index=False).encode()),
    "json": lambda t: (
        t.assign(date=t["date"].astype("datetime64[ms]").astype(int)).to_json(orient="records").encode()
    ),
    "json columns": lambda t: t.to_json(date_format="iso").encode(),
    "xlsx": lambda t: binary(lambda held: t.to_excel(held, index=False, startrow=2, startcol=1)),
    "parquet": lambda t: binary(t.to_parquet),
    "a column a day": lambda t: t.pivot(index="region", columns="date", values="confirmed").to_csv().encode(),
    "a column a region": lambda t: (
        t.pivot(index="date", columns="region", values="confirmed").to_csv().encode()
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("way", WAYS)
def test_a_table_reads_back_the_same_however_it_is_saved(write, way, seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng)
    found = read([write(WAYS[way](table.sample(frac=1, random_state=rng)))], ReadOptions())
    assert set(found.regions) == set(table["region"])
    for name, rows in table.groupby("region"):
        assert found.regions[name].dates.tolist() == rows["date"].dt.date.tolist()
        assert found.regions[name].columns["confirmed"].tolist() == rows["confirmed"].tolist()


@st.composite
def faulty_reports(draw):
    """Counts with gaps, repeats, blanks, zeros, negatives and spikes, under any set of roles."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, scale = draw(st.integers(1, 90)), draw(st.sampled_from([0.3, 5, 1000]))
    gaps = rng.choice(draw(st.sampled_from([[1], [7], [0, 1, 1, 1, 2, 7, 30]])), size)
    faults = draw(st.sampled_from([0.0, 0.05, 0.5]))
    columns = {}
    for role in draw(st.lists(st.sampled_from(COUNTS), min_size=1, max_size=5, unique=True)):
        values = rng.poisson(scale, size) * np.where(
            rng.random(size) < faults, rng.choice([0, -3, 40], size), 1.0
        )
        values = values.cumsum() if role in (*INCREASES, "vaccinated") else values
        columns[role] = values * np.where(
            rng.random(size) < faults, rng.choice([np.nan, np.nan, 0, 10], size), 1
        )
    return PublishedRegion("Here", None, FIRST + gaps.cumsum(), columns)


def outcome(reports, options, **cut):
    try:
        return DailyGrid.of(repair(reports, options, **cut))
    except InputError as error:
        return str(error)


@pytest.mark.slow
@seeded
@given(faulty_reports(), st.none() | st.dates(FIRST.item(), (FIRST + 40).item()))
def test_repair_never_yields_a_negative_flow(reports, start):
    series = outcome(reports, RepairOptions(start=start))
    if isinstance(series, str):
        return
    assert (np.diff(series.dates).astype(int) == 1).all()
    for name, values in series.columns.items():
        assert len(values) == len(series.reported[name]) == len(series.dates)
        assert (np.isfinite(values) & (values >= 0)).all()
    for total, new in INCREASES.items():
        if total in series.columns:
            assert series.columns[new][1:] == pytest.approx(np.diff(series.columns[total]))


@pytest.mark.slow
@seeded
@given(faulty_reports(), st.integers(1, 120))
def test_repair_sees_nothing_after_the_origin(reports, day):
    past = reports.dates <= FIRST + day
    known = PublishedRegion(
        "Here", None, reports.dates[past], {k: v[past] for k, v in reports.columns.items()}
    )
    one, other = (outcome(given, RepairOptions(), until=FIRST + day) for given in (reports, known))
    np.testing.assert_equal(getattr(one, "__dict__", one), getattr(other, "__dict__", other))


@st.composite
def published_tables(draw):
    """Daily, weekly or monthly cases under any header, with absent rows, long gaps, blanks, codes and repeats."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    size, faults = draw(st.integers(3, 80)), draw(st.sampled_from([0.0, 0.05, 0.3]))
    steps = np.where(rng.random(size) < faults, rng.choice([0, 2, 3, 20, 70], size), 1).cumsum()
    days = pd.date_range("2001-01-06", periods=steps[-1] + 1, freq=draw(st.sampled_from(["D", "7D", "ME"])))
    header = draw(st.sampled_from(["new_cases", "cases", "confirmed", "admissions"]))
    values = rng.poisson(draw(st.sampled_from([0.5, 8, 2000])) * rng.lognormal(0, 0.5, size)).astype(float)
    values *= np.where(rng.random(size) < faults, rng.choice([0, -1, 30], size), 1)
    values = (
        values.cumsum() if header == "confirmed" or (header == "cases" and draw(st.booleans())) else values
    )
    values = np.where(rng.random(size) < faults, rng.choice([np.nan, np.nan, -999999], size), values)
    return pd.DataFrame({"date": days[steps], header: values})


@pytest.mark.slow
@settings(seeded, max_examples=600)
@given(published_tables(), st.sampled_from([None, "zero", "fill"]))
@pytest.mark.filterwarnings("ignore::tvparam.UnusedOptionWarning")
def test_the_cleaned_total_is_the_published_one_or_listed_repairs_make_up_the_difference(table, missing):
    try:
        result = tvparam.check(table, missing=missing)
    except InputError:
        return
    repairs, cells = result.repairs, table.set_index("date").iloc[:, 0].dropna()
    (region,) = result.record.regions.values()
    listed = [
        (str(entry.first), entry.note.values["value"])
        for entry in region.repairs
        if entry.kind == "unreadable"
    ]
    cells = cells[[(str(day.date()), value) not in listed for day, value in cells.items()]]
    if result.record.recognised[0]["columns"].keys() & {"confirmed", "cumulative admissions"}:
        # A total is as it was last published, and only the repairs since the last long gap bear on it.
        since = repairs.index[repairs["kind"] == "gap"].to_numpy().max(initial=0)
        published, repairs = cells.iloc[-1], repairs[since:]
    else:
        published = cells.sum()
    assert result.cleaned["confirmed"].iloc[-1] == pytest.approx(published + repairs["added"].sum(), abs=0.1)
