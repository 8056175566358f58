"""Forecasts as hubverse model-output files: `model-output/TEAM-MODEL/ROUND-TEAM-MODEL.csv`."""

import re

import pandas as pd

from tvparam.hubs.options import HubverseOptions
from tvparam.support.errors import InputError, suggest

# A method's name is cut to this length, where no hub says how long a model's name may be.
USUAL_NAME_LENGTH = 16


def model_outputs(
    forecasts: pd.DataFrame, options: HubverseOptions, *, simulated: bool
) -> dict[str, pd.DataFrame]:
    """The table of each method and round, by its path. A file may have no extra column, so its name says `sim`."""
    tasks = _tasks(forecasts, options)
    if options.model and tasks["method"].nunique() > 1:
        raise InputError("One hubverse model name cannot serve several methods. Choose one of --methods.")
    files = {}
    for (method, origin), rows in tasks.groupby(["method", "origin"], observed=True):
        model_id = model_id_of(options, str(method), simulated=simulated)
        files[output_path(model_id, f"{origin:%Y-%m-%d}")] = _model_output(rows, options)
    return files


def model_id_of(
    options: HubverseOptions, method: str, *, simulated: bool, longest: int = USUAL_NAME_LENGTH
) -> str:
    team = "simulated" if simulated else options.team
    return f"{team}-{options.model or re.sub(r'[^A-Za-z0-9]', '_', method)[:longest]}"


def output_path(model_id: str, round_name: str, ending: str = "csv") -> str:
    return f"model-output/{model_id}/{round_name}-{model_id}.{ending}"


def _tasks(forecasts: pd.DataFrame, options: HubverseOptions) -> pd.DataFrame:
    known = list(forecasts["target"].unique())
    for name in options.target_names.keys() - known:
        raise InputError(
            f"target_names under [hubverse] has '{name}', which is not forecast. {suggest(name, known)}"
        )
    rows = forecasts[forecasts["target"].isin(options.target_names or known)]
    days, unit = rows["horizon"] - options.origin_offset, 7 if options.horizon_unit == "weeks" else 1
    rows = rows.assign(horizon=days // unit, origin=rows["origin"] + pd.Timedelta(days=options.origin_offset))
    if (days % unit != 0).all():
        raise InputError("No horizon is a whole number of weeks from the hub's origin. Raise --horizon.")
    renamed = {"target": options.target_names, "region": options.location_names}
    return rows[days % unit == 0].astype(dict.fromkeys(renamed, str)).replace(renamed)


def _model_output(rows: pd.DataFrame, options: HubverseOptions) -> pd.DataFrame:
    tasks = {header: rows[content] for header, content in options.task_columns.items()}
    table = pd.DataFrame(
        {**tasks, **options.fixed_columns, "output_type": "quantile", "output_type_id": rows["quantile"]}
    )
    if table.duplicated().any():
        raise InputError(
            "The hubverse task columns do not tell the forecasts apart. Add a column for the region, the target "
            "or the horizon to task_columns, or forecast fewer."
        )
    return table.assign(value=rows["value"])
