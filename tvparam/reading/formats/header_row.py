"""Find the header in a grid of cells that may begin with titles."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest

import pandas as pd

from tvparam.reading.columns.vocabulary import WHEN, fold, meaning, tidy
from tvparam.reading.values.date_formats import looks_like_date

SAMPLE_ROWS = 100
# If so many of the first rows have three dates or more, those rows are data.
_FEW_HEADERS, _ROWS_OF_DATES = 4, 20
_NUMBER = re.compile(r"[-+]?\d[\d.,' ]*(e[-+]?\d+)?%?", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """Column names, the index of the first row below them, the text above, and how many names are known."""

    names: list[str]
    body: int
    titles: list[str]
    score: int


def label(cell: object) -> str:
    """A cell as a header."""
    if isinstance(cell, date):
        return f"{cell:%Y-%m-%d}"
    return "" if cell is None else tidy(cell)


def distinct_headers(names: Iterable[str]) -> list[str]:
    """Give blank headers a name, and number the repeated ones."""
    seen: Counter[str] = Counter()
    result = []
    for position, name in enumerate(names, 1):
        seen[name] += 1
        result.append(
            f"column {position}" if not name else name if seen[name] == 1 else f"{name} #{seen[name]}"
        )
    return result


def find_header(grid: Sequence[Sequence[object]], named: Collection[str]) -> Header:
    """The row with the most known or `named` headers; failing that, the first that is as full as the data."""
    rows = [[label(cell) for cell in row[:200]] for row in grid[:SAMPLE_ROWS]] or [[]]
    keys = {fold(name) for name in named}
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(count for count in reversed(filled) if count).most_common(1) or [(0, 0)]
    # Dates make a header only if the rows around have none, as those of a line list do.
    may_be_dates = sum(sum(map(looks_like_date, row)) > 2 for row in rows[:_ROWS_OF_DATES]) < _FEW_HEADERS
    scores = [
        _score(row, keys, may_be_dates) if count > 1 else 0 for row, count in zip(rows, filled, strict=True)
    ]
    full = [count >= usual[0][0] for count in filled]
    at = max(range(len(rows)), key=lambda row: (scores[row] + (full[row] and scores[row] > 0), full[row]))
    titles = [" ".join(filter(None, row)) for row in rows[:at] if any(row)]
    best = Header([label(cell) for cell in grid[at]] if grid else [], at + 1, titles, scores[at])
    for top in (at - 1, at):
        if 0 <= top < len(rows) - 1 and _two_rows(rows[top], rows[top + 1]):
            names = _stack(grid[top], grid[top + 1])
            if (score := _score(names, keys, may_be_dates)) > best.score:
                best = Header(names, top + 2, titles, score)
    return best


def _score(row: list[str], named: Collection[str], may_be_dates: bool) -> int:
    cells = [cell for cell in dict.fromkeys(row) if cell]
    dates = [cell for cell in cells if looks_like_date(cell)]
    if any(_NUMBER.fullmatch(cell) and not looks_like_date(cell) for cell in cells[1:] if len(cell) != 5):
        return sum(fold(cell) in named for cell in cells)
    known = sum(fold(cell) in named or _is_known(cell) for cell in cells)
    return known + (len(dates) if len(dates) > 2 and may_be_dates else -len(dates))


def _is_known(cell: str) -> bool:
    said = meaning(cell)
    is_rate = not said.rest and bool(
        said.kinds & {"rate", "incidence", "percent", "proportion", "positivity"}
    )
    return (
        is_rate
        or said.is_count
        or said.is_place
        or said.only(*WHEN, also=("start", "end"))
        or said.only("value")
    )


def _two_rows(upper: list[str], lower: list[str]) -> bool:
    """Whether `upper` can be group headings, in merged cells, over the headings in `lower`."""
    text = not any(_NUMBER.fullmatch(cell) or looks_like_date(cell) for cell in (*upper, *lower))
    return text and any(upper[1:]) and sum(map(bool, lower)) > 1


def _stack(upper: Sequence[object], lower: Sequence[object]) -> list[str]:
    pairs = [(label(top), label(bottom)) for top, bottom in zip_longest(upper, lower)]
    groups = pd.Series([top or None for top, _ in pairs]).ffill().fillna("")
    return [
        f"{group} {bottom}".strip() if bottom and bottom != top else top
        for group, (top, bottom) in zip(groups, pairs, strict=True)
    ]
