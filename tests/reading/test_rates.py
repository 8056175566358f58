"""Rates and percentages reach the snapshot in their own unit. The numbers are invented."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tvparam.data.scale import FLOW, Scale
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import open_archive, read
from tvparam.support.errors import InputError

CASES = Path(__file__).parent / "cases"
WEEKS = pd.date_range("2024-01-06", periods=8, freq="7D")
DAYS = pd.date_range("2024-01-06", periods=8)
VALUES = np.array([1.25, 2.72, 2.1, 3.5, 2.9, 4.25, 3.1, 2.5])
SHARES, WHOLE = VALUES / 100, np.array([5, 9, 4, 12, 7, 15, 6, 11])
RATE, PER_100K = Scale("rate"), Scale("rate", per=100_000)
PERCENT, PROPORTION = Scale("proportion", per=100), Scale("proportion", per=1)


def table(columns, dates=WEEKS):
    return pd.DataFrame({"date": dates, **columns})


def snapshot(*tables, hub_scale=None, **options):
    return open_archive(tables, ReadOptions(**options), hub_scale=hub_scale).known_at()


def unit(scale):
    """`scale` without the effective count that a snapshot finds for it."""
    return Scale(scale.kind, scale.per)


def assert_series(known, scale, values, region=None):
    (series,) = [known.regions[region]] if region else known.regions.values()
    assert (unit(series.scale), list(series.columns)) == (scale, ["new_cases"])
    np.testing.assert_allclose(series.columns["new_cases"], values)


def codes(known):
    return [note.code for note in known.notes]


def remedies(*tables, **options):
    """Each remedy in the error, as the options that pasting it gives."""
    with pytest.raises(InputError) as error:
        snapshot(*tables, **options)
    pasted = [shlex.split(text) for text in re.findall(r'--(?:column|where) "[^"]*"', str(error.value))]
    return [
        {"where": text} if flag == "--where" else {"columns": dict([text.split("=", 1)])}
        for flag, text in pasted
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "scale"),
    [
        *((scale.header, scale) for scale in (RATE, PER_100K, PERCENT, PROPORTION)),
        *(
            (Scale("rate", per=per).header, Scale("rate", per=per))
            for per in (1, 100, 250, 1000, 2000, 1e4, 1e6)
        ),
        *((header, RATE) for header in ("incidence", "weekly_rate", "ILI rate", "tasa", "casesRate")),
        *(
            (header, PER_100K)
            for header in (
                "Rate per 100,000 population",
                "casesPer100k",
                "Inzidenz pro 100.000",
                "kasus per 100rb",
                "casos por 100 mil",
                "cases/100 000",
                "incidence_7d_100k",
            )
        ),
        ("new_cases_per_million", Scale("rate", per=1e6)),
        *(
            (header, PERCENT)
            for header in (
                "percent_visits_influenza",
                "% WEIGHTED ILI",
                "ili_pct",
                "Prozent",
                "per cent positive",
            )
        ),
        *((header, PROPORTION) for header in ("share", "positivity", "positive rate")),
    ],
)
def test_a_header_names_the_scale(header, scale):
    known = snapshot(table({header: SHARES}))
    assert_series(known, scale, SHARES)
    assert codes(known) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "header",
    [
        *("rate_7day_avg", "rate_14_day", "cumulative_rate", "total_cases_per_million", "growth_rate", "cfr"),
        *(
            "case_fatality_rate",
            "death_rate",
            "rate_lower",
            "rate_ci_95",
            "upper_95",
            "percent_change",
            "ili",
        ),
        "percent_vaccinated",
    ],
)
def test_other_quantities_are_not_the_series(header):
    assert_series(snapshot(table({header: 2 * VALUES, "rate": VALUES})), RATE, VALUES)
    assert_series(snapshot(table({header: VALUES}), **remedies(table({header: VALUES}))[0]), RATE, VALUES)


def test_a_moving_sum_or_a_running_total_is_refused():
    with pytest.raises(InputError, match="moving sum"):
        snapshot(table({"7-Tage-Inzidenz": VALUES}, DAYS))
    total = table({"cases_per_million": np.arange(80) * 1.5}, pd.date_range("2024-01-01", periods=80))
    assert remedies(total) == [{"columns": {"rate": "cases_per_million"}}]
    assert codes(snapshot(total.head(10))) == ["rate_may_be_cumulative"]


def test_counts_win_and_a_named_rate_is_used_by_itself():
    both = table({"new_cases": WHOLE, "new_deaths": WHOLE, "rate_per_100000": VALUES})
    assert snapshot(both).regions["data"].scale == FLOW
    known = snapshot(both, columns={"rate": "rate_per_100000"}, population=1e6)
    assert_series(known, PER_100K, VALUES)
    assert known.recognised[0]["unused"] == ["new_cases", "new_deaths"]


@pytest.mark.slow
@pytest.mark.parametrize("header", ["value", "ili", "new_cases", "rate"])
@pytest.mark.parametrize("written", ["{}%", "{} %", "{}\u00a0%"])
@pytest.mark.parametrize("mark", ".,")
def test_cells_with_a_percent_sign(header, written, mark):
    cells = [written.format(value).replace(".", mark) for value in VALUES]
    assert_series(snapshot(table({header: cells})), PERCENT, VALUES)


def test_a_title_a_label_or_the_files_name_gives_the_scale(dataset):
    text = table({"value": VALUES}).to_csv(index=False)
    assert_series(dataset(f"Incidence per 100,000\n{text}"), PER_100K, VALUES)
    assert_series(dataset(text, "ili_percent.csv"), PERCENT, VALUES)
    assert_series(snapshot(table({"target": "ILI incidence", "value": VALUES})), RATE, VALUES)
    assert_series(snapshot(table({"metric": "admissionRateByWeek", "metric_value": VALUES})), RATE, VALUES)
    assert_series(snapshot(table({"unit": "percent", "value": VALUES})), PERCENT, VALUES)
    assert_series(dataset(table({"value": WHOLE}).to_csv(index=False), "share.csv"), FLOW, WHOLE)
    wide = table({"Aland": VALUES, "Borduria": 2 * VALUES}).to_csv(index=False)
    assert_series(dataset(wide, "percent.csv"), PERCENT, VALUES, "Aland")


def test_incidence_over_whole_numbers_is_a_count():
    for columns in ({"incidence": WHOLE}, {"target": "ILI incidence", "value": WHOLE}):
        assert_series(known := snapshot(table(columns)), FLOW, WHOLE)
        assert codes(known) == ["incidence_read_as_cases"]
        assert_series(snapshot(table(columns), hub_scale=PER_100K), PER_100K, WHOLE)
    assert_series(snapshot(table({"incidence per 100000": WHOLE})), PER_100K, WHOLE)


def test_diseases_are_kept_apart_and_other_rivals_ask():
    diseases = table(
        {"percent_visits_covid": VALUES, "percent_visits_rsv": 2 * VALUES, "percent_combined": 9.5}
    )
    assert_series(snapshot(diseases), PERCENT, 2 * VALUES, "rsv")
    assert_series(snapshot(diseases, columns={"rate": "*"}), RATE, 2 * VALUES, "rsv")
    rivals = table({"% WEIGHTED ILI": VALUES, "%UNWEIGHTED ILI": 2 * VALUES})
    assert_series(snapshot(rivals, **remedies(rivals)[0]), PERCENT, VALUES)


def test_values_above_the_base():
    assert_series(snapshot(table({"positivity": VALUES})), PERCENT, VALUES)
    shares = table({"proportion": VALUES})
    assert_series(snapshot(shares, **remedies(shares)[0]), PERCENT, VALUES)
    with pytest.raises(InputError, match="row 8: 104 in 'percent'"):
        snapshot(table({"percent": [*VALUES[:7], 104]}))


def test_a_nameless_column_of_fractions_asks_or_takes_the_hubs_scale():
    nameless = table({"value": SHARES})
    scales = [unit(snapshot(nameless, **options).regions["data"].scale) for options in remedies(nameless)]
    assert scales == [RATE, PERCENT, PROPORTION]
    assert_series(snapshot(nameless, hub_scale=PROPORTION), PROPORTION, SHARES)
    assert_series(snapshot(table({"rate": VALUES}), hub_scale=PER_100K), PER_100K, VALUES)
    assert_series(snapshot(table({"percent": VALUES}), hub_scale=PROPORTION), PERCENT, VALUES)


def test_the_hubs_scale_picks_the_rows_of_its_target():
    targets = {"wk inc flu hosp": WHOLE, "wk inc flu prop ed visits": SHARES}
    both = pd.concat(table({"target": target, "observation": values}) for target, values in targets.items())
    assert_series(snapshot(both), FLOW, WHOLE)
    assert_series(snapshot(both, hub_scale=PROPORTION), PROPORTION, SHARES)
    assert_series(snapshot(both, columns={"proportion": "observation"}), PROPORTION, SHARES)


def test_a_rate_with_per_becomes_cases_where_there_is_a_population(write):
    named = {"columns": {"rate": "x"}, "per": 100_000}
    for known in (
        snapshot(table({"x": VALUES}), population=2e6, **named),
        snapshot(table({"x": VALUES, "population": 2e6}), **named),
    ):
        assert_series(known, FLOW, 20 * VALUES)
        assert codes(known) == ["cases_from_rate"]
    assert_series(snapshot(table({"x": VALUES, "new_deaths": WHOLE}), **named), PER_100K, VALUES)
    two = pd.concat(table({"region": name, "x": VALUES, "new_deaths": WHOLE}) for name in "AB")
    known = snapshot(two, population=write("region,population\nA,2000000\n"), **named)
    assert (known.regions["A"].scale, set(known.regions["A"].columns)) == (FLOW, {"new_cases", "new_deaths"})
    assert_series(known, PER_100K, VALUES, "B")


def test_the_case_files():
    visits = read([CASES / "ed-percent-refused.csv"], ReadOptions()).regions["Veldt"]
    assert (unit(visits.scale), visits.columns["new_cases"][-1]) == (PERCENT, 6.88)
    path = CASES / "percent-read-as-admissions.csv"
    known = read([path], ReadOptions())
    assert_series(known, RATE, pd.read_csv(path).iloc[:, 2])
    assert codes(known) == ["count_kept_as_rate"]


def test_counts_with_fractions_are_never_people_without_a_word():
    for columns in (
        {"new_cases": 101.1 * VALUES},
        {"new_cases": VALUES, "new_deaths": WHOLE},
        {"confirmed": VALUES.cumsum()},
    ):
        known = snapshot(table(columns))
        assert (known.regions["data"].scale, codes(known)) == (FLOW, ["fractions_read_as_people"])
    for known in (
        snapshot(table({"cases": VALUES}), columns={"new_cases": "cases"}),
        snapshot(table({"new_cases": [*WHOLE[:6], 2.5, 2.5]})),
    ):
        assert (known.regions["data"].scale, codes(known)) == (FLOW, [])


def test_every_origin_has_the_scale_of_the_whole_file():
    archive = open_archive([table({"new_cases": [1, 2, 1, *VALUES[3:]]})], ReadOptions())
    assert_series(archive.known_at(np.datetime64("2024-01-20")), RATE, [1, 2, 1])


def test_no_guess_depends_on_the_unit(dataset):
    assert_series(dataset("date,rate\n2024-01-06,1.234\n2024-01-13,2\n"), RATE, [1.234, 2])
    assert_series(dataset("date;percent\n2024-01-06;1.234\n2024-01-13;2\n"), PERCENT, [1.234, 2])
    with pytest.raises(InputError, match="--decimal"):
        dataset("date;rate\n2024-01-06;1.234\n2024-01-13;2\n")
    gap = table({"rate": VALUES}).drop(index=3)
    assert_series(snapshot(gap), RATE, np.delete(VALUES, 3))
    assert_series(snapshot(gap, missing="zero"), RATE, VALUES * (np.arange(8) != 3))
    assert_series(snapshot(table({"rate_per_100000": [*VALUES[:7], 9999]})), PER_100K, [*VALUES[:7], 9999])
    assert_series(snapshot(table({"percent": [*VALUES[:6], -1, 999]})), PERCENT, VALUES[:6])


def test_rates_are_never_summed():
    ages = pd.concat(
        table({"age": age, "rate": VALUES * k}) for age, k in (("0-4", 3), ("5+", 2), ("all", 1))
    )
    assert_series(snapshot(ages), RATE, VALUES)
    assert_series(
        snapshot(pd.concat(ages.assign(as_of=day) for day in ("2024-03-01", "2024-03-08"))), RATE, VALUES
    )
    groups = ages[ages["age"] != "all"]
    assert_series(snapshot(groups, **remedies(groups)[0]), RATE, 3 * VALUES)
    with pytest.raises(InputError, match="cannot be summed"):
        snapshot(groups.rename(columns={"age": "province"}).assign(country="X"), region="X")


def test_files_are_joined_only_on_one_scale():
    first, later = table({"region": "A", "percent": VALUES}), WEEKS + pd.Timedelta(weeks=8)
    assert_series(snapshot(first, first.assign(date=later)), PERCENT, np.tile(VALUES, 2))
    known = snapshot(first, table({"region": "A", "proportion": SHARES}, later))
    assert [unit(region.scale) for region in known.regions.values()] == [PERCENT, PROPORTION]
    known = snapshot(first, table({"region": "A", "new_deaths": WHOLE}))
    assert_series(known, PERCENT, VALUES)
    assert codes(known) == ["counts_beside_rate_not_used"]


def test_one_stray_value_above_the_base_does_not_cost_a_long_file():
    values = np.tile(VALUES, 130)
    stray = table(
        {"rate_per_100000": np.append(values, 155_763)}, pd.date_range("2000-01-01", periods=1041, freq="7D")
    )
    assert_series(known := snapshot(stray), PER_100K, values)
    assert [(note.code, note.values["first_row"]) for note in known.notes] == [("values_above_base", 1041)]
    assert [cell.note.code for cell in known.regions["data"].repairs] == ["rate_is_impossible"]
