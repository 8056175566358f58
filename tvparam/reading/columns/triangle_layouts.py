"""Reporting triangles without report dates: a column of delays, or one column for each delay or release."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tvparam.data.roles import LABELS
from tvparam.reading.columns.count_roles import same_count
from tvparam.reading.columns.date_column import hints_for
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.vocabulary import WHEN, meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Delays, Origin, Table
from tvparam.reading.values.date_formats import looks_like_date
from tvparam.reading.values.dates import parse_dates
from tvparam.reading.values.numbers import numeric_headers
from tvparam.support import limits
from tvparam.support.days import WEEK

DELAY = "(delay)"
# Such as `value_0w`, `value_>80d`, `delay_3`, `d0` or `2 weeks`.
_DELAY_HEADER = re.compile(
    r"(?i)(?P<stem>.*?)[ _.+]*(?P<beyond>>|gt|over)?=?[ _]?(?P<delay>\d+)\+?[ _]?(?P<unit>d|days?|w|wks?|weeks?)?\+?"
)
# Nearly all the cells of a triangle lie on one side of its diagonal.
_ONE_SIDED = 0.98
_MOST_ROWS = 0.9


def to_long_triangle(table: Table, options: ReadOptions, chosen: Mapping[str, str]) -> None:
    """Give a triangle one row for each date and report. A table in which the user chose a count keeps its columns."""
    if options.columns.get("as_of") is not None:
        return
    if delay := chosen.get("delay") or _column_of_delays(table, options):
        table.delays = Delays(delay, _days_in_step(delay))
    elif set(chosen) - {*LABELS, "population"}:
        return
    elif (groups := _columns_by_delay(table)) and len({tuple(group.values()) for group in groups}) == 1:
        _melt_delays(table, groups)
    else:
        _melt_releases(table, options)


def _column_of_delays(table: Table, options: ReadOptions) -> str | None:
    """A line list may state each case's delay too, but its report dates say the same."""
    if options.columns.get("delay") == "" or any("release" in meaning(name).kinds for name in table.headers):
        return None
    for header in table.headers:
        if meaning(header).only("delay", also=("day", "week")):
            values = pd.to_numeric(table.frame[header], errors="coerce")
            if 1 < values.nunique() <= len(values) / 2 and ((values >= 0) & (values % 1 == 0)).all():
                return header
    return None


def _days_in_step(text: str) -> int | None:
    kinds = meaning(text).kinds
    return (
        WEEK
        if "week" in kinds or text.lower() in ("w", "wks")
        else 1
        if "day" in kinds or text.lower() == "d"
        else None
    )


def _columns_by_delay(table: Table) -> list[dict[str, int]]:
    """For each count, its headers and their delays."""
    groups: dict[tuple[str, str], dict[str, int]] = {}
    for header in table.headers:
        if match := _DELAY_HEADER.fullmatch(header):
            key = match["stem"], (match["unit"] or "")[:1]
            groups.setdefault(key, {})[header] = int(match["delay"]) + bool(match["beyond"])
    return [
        dict(sorted(delays.items(), key=lambda item: item[1]))
        for (stem, unit), delays in groups.items()
        if _are_delays(table, stem, unit, delays)
    ]


def _are_delays(table: Table, stem: str, unit: str, delays: Mapping[str, int]) -> bool:
    steps, said = sorted(delays.values()), meaning(stem)
    if len(steps) < 2 or steps[0] > 1 or np.diff(steps[:-1]).max(initial=1) > 1 or steps[-1] - steps[-2] > 2:
        return False
    names_reports = (
        said.is_count or said.only("value", "delay", "reported", *WHEN) or stem.lower() in ("", "d", "w")
    )
    cells = table.frame[sorted(delays, key=delays.__getitem__)].apply(pd.to_numeric, errors="coerce")
    if not names_reports or not numeric_headers(cells) or not _is_the_only_count(table, cells):
        return False
    if steps[0] == 0 and (unit or "delay" in said.kinds):
        return True
    # Otherwise the shape has to show it: the longer the delay, the more of the latest dates have no value yet.
    blanks = cells.isna().sum().to_numpy()
    return len(steps) > 2 and bool((np.diff(blanks) > 0).all()) and bool(date_headers(table.frame))


def _is_the_only_count(table: Table, cells: pd.DataFrame) -> bool:
    """Beside a column of cases that is not their sum, such columns are something else, like earlier weeks' cases."""
    others = numeric_headers(table.frame.drop(columns=cells.columns))
    cases = [name for name in others if meaning(name).is_count and same_count("new_cases", name)]
    return all(
        max(
            (pd.to_numeric(table.frame[name], errors="coerce") == whole).mean()
            for whole in (cells.sum(axis=1), cells.max(axis=1))
        )
        > _MOST_ROWS
        for name in cases
    )


def _melt_delays(table: Table, groups: Sequence[Mapping[str, int]]) -> None:
    stems = [_DELAY_HEADER.fullmatch(next(iter(group))) for group in groups]
    names = [match["stem"] if meaning(match["stem"]).subject else "value" for match in stems if match]
    if len(set(names)) < len(names):
        return
    first = stems[0].groupdict("") if stems[0] else {}
    _melt(table, dict(zip(names, map(list, groups), strict=True)), DELAY, list(groups[0].values()))
    table.delays = Delays(
        DELAY, _days_in_step(first["unit"]) or _days_in_step(first["stem"].replace("d", ""))
    )
    table.facts["layout"] = "a reporting triangle, with one column for each delay"


def _melt_releases(table: Table, options: ReadOptions) -> None:
    """Dates down the side and dates across the top: the later of the two are the releases."""
    across = [header for header in table.headers if looks_like_date(header)]
    down = date_headers(table.frame.drop(columns=across)) if len(across) > 1 else []
    if len(down) != 1 or table.frame[down[0]].nunique() < 2:
        return
    rows = parse_dates(table.frame[down[0]], hints_for(table, down[0], options), where=table.name).days
    columns = parse_dates(
        pd.Series(across), hints_for(table, "", options), where=f"{table.name}, header"
    ).days
    lags = (columns - rows[:, None])[table.frame[across].notna().to_numpy()].astype(int)
    are_releases = (lags >= 0).mean() > _ONE_SIDED
    if (are_releases or (lags <= 0).mean() > _ONE_SIDED) and table.frame[across].isna().any(axis=None):
        table.rename(down[0], "date" if are_releases else "as_of")
        _melt(table, {"value": across}, "as_of" if are_releases else "date", across)
        table.facts["layout"] = (
            f"a reporting triangle, with one {'column' if are_releases else 'row'} for each release"
        )


def _melt(table: Table, counts: Mapping[str, list[str]], name: str, labels: Sequence[object]) -> None:
    """Put the columns of each count below each other, with their `labels` under `name`."""
    melted = [header for headers in counts.values() for header in headers]
    # Any other count has no reports by delay, and is left out.
    sums = [
        header
        for header in numeric_headers(table.frame.drop(columns=melted))
        if (meaning(header).is_count and meaning(header).subject != "population")
        or meaning(header).only("value", "total")
    ]
    others = table.frame.drop(columns=[*melted, *sums])
    limits.check_shape(len(others) * len(labels), len(others.columns) + len(counts) + 1, where=table.name)
    cells = {count: table.frame[headers].to_numpy().ravel() for count, headers in counts.items()}
    frame = others.iloc[np.repeat(np.arange(len(others)), len(labels))]
    frame = frame.assign(**{name: np.tile(np.array(labels), len(others))}, **cells)
    is_filled = frame[list(counts)].notna().any(axis=1).to_numpy().reshape(len(others), len(labels))
    # Among delays, a blank before a later report is a hole. It keeps its row, so that it can be named.
    is_kept = np.cumsum(is_filled[:, ::-1], axis=1)[:, ::-1] > 0 if name == DELAY else is_filled
    table.frame = frame[is_kept.ravel()]
    table.reshaped |= set(melted)
    table.origins[name] = Origin(name, shown="(the headers)")
    for count, headers in counts.items():
        table.origins[count] = Origin(table.name, shown=f"{headers[0]} to {headers[-1]}")
