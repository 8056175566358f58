"""The rows of one target in a round's model-output table."""

from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import cast

import numpy as np
import pandas as pd

from tvparam.forecasting.targets import MEDIAN, at_normal_scores
from tvparam.hubs.answers import Amounts, Answer, Chances
from tvparam.hubs.options import HubverseOptions
from tvparam.hubs.rounds import Round
from tvparam.hubs.tasks import HubTask, as_text
from tvparam.hubs.validation import belongs_to
from tvparam.support.arrays import Floats
from tvparam.support.errors import InputError, suggest

# The sample paths that are written where a hub allows many, and the fewest from which a mean or a chance is taken.
_USUAL_PATHS, _PATHS_FOR_A_MEAN = 100, 200
# A level of 0 or 1 is taken as this far from it.
_LOWEST_LEVEL = 1e-4


def _parts(hub_round: Round, options: HubverseOptions) -> list[tuple[HubTask, str]]:
    """Each task and output type to write: the main one, whatever else is required, and paths if they are wanted."""
    offered = {kind for task in hub_round.tasks for kind in task.outputs}
    if hub_round.kind in ("trend", "peak week"):
        wanted = {"pmf"}
    else:
        wanted = {"quantile", *["sample"] * (options.wants_samples or "quantile" not in offered)}
    return [
        (task, kind)
        for task in hub_round.tasks
        if task.is_required or wanted & task.outputs.keys()
        for kind, each in task.outputs.items()
        if each.is_required or kind in wanted
    ]


def paths_needed(hub_round: Round, options: HubverseOptions) -> int:
    """How many of the forecast's sample paths each location needs; none for quantiles alone."""
    return max(
        _paths_taken(task) if kind == "sample" else _PATHS_FOR_A_MEAN * (kind in ("mean", "pmf"))
        for task, kind in _parts(hub_round, options)
    )


def _paths_taken(task: HubTask) -> int:
    rules = task.outputs["sample"].samples
    return int(max(rules["min_samples_per_task"], min(rules["max_samples_per_task"], _USUAL_PATHS)))


def target_rows(
    hub_round: Round, answers: Mapping[str, Answer], options: HubverseOptions
) -> tuple[list[tuple[HubTask, pd.DataFrame]], dict[str, str]]:
    """Each task's rows, from `answers` by location; and the reason for each optional output type that is left out."""
    answers = dict(sorted(answers.items()))
    parts, without, wanted = [], {}, _parts(hub_round, options)
    for task, kind in wanted:
        if reason := _lacks_paths(hub_round, task, kind, answers):
            if options.samples or task.outputs[kind].is_required or len(wanted) == 1:
                raise InputError(reason)
            without[kind] = reason
        else:
            rows = _rows(hub_round, task, kind, answers, options)
            parts.append((task, rows[belongs_to(rows, task, hub_round.headers.values())]))
    return parts, without


def _lacks_paths(hub_round: Round, task: HubTask, kind: str, answers: Mapping[str, Answer]) -> str | None:
    """Why the output type cannot be written, if it needs sample paths that there are not."""
    if kind in ("sample", "mean") and any(cast(Amounts, each).paths is None for each in answers.values()):
        return "The method has no sample paths. Choose another of --methods."
    if kind != "sample" or (compound := task.outputs[kind].samples.get("compound_taskid_set")) is None:
        return None
    if len(answers) > 1 and hub_round.headers["region"] not in compound:
        return "The hub wants each sample path to cover all its locations, and tvparam draws each by itself."
    if any(len(task.columns[header].allowed) > 1 and header not in compound for header in task.keys):
        return "The hub wants each sample path to cover several targets, and tvparam draws each by itself."
    return None


def _rows(
    hub_round: Round, task: HubTask, kind: str, answers: Mapping[str, Answer], options: HubverseOptions
) -> pd.DataFrame:
    outputs = [_output(task, kind, answer) for answer in answers.values()]
    ids, values = outputs[0][0], np.array([each for _, each in outputs])
    rules = task.outputs[kind].value
    values = values.round() if rules["type"] == "integer" else values
    values = values.clip(rules.get("minimum"), rules.get("maximum", np.inf))
    if kind == "sample":  # Every path has to cover the same horizons.
        values[:, np.isnan(values).any(axis=(0, 2))] = np.nan
    place, row, index = np.nonzero(~np.isnan(values))
    locations, written_ids = np.array(list(answers), object)[place], np.array(ids, object)[index]
    if kind == "sample":
        written_ids = f"{task.target} {hub_round.tasks.index(task)} " + locations + " " + written_ids
    columns = {
        "origin": str(hub_round.day),
        "region": locations,
        "horizon": np.array([*hub_round.ends, None], object)[row],
        "date": np.array([*map(str, hub_round.ends.values()), None], object)[row],
    }
    known = {header: columns[content] for content, header in hub_round.headers.items() if content in columns}
    return pd.DataFrame(
        _task_columns(task, dict(options.fixed_columns) | known | dict(task.keys))
        | {"output_type": kind, "output_type_id": written_ids, "value": values[place, row, index]}
    )


def _task_columns(task: HubTask, known: Mapping[str, object]) -> dict[str, object]:
    """A column that the target does not use is blank."""
    for header, values in task.columns.items():
        if header not in known and len(values.allowed) > 1:
            raise InputError(
                f"The hub has a column {header}. Say which of its values the data are, under [hubverse] in a config, "
                f'as in fixed_columns = {{ {header} = "{values.allowed[0]}" }}. {suggest("", map(str, values.allowed))}'
            )
    return {
        header: known.get(header, values.allowed[0]) if values.allowed else None
        for header, values in task.columns.items()
    }


def _output(task: HubTask, kind: str, answer: Answer) -> tuple[Sequence[str | None], Floats]:
    """The ids [id] and the values [row, id] of one output type."""
    if isinstance(answer, Chances):
        return answer.categories, answer.chances
    rounded, paths = answer.scale.rounded, cast(Floats, answer.paths)
    if kind == "quantile":
        levels = sorted(map(float, task.outputs[kind].ids.allowed))
        return list(map(as_text, levels)), rounded(_at_levels(answer, levels))
    if kind == "median":
        return [None], rounded(answer.quantiles[:, MEDIAN, None])
    if kind == "mean":
        means = paths.mean(axis=1, keepdims=True)
        return [None], means.round(2) if answer.scale.is_count else rounded(means)
    # Neighbouring paths mirror each other, so every second one is taken.
    taken = paths[:, : 2 * _paths_taken(task) : 2]
    return list(map(str, range(taken.shape[1]))), rounded(taken)


def _at_levels(answer: Amounts, levels: Sequence[float]) -> Floats:
    """Other levels than tvparam's lie on a straight line between log counts and normal quantiles."""
    scores = np.array(
        [NormalDist().inv_cdf(min(max(level, _LOWEST_LEVEL), 1 - _LOWEST_LEVEL)) for level in levels]
    )
    cases = answer.scale.cases_per_unit
    return np.minimum(
        at_normal_scores(np.log1p(answer.quantiles * cases), scores) / cases, answer.scale.upper
    )
