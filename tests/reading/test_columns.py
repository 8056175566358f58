import pytest

from tvparam.support.errors import InputError

DAILY = [5, 9, 4, 12, 7, 15, 6, 11]
TOTAL = [5, 14, 18, 30, 37, 52, 58, 69]
FEW = [0, 1, 0, 0, 1, 0, 0, 0]
RISING = [0, 1, 1, 1, 2, 2, 2, 2]


def table(columns):
    rows = zip(*columns.values(), strict=True)
    return "\n".join(
        [
            ",".join(["date", *columns]),
            *(f"2021-03-{13 + d},{','.join(map(str, r))}" for d, r in enumerate(rows)),
        ]
    )


@pytest.fixture
def roles(dataset):
    def roles(cells, **options):
        found = dataset(table(cells), **options).recognised[0]["columns"]
        return {header: role for role, header in found.items() if role != "date"}

    return roles


@pytest.mark.parametrize(
    ("header", "values", "role"),
    [
        ("Total Cases", TOTAL, "confirmed"),
        ("cumCasesBySpecimenDate", TOTAL, "confirmed"),
        ("TOTALCONFIRMED", TOTAL, "confirmed"),
        ("Kasus Kumulatif", TOTAL, "confirmed"),
        ("totale_casi", TOTAL, "confirmed"),
        ("casosAcumulado", TOTAL, "confirmed"),
        ("cases", TOTAL, "confirmed"),
        ("cases", DAILY, "new_cases"),
        ("Total cases", DAILY, "new_cases"),
        ("Number of new cases", TOTAL, "new_cases"),
        ("Cases per day", DAILY, "new_cases"),
        ("positiveIncrease", DAILY, "new_cases"),
        ("nuovi_positivi", DAILY, "new_cases"),
        ("Kasus Baru", DAILY, "new_cases"),
        ("Measles cases", DAILY, "new_cases"),
        ("totale_positivi", DAILY, "active"),
        ("Total Active Cases", DAILY, "active"),
        ("confirmed_deaths", TOTAL, "deaths"),
        ("Meninggal Dunia", DAILY, "new_deaths"),
        ("dimessi_guariti", TOTAL, "recovered"),
    ],
)
def test_a_column_is_told_by_name_and_values(roles, header, values, role):
    assert roles({header: values}) == {header: role}


@pytest.mark.parametrize(
    "header",
    [
        "new_cases_per_million",
        "new_cases_smoothed",
        "Cases (7-day avg)",
        "Cases %",
        "kasus per 100rb",
        "casesRate",
    ],
)
def test_rates_and_means_are_never_counts(roles, header):
    assert roles({header: TOTAL, "new_cases": DAILY}) == {"new_cases": "new_cases"}


@pytest.mark.parametrize("header", ["new_cases_smoothed", "Cases (7-day avg)", "kasus per 31 Desember"])
def test_a_mean_or_an_unclear_header_alone_is_refused(roles, header):
    with pytest.raises(InputError, match="rates or means"):
        roles({header: TOTAL})


def test_a_moving_weekly_sum_is_no_daily_count(roles):
    with pytest.raises(InputError, match="weekly_cases"):
        roles({"weekly_cases": DAILY})


def test_few_deaths_follow_the_form_of_the_cases(roles):
    assert roles({"cases": DAILY, "deaths": FEW})["deaths"] == "new_deaths"
    assert roles({"cases": TOTAL, "deaths": RISING})["deaths"] == "deaths"


def test_a_revised_total_is_still_cumulative(roles):
    assert roles({"cases": [5, 14, 18, 17, 37, 52, 58, 69]}) == {"cases": "confirmed"}


def test_infected_is_current_beside_cumulative_recoveries(roles):
    assert roles({"infected": DAILY, "recovered": TOTAL})["infected"] == "active"
    assert roles({"infected": TOTAL, "recovered": RISING})["infected"] == "confirmed"


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"cases": TOTAL, "positive": [2 * n for n in TOTAL]}, "'cases', 'positive' could each be confirmed"),
        ({"infected": DAILY}, '--column "active=infected".*--column "new_cases=infected"'),
        ({"cumulative cases": DAILY}, "do not settle"),
        ({"in_ward": DAILY, "at_home": FEW}, "candidates are 'in_ward', 'at_home'"),
        (
            {"suspected cases": TOTAL, "probable cases": TOTAL},
            "candidates are 'suspected cases', 'probable cases'",
        ),
    ],
)
def test_doubt_names_the_candidates_and_stops(roles, columns, message):
    with pytest.raises(InputError, match=message):
        roles(columns)


def test_a_repeated_header_is_a_doubt(dataset):
    with pytest.raises(InputError, match="could each be confirmed"):
        dataset("date,confirmed,confirmed\n2021-03-13,1,2\n2021-03-14,3,4\n")


def test_the_option_overrides_names_and_can_turn_a_role_off(roles):
    columns = {"Lab": DAILY, "confirmed": TOTAL, "deaths": RISING}
    assert roles(columns, columns={"new_cases": "lab", "deaths": ""}) == {"Lab": "new_cases"}


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"confirmd": "cases"}, "not a role.*'confirmed'"),
        ({"confirmed": "csaes"}, "no column 'csaes'.*'cases'"),
    ],
)
def test_a_mistyped_option_gets_a_suggestion(roles, columns, message):
    with pytest.raises(InputError, match=message):
        roles({"cases": TOTAL}, columns=columns)


def test_a_models_own_columns_pass_through(roles):
    found = roles({"S": TOTAL, "I": DAILY, "Ward": FEW}, extra=["S", "I", "H"], columns={"H": "Ward"})
    assert found == {"S": "S", "I": "I", "Ward": "H"}


def test_simulated_data_stay_marked(dataset):
    assert dataset(table({"cases": TOTAL, "simulated": [True] * 8})).regions["table"].simulated
    assert not dataset(table({"cases": TOTAL, "simulated": ["false"] * 8})).regions["table"].simulated
