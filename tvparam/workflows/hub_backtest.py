"""`backtest --hub`: for each origin, the file that `forecast --hub` would have written then."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tvparam.hubs.hub_file import HubFile
from tvparam.notes.note import warning
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, parallel_map
from tvparam.support.progress import listening
from tvparam.workflows.backtest import BacktestData
from tvparam.workflows.forecast import forecast_of_series
from tvparam.workflows.hub_round import hub_forecast
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.request import Request


def with_hub_files(inputs: Inputs, backtest: BacktestData) -> BacktestData:
    if inputs.hub_data is None:
        return backtest
    files, skipped = _files(inputs, backtest.record.resolved["backtest.origins"])
    notes = [note for file in files.values() for note in file.notes]
    if skipped:
        first = min(skipped)
        notes.append(
            warning("origins_without_hub_file", count=len(skipped), first=first, reason=skipped[first])
        )
    whole = {
        origin: pd.DataFrame({"target": [""], "output_type": "", "reason": why})
        for origin, why in skipped.items()
    }
    return replace(
        backtest,
        record=backtest.record.with_notes(notes),
        submitted={file.path: file.table for file in files.values()},
        left_out=_by_origin({origin: file.left_out for origin, file in files.items()}),
        targets_left_out=_by_origin(
            {origin: file.targets_left_out for origin, file in files.items()} | whole
        ),
    )


def _files(inputs: Inputs, origins: Sequence[str]) -> tuple[dict[str, HubFile], dict[str, str]]:
    """By origin, its file or the reason why it has none. Of several origins for one round, the last has the file."""
    work = partial(_file_at, replace(inputs, request=_as_a_forecast(inputs.request)))
    files, skipped, origin_of = dict[str, HubFile](), dict[str, str](), dict[str, str]()
    for file, origin in zip(
        parallel_map(work, origins, inputs.settings, label="Hub files"), origins, strict=True
    ):
        if isinstance(file, Failure):
            skipped[origin] = file.reason
            continue
        if earlier := origin_of.get(file.path):
            del files[earlier]
            skipped[earlier] = f"The later origin {origin} is for the same round."
        files[origin], origin_of[file.path] = file, origin
    if not files:
        raise InputError(f"No origin gives a file for the hub. {origins[-1]}: {skipped[origins[-1]]}")
    return files, skipped


def _file_at(inputs: Inputs, origin: str) -> HubFile:
    with listening(None):
        return hub_forecast(_as_known_at(inputs, np.datetime64(origin)), forecast_of_series)[1]


def _as_a_forecast(request: Request) -> Request:
    """A file holds one model's forecasts: those of the first method. Each origin finds its own round."""
    settings, objects = request.settings, dict(request.objects)
    forecast = settings.forecast
    for table in ("forecast", "backtest"):
        if request.names_methods(table):
            objects["forecast.methods"] = request.methods(table)[:1]
            forecast = forecast.model_copy(update={"methods": getattr(settings, table).methods[:1]})
    hubverse = settings.hubverse.model_copy(update={"round": None})
    return replace(request, objects=objects).with_settings(
        forecast=forecast, hubverse=hubverse, jobs=1, scheduler=None
    )


def _as_known_at(inputs: Inputs, origin: np.datetime64) -> Inputs:
    """As with `--until` the origin, and `--as-of` the first release that reaches it."""
    releases = inputs.archive.known_at(origin).releases_used
    request = inputs.request.with_settings(
        until=origin.item(), as_of=releases.max().item() if len(releases) else None
    )
    archive = inputs.archive.with_selection(request.settings)
    return replace(inputs, request=request, archive=archive, snapshot=archive.known_at())


def _by_origin(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    ordered = {pd.Timestamp(origin): tables[origin] for origin in sorted(tables)}
    return pd.concat(ordered, names=["origin"]).reset_index(level=0).reset_index(drop=True)
