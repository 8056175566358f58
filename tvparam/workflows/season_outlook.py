"""The part of `forecast` that looks at the whole season."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tvparam.evaluation.season_record import Outlooks, season_outlooks, still_reporting, track_record
from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.plan import ForecastPlan
from tvparam.forecasting.seasons.outlook import outlook_row, weeks_table
from tvparam.forecasting.seasons.peaks import PASSED, may_hide_peak
from tvparam.forecasting.targets import PeriodTarget
from tvparam.forecasting.threshold import Threshold
from tvparam.notes.note import Note, warning
from tvparam.reading.archive import with_all_regions
from tvparam.support.errors import InputError
from tvparam.support.parallel import one_thread
from tvparam.workflows.inputs import Inputs
from tvparam.workflows.result_data import by_region


def season_tables(
    inputs: Inputs, plan: ForecastPlan, regions: Sequence[str]
) -> tuple[dict[str, pd.DataFrame], list[Note]]:
    """`outlook`, `weeks`, and `track_record` if there is one; or no table, if none of the `regions` has seasons."""
    # Whether a region still reports is judged against all the others, also those that `--region` leaves out.
    everyone = with_all_regions(inputs.archive, inputs.snapshot, None)[1].regions | inputs.snapshot.regions
    reporting = still_reporting(everyone)
    with one_thread():
        outlooks = season_outlooks(plan, {name: reporting[name] for name in regions if name in reporting})
        hidden = [region for region, (_, paths) in outlooks.items() if may_hide_peak(paths.present)]
        outlooks = {region: outlook for region, outlook in outlooks.items() if region not in hidden}
        tables = _tables(inputs, plan, outlooks) if outlooks else {}
    return tables, [warning("peak_may_be_unreported", regions=hidden)] * bool(hidden)


def _tables(inputs: Inputs, plan: ForecastPlan, outlooks: Outlooks) -> dict[str, pd.DataFrame]:
    rows: list[dict[str, Any]] = [
        {"region": region, "origin": context.origin, "method": plan.methods[0].name}
        | outlook_row(paths, _threshold(inputs, context))
        for region, (context, paths) in outlooks.items()
    ]
    # Once the peak has passed, it is no feat to name it.
    to_come = {row["region"]: outlooks[row["region"]] for row in rows if row["chance_passed"] < PASSED}
    record = track_record(plan, inputs.archive, to_come)
    weeks = by_region({region: weeks_table(paths) for region, (_, paths) in outlooks.items()})
    return {"outlook": pd.DataFrame(rows), "weeks": weeks} | (
        {"track_record": pd.DataFrame(record)} if record else {}
    )


def _threshold(inputs: Inputs, context: ForecastContext) -> float | None:
    """The level of `--threshold`, if it is one of the weekly cases."""
    if inputs.settings.threshold is None:
        return None
    threshold = Threshold.parse(inputs.settings.threshold)
    if threshold.target not in (None, PeriodTarget("new_cases", "week", context.of_rates).name):
        return None
    try:
        return threshold.level_in(context)
    except InputError:  # The table of exceedance has the warning.
        return None
