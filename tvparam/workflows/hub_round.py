"""`forecast --hub`: the round that the data are for, and the settings that it needs."""

import numpy as np

from tvparam.hubs.locations import hub_locations
from tvparam.hubs.rounds import Round, choose_round
from tvparam.hubs.submission import Submission
from tvparam.hubs.submission_table import paths_needed
from tvparam.hubs.tasks import read_tasks, target_of_scale, tasks_to_forecast
from tvparam.hubs.units import check_unit
from tvparam.notes.note import unique
from tvparam.reading.archive import with_all_regions
from tvparam.support.errors import InputError, suggest
from tvparam.workflows.inputs import Inputs

# Some hubs take files for a few days after the round's date.
_DEADLINE_DAYS = 6


def submission_of(inputs: Inputs) -> Submission | None:
    """None without `--hub`. A mistake in the hub's options shows here, before any work."""
    options, regions = inputs.settings.hubverse, inputs.snapshot.regions
    if options.hub is None:
        return None
    # The round is that of the whole file, whichever of its regions are chosen.
    origin = max(
        reports.dates[-1]
        for reports in with_all_regions(inputs.archive, inputs.snapshot, None)[1].regions.values()
    )
    scales = [published.scale for published in regions.values()]
    possible = tasks_to_forecast(read_tasks(options.hub), options.target)
    if inputs.hub_data:
        first, *others = inputs.hub_data.series
        if others:
            held = [task.target for each in inputs.hub_data.series for task in each.tasks]
            raise InputError(
                f"The data hold several targets. Name one with --hub-target. {suggest('', held)}"
            )
        possible = list(first.tasks)
    hub_round = choose_round(options.hub, options, origin.item(), target_of_scale(possible, scales[0]))
    for scale in scales:
        check_unit(hub_round.tasks[0].target, hub_round.tasks[0].scale, scale)
    _refuse_later_release(inputs, hub_round)
    if "region" in hub_round.headers:
        aliases = {
            place.full_name: (place.name, *place.aliases)
            for file in inputs.archive.files
            for place in file.places
        }
        names = {region: aliases.get(region, ()) for region in (*regions, *inputs.snapshot.failures)}
        locations = hub_locations(options.hub, hub_round.allowed("region"), names, options.location_names)
    elif len(regions) == 1:
        locations = dict.fromkeys(regions, "")
    else:
        raise InputError(
            "The hub has no column of locations, and the data have several regions. Choose one with --region."
        )
    return Submission(hub_round, options, origin, locations, paths_needed(hub_round, options))


def _refuse_later_release(inputs: Inputs, hub_round: Round) -> None:
    released = inputs.archive.extracted_on
    if inputs.archive.has_releases and released > np.datetime64(hub_round.day) + _DEADLINE_DAYS:
        raise InputError(
            f"The counts are those released on {released}, which nobody had for the round {hub_round.day}. "
            "Give the day of its deadline as --as-of."
        )


def for_submission(inputs: Inputs, submission: Submission) -> Inputs:
    """`inputs` with the horizon, the target and the number of paths that the round needs."""
    asked, source = inputs.settings.forecast, submission.hub_round.source
    horizon = max(int(submission.days.max()), asked.horizon if "horizon" in asked.model_fields_set else 0)
    update = {
        "horizon": horizon,
        "targets": unique([source, *asked.targets]),
        "paths": max(asked.paths, 2 * submission.paths),
    }
    return inputs.with_settings(forecast=asked.model_copy(update=update))
