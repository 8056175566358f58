"""The round that a forecast is for: its date, its columns, and the last day of each horizon."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import pandas as pd

from tvparam.forecasting.options import WITHOUT_SEASONS
from tvparam.hubs.options import HubverseOptions, TaskContent, TrendRule
from tvparam.hubs.target_kinds import Kind, kind_of, series_of
from tvparam.hubs.tasks import HubTask, as_date, read_tasks
from tvparam.hubs.trends import trend_rule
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


# The peak of a season that begins later than this after the data is that of another season than the coming one.
_LONGEST_WAIT = 13 * WEEK


@dataclass(frozen=True)
class Round:
    """What the hub asks for one target in one round."""

    tasks: Sequence[HubTask]
    """A hub may give each output type, or some locations, a task of its own."""
    day: date
    last_day: date
    """That of the data."""
    headers: Mapping[TaskContent, str]
    ends: Mapping[int, date] = field(default_factory=dict)
    """The last day of each horizon that can be submitted. A peak has none."""
    trend: TrendRule | None = None
    season: Sequence[date] = ()
    """For a peak, the last day of each week that counts."""

    @property
    def target(self) -> str:
        return self.tasks[0].target

    @property
    def kind(self) -> Kind | None:
        return kind_of(self.tasks[0])

    @property
    def name(self) -> str:
        return self.tasks[0].rounds[self.day]

    @property
    def required_horizons(self) -> set[int]:
        return {horizon for task in self.tasks for horizon in task.columns[self.headers["horizon"]].required}

    def allowed(self, content: TaskContent) -> list[Any]:
        return _allowed(self.tasks, self.headers[content])

    def end_of(self, horizon: int) -> date:
        """Also of a horizon that is not submitted."""
        known, end = next(iter(self.ends.items()))
        return end + timedelta(_step(self.tasks[0]) * (horizon - known))


def choose_day(folder: Path, tasks: Sequence[HubTask], options: HubverseOptions, last_day: date) -> date:
    """By default, the first round after `last_day` of the data in which horizon 1 is not yet reported.

    The first of the targets in `tasks` decides.
    """
    tasks = [task for task in tasks if task.target == tasks[0].target]
    days = sorted({day for task in tasks for day in task.rounds})
    if options.round and options.round not in days:
        near = sorted(sorted(days, key=lambda day: abs(day - (options.round or day)))[:2])
        raise InputError(
            f"The hub has no round on {options.round}. The nearest: {', '.join(map(str, near))}."
        )
    for day in [options.round] if options.round else [day for day in days if day > last_day]:
        own = [task for task in tasks if day in task.rounds]
        ends = _ends(folder, own, _headers(own, options), day, options) if _has_horizons(own[0]) else {}
        if day > last_day and all(end > last_day for horizon, end in ends.items() if horizon > 0):
            return day
    if options.round:
        raise InputError(
            f"The data run to {last_day}, so they hold what the round {options.round} was to forecast. End them "
            "earlier with --as-of, or with --until if they have no releases; or choose a later --round."
        )
    raise InputError(f"The hub has no round after the data's last day, {last_day}. Update its tasks.json.")


def round_of(
    folder: Path, tasks: Sequence[HubTask], options: HubverseOptions, day: date, last_day: date, source: str
) -> Round:
    """`tasks` are those of one target, and `source` is tvparam's name of its series."""
    if not (own := [task for task in tasks if day in task.rounds]):
        raise InputError(f"The hub does not ask for '{tasks[0].target}' in the round {day}.")
    hub_round = Round(own, day, last_day, _headers(own, options))
    if not _has_horizons(own[0]):
        if source not in ("weekly_cases", "weekly_rate"):
            raise InputError(f"tvparam forecasts the peaks of weekly cases and rates, and not of {source}.")
        return replace(hub_round, season=_season(folder, hub_round, options))
    ends = _ends(folder, own, hub_round.headers, day, options)
    if hub_round.kind == "trend":
        rule = trend_rule(own[0], day, options)
        ends = {h: end for h, end in ends.items() if h in rule.limits and h > rule.baseline_horizon}
        if not ends or hub_round.required_horizons - ends.keys():
            raise InputError(
                f"The limits of '{hub_round.target}' lack some of the hub's horizons. Give them in a config, under "
                f'[hubverse.trends."{hub_round.target}"].'
            )
        hub_round = replace(hub_round, trend=rule)
    return replace(hub_round, ends=_within_reach(ends, hub_round.required_horizons, day, last_day))


def _has_horizons(task: HubTask) -> bool:
    return kind_of(task) in ("series", "trend")


def _step(task: HubTask) -> int:
    return WEEK if task.about["time_unit"] == "week" else 1


def _season(folder: Path, hub_round: Round, options: HubverseOptions) -> list[date]:
    """The weeks among which the hub looks for the peak's week are also those of the peak's size."""
    every, task = read_tasks(folder), hub_round.tasks[0]
    timings = [
        other for other in (task, *every) if kind_of(other) == "peak week" and hub_round.day in other.rounds
    ]
    timings.sort(key=lambda other: series_of(other, every).target != series_of(task, every).target)
    if timings:
        weeks = sorted(map(date.fromisoformat, timings[0].outputs["pmf"].ids.allowed))
    elif options.season:
        weeks = list(pd.date_range(*options.season, freq="7D").date)
    else:
        raise InputError(
            f"tasks.json does not say which weeks count for '{task.target}'. Give the last days of the first and of "
            "the last in a config, under [hubverse], as in season = [2025-11-22, 2026-05-23]."
        )
    if options.season and (weeks[0], weeks[-1]) != options.season:
        raise InputError(f"season contradicts the hub's own weeks, {weeks[0]} to {weeks[-1]}. Leave it out.")
    if not weeks[0] - timedelta(_LONGEST_WAIT) <= hub_round.last_day < weeks[-1]:
        raise InputError(
            f"The hub's season runs from {weeks[0]} to {weeks[-1]}. The data end on {hub_round.last_day}, which "
            f"is neither in it nor in the {_LONGEST_WAIT // WEEK} weeks before it."
        )
    return weeks


def _within_reach(
    ends: Mapping[int, date], required: Collection[int], day: date, last_day: date
) -> dict[int, date]:
    """The required horizons, and the optional ones that are not too far ahead."""
    furthest = last_day + timedelta(WITHOUT_SEASONS)
    kept = {horizon: end for horizon, end in ends.items() if end <= furthest or horizon in required}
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
    if not _has_horizons(tasks[0]):
        headers = {content: name for content, name in headers.items() if content == "region"}
    elif "horizon" not in headers:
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
    step = _step(tasks[0])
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


def source_of(task: HubTask, options: HubverseOptions) -> str:
    """The cases, which are whatever the data count. A hub's deaths or sums are never taken for them."""
    if mapped := [ours for ours, theirs in options.target_names.items() if theirs in task.names]:
        return mapped[0]
    weekly = task.about.get("time_unit", "week") == "week"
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
