"""The table inside a JSON document, wherever and however it is nested."""

import json
from collections.abc import Collection, Iterable
from itertools import chain, compress, islice
from typing import Any

import pandas as pd

from tvparam.notes.wording import listing
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.formats.header_row import distinct_headers, label
from tvparam.reading.table import Table
from tvparam.reading.values.date_formats import looks_like_date
from tvparam.support import limits
from tvparam.support.errors import InputError

Record = dict[str, Any]
_NESTED = (dict, list)


def read_json(text: bytes, name: str, named: Collection[str]) -> Table:
    """Read a JSON document, or JSON Lines."""
    limits.check_bytes(len(text), limits.JSON_BYTES, where=name)
    try:
        document = _decode(text)
        _check_depth(document, name)
    except RecursionError:
        raise _too_deep(name) from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} is not valid JSON: {error}. Correct it, or get the file again.") from None
    records = _records(document, name)
    if not records:
        raise InputError(f"{name} holds no list of records. Give JSON with one object for each day.")
    frame = _flatten(_frame(records, name), name, named).infer_objects()
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    return Table(
        name, frame.set_axis(distinct_headers(map(label, frame.columns)), axis=1), facts={"format": "JSON"}
    )


def _decode(text: bytes) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
    return json.loads(b"[" + b",\n".join(line for line in text.splitlines() if line.strip()) + b"]")


def _check_depth(document: Any, name: str) -> None:
    level = [document]
    for _ in range(limits.JSON_DEPTH):
        children = list(chain.from_iterable(map(_children, level)))
        level = list(compress(children, map(_NESTED.__contains__, map(type, children))))
    if level:
        raise _too_deep(name)


def _too_deep(name: str) -> InputError:
    return InputError(f"{name} is nested over the limit of {limits.JSON_DEPTH} levels. Give flatter JSON.")


def _children(node: Any) -> Iterable[Any]:
    return node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()


def _records(node: Any, name: str) -> list[Record]:
    """The rows that `node` holds; none if it holds no table."""
    if isinstance(node, list):
        return _from_list(node, name)
    if not isinstance(node, dict) or not node:
        return []
    if all(map(looks_like_date, islice(node, 5))):
        return [{"date": day} | row for day, value in node.items() for row in _rows_of_day(value, name)]
    rows = _from_columns(node) or _from_branches(node, name)
    shared = {key: value for key, value in node.items() if _describes_rows(key, value, rows)}
    return [shared | row for row in rows] if shared else rows


def _from_list(items: list[Any], name: str) -> list[Record]:
    rows = [item for item in items if isinstance(item, dict)]
    if not rows:
        lists = [item for item in items if isinstance(item, list)]
        headed = len(lists) > 1 and all(isinstance(cell, str) for cell in lists[0])
        return [dict(zip(lists[0], row, strict=False)) for row in lists[1:]] if headed else []
    if _is_dated(rows[0]) and any(meaning(key).is_count for key in rows[0]):
        return rows
    if not any(_is_dated(inner[0]) for row in rows[:20] if (inner := _records(row, name))):
        return rows
    return [inner for row in rows for inner in _records(row, name)]


def _rows_of_day(value: Any, name: str) -> list[Record]:
    if not isinstance(value, dict):
        return _records(value, name) if isinstance(value, list) else [{"value": value}]
    by_region = all(isinstance(inner, dict) and meaning(key).rest for key, inner in value.items())
    return [{"region": key} | inner for key, inner in value.items()] if by_region else [value]


def _from_columns(node: Record) -> list[Record]:
    """Rows from one list or one mapping for each column, or from `columns` and `data`."""
    if isinstance(node.get("columns"), list) and isinstance(node.get("data"), list):
        names = [str(column) for column in node["columns"]]
        return [dict(zip(names, row, strict=False)) for row in node["data"] if isinstance(row, list)]
    flat = {
        key: dict(enumerate(value)) if isinstance(value, list) else value
        for key, value in node.items()
        if _is_column(value)
    }
    rows: dict[Any, Record] = {}
    for key, column in flat.items():
        for index, value in column.items():
            if index not in rows:
                rows[index] = {"date": index} if looks_like_date(str(index)) or len(str(index)) == 13 else {}
            rows[index][key] = value
    columns = list(rows.values())
    return columns if columns and _is_dated(columns[0]) else []


def _is_column(value: Any) -> bool:
    if type(value) not in _NESTED or not value or type(next(iter(_children(value)))) in _NESTED:
        return False
    return isinstance(value, list) or all(key.isdigit() or looks_like_date(key) for key in islice(value, 5))


def _from_branches(node: Record, name: str) -> list[Record]:
    """Rows from the branch that holds the series, or from one branch for each region or each count."""
    branches = {key: rows for key, value in node.items() if (rows := _records(value, name))}
    dated = {key: rows for key, rows in branches.items() if _is_dated(rows[0])}
    counted = {key: rows for key, rows in dated.items() if any(meaning(field).subject for field in rows[0])}
    if len(dated) > 1 and all(meaning(key).is_count for key in dated):
        return [{"series": key} | row for key, rows in dated.items() for row in rows]
    candidates = counted or dated
    if len(candidates) < 2:
        return max((candidates or branches).values(), key=len, default=[])
    first, *others = (set(rows[0]) for rows in candidates.values())
    if not all(len(first & fields) > 1 for fields in others):
        raise InputError(
            f"{name} holds several tables: {listing(candidates)}. Save the one that you need by itself."
        )
    return [
        row if any(meaning(field).is_place for field in row) else {"region": key} | row
        for key, rows in candidates.items()
        for row in rows
    ]


def _is_dated(row: Record) -> bool:
    return any(
        _is_dated(value)
        if isinstance(value, dict)
        else bool(meaning(key).kinds & {"date", "week", "day"}) or looks_like_date(str(value)[:40])
        for key, value in row.items()
        if not isinstance(value, list)
    )


def _describes_rows(key: str, value: Any, rows: list[Record]) -> bool:
    """Whether a field beside a table gives the region, population or date of all its rows."""
    said = meaning(key)
    if not rows or type(value) in _NESTED:
        return False
    dates = said.only("date") and not _is_dated(rows[0])
    return said.is_place or dates or (said.is_count and said.subject == "population") or key == "simulated"


def _frame(records: list[Record], name: str) -> pd.DataFrame:
    limits.check_shape(len(records), len(set().union(*records)), where=name)
    return pd.DataFrame(records, dtype=object)


def _flatten(frame: pd.DataFrame, name: str, named: Collection[str]) -> pd.DataFrame:
    """One column for each leaf, called `outer.inner`; an outer key that says nothing is left out."""
    columns = {}
    for key, column in frame.items():
        kinds = set(map(type, column.to_numpy()))
        if dict in kinds:
            cells = [cell if isinstance(cell, dict) else {} for cell in column.to_numpy()]
            for inner, leaf in _flatten(_frame(cells, name), name, named).items():
                path = f"{key}.{inner}"
                silent = meaning(str(key)).kinds <= {"filler", "value", "date"} and str(key) != "date"
                free = inner not in frame and inner not in columns and path not in named
                columns[inner if silent and free else path] = leaf
        elif list not in kinds:
            columns[key] = column
    limits.check_shape(len(frame), len(columns), where=name)
    return pd.DataFrame(columns, index=frame.index)
