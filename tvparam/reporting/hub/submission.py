"""The model-output table of one round."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import cast

import numpy as np
import pandas as pd

from tvparam.forecasting.targets import MEDIAN, at_normal_scores
from tvparam.reporting.hub.rounds import Round
from tvparam.reporting.hub.tasks import HubTask
from tvparam.reporting.hub.validation import check_submission
from tvparam.reporting.options import HubverseOptions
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


def output_types(task: HubTask, options: HubverseOptions) -> list[str]:
    """The quantiles, whatever else the hub requires, and sample paths if they were asked for."""
    if options.samples and "sample" not in task.outputs:
        raise InputError(f"The hub takes no sample paths for '{task.target}'. Leave out --hub-samples.")
    wanted = {"quantile", *["sample"] * (options.samples or "quantile" not in task.outputs)}
    return [kind for kind, each in task.outputs.items() if each.is_required or kind in wanted]


def paths_needed(hub_round: Round, options: HubverseOptions) -> int:
    """How many sample paths each location needs; none for quantiles alone."""
    task, kinds = hub_round.task, output_types(hub_round.task, options)
    if "sample" not in kinds:
        return _PATHS_FOR_A_MEAN * ("mean" in kinds)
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
    task, parts = hub_round.task, []
    for number, (location, forecast) in enumerate(sorted(forecasts.items())):
        for kind in output_types(task, options):
            ids, values = _output(hub_round, kind, forecast, number, options)
            rules = task.outputs[kind].value
            values = values.round() if rules["type"] == "integer" or kind != "mean" else values.round(2)
            values = values.clip(rules.get("minimum"), rules.get("maximum", np.inf))
            tasks = _task_columns(hub_round, location, options).loc[
                np.arange(len(values)).repeat(values.shape[1])
            ]
            parts.append(
                tasks.assign(output_type=kind, output_type_id=np.tile(ids, len(values)), value=values.ravel())
            )
    table = pd.concat(parts, ignore_index=True)
    check_submission(table, task)
    return table


def _task_columns(hub_round: Round, location: str, options: HubverseOptions) -> pd.DataFrame:
    """A row for each horizon. A column that the target does not use is blank."""
    task, ends = hub_round.task, hub_round.ends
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
        header: known.get(header, next(iter(values.allowed), None)) for header, values in task.columns.items()
    }
    return pd.DataFrame(columns)


def _output(
    hub_round: Round, kind: str, forecast: LocationForecast, number: int, options: HubverseOptions
) -> tuple[np.ndarray, Floats]:
    """The ids [id] and the values [horizon, id] of one output type. `number` counts the locations."""
    output, no_id = hub_round.task.outputs[kind], np.array([None])
    if kind == "quantile":
        levels = sorted(map(float, output.ids.allowed))
        return np.array(list(map(str, levels)), object), _at_levels(forecast.quantiles, levels)
    if kind == "median":
        return no_id, forecast.quantiles[:, MEDIAN, None]
    paths = cast(Floats, forecast.paths)
    if kind == "mean":
        return no_id, paths.mean(axis=1, keepdims=True)
    # Neighbouring paths mirror each other, so every second one is taken.
    count = paths_needed(hub_round, options)
    return np.array([str(number * count + path + 1) for path in range(count)], object), paths[
        :, : 2 * count : 2
    ]


def _at_levels(quantiles: Floats, levels: Sequence[float]) -> Floats:
    """Other levels than tvparam's lie on a straight line between log counts and normal quantiles."""
    scores = np.array(
        [NormalDist().inv_cdf(min(max(level, _LOWEST_LEVEL), 1 - _LOWEST_LEVEL)) for level in levels]
    )
    return at_normal_scores(np.log1p(quantiles), scores)
