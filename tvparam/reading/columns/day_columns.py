"""The layout that has one column for each day, week or month."""

import re
from typing import Any

import numpy as np
import pandas as pd

from tvparam.reading.columns.count_roles import counts_illness
from tvparam.reading.columns.date_column import hints_for
from tvparam.reading.columns.dated_columns import date_headers
from tvparam.reading.columns.numbered_weeks import is_week_53
from tvparam.reading.columns.vocabulary import meaning
from tvparam.reading.options import ReadOptions
from tvparam.reading.table import Origin, Table
from tvparam.reading.values.date_formats import looks_like_date
from tvparam.reading.values.dates import parse_dates
from tvparam.support import limits
from tvparam.support.errors import InputError


def day_headers(table: Table) -> list[str]:
    days = [header for header in table.headers if looks_like_date(re.sub(r" #\d+$", "", header))]
    if len(days) < 2:
        days = [header for header in table.headers if re.fullmatch(r"[2-5]\d{4}", header)]
        if days and date_headers(table.frame.drop(columns=days)):
            return []  # The numbers are codes of regions, not Excel serials.
    return days if len(days) > 1 else []


def melt_days(table: Table, days: list[str], options: ReadOptions) -> None:
    headers = pd.Series([re.sub(r" #\d+$", "", day) for day in days])
    hints = hints_for(table, "", options)
    dates = parse_dates(headers, hints, where=f"{table.name}, header")
    table.reshaped |= set(days)
    empty = [
        day for day in days if is_week_53(day) and not pd.to_numeric(table.frame[day], errors="coerce").any()
    ]
    if np.isnat(dates.days[np.isin(days, empty)]).any():
        table.warn("empty_weeks_left_out", labels=empty)
        table.frame, days = table.frame.drop(columns=empty), [day for day in days if day not in empty]
        dates = parse_dates(pd.Series([re.sub(r" #\d+$", "", day) for day in days]), hints, where=table.name)
    if dates.guess:
        table.warn_of(dates.guess)
    if np.isnat(dates.days).any():
        wrong = days[int(np.isnat(dates.days).argmax())]
        raise InputError(f"{table.name}: the header '{wrong}' is not a date like the others. Correct it.")
    labels = table.frame.drop(columns=[*days, "date", "value"], errors="ignore")
    if len(labels.columns) and not any(meaning(header).is_place for header in labels):
        labels = labels.rename(
            columns={header: "region" for header in labels.columns[:1] if _is_unnamed(header)}
        )
    limits.check_shape(len(labels) * len(days), len(labels.columns) + 2, where=table.name)
    labels = labels.drop(columns=[name for name in labels.columns if counts_illness(name)]).astype("category")
    frame = labels.iloc[np.repeat(np.arange(len(labels)), len(days))]
    when: Any = dates.days
    if dates.spans.any():  # As ranges, weeks and months keep their length.
        when = np.array(
            [f"{day - (span - 1)}/{day}" for day, span in zip(when, dates.spans.clip(1), strict=True)], object
        )
    table.frame = frame.assign(date=np.tile(when, len(labels)), value=table.frame[days].to_numpy().ravel())
    table.origins |= {
        "value": Origin(table.name, shown=f"{days[0]} to {days[-1]}"),
        "date": Origin("date", shown="(the headers)"),
    }
    table.facts |= {"layout": "one column a day", "day headers": dates.style}
    table.numbered_weeks = dates.numbered_weeks


def _is_unnamed(header: str) -> bool:
    return header == "column 1" or meaning(header).only("date")
