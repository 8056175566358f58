"""The round that a forecast is for: its date, its columns, and the last day of each horizon."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from tvparam.forecasting.options import WITHOUT_SEASONS
from tvparam.hubs.options import HubverseOptions, TaskContent
from tvparam.hubs.tasks import HubTask, as_date, read_tasks, tasks_to_forecast
from tvparam.support.days import WEEK
from tvparam.support.errors import InputError

# The hubverse's usual headers of each task column.
_HEADERS: dict[TaskContent, tuple[str, ...]] = {
    "horizon": ("horizon",),
    "region": ("location",),
    "date": ("target_end_date", "target_date"),
}
_ASK = (
    "Look it up in the hub's guide, and give the days from the round to the end of horizon 0 as "
    "horizon_zero_offset under [hubverse] in a config."
)


@dataclass(frozen=True)
class Round:
    tasks: Sequence[HubTask]
    """Those of the target in this round. A hub may give each output type, or some locations, a task of its own."""
    day: date
    headers: Mapping[TaskContent, str]
    ends: Mapping[int, date]
    """The last day of each horizon that is submitted."""
    source: str
    """The name of tvparam's target that is submitted."""
    also_required: Sequence[str]
    """The other targets without which the hub refuses a file."""

    @property
    def name(self) -> str:
        return self.tasks[0].rounds[self.day]

    def allowed(self, content: TaskContent) -> list[Any]:
        return _allowed(self.tasks, self.headers[content])


def choose_round(folder: Path, options: HubverseOptions, last_day: date, target: str) -> Round:
    """By default, the first round after `last_day` of the data in which horizon 1 is not yet reported."""
    every = read_tasks(folder)
    of_target = tasks_to_forecast(every, target)
    days = sorted({day for task in of_target for day in task.rounds})
    if options.round and options.round not in days:
        near = sorted(sorted(days, key=lambda day: abs(day - (options.round or day)))[:2])
        raise InputError(
            f"The hub has no round on {options.round}. The nearest: {', '.join(map(str, near))}."
        )
    for day in [options.round] if options.round else [day for day in days if day > last_day]:
        tasks = [task for task in of_target if day in task.rounds]
        headers = _headers(tasks, options)
        ends = _ends(folder, tasks, headers, day, options)
        if day > last_day and all(end > last_day for horizon, end in ends.items() if horizon > 0):
            required = {horizon for task in tasks for horizon in task.columns[headers["horizon"]].required}
            others = {t.target for t in every if day in t.rounds and t.is_required} - {tasks[0].target}
            kept = _within_reach(ends, required, day, last_day)
            return Round(tasks, day, headers, kept, _source(tasks[0], options), sorted(others))
    if options.round:
        raise InputError(
            f"The data run to {last_day}, so they hold what the round {options.round} was to forecast. End them "
            "earlier with --as-of, or with --until if they have no releases; or choose a later --round."
        )
    raise InputError(f"The hub has no round after the data's last day, {last_day}. Update its tasks.json.")


def _within_reach(
    ends: Mapping[int, date], required: Collection[int], day: date, last_day: date
) -> dict[int, date]:
    """The required horizons, and the optional ones that can be forecast and are not reported yet."""
    furthest = last_day + timedelta(WITHOUT_SEASONS)
    kept = {
        horizon: end for horizon, end in ends.items() if last_day < end <= furthest or horizon in required
    }
    if not kept or not last_day < max(kept.values()) <= furthest:
        raise InputError(
            f"The data end on {last_day}, and the horizons that the round {day} needs do not lie in the "
            f"{WITHOUT_SEASONS} days after that. Update the data, or choose another --round."
        )
    return kept


def _allowed(tasks: Sequence[HubTask], header: str) -> list[Any]:
    return list(dict.fromkeys(value for task in tasks for value in task.columns[header].allowed))


def _headers(tasks: Sequence[HubTask], options: HubverseOptions) -> dict[TaskContent, str]:
    used = [name for name in tasks[0].columns if _allowed(tasks, name)]
    headers = {content: name for content, names in _HEADERS.items() for name in names if name in used}
    headers |= {content: name for name, content in options.task_columns.items() if name in used}
    if "horizon" not in headers:
        raise InputError(
            f"None of the hub's columns ({', '.join(used)}) is called horizon. If one holds it, name it "
            'in the config, under [hubverse.task_columns], as in lead = "horizon". If not, write the file '
            "with --format hubverse in place of --hub."
        )
    return headers | ({"origin": tasks[0].round_column} if tasks[0].round_column else {})


def _ends(
    folder: Path,
    tasks: Sequence[HubTask],
    headers: Mapping[TaskContent, str],
    day: date,
    options: HubverseOptions,
) -> dict[int, date]:
    """By a table of the hub's; or by the config; or by the hubverse's rule, if the hub's dates bear it out."""
    horizons, offset = sorted(_allowed(tasks, headers["horizon"])), options.horizon_zero_offset
    step = WEEK if tasks[0].about["time_unit"] == "week" else 1
    by_rule = {horizon: day + timedelta((offset or 0) + step * int(horizon)) for horizon in horizons}
    published = _from_table(folder, headers, day)
    if offset is not None and any(by_rule.get(horizon, end) != end for horizon, end in published.items()):
        raise InputError(
            f"horizon_zero_offset = {offset} contradicts the hub's own table of rounds, horizons and "
            "dates. Leave it out."
        )
    if "date" not in headers:
        if offset is None:
            raise InputError(
                f"The hub has no column of dates, so tasks.json does not say which date each horizon stands for. {_ASK}"
            )
        return by_rule
    ends, listed = published or by_rule, set(map(as_date, _allowed(tasks, headers["date"])))
    # A hub's last rounds may have horizons beyond its last date.
    if listed_ends := {horizon: ends[horizon] for horizon in horizons if ends.get(horizon) in listed}:
        return listed_ends
    weekdays = ", ".join(sorted({f"{end:%A}s" for end in listed if end}))
    cause = (
        f"With horizon_zero_offset = {offset}, no horizon of the round {day} ends on one of the hub's dates"
        if offset is not None
        else f"tasks.json does not say which date each horizon stands for: the round {day} is a {day:%A}"
    )
    raise InputError(f"{cause}, and the hub's {headers['date']} are {weekdays}. {_ASK}")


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
                columns = set(pd.read_csv(path, nrows=0))
                if columns >= set(headers) and "value" not in columns:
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
    if not task.scale.is_count:
        return "weekly_rate" if weekly else "daily_rate"
    if "death" in task.target.lower():
        return "weekly_deaths" if weekly else "new_deaths"
    return "weekly_cases" if weekly else "new_cases"
