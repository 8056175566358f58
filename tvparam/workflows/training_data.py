"""The files that `train` learns from: each by itself, with its disease."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import TypeAlias

from tvparam.data.repair import repair_segments
from tvparam.data.snapshot import PublishedRegion, Snapshot
from tvparam.estimation.identifiability import ObservedModel
from tvparam.estimation.states.outbreak import observed_model_for
from tvparam.forecasting.background import Background
from tvparam.forecasting.context import ForecastContext, context_at
from tvparam.models.catalog import ModelChoice
from tvparam.models.diseases import family_of
from tvparam.notes.note import unique
from tvparam.notes.wording import listing
from tvparam.reading.columns.file_names import stem
from tvparam.support.errors import InputError
from tvparam.workflows.inputs import Inputs, archive_of, choose_model
from tvparam.workflows.request import Request
from tvparam.workflows.settings import Settings

Segments: TypeAlias = dict[str, list[ForecastContext]]
"""For each region, a context at the end of each of its segments."""


def training_inputs(request: Request) -> Inputs:
    """Files that have cases are never joined, since one region's name may stand over two diseases."""
    choice = choose_model(request)
    archive = archive_of(request, choice)
    parts, reasons = [], []
    for part in archive.apart():
        try:
            parts.append(part.known_at())
        except InputError as error:  # It may lack the --region, or begin after --until.
            reasons.append((part.files[0].table.name, error))
    if not parts:
        raise reasons[0][1]
    regions, failures = dict[str, PublishedRegion](), {name: str(error) for name, error in reasons}
    for number, snapshot in enumerate(parts, 1):
        taken = {reports.source for reports in regions.values()}
        failures |= snapshot.failures
        for name, reports in snapshot.regions.items():
            source = f"{reports.source} {number}" if reports.source in taken else reports.source
            label = f"{name} ({source})" if name in regions else name
            regions[label] = replace(reports, region=label, source=source)
    accounts = {str(account): account for snapshot in parts for account in snapshot.recognised}
    digest = hashlib.sha256("".join(snapshot.sha256 for snapshot in parts).encode()).hexdigest()
    unused_options = {
        key: reason
        for key, reason in parts[0].unused_options.items()
        if all(key in part.unused_options for part in parts)
    }
    warnings = unique(note for snapshot in parts for note in snapshot.notes)
    merged = Snapshot(
        regions,
        failures,
        [*accounts.values()],
        digest if parts[1:] else parts[0].sha256,
        warnings,
        unused_options,
    )
    return Inputs(request, choice, merged, archive)


def segments_of(inputs: Inputs) -> tuple[Segments, dict[str, str]]:
    """With the reason for each region that has none."""
    diseases = _diseases(inputs)
    contexts, failures = inputs.each_region(
        partial(_contexts, inputs.settings, inputs.choice, diseases), "Repairing"
    )
    inputs.require_results(contexts, failures)
    return contexts, failures


def _diseases(inputs: Inputs) -> dict[str, str | None]:
    """By source: that of the first pattern that fits, or else `--disease`."""
    settings, sources = (
        inputs.settings,
        unique(reports.source for reports in inputs.snapshot.regions.values()),
    )
    diseases = dict.fromkeys(sources, settings.disease)
    for pattern, disease in reversed(settings.train.diseases.items()):
        if not (fitting := [source for source in sources if fnmatch(source, stem(Path(pattern).name))]):
            raise InputError(f"--diseases: no file fits '{pattern}'. They are called {listing(sources)}.")
        diseases |= dict.fromkeys(fitting, disease)
    return {source: disease and family_of(disease) for source, disease in diseases.items()}


def _contexts(
    settings: Settings, choice: ModelChoice, diseases: Mapping[str, str | None], reports: PublishedRegion
) -> list[ForecastContext]:
    """Each segment of a region that is long enough to be forecast from its end."""
    contexts, reason = [], InputError()
    background = Background(reports.cases.since(settings.start), disease=diseases[reports.source])
    for segment in repair_segments(reports, settings):
        try:
            context = context_at(reports, settings, choice, origin=segment.last_day + segment.silent_days)
            contexts.append(replace(context, background=background))
        except InputError as error:
            reason = error
    if not contexts:
        raise reason
    return contexts


def commonest_observed_model(contexts: Segments) -> ObservedModel:
    """Workers return copies of an observed model, so they are told apart by their model and columns."""
    observed_models = [own[-1].observed_model for own in contexts.values()]
    keys = [(observed_model.model.name, observed_model.columns) for observed_model in observed_models]
    return observed_models[keys.index(Counter(keys).most_common(1)[0][0])]


def with_columns(
    observed_model: ObservedModel, contexts: Mapping[str, list[ForecastContext]], settings: Settings
) -> tuple[dict[str, list[ForecastContext]], dict[str, str]]:
    """The segments that have the columns of `observed_model`, and the reason for each region that has none."""
    usable, unfit = dict[str, list[ForecastContext]](), {}
    for region, segments in contexts.items():
        for context in segments:
            try:
                own, series = observed_model_for(
                    observed_model.model, context.series, infectious_days=settings.infectious_days
                )
            except InputError as error:
                unfit[region] = str(error)
                continue
            if missing := [name for name in observed_model.columns if name not in own.columns]:
                unfit[region] = f"{region} lacks the column {missing[0]}, which most regions have."
            else:
                usable.setdefault(region, []).append(replace(context, series=series))
    return usable, {region: reason for region, reason in unfit.items() if region not in usable}
