"""The round that a forecast is for: its date, its columns, and the last day of each horizon."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import pandas as pd

from tvparam.forecasting.options import LONGEST_HORIZON
from tvparam.reporting.hub.tasks import HubTask, as_date, read_tasks, tasks_of_target
from tvparam.reporting.options import HubverseOptions, TaskContent
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# The hubverse's usual headers of each task column.
_HEADERS: dict[TaskContent, tuple[str, ...]] = {
    "horizon": ("horizon",),
    "region": ("location",),
    "date": ("target_end_date", "target_date"),
}


@dataclass(frozen=True)
class Round:
    task: HubTask
    day: date
    headers: Mapping[TaskContent, str]
    ends: Mapping[int, date]
    """The last day of each horizon that is submitted."""
    source: str
    """The name of tvparam's target that is submitted."""

    @property
    def name(self) -> str:
        return self.task.rounds[self.day]


def choose_round(folder: Path, options: HubverseOptions, last_day: date) -> Round:
    """By default, the first round after `last_day` of the data in which horizon 1 is not yet reported."""
    tasks = tasks_of_target(read_tasks(folder), options.target)
    by_day = {day: task for task in tasks for day in task.rounds}
    later = sorted(day for day in by_day if day > last_day)
    if options.round and options.round not in by_day:
        near = sorted(sorted(by_day, key=lambda day: abs(day - (options.round or day)))[:2])
        raise InputError(
            f"The hub has no round on {options.round}. The nearest: {', '.join(map(str, near))}."
        )
    if options.round and options.round <= last_day:
        raise InputError(
            f"The data run to {last_day}, so they hold what the round {options.round} was to forecast. End them "
            "earlier with --until or --as-of, or choose a later --round."
        )
    for day in [options.round] if options.round else later:
        task = by_day[day]
        headers = _headers(task, options)
        ends = _ends(folder, task, headers, day, options)
        if options.round or all(end > last_day for horizon, end in ends.items() if horizon > 0):
            required = task.columns[headers["horizon"]].required if "horizon" in headers else ()
            kept = {horizon: end for horizon, end in ends.items() if end > last_day or horizon in required}
            if not kept or not last_day < max(kept.values()) <= last_day + timedelta(LONGEST_HORIZON):
                raise InputError(
                    f"The data end on {last_day}, and no horizon of the round {day} lies in the "
                    f"{LONGEST_HORIZON} days after that. Update the data, or choose another --round."
                )
            return Round(task, day, headers, kept, _source(task, options))
    raise InputError(f"The hub has no round after the data's last day, {last_day}. Update its tasks.json.")


def _headers(task: HubTask, options: HubverseOptions) -> dict[TaskContent, str]:
    used = [name for name, values in task.columns.items() if values.allowed]
    found = {content: name for content, names in _HEADERS.items() for name in names if name in used}
    found |= {content: name for name, content in options.task_columns.items() if name in used}
    if "horizon" not in found:
        raise InputError(
            f"None of the hub's columns ({', '.join(used)}) is called horizon. Name it in the config, under "
            '[hubverse.task_columns], as in lead = "horizon".'
        )
    return found | ({"origin": task.round_column} if task.round_column else {})


def _ends(
    folder: Path, task: HubTask, headers: Mapping[TaskContent, str], day: date, options: HubverseOptions
) -> dict[int, date]:
    """By the config; or by a table of the hub's; or by the hubverse's rule, if the hub's dates bear it out."""
    horizons, step = (
        sorted(task.columns[headers["horizon"]].allowed),
        WEEK if task.about["time_unit"] == "week" else 1,
    )
    offset = options.horizon_zero_offset
    ends = {} if offset is not None else _from_table(folder, headers, day)
    ends = ends or {horizon: day + timedelta((offset or 0) + step * int(horizon)) for horizon in horizons}
    listed = (
        set(map(as_date, task.columns[headers["date"]].allowed)) if "date" in headers else set(ends.values())
    )
    # A hub's last rounds may have horizons beyond its last date.
    if found := {horizon: ends[horizon] for horizon in horizons if ends.get(horizon) in listed}:
        return found
    weekdays = ", ".join(sorted({f"{end:%A}s" for end in listed if end}))
    cause = (
        f"With horizon_zero_offset = {offset}, no horizon of the round {day} ends on one of the hub's dates"
        if offset is not None
        else f"tasks.json does not say which date each horizon stands for: the round {day} is a {day:%A}"
    )
    raise InputError(
        f"{cause}, and the hub's {headers['date']} are {weekdays}. Look it up in the hub's guide, and give the days "
        "from the round to the end of horizon 0 as horizon_zero_offset under [hubverse] in a config."
    )


def _from_table(folder: Path, headers: Mapping[TaskContent, str], day: date) -> dict[int, date]:
    """Some hubs publish each round's horizons with their dates."""
    if not {"origin", "date"} <= headers.keys():
        return {}
    names = [headers["origin"], headers["horizon"], headers["date"]]
    for table in hub_tables(folder, names):
        rows = table.loc[table[names[0]] == str(day), names[1:]].drop_duplicates()
        ends = {
            int(horizon): as_date(end) for horizon, end in rows.to_numpy() if re.fullmatch(r"-?\d+", horizon)
        }
        if ends and len(ends) == len(rows):
            return {horizon: end for horizon, end in ends.items() if end}
    return {}


def hub_tables(folder: Path, headers: Collection[str]) -> Iterator[pd.DataFrame]:
    """The hub's supporting tables that have these columns, as text."""
    for place in (".", "auxiliary-data", "supporting-files"):
        for path in sorted((folder / place).glob("*.csv")):
            with suppress(OSError, ValueError):
                found = set(pd.read_csv(path, nrows=0))
                if found >= set(headers) and "value" not in found:
                    yield pd.read_csv(path, dtype=str, keep_default_na=False)


def _source(task: HubTask, options: HubverseOptions) -> str:
    """The cases, which are whatever the data count. A hub's deaths or sums are never taken for them."""
    names = {task.target, *task.keys.values()}
    if mapped := [ours for ours, theirs in options.target_names.items() if theirs in names]:
        return mapped[0]
    weekly = task.about["time_unit"] == "week"
    if re.search(r"(?i)\bcum|preval|occup", f"{task.target} {task.about.get('target_name', '')}"):
        raise InputError(
            f"The hub's '{task.target}' is not a count of new events. Say which target stands for it in the config, "
            f'as in target_names = {{ active = "{task.target}" }} under [hubverse].'
        )
    if "death" in task.target.lower():
        return "weekly_deaths" if weekly else "new_deaths"
    return "weekly_cases" if weekly else "new_cases"
