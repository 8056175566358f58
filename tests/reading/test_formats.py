import bz2
import gzip
import hashlib
import io
import json
import lzma
import zipfile
from datetime import datetime

import openpyxl
import pandas as pd
import pytest

from tvparam.reading.columns.plain_table import plain_rows
from tvparam.reading.formats.load import load
from tvparam.reading.options import ReadOptions
from tvparam.reading.read import read
from tvparam.support.errors import InputError

PLAIN = "date,region,confirmed\n2021-03-13,Forlì,1200\n2021-03-14,Forlì,1350\n"
EXPECTED = {"date": ["2021-03-13", "2021-03-14"], "confirmed": [1200, 1350]}
RECORDS = [{"date": "2021-03-13", "confirmed": 1200}, {"date": "2021-03-14", "confirmed": 1350}]
ROWS = [["date", "confirmed"], [datetime(2021, 3, 13), 1200], [datetime(2021, 3, 14), 1350]]


def workbook(**sheets):
    book, held = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(held)
    return held.getvalue()


def zipped(data):
    with zipfile.ZipFile(held := io.BytesIO(), "w") as archive:
        archive.writestr("inner.csv", data)
    return held.getvalue()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_keep_names(dataset, encoding):
    found = dataset(PLAIN.encode(encoding))
    assert list(found.regions) == ["Forlì"]
    assert [note.code for note in found.notes] == ["encoding_guessed"] * (encoding == "cp1252")


def test_a_stray_byte_does_not_spoil_the_other_names(dataset):
    assert list(dataset(PLAIN.encode() + "2021-03-15,Forlì,1400".encode("cp1252")).regions) == ["Forlì"]


def test_another_code_page_is_named_by_option(dataset):
    with pytest.raises(InputError, match="--encoding"):
        dataset(PLAIN.replace("Forlì", "Тверь").encode("cp1251"))
    assert list(dataset(PLAIN.replace("Forlì", "Тверь").encode("cp1251"), encoding="cp1251").regions) == [
        "Тверь"
    ]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN.replace(",", ";"),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace("\n", ",,\r\n,,,,\r\n"),
        PLAIN.upper(),
        "sep=;\n" + PLAIN.replace(",", ";"),
        'Daily cases, by region\n"Source:\nthe ministry"\nUpdated,2021-03-15\n\n' + PLAIN,
        PLAIN + "Total,,2550\nSource: ministry bulletin 12\n",
        PLAIN.replace("1200\n", "1200\ndate,region,confirmed\n"),
        PLAIN.replace("confirmed\n", "confirmed\n#date,#adm1,#affected\n"),
        "region,confirmed,date\nForlì,1350,2021-03-14\nForlì,1200,2021-03-13",
    ],
)
def test_text_as_people_save_it(counts, text):
    assert counts(text) == EXPECTED


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packed_files_are_told_by_content(counts, pack):
    assert counts(pack(PLAIN.encode())) == EXPECTED


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["999", "1.200", "12.000"], [999, 1200, 12000]),
        (["1.200", "12.000", "1.234.567"], [1200, 12000, 1234567]),
        (["1,200", "12,000", "12,34,567"], [1200, 12000, 1234567]),
        (["1 200", "12\u00a0000", "1'234'567"], [1200, 12000, 1234567]),
        (["1,5", "1,625", "1.200,5"], [1.5, 1.625, 1200.5]),
        (["0.125", "1.625", "12.250"], [0.125, 1.625, 12.25]),
        (["'12", "+15", "1.2E+03"], [12, 15, 1200]),
    ],
)
@pytest.mark.parametrize("delimiter", [",", ";"])
def test_numbers_as_people_write_them(counts, cells, values, delimiter):
    rows = [f'2021-03-{13 + day}{delimiter}"{cell}"' for day, cell in enumerate(cells)]
    assert counts("\n".join([f"date{delimiter}confirmed", *rows]))["confirmed"] == values


def test_thousands_or_fraction_is_asked_when_nothing_tells(counts):
    text = "date,confirmed\n2021-03-13,1.200\n2021-03-14,1.350\n"
    with pytest.raises(InputError, match=r"1\.200 in 'confirmed' may be thousands or a fraction.*--decimal"):
        counts(text)
    assert counts(text, decimal=",") == EXPECTED
    assert counts(text, decimal=".")["confirmed"] == [1.2, 1.35]


def test_marks_of_a_missing_value_are_blank_and_other_text_is_recorded(dataset):
    cells = ["5", "n/a", "-", "<5", "9", "11"]
    text = "date,new_cases,new_deaths\n" + "".join(f"2021-03-{13 + d},{c},0\n" for d, c in enumerate(cells))
    reports = dataset(text).regions["table"]
    assert pd.isna(reports.columns["new_cases"]).tolist() == [False, True, True, True, False, False]
    assert [(cell.note.code, cell.note.values) for cell in reports.repairs] == [
        ("cell_is_no_count", {"cell": "<5", "row": 5})
    ]


def test_unquoted_thousands_are_refused_by_row(counts):
    with pytest.raises(InputError, match="row 3: there are more cells than headers"):
        counts("date,confirmed\n2021-03-13,900\n2021-03-14,1,350\n")


def test_namibia_and_codes_with_leading_zeros_stay_names(dataset):
    assert list(dataset("date,country,cases\n2021-03-13,NA,1\n2021-03-14,NA,2\n").regions) == ["NA"]
    assert list(dataset("date,fips,cases\n2021-03-13,01001,1\n2021-03-14,01001,2\n").regions) == ["01001"]


def test_the_only_sheet_with_data_is_found_below_its_title(counts):
    assert (
        counts(workbook(Notes=[["About"], ["Counts", "by day"]], Data=[["Bulletin"], [], *ROWS])) == EXPECTED
    )


def test_several_sheets_with_data_need_a_choice(counts):
    book = workbook(North=[ROWS[0], [datetime(2021, 3, 13), 1]], South=ROWS)
    with pytest.raises(InputError, match=r"'North', 'South'\. Choose one: --sheet"):
        counts(book)
    assert counts(book, sheet="south") == counts(book, sheet=2) == EXPECTED
    with pytest.raises(InputError, match="Did you mean 'South'"):
        counts(book, sheet="Suoth")


def test_a_far_cell_cannot_exhaust_the_memory(counts):
    book = openpyxl.load_workbook(io.BytesIO(workbook(Data=ROWS)))
    book.active["XFD1048576"] = 1
    book.save(held := io.BytesIO())
    with pytest.raises(InputError, match="limit of 20,000,000 cells"):
        counts(held.getvalue())


def test_merged_group_headings_join_the_headings_below(counts):
    rows = [["Date", "Cases", None, "Deaths", None], [None, "New", "Total", "New", "Total"]]
    found = counts(workbook(Data=[*rows, ["2021-03-13", 5, 50, 1, 3], ["2021-03-14", 6, 56, 0, 3]]))
    assert (found["new_cases"], found["confirmed"], found["deaths"]) == ([5, 6], [50, 56], [3, 3])


@pytest.mark.parametrize(
    "document",
    [
        RECORDS,
        {"meta": {"fields": [{"name": "date"}]}, "result": {"records": RECORDS}},
        {"features": [{"attributes": record} for record in RECORDS]},
        [
            {"key": 1615593600000, "total_cases": {"value": 1200}},
            {"key": 1615680000000, "total_cases": {"value": 1350}},
        ],
        {"date": EXPECTED["date"], "confirmed": [1200, 1350]},
        {"date": {"0": "2021-03-13", "1": "2021-03-14"}, "confirmed": {"0": 1200, "1": 1350}},
        {"columns": ["date", "confirmed"], "data": [list(record.values()) for record in RECORDS]},
        [["date", "confirmed"], ["2021-03-13", 1200], ["2021-03-14", 1350]],
        {"2021-03-13": {"confirmed": 1200}, "2021-03-14": {"confirmed": 1350}},
        {"country": "X", "timeline": {"cases": {"3/13/21": 1200, "3/14/21": 1350}}},
        [record | {"ages": [{"age": 1, "n": 2}]} for record in RECORDS],
    ],
)
def test_json_in_any_shape(counts, document):
    assert counts(json.dumps(document)) == EXPECTED


def test_json_lines(counts):
    assert counts("\n".join(map(json.dumps, RECORDS))) == EXPECTED


@pytest.mark.parametrize(
    "document",
    [
        {"Aland": RECORDS, "Borduria": RECORDS},
        {"A": {"location": "Aland", "data": RECORDS}, "B": {"location": "Borduria", "data": RECORDS}},
        [{"name": "Aland", "series": RECORDS}, {"name": "Borduria", "series": RECORDS}],
        [
            {
                "date": r["date"],
                "areas": [{"area": a, "confirmed": r["confirmed"]} for a in ("Aland", "Borduria")],
            }
            for r in RECORDS
        ],
    ],
)
def test_json_with_a_branch_for_each_region(dataset, document):
    regions = dataset(json.dumps(document)).regions
    assert {name: list(r.columns["confirmed"]) for name, r in regions.items()} == dict.fromkeys(
        ["Aland", "Borduria"], EXPECTED["confirmed"]
    )


def test_a_dataframe_may_have_its_dates_as_index_and_is_left_alone():
    frame = pd.DataFrame(
        {"Confirmed": [1200, 1350]}, index=pd.date_range("2021-03-13", periods=2, tz="Asia/Tokyo")
    )
    before = frame.copy()
    reports = read([frame], ReadOptions()).regions["data"]
    assert [str(day) for day in reports.dates] == EXPECTED["date"]
    pd.testing.assert_frame_equal(frame, before)


def test_the_hash_is_that_of_the_file(dataset):
    assert dataset(PLAIN).sha256 == hashlib.sha256(PLAIN.encode()).hexdigest()


def test_a_plain_table_needs_no_dates(write):
    table = load(write("Survey\nname;x;y\na;1,5;1.200\nb;2,25;3\n"), ReadOptions())
    assert plain_rows(table, ["x", "y"], ReadOptions())[""].to_dict("list") == {
        "x": [1.5, 2.25],
        "y": [1200, 3],
    }


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "is empty"),
        (b"date,cases\n", "no rows"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x81", "not text|binary"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it again as .xlsx"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:-12], "cut short"),
        (b'[{"date": "2021-03-13", ', "not valid JSON"),
        (b'{"status": "error"}', "no list of records"),
        (b'date,cases\n"2021-03-13,4\n', "quotation mark"),
        (b"PAR1 nothing", "Parquet"),
        (b"2021-03-13,4\n2021-03-14,5\n2021-03-15,6\n", "header"),
    ],
)
def test_what_is_no_table_is_refused_with_the_cause(dataset, content, reason):
    with pytest.raises(InputError, match=reason):
        dataset(content)


def test_a_mistyped_path_gets_a_suggestion(write):
    with pytest.raises(InputError, match=r"Did you mean 'table\.csv'"):
        read([write(PLAIN).with_name("tabel.csv")], ReadOptions())
