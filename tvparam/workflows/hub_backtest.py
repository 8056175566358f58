"""`backtest --hub`: for each origin, the file that `forecast --hub` would have written then."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from tvparam.notes.note import warning
from tvparam.support.errors import InputError, Interrupted
from tvparam.support.progress import listening, track
from tvparam.workflows.backtest import BacktestData
from tvparam.workflows.forecast import ForecastData, forecast_step
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.request import Request


def with_hub_files(inputs: Inputs, backtest: BacktestData) -> BacktestData:
    """Where several origins lead to one round, the last of them has it."""
    if inputs.hub_data is None:
        return backtest
    origins = backtest.record.resolved["backtest.origins"]
    inputs, skipped = replace(inputs, request=_as_a_forecast(inputs.request)), dict[str, str]()
    by_path: dict[str, tuple[str, ForecastData]] = {}
    for origin in track(origins, "Hub files", len(origins)):
        try:
            with listening(None):
                forecast = forecast_step(_as_known_at(inputs, np.datetime64(origin)))
        except Interrupted:
            raise
        except InputError as error:
            skipped[origin] = str(error)
            continue
        (path,) = forecast.submitted
        if path in by_path:
            skipped[by_path[path][0]] = f"The later origin {origin} is for the same round."
        by_path[path] = (
            origin,
            replace(forecast, forecasts=forecast.forecasts[:0], observed=forecast.observed[:0]),
        )
    if not by_path:
        raise InputError(f"No origin gives a file for the hub. {origins[-1]}: {skipped[origins[-1]]}")
    done = dict(by_path.values())
    notes = [note for each in done.values() for note in each.record.notes if note.code == "hub_requires_more"]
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
        submitted={path: each.submitted[path] for path, (_, each) in by_path.items()},
        left_out=_by_origin({origin: each.left_out for origin, each in done.items()}),
        targets_left_out=_by_origin({origin: each.targets_left_out for origin, each in done.items()} | whole),
    )


def _as_a_forecast(request: Request) -> Request:
    """A file holds one model's forecasts: those of the first method. Each origin finds its own round."""
    settings, objects = request.settings, dict(request.objects)
    forecast = settings.forecast
    for table in ("forecast", "backtest"):
        if request.names_methods(table):
            objects["forecast.methods"] = request.methods(table)[:1]
            forecast = forecast.model_copy(update={"methods": getattr(settings, table).methods[:1]})
    hubverse = settings.hubverse.model_copy(update={"round": None})
    return replace(request, objects=objects).with_settings(forecast=forecast, hubverse=hubverse)


def _as_known_at(inputs: Inputs, origin: np.datetime64) -> Inputs:
    """As with `--until` the origin, and `--as-of` the first release that reaches it."""
    releases = inputs.archive.known_at(origin).releases_used
    as_of = releases.max().item() if len(releases) else None
    request = inputs.request.with_settings(until=origin.item(), as_of=as_of)
    archive = inputs.archive.with_selection(request.settings)
    return replace(inputs, request=request, archive=archive, snapshot=archive.known_at())


def _by_origin(tables: dict[str, pd.DataFrame | None]) -> pd.DataFrame:
    ordered = {pd.Timestamp(origin): cast(pd.DataFrame, tables[origin]) for origin in sorted(tables)}
    return pd.concat(ordered, names=["origin"]).reset_index(level=0).reset_index(drop=True)
