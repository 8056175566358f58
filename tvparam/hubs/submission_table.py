"""The model-output table of one round."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import cast

import numpy as np
import pandas as pd

from tvparam.data.scale import FLOW, Scale
from tvparam.forecasting.targets import MEDIAN, at_normal_scores
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.rounds import Round
from tvparam.hubs.tasks import HubTask, as_text
from tvparam.hubs.validation import belongs_to, check_submission
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest

# The sample paths that are written where a hub allows many, and those from which a mean is taken.
_USUAL_PATHS, _PATHS_FOR_A_MEAN = 100, 200
# A level of 0 or 1 is taken as this far from it.
_LOWEST_LEVEL = 1e-4


@dataclass(frozen=True)
class LocationForecast:
    """One location's forecast for each of a round's `ends`."""

    quantiles: Floats
    """[horizon, quantile], at tvparam's own levels."""
    paths: Floats | None
    """[horizon, path]."""
    scale: Scale = FLOW
    """The hub's unit, in which the values are."""


def _parts(hub_round: Round, options: HubverseOptions) -> list[tuple[HubTask, str]]:
    """Each task and output type to write: the quantiles, whatever else is required, and paths if they are asked for."""
    offered = {kind for task in hub_round.tasks for kind in task.outputs}
    if options.samples and "sample" not in offered:
        raise InputError(
            f"The hub takes no sample paths for '{hub_round.tasks[0].target}'. Leave out --hub-samples."
        )
    wanted = {"quantile", *["sample"] * (options.samples or "quantile" not in offered)}
    return [
        (task, kind)
        for task in hub_round.tasks
        if task.is_required or wanted & task.outputs.keys()
        for kind, each in task.outputs.items()
        if each.is_required or kind in wanted
    ]


def paths_needed(hub_round: Round, options: HubverseOptions) -> int:
    """How many sample paths each location needs; none for quantiles alone."""
    return max(
        _paths_taken(hub_round, task) if kind == "sample" else _PATHS_FOR_A_MEAN * (kind == "mean")
        for task, kind in _parts(hub_round, options)
    )


def _paths_taken(hub_round: Round, task: HubTask) -> int:
    rules, location = task.outputs["sample"].samples, hub_round.headers.get("region")
    if (
        location
        and len(task.columns[location].allowed) > 1
        and location not in rules.get("compound_taskid_set", [location])
    ):
        raise InputError(
            "The hub wants each sample path to cover all its locations, and tvparam draws each by itself."
        )
    return int(max(rules["min_samples_per_task"], min(rules["max_samples_per_task"], _USUAL_PATHS)))


def submission_table(
    hub_round: Round, forecasts: Mapping[str, LocationForecast], options: HubverseOptions
) -> pd.DataFrame:
    """`forecasts` are by the hub's location. The table is checked against the hub's rules."""
    parts, tables = _parts(hub_round, options), []
    paths = paths_needed(hub_round, options)
    for number, (location, forecast) in enumerate(sorted(forecasts.items())):
        for task, kind in parts:
            ids, values = _output(hub_round, task, kind, forecast, number * paths)
            rules = task.outputs[kind].value
            is_mean_count = kind == "mean" and forecast.scale.is_count
            values = values.round(2) if is_mean_count else forecast.scale.rounded(values)
            values = values.round() if rules["type"] == "integer" else values
            values = values.clip(rules.get("minimum"), rules.get("maximum", np.inf))
            rows = _task_columns(hub_round, task, location, options).loc[
                np.arange(len(values)).repeat(values.shape[1])
            ]
            rows = rows.assign(
                output_type=kind, output_type_id=np.tile(ids, len(values)), value=values.ravel()
            )
            tables.append(rows[belongs_to(rows, task, hub_round.headers.values())])
    table = pd.concat(tables, ignore_index=True)
    check_submission(table, *dict.fromkeys(task for task, _ in parts))
    return table


def _task_columns(hub_round: Round, task: HubTask, location: str, options: HubverseOptions) -> pd.DataFrame:
    """A row for each horizon. A column that the target does not use is blank."""
    ends = hub_round.ends
    contents = {
        "origin": str(hub_round.day),
        "horizon": list(ends),
        "region": location,
        "date": list(map(str, ends.values())),
    }
    known = {
        header: contents[content] for content, header in hub_round.headers.items() if content in contents
    }
    known = dict(options.fixed_columns) | known | dict(task.keys)
    for header, values in task.columns.items():
        if header not in known and len(values.allowed) > 1:
            raise InputError(
                f"The hub has a column {header}. Say which of its values the data are, under [hubverse] in a config, "
                f'as in fixed_columns = {{ {header} = "{values.allowed[0]}" }}. {suggest("", map(str, values.allowed))}'
            )
    columns = {
        header: known.get(header, values.allowed[0]) if values.allowed else None
        for header, values in task.columns.items()
    }
    return pd.DataFrame(columns, index=range(len(ends)))


def _output(
    hub_round: Round, task: HubTask, kind: str, forecast: LocationForecast, last_id: int
) -> tuple[np.ndarray, Floats]:
    """The ids [id] and the values [horizon, id] of one output type. Paths are numbered from after `last_id`."""
    output, no_id = task.outputs[kind], np.array([None])
    if kind == "quantile":
        levels = sorted(map(float, output.ids.allowed))
        return np.array(list(map(as_text, levels)), object), _at_levels(forecast, levels)
    if kind == "median":
        return no_id, forecast.quantiles[:, MEDIAN, None]
    paths = cast(Floats, forecast.paths)
    if kind == "mean":
        return no_id, paths.mean(axis=1, keepdims=True)
    # Neighbouring paths mirror each other, so every second one is taken.
    count = _paths_taken(hub_round, task)
    return np.array([str(last_id + path + 1) for path in range(count)], object), paths[:, : 2 * count : 2]


def _at_levels(forecast: LocationForecast, levels: Sequence[float]) -> Floats:
    """Other levels than tvparam's lie on a straight line between log counts and normal quantiles."""
    scores = np.array(
        [NormalDist().inv_cdf(min(max(level, _LOWEST_LEVEL), 1 - _LOWEST_LEVEL)) for level in levels]
    )
    cases = forecast.scale.cases_per_unit
    return np.minimum(
        at_normal_scores(np.log1p(forecast.quantiles * cases), scores) / cases, forecast.scale.upper
    )
