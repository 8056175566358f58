"""Sums that lack a part, columns that compete to be the cases, and codes that lost their zeros."""

import numpy as np
import pandas as pd
import pytest

import tvparam

WEEKS = pd.date_range("2024-01-07", periods=30, freq="7D")
WAVE = np.round(100 + 60 * np.sin(np.arange(30) / 3) + 9 * (-1) ** np.arange(30))
SHARES = {"A": 1, "B": 2, "C": 5}


def parts(label, dates=WEEKS, wave=WAVE):
    return pd.concat(
        [
            pd.DataFrame({"date": dates, label: name, "new_cases": wave * share})
            for name, share in SHARES.items()
        ],
        ignore_index=True,
    )


def summed(table, **options):
    if "province" in table:
        return tvparam.check(table.assign(country="Land"), region="Land", **options)
    return tvparam.check(table, **options)


def kinds(result):
    return result.repairs["kind"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("label", ["age_group", "province"])
@pytest.mark.parametrize("weeks", [[28, 29], [0], [10, 11, 12]])
@pytest.mark.parametrize("fault", ["blank", "absent", "code"])
def test_a_missing_part_is_estimated_from_the_others(label, weeks, fault):
    table = parts(label)
    lost = (table[label] == "C") & table["date"].isin(WEEKS[weeks])
    table.loc[lost, "new_cases"] = -9999 if fault == "code" else np.nan
    result = summed(table[~lost] if fault == "absent" else table)
    assert "part" in kinds(result)
    # A part whose rows begin later may not have existed before, so it is named and not estimated.
    first = 1 if fault == "absent" and weeks == [0] else 0
    assert result.cleaned["new_cases"][first:].tolist() == pytest.approx(8 * WAVE[first:], abs=1)


@pytest.mark.parametrize("label", ["age_group", "province"])
def test_a_cumulative_part_goes_on_rising(label):
    table = (
        parts(label)
        .assign(confirmed=lambda t: t.groupby(label)["new_cases"].cumsum())
        .drop(columns="new_cases")
    )
    table.loc[table.index[-2:], "confirmed"] = np.nan
    assert summed(table).cleaned["new_cases"].tail(2).tolist() == pytest.approx(8 * WAVE[-2:])


@pytest.mark.parametrize("label", ["age_group", "province"])
def test_a_part_that_catches_up_after_the_weekend_is_not_counted_twice(label):
    table = parts(label, pd.date_range("2024-01-01", periods=30))
    late = table[table[label] == "C"]
    monday = late["date"] + pd.to_timedelta(
        (7 - late["date"].dt.day_of_week).where(late["date"].dt.day_of_week > 4, 0), "D"
    )
    late = late.assign(date=monday).groupby(["date", label], as_index=False).sum()
    assert summed(pd.concat([table[table[label] != "C"], late])).regions["confirmed"].item() == 8 * WAVE.sum()


def test_groups_that_are_cut_anew_are_not_counted_twice():
    table = parts("age_group")
    table.loc[(table["age_group"] == "C") & (table["date"] > WEEKS[26]), "age_group"] = "D"
    result = tvparam.check(table)
    assert (result.regions["confirmed"].item(), kinds(result)) == (8 * WAVE.sum(), [])


@pytest.mark.parametrize("fault", ["blank", "absent"])
def test_a_rare_group_without_a_value_had_no_case(fault):
    rare = pd.DataFrame(
        {"date": WEEKS, "age_group": "unknown", "new_cases": [1, np.nan, np.nan, 2, np.nan] * 6}
    )
    result = tvparam.check(pd.concat([parts("age_group"), rare.dropna() if fault == "absent" else rare]))
    assert (result.regions["confirmed"].item(), kinds(result)) == (8 * WAVE.sum() + 18, [])


@pytest.mark.parametrize("blank", ["local", "imported"])
def test_local_and_imported_cases_are_parts_too(blank):
    table = pd.DataFrame({"date": WEEKS, "local": WAVE, "imported": 2 * WAVE})
    table.loc[10, blank] = np.nan
    result = tvparam.check(table)
    assert (kinds(result), result.cleaned["new_cases"][10]) == (["part"], 3 * WAVE[10])


@pytest.mark.parametrize(
    "columns",
    [
        {"confirmed": WAVE, "probable": 2 * WAVE, "total": 3 * WAVE},
        {"confirmed_cases": WAVE, "probable_cases": 2 * WAVE, "total_cases": 3 * WAVE},
        {"confirmed_cases": WAVE, "probable_cases": 2 * WAVE, "cases": 3 * WAVE},
        {"lab_confirmed_cases": WAVE, "all_cases": 3 * WAVE},
        {"cholera_lab_confirmed": WAVE, "cholera_total": 3 * WAVE},
        {"casos_confirmados": WAVE, "casos_probables": 2 * WAVE, "casos_totales": 3 * WAVE},
        {"new_confirmed_cases": WAVE, "new_probable_cases": 2 * WAVE, "new_cases": 3 * WAVE},
    ],
)
def test_the_total_is_taken_and_its_parts_are_named(warned, columns):
    result = tvparam.check(pd.DataFrame({"date": WEEKS, **columns}))
    assert result.cleaned["new_cases"].tolist() == (3 * WAVE).tolist()
    (stated,) = [note for note in warned(result) if note.code == "rival_columns"]
    assert (
        set(stated.values["headers"]) == set(result.record.recognised[0]["unused"]) == set(list(columns)[:-1])
    )


def test_the_total_of_all_tests_is_not_taken_for_the_cases(warned, like):
    result = tvparam.check(
        pd.DataFrame({"date": WEEKS, "positive": WAVE, "negative": 2 * WAVE, "total": 3 * WAVE})
    )
    assert result.cleaned["new_cases"].tolist() == WAVE.tolist()
    assert like("rival_columns", headers=("total",)) in warned(result)


def test_a_named_column_needs_no_warning(warned):
    table = pd.DataFrame({"date": WEEKS, "confirmed_cases": WAVE, "total_cases": 3 * WAVE})
    result = tvparam.check(table, column={"new_cases": "confirmed_cases"})
    assert (result.cleaned["new_cases"].tolist(), warned(result)) == (WAVE.tolist(), [])


def test_a_disease_that_the_vocabulary_lacks_is_a_series_too():
    table = pd.DataFrame(
        {"date": WEEKS, "flu_cases": WAVE, "rsv_cases": WAVE + 1, "oropouche_cases": WAVE + 2}
    )
    result = tvparam.check(table.assign(temperature=7))
    assert result.regions["region"].tolist() == ["flu", "rsv", "oropouche"]
    assert result.record.recognised[0]["unused"] == ["temperature"]


def test_a_code_is_one_region_across_files_and_in_a_lookup(write):
    cases = pd.DataFrame({"date": WEEKS, "fips": "01", "new_cases": WAVE})
    deaths = pd.DataFrame({"date": WEEKS, "fips": 1, "new_deaths": 2})
    result = tvparam.check(
        [cases, deaths], population=write("fips,population\n1,500000\n2,700000"), region="1"
    )
    assert result.regions[["region", "population", "deaths"]].to_numpy().tolist() == [["01", 500000, 60]]


def test_codes_with_rows_for_the_same_days_stay_apart():
    table = parts("location").replace({"A": "01", "B": "1", "C": "001"})
    assert tvparam.check(table).regions["confirmed"].tolist() == [share * WAVE.sum() for share in (1, 2, 5)]


def test_blanks_are_not_zeros_among_large_counts_or_in_weeks_to_come():
    table = pd.concat(
        [parts("region"), pd.DataFrame({"date": WEEKS, "region": "D", "new_cases": [1, np.nan, 2] * 10})]
    )
    table.loc[(table["date"] > WEEKS[26]) | (table["date"] == WEEKS[10]), "new_cases"] = np.nan
    result = tvparam.check(table)
    assert set(result.regions["last"]) == {WEEKS[26].date()}
    assert result.repairs.groupby("region")["kind"].agg(list).to_dict() == {
        name: ["missing"] for name in SHARES
    }


def test_a_blank_total_gives_way_to_its_parts():
    whole = np.append(8 * WAVE[:-2], [np.nan] * 2)
    rows = pd.concat(
        [parts("age_group"), pd.DataFrame({"date": WEEKS, "age_group": "Total", "new_cases": whole})]
    )
    columns = pd.DataFrame({"date": WEEKS, "confirmed": WAVE, "probable": 7 * WAVE, "total": whole})
    for table in (rows, columns):
        assert tvparam.check(table).cleaned["new_cases"].tolist() == (8 * WAVE).tolist()


def test_a_column_for_each_age_group_is_a_sum_of_parts():
    table = pd.DataFrame({"date": WEEKS, "cases_0-17": WAVE, "cases_18-64": 2 * WAVE, "cases_65+": 5 * WAVE})
    table.loc[29, "cases_65+"] = np.nan
    assert tvparam.check(table).cleaned["new_cases"].tolist() == (8 * WAVE).tolist()


def test_a_suppressed_part_stays_below_its_bound():
    table = parts("age_group").astype({"new_cases": object})
    table.loc[3, "new_cases"] = "<5"
    assert tvparam.check(table).cleaned["new_cases"][3] == 7 * WAVE[3] + 4
