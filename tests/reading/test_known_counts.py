"""Tables that are built from known counts, and then split, blanked, revised and reshaped at random.

Each region's total has to be right, or to come with a note that names what was done to its rows.
"""

import numpy as np
import pandas as pd
import pytest

import tvparam

REGIONS, AGES = ("Aval", "Borra", "Cendel"), ("0-14", "15-64", "65+")
# What names each fault: the kind of a repair, or the code of a warning about the file.
NAMED_BY = {
    "blank": {"part", "missing", "blanks_are_zeros"},
    "absent": {"part", "missing", "absent_rows_are_zero"},
    "code": {"unreadable"},
    "withdrawn": {"withdrawn"},
    "conflict": {"duplicate", "repeated_rows_left_out"},
}


def known_counts(rng, step):
    dates = pd.date_range("2023-01-01", periods=rng.integers(24, 60), freq=f"{step}D")
    table = pd.MultiIndex.from_product(
        [REGIONS, AGES, dates], names=["region", "age_group", "date"]
    ).to_frame(index=False)
    wave = np.tile(1.2 + np.sin(np.arange(len(dates)) / rng.uniform(4, 9) + rng.uniform(0, 6)) / 2, 9)
    sizes = np.repeat(rng.uniform(0.3, 1.5, 9), len(dates)) * rng.choice([8, 40, 900])
    return table.assign(new_cases=rng.poisson(wave * sizes).astype(float))


def split(rng, table):
    """By age with or without a row for everyone, or not at all."""
    whole = table.groupby(["region", "date"], as_index=False)["new_cases"].sum()
    way = rng.choice(["ages", "ages and all", "whole"])
    return {"ages": table, "whole": whole}.get(
        way, pd.concat([table, whole.assign(age_group="all")], ignore_index=True)
    )


def revised(rng, table, step, way):
    """The same final counts, reached through late reports."""
    late = rng.multinomial(table["new_cases"].astype(int), [0.5, 0.3, 0.15, 0.05])
    cells = late if way == "added" else late.cumsum(axis=1)
    header = "report_date" if way == "added" else "as_of"
    return pd.concat(
        [
            table.assign(
                new_cases=cells[:, delay].astype(float),
                **{header: table["date"] + pd.Timedelta(days=step * delay)},
            )
            for delay in range(4)
        ],
        ignore_index=True,
    )


def damaged(rng, table, fault):
    """`table` with the fault in a few rows of its first region, and the whole of its other regions."""
    final = table["as_of"] == table.groupby("date")["as_of"].transform("max") if "as_of" in table else True
    inner = table["date"].between(*table["date"].quantile([0.1, 0.9]))
    rows = rng.choice(
        table.index[(table["region"] == REGIONS[0]) & inner & final], rng.integers(1, 4), replace=False
    )
    if fault == "absent":
        return table.drop(rows)
    if fault == "conflict":
        return pd.concat([table, table.loc[rows].assign(new_cases=lambda part: part["new_cases"] + 7)])
    return table.assign(
        new_cases=table["new_cases"].mask(table.index.isin(rows), -9999 if fault == "code" else np.nan)
    )


def reshaped(rng, table, step, *, may_pivot):
    labels = [name for name in ("region", "age_group") if name in table]
    ways = ["long", "cumulative", "rivals", "indicator"] + ["year and week"] * (step == 7)
    way = rng.choice(ways + ["a column a day"] * 2 if may_pivot else ["long", "rivals", "indicator"])
    if way == "a column a day":
        return table.pivot(index=labels, columns="date", values="new_cases").reset_index()
    if way == "cumulative" and (table["new_cases"] >= 0).all():
        return table.assign(cumulative_cases=table.groupby(labels)["new_cases"].cumsum()).drop(
            columns="new_cases"
        )
    if way == "rivals":
        return table.assign(new_lab_confirmed_cases=(table["new_cases"].clip(0) / 3).round())
    if way == "indicator":
        return table.rename(columns={"new_cases": "value"}).assign(indicator="new cases")
    if way == "year and week":
        weeks = table["date"].dt.isocalendar()
        return table.drop(columns="date").assign(anio=weeks["year"], semana=weeks["week"])
    return table


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(10, 150))]
)
def test_each_total_is_right_or_a_note_names_the_cause(write, seed):
    rng = np.random.default_rng(seed)
    step, releases = int(rng.choice([1, 7])), rng.choice(["none", "none", "added", "replaced"])
    faults = {
        "none": ["blank", "absent", "code", "conflict"],
        "added": [],
        "replaced": ["withdrawn", "conflict"],
    }
    fault = rng.choice(["", *faults[releases]])
    truth = known_counts(rng, step)
    table = split(rng, truth)
    table = table if releases == "none" else revised(rng, table, step, releases)
    table = damaged(rng, table, fault) if fault else table
    table = reshaped(rng, table, step, may_pivot=releases == "none" and fault in ("", "blank", "code"))
    result = tvparam.check(write(table.to_csv(index=False).encode(), "new cases.csv"))

    totals, of_file = (
        result.regions.set_index("region")["confirmed"],
        {note.code for note in result.record.notes},
    )
    for region, expected in truth.groupby("region")["new_cases"].sum().items():
        if totals[region] != expected:
            assert region == REGIONS[0], "nothing was done to this region"
            kinds = set(result.repairs.query("region == @region")["kind"])
            assert NAMED_BY.get(fault, set()) & (kinds | of_file), (fault, releases, list(table))
            assert totals[region] == pytest.approx(expected, rel=0.06)
