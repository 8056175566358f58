"""Invented numbers, in the layouts of well-known publishers."""

import pytest

from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read
from tvparam.support.errors import InputError

WIDE = """
    Province/State,Country/Region,Lat,Long,3/12/21,3/13/21,3/14/21
    ,Aland,1.5,2.5,10,20,30
    North,Borduria,1.5,2.5,1,2,3
    South,Borduria,1.5,2.5,4,5,6
    Isle,Aland,1.5,2.5,0,1,1
"""
LOOKUP = """
    iso3,Admin2,Province_State,Country_Region,Combined_Key,Population
    ALA,,,Aland,Aland,5000
    BOR,,,Borduria,Borduria,3000
    BOR,,North,Borduria,"North, Borduria",1000
    BOR,,South,Borduria,"South, Borduria",1500
    BOR,,Aland,Borduria,"Aland, Borduria",400
    BOR,Lake,North,Borduria,"Lake, North, Borduria",100
"""


def values(found):
    return {
        name: {role: [v for v in column.tolist() if v == v] for role, column in reports.columns.items()}
        for name, reports in found.regions.items()
    }


def test_our_world_in_data(dataset):
    found = dataset("""
        iso_code,continent,location,date,total_cases,new_cases,new_cases_smoothed,total_deaths,total_cases_per_million,icu_patients,new_tests,people_vaccinated,people_fully_vaccinated,population_density,median_age,cardiovasc_death_rate,population,excess_mortality_cumulative_absolute
        ALA,Europe,Aland,2021-03-13,100.0,5.0,4.143,,20.125,1,50,7,2,3.5,40,1.5,5000.0,
        ALA,Europe,Aland,2021-03-14,108.0,8.0,4.857,1.0,21.625,1,60,9,3,3.5,40,1.5,5000.0,
        OWID_WRL,,World,2021-03-13,900.0,50.0,41.429,9.0,2.125,,,70,20,3.5,30,1.5,90000.0,
    """)
    expected = {"confirmed": [100, 108], "new_cases": [5, 8], "deaths": [1], "vaccinated": [7, 9]}
    assert values(found)["Aland"] == expected
    assert {name: reports.population for name, reports in found.regions.items()} == {
        "Aland": 5000,
        "World": 90000,
    }


def test_ecdc_daily_newest_first(dataset):
    header = (
        "dateRep,day,month,year,cases,deaths,countriesAndTerritories,geoId,countryterritoryCode,popData2019,"
        "continentExp,Cumulative_number_for_14_days_of_COVID-19_cases_per_100000\n"
    )
    cases = [5, 9, 4, 12, 7, 15, 6, 11]
    rows = [
        f"{d:02}/03/2021,{d},3,2021,{n},{n // 12},New_Aland,AL,ALA,5000,Europe,1.5\n"
        for d, n in enumerate(cases, 1)
    ]
    found = dataset(header + "".join(rows[::-1]))
    assert values(found) == {"New_Aland": {"new_cases": cases, "new_deaths": [0, 0, 0, 1, 0, 1, 0, 0]}}
    assert found.regions["New_Aland"].population == 5000


def test_ecdc_weekly_with_a_row_for_each_indicator(dataset):
    found = dataset("""
        country,country_code,continent,population,indicator,weekly_count,year_week,rate_14_day,cumulative_count,source
        Aland,ALA,Europe,5000,cases,70,2021-09,1.5,700,Survey
        Aland,ALA,Europe,5000,cases,140,2021-10,1.5,840,Survey
        Aland,ALA,Europe,5000,deaths,7,2021-09,0.5,20,Survey
        Aland,ALA,Europe,5000,deaths,0,2021-10,0.5,20,Survey
    """)
    expected = {"new_cases": [70, 140], "confirmed": [700, 840], "new_deaths": [7, 0], "deaths": [20, 20]}
    assert values(found) == {"Aland": expected}


def test_who_with_codes_and_its_own_regions(dataset):
    text = """
        Date_reported,Country_code,Country,WHO_region,New_cases,Cumulative_cases,New_deaths,Cumulative_deaths
        2021-03-13,NA,Nomansland,AFRO,,100,,1
        2021-03-14,NA,Nomansland,AFRO,8,108,1,2
        2021-03-14, ,Other,OTHER,0,7,0,0
    """
    expected = {"confirmed": [100, 108], "new_cases": [8], "deaths": [1, 2], "new_deaths": [1]}
    assert values(dataset(text, region="NA")) == {"Nomansland": expected}


COUNTIES = """
    date,county,state,fips,cases,deaths
    2021-03-13,Lake,North,01001,1,0
    2021-03-13,Lake,South,02001,10,0
    2021-03-13,Unknown,South,,5,0
    2021-03-14,Lake,North,01001,2,0
    2021-03-14,Lake,South,02001,20,1
"""


def test_counties_of_one_name_are_told_apart_by_state(dataset):
    assert list(dataset(COUNTIES).regions) == ["Lake, North", "Lake, South", "Unknown, South"]
    with pytest.raises(InputError, match="'Lake' may be 'Lake, North', 'Lake, South'"):
        dataset(COUNTIES, region="Lake")


def test_in_a_sum_a_part_that_misses_a_day_keeps_its_total(dataset):
    assert values(dataset(COUNTIES, region="south")) == {"South": {"confirmed": [15, 25], "deaths": [0, 1]}}


def test_rows_by_age_and_sex_are_summed(dataset):
    header = (
        "IdBundesland,Bundesland,Altersgruppe,Geschlecht,AnzahlFall,AnzahlTodesfall,Meldedatum,"
        "Datenstand,NeuerFall\n"
    )
    cases = [5, 9, 4, 12, 7, 15, 6, 11]
    rows = [
        f'1,Nord,{age},{sex},{n},0,2021/03/{13 + d} 00:00:00,"01.04.2021, 00:00 Uhr",0\n'
        for d, n in enumerate(cases)
        for age, sex in (("A15-A34", "M"), ("A15-A34", "W"), ("A80+", "W"))
    ]
    assert values(dataset(header + "".join(rows)))["Nord"]["new_cases"] == [3 * n for n in cases]


def test_a_row_for_all_ages_is_not_added_to_the_ages(dataset):
    rows = [
        f"2021-03-{d},{age},{n * d}\n" for d in (13, 14) for age, n in (("00+", 3), ("0-59", 2), ("60+", 1))
    ]
    assert values(dataset("date,age_group,new_cases\n" + "".join(rows)))["table"]["new_cases"] == [39, 42]


def test_an_unknown_grouping_is_named_and_can_be_summed(dataset):
    rows = [f"2021-03-{d},Aland,{kind},{n * d}\n" for d in (13, 14, 15) for kind, n in (("x", 1), ("y", 2))]
    text = "date,region,variant,new_cases\n" + "".join(rows)
    with pytest.raises(InputError, match="They differ in 'variant'"):
        dataset(text)
    assert values(dataset(text, columns={"stratum": "variant"}))["Aland"]["new_cases"] == [39, 42, 45]


def test_one_column_a_day_joined_over_files_with_a_lookup(like, write):
    deaths = WIDE.replace("10,20,30", "0,1,2")
    files = [write(WIDE, "series_confirmed.csv"), write(deaths, "series_deaths.csv")]
    found = read(files, ReadOptions(population=write(LOOKUP, "lookup.csv")))
    assert values(found)["Aland"] == {"confirmed": [10, 20, 30], "deaths": [0, 1, 2]}
    people = {name: reports.population for name, reports in found.regions.items()}
    assert people == {"Aland": 5000, "North, Borduria": 1000, "South, Borduria": 1500, "Isle, Aland": None}
    assert found.notes[-1] == like("population_not_listed", regions=("Isle, Aland",))


def test_a_country_given_only_by_province_is_summed(dataset):
    found = dataset(WIDE, "cases.csv", region=("Borduria", "Aland", "north"))
    assert {name: columns["confirmed"] for name, columns in values(found).items()} == {
        "Borduria": [5, 7, 9],
        "Aland": [10, 20, 30],
        "North, Borduria": [1, 2, 3],
    }


def test_a_chosen_region_column_sums_the_smaller_places(dataset):
    assert values(dataset(WIDE, "cases.csv", columns={"region": "Country/Region"})) == {
        "Aland": {"confirmed": [10, 21, 31]},
        "Borduria": {"confirmed": [5, 7, 9]},
    }


def test_two_unnamed_series_in_one_column_are_not_taken_for_corrections(dataset):
    with pytest.raises(InputError, match="several rows for most days"):
        dataset("date,cases\n" + "".join(f"2021-03-{d},{d * k}\n" for d in range(13, 20) for k in (1, 9)))


def test_a_near_region_is_suggested(dataset):
    with pytest.raises(InputError, match=r"no region 'Bordurai'\. Did you mean 'Borduria'"):
        dataset(WIDE, "cases.csv", region="Bordurai")


def test_wide_files_that_do_not_say_what_they_count(write):
    files = [write(WIDE, "a.csv"), write(WIDE, "b.csv")]
    assert read(files[:1], ReadOptions()).notes[0].code == "nameless_read_as_cases"
    with pytest.raises(InputError, match=r"a\.csv does not say what it counts"):
        read(files, ReadOptions())
    found = read(files, ReadOptions(columns={"confirmed": "a.csv", "recovered": "b.csv"}))
    assert list(values(found)["Aland"]) == ["confirmed", "recovered"]


def test_a_wide_file_of_rates_keeps_its_unit_and_one_of_means_is_refused(dataset):
    assert dataset(WIDE, "new_cases_per_million.csv").regions["Aland"].scale.per == 1e6
    with pytest.raises(InputError, match="suggests means"):
        dataset(WIDE, "cases_smoothed.csv")


def test_one_column_a_region(dataset):
    text = "date,World,Aland,New Borduria\n2021-03-13,9,5,4\n2021-03-14,3,,3\n"
    expected = {
        "World": {"new_deaths": [9, 3]},
        "Aland": {"new_deaths": [5]},
        "New Borduria": {"new_deaths": [4, 3]},
    }
    assert values(dataset(text, "new_deaths.csv")) == expected
    assert values(dataset(text, columns={"new_deaths": "*"})) == expected


def test_one_column_a_region_and_count(dataset):
    found = dataset("""
        Date,Day,Cases_Aland,Cases_New York,Deaths_Aland,Deaths (New York)
        3/14/2021,1,20,,2,1
        3/13/2021,0,10,7,1,0
    """)
    assert values(found) == {
        "Aland": {"confirmed": [10, 20], "deaths": [1, 2]},
        "New York": {"confirmed": [7], "deaths": [0, 1]},
    }


def test_one_row_a_count_and_one_column_a_day(dataset):
    found = dataset(
        "Series,2021-03-13,2021-03-14,2021-03-15\nTotal cases,10,20,30\nTotal deaths,0,1,1\nTests,5,5,5\n"
    )
    assert values(found) == {"table": {"confirmed": [10, 20, 30], "deaths": [0, 1, 1]}}


def test_a_region_written_once_in_merged_cells(dataset):
    text = "region,date,confirmed\nA,2021-03-13,1\n,2021-03-14,2\nB,2021-03-13,3\n,2021-03-14,4\n"
    assert values(dataset(text)) == {"A": {"confirmed": [1, 2]}, "B": {"confirmed": [3, 4]}}


def test_a_blank_region_does_not_stop_the_others(dataset):
    found = dataset("date,region,confirmed\n2021-03-13,A,1\n2021-03-14,a ,2\n2021-03-13,B,\n2021-03-13,,9\n")
    assert values(found) == {"A": {"confirmed": [1, 2]}, "(unnamed)": {"confirmed": [9]}}
    assert "no counts" in found.failures["B"]


def test_an_ambiguous_name_gets_the_population_of_its_company(dataset, write):
    text = "date,state,cases\n2021-03-13,North,1\n2021-03-13,Aland,1\n"
    found = dataset(text, population=write(LOOKUP, "lookup.csv"), region="Aland")
    assert found.regions["Aland"].population == 400


@pytest.mark.parametrize("population", [5000, "5000", "5,000", "5e3"])
def test_the_option_overrides_a_population_column(dataset, population):
    found = dataset("date,population,cases\n2021-03-13,9,1\n", population=population, region="Aland")
    assert found.regions["Aland"].population == 5000


def series(role, counts, first=13):
    return f"date,{role}\n" + "".join(f"2021-03-{first + day},{n}\n" for day, n in enumerate(counts))


def test_files_without_regions_join_when_they_fit_together(write):
    parts = [series("confirmed", [1, 2]), series("confirmed", [3, 4], 15), series("deaths", [0, 0, 1, 1])]
    found = read([write(text, f"{name}.csv") for name, text in zip("abc", parts, strict=True)], ReadOptions())
    assert values(found) == {"a": {"confirmed": [1, 2, 3, 4], "deaths": [0, 0, 1, 1]}}


def test_different_series_of_one_name_stay_apart(write):
    texts = [series("region,confirmed", [f"Georgia,{n * k}" for n in range(1, 5)]) for k in (1, 50)]
    found = read([write(texts[0], "world.csv"), write(texts[1], "states.csv")], ReadOptions())
    assert {name: reports.columns["confirmed"][-1] for name, reports in found.regions.items()} == {
        "Georgia": 4,
        "Georgia (states)": 200,
    }


@pytest.mark.parametrize(
    ("lookup", "population", "code"),
    [
        ("region,year,population\nAland,2021,500\nAland,1950,200\n", 500, "population_of_latest_year"),
        ("region,age,population\nAland,young,300\nAland,old,200\n", 500, "population_strata_combined"),
        (
            "region,sex,population\nAland,total,500\nAland,f,260\nAland,m,240\n",
            500,
            "population_strata_combined",
        ),
        ("region,population\nAland,500\nAland,200\n", None, "several_populations"),
        ("region,souls\nAland,500\n", 500, "column_taken_for_population"),
    ],
)
def test_a_lookup_gives_the_whole_latest_population(dataset, write, lookup, population, code):
    found = dataset("date,region,cases\n2021-03-13,Aland,1\n", population=write(lookup, "lookup.csv"))
    assert found.regions["Aland"].population == population
    assert found.notes[0].code == code


@pytest.mark.parametrize("header", ["Population (thousands)", "population in millions", "Pop (000s)"])
def test_a_lookup_that_is_not_in_people_is_refused(dataset, write, header):
    with pytest.raises(InputError, match="is not in people"):
        dataset(
            "date,region,cases\n2021-03-13,Aland,1\n",
            population=write(f"region,{header}\nAland,5\n", "l.csv"),
        )


def test_an_undated_table_is_refused_under_its_own_headers(dataset):
    with pytest.raises(InputError, match="no column of dates among 'id', 'Cases_Guinea', 'Cases_Mali'"):
        dataset("id,Cases_Guinea,Cases_Mali\n1,2,3\n2,3,4\n")


def test_a_population_that_may_be_thousands_or_a_fraction_is_refused():
    with pytest.raises(InputError, match="thousands or a fraction"):
        ReadOptions.parse({"population": "125.000"}, where="Options")


def test_a_region_may_be_given_as_a_number(dataset):
    assert list(dataset("date,region,cases\n2021-03-13,35,1\n2021-03-13,36,1\n", region=35).regions) == ["35"]


def test_regions_joined_by_a_comma_are_told_to_be_repeated(dataset):
    with pytest.raises(InputError, match='--region "A" --region "B"'):
        dataset("date,region,cases\n2021-03-13,A,1\n2021-03-13,B,1\n", region="A,B")
