from datetime import date

import numpy as np
import openpyxl
import pandas as pd
import pytest

from tvparam.app.choices import Choices, choices_in
from tvparam.app.questions import pieces_of
from tvparam.reporting.tables import workbook
from tvparam.support.errors import InputError
from tvparam.workflows.settings import resolve

EVERY_KIND = Choices(
    columns={"new_cases": 'Fälle "neu"', "deaths": ""},
    where=["disease=flu"],
    until=date(2024, 5, 1),
    region=["01", "Côte d'Or"],
    threshold="15 per 100000",
    reporting_fraction=0.1,
    immune=0,
    generation_time="5,3",
    drivers=["rain", "school holidays"],
    horizon=56,
)


def test_a_saved_config_gives_the_same_choices_and_the_command_line_reads_it(tmp_path):
    (config := tmp_path / "tvparam.toml").write_text(
        EVERY_KIND.as_config(["cases.csv"], {}), encoding="utf-8"
    )
    assert choices_in(config.read_bytes()) == (EVERY_KIND, {})
    settings = resolve(config, {})
    assert (settings.data, settings.region, settings.forecast.horizon) == (
        (str(tmp_path / "cases.csv"),),
        ("01", "Côte d'Or"),
        56,
    )


def test_numbers_may_be_typed_as_in_any_country():
    typed = Choices().changed({"reporting_fraction": "0,1", "immune": "25%", "population": "1.250.000"})
    assert (typed.reporting_fraction, typed.immune, typed.population) == (0.1, 0.25, 1_250_000)
    with pytest.raises(InputError, match="thousands or a fraction"):
        Choices().changed({"population": "250.000"})


def test_a_bad_value_names_its_field():
    with pytest.raises(InputError, match="Reporting fraction"):
        Choices().changed({"reporting_fraction": 12})


def test_a_column_gives_up_its_old_role_and_other_conditions_stay():
    changed = EVERY_KIND.changed(
        {"columns": {"confirmed": 'Fälle "neu"', "deaths": None}, "where": {"age": "all"}}
    )
    assert (changed.columns, changed.where) == ({"confirmed": 'Fälle "neu"'}, ["disease=flu", "age=all"])


@pytest.mark.parametrize(
    ("options", "changes", "control"),
    [
        (
            '--where "kind=a b" --column "new_cases=y"',
            {"where": {"kind": "a b"}, "columns": {"new_cases": "y"}},
            "",
        ),
        ("--missing zero", {"missing": "zero"}, ""),
        ("--as-of 2024-03-01", {"as_of": "2024-03-01"}, ""),
        ("--line-list", {"line_list": True}, ""),
        ("--column date=HEADER", None, "role-date"),
        ("--column ROLE=HEADER", None, "columns"),
        ("--population", None, "population"),
        ('--population "people.csv"', None, "population"),
        ('--model "own.toml"', None, ""),
    ],
)
def test_an_offered_option_becomes_a_button_or_leads_to_its_field(options, changes, control):
    before, offer, after = pieces_of(f"Give {options}, or stop.")
    assert (before.text, offer.changes, offer.control, after.text) == (
        "Give ",
        changes,
        control,
        ", or stop.",
    )


def test_a_workbook_keeps_text_as_text_and_goes_on_in_another_sheet(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "_SHEET_ROWS", 2)
    table = pd.DataFrame(
        {
            "=name": ["=1+1", "mailto:x", None],
            "date": pd.to_datetime(["2024-01-31"] * 3),
            "value": [1.5, np.inf, np.nan],
        }
    )
    workbook.write_workbook({"rates": table}, tmp_path / "tables.xlsx")
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    assert book.sheetnames == ["rates", "rates 2"]
    assert [(cell.value, cell.data_type, cell.hyperlink) for cell in book["rates"]["A"]] == [
        (text, "s", None) for text in ("=name", "=1+1", "mailto:x")
    ]
    assert [cell.value for cell in book["rates"][2]][1:] == [pd.Timestamp("2024-01-31"), 1.5]
