import ast
import json
import tomllib

import numpy as np
import pytest
from jinja2 import meta

from tvparam.notes import wording
from tvparam.notes.note import Note, remark, unique, warning


def notes_in_the_source(root):
    """Each code that a call in the source makes a note of, with the names of the values that it passes."""
    for path in (root / "tvparam").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text())):
            name = isinstance(call, ast.Call) and getattr(call.func, "id", getattr(call.func, "attr", ""))
            if name in ("warning", "assumption", "remark", "warn") and isinstance(call.args[0], ast.Constant):
                given = {keyword.arg for keyword in call.keywords} | ({"file"} if name == "warn" else set())
                yield call.args[0].value, given


@pytest.mark.slow
def test_each_note_has_a_template_and_all_the_values_that_it_names(root):
    for code, given in notes_in_the_source(root):
        needed = meta.find_undeclared_variables(wording.environment().parse(wording.templates()[code]))
        assert None in given or needed <= given, code


def test_each_template_is_used_and_stands_in_one_file(root):
    source = "".join(path.read_text() for path in (root / "tvparam").rglob("*.py"))
    codes = [
        code
        for path in (root / "tvparam/notes/english").glob("*.toml")
        for code in tomllib.loads(path.read_text())
    ]
    assert len(codes) == len(set(codes))
    assert [code for code in codes if f'"{code}"' not in source] == []


def test_each_template_makes_a_sentence():
    """A value is a number, unless it is listed here."""
    words = (
        "labels",
        "headers",
        "series",
        "names",
        "methods",
        "targets",
        "roles",
        "rates",
        "regions",
        "faults",
    )
    samples = dict.fromkeys((*words, "starts", "lone_rows"), ("a", "b"))
    samples |= dict.fromkeys(("values", "periods", "assumed", "runs", "equal", "spans"), (("a", 2),) * 4)
    samples |= dict.fromkeys(("parameters", "compartments"), (("a", 2, "b"),) * 2)
    samples |= {"when": "lately", "numbers": (2, 2), "reasons": ("a", "b")}
    own = {"fit_fixed": {"parameters": samples["values"]}}
    for code, template in wording.templates().items():
        names = meta.find_undeclared_variables(wording.environment().parse(template))
        text = wording.sentence(code, {name: samples.get(name, 2) for name in names} | own.get(code, {}))
        assert text, code
        assert not any(mark in text for mark in ("{{", "}}", "{%", "%}")), code


def test_a_note_comes_back_from_json_as_the_same_note():
    note = warning("any", day=np.datetime64("2024-03-01"), parts=[remark("other", count=np.int64(3))]).about(
        "rates"
    )
    again = Note.from_json(json.loads(json.dumps(note.as_json())))
    assert unique([note, again]) == (note,)
    assert again.values["day"] == "2024-03-01"
    assert again.values["parts"][0].values == {"count": 3}
