"""A hub gets the rows of its own target, and no others."""

import pandas as pd
import pytest

import tvparam
from tvparam.api._request import open_request
from tvparam.workflows.inputs import open_inputs

WEEKS = pd.DataFrame(
    {"target_end_date": pd.date_range("2024-10-05", periods=15, freq="7D"), "location": "01"}
)
COVID = "wk inc covid hosp"


def rows(header, values):
    return pd.concat(WEEKS.assign(**{header: label, "observation": value}) for label, value in values.items())


@pytest.fixture
def covid_hub(hub, with_tasks):
    def named(task, name, units):
        about = {"target_id": name, "target_keys": {"target": name}, "target_units": units}
        ids = task["task_ids"] | {"target": {"optional": [name]}}
        return task | {"task_ids": ids, "target_metadata": [task["target_metadata"][0] | about]}

    units = {COVID: "count", "wk inc covid prop ed visits": "proportion", "wk inc covid death": "count"}
    return with_tasks(hub(), lambda task: [named(task, *each) for each in units.items()])


def opened(data, folder, **options):
    return open_inputs(open_request("forecast", data, None, {"hub": folder, **options}))


def last_value(inputs):
    (region,) = inputs.snapshot.regions.values()
    return region.cases.values[-1]


@pytest.mark.parametrize(
    "data",
    [
        rows("target", {"wk inc covid case": 9000, COVID: 300, "wk inc rsv hosp": 50}),
        rows("what", {"wk inc covid case": 9000, COVID: 300}),
        rows("target", {"cases": 9000, "hospital admissions": 300}),
        rows("outcome", {"cases": 9000, "admissions": 300}),
        rows("pathogen", {"RSV": 50, "SARS-CoV-2": 300, "Influenza": 700}),
        rows("target", {COVID: 300, "wk inc covid prop ed visits": 0.02}).assign(as_of="2025-01-15"),
        pd.concat(
            rows("target", {COVID: value, "wk inc rsv hosp": 50}).assign(output_type=kind, horizon=horizon)
            for kind, value in (("quantile", 300), ("cdf", 1))
            for horizon in (0, 1)
        ).rename(columns={"observation": "oracle_value"}),
        WEEKS.assign(new_cases=9000, admissions=300),
        WEEKS.assign(rsv_admissions=50, covid_admissions=300),
        [rows("target", {"wk inc rsv hosp": 50}), rows("target", {COVID: 300})],
        WEEKS.assign(new_cases=300, status="confirmed"),
    ],
)
def test_the_targets_own_values_are_read(covid_hub, data):
    assert last_value(opened(data, covid_hub, hub_target=COVID)) == 300


@pytest.mark.parametrize("target", [COVID, None])
@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("target", "wk inc rsv hosp"),
        ("target", "wk inc covid case"),
        ("target", "wk inc xyz hosp"),
        ("virus", "RSV"),
    ],
)
def test_another_target_is_refused_with_a_remedy_that_works(covid_hub, header, label, target):
    data = rows(header, {label: 50})
    with pytest.raises(tvparam.InputError, match=f'target_rows = {{ "{COVID}" = "{label}" }}'):
        opened(data, covid_hub, hub_target=target)
    assert (
        last_value(opened(data, covid_hub, hub_target=target, hubverse={"target_rows": {COVID: label}})) == 50
    )


def test_a_column_of_another_disease_is_refused_unless_it_is_named(covid_hub):
    data = WEEKS.assign(rsv_admissions=50)
    with pytest.raises(tvparam.InputError, match="new_cases=rsv_admissions"):
        opened(data, covid_hub, hub_target=COVID)
    assert (
        last_value(opened(data, covid_hub, hub_target=COVID, columns={"new_cases": "rsv_admissions"})) == 50
    )


def test_a_file_that_is_named_after_another_disease_is_warned_of(covid_hub, tmp_path, like):
    WEEKS.assign(admissions=50).to_csv(tmp_path / "rsv.csv", index=False)
    assert (
        like("file_names_other_disease")
        in opened(tmp_path / "rsv.csv", covid_hub, hub_target=COVID).snapshot.notes
    )


def test_without_hub_target_the_data_say_which_it_is_and_so_their_unit(covid_hub):
    inputs = opened(rows("target", {"wk inc covid prop ed visits": 0.02, "wk inc rsv hosp": 50}), covid_hub)
    assert [task.target for each in inputs.hub_data.series for task in each.tasks] == [
        "wk inc covid prop ed visits"
    ]
    assert last_value(inputs) == 0.02


@pytest.mark.slow
@pytest.mark.parametrize(("target", "level"), [(COVID, 300), ("wk inc covid death", 20)])
def test_the_submitted_medians_are_those_of_the_target(covid_hub, target, level):
    data = rows("target", {"wk inc covid case": 9000, COVID: 300, "wk inc covid death": 20})
    (table,) = tvparam.forecast(data, hub=covid_hub, hub_target=target).submitted.values()
    assert set(table["target"]) == {target}
    assert table.query("output_type_id == '0.5'")["value"].between(level / 1.5, level * 1.5).all()
