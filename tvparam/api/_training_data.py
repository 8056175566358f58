"""The files that `train` learns from: each by itself, with its disease."""

import hashlib
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from typing import TypeAlias

from tvparam.api._inputs import Study, choose_model, sources_of
from tvparam.api._request import Request
from tvparam.api._settings import Settings
from tvparam.api.record import unique
from tvparam.estimation.identifiability import Design
from tvparam.estimation.states.outbreak import design_for
from tvparam.forecasting.background import Background
from tvparam.forecasting.context import ForecastContext, context_at
from tvparam.models.catalog import ModelChoice
from tvparam.models.diseases import family_of
from tvparam.support.errors import InputError
from tvparam.surveillance.columns.file_names import stem
from tvparam.surveillance.published import published_cases
from tvparam.surveillance.read import open_archive
from tvparam.surveillance.repair import repair_stretches
from tvparam.surveillance.series import Dataset, Reports
from tvparam.surveillance.table import listing

Stretches: TypeAlias = dict[str, list[ForecastContext]]
"""For each region, a context at the end of each of its stretches."""


def training_study(request: Request) -> Study:
    """Files that have cases are never joined, since one region's name may stand over two diseases."""
    choice = choose_model(request)
    extra = list(choice.given.observables) if choice.given else []
    archive = open_archive(sources_of(request), request.settings, extra=extra)
    parts, reasons = [], []
    for part in archive.apart():
        try:
            parts.append(part.known_at())
        except InputError as error:  # It may lack the --region, or begin after --until.
            reasons.append((part.files[0].table.name, error))
    if not parts:
        raise reasons[0][1]
    regions, failures = dict[str, Reports](), {name: str(error) for name, error in reasons}
    for number, dataset in enumerate(parts, 1):
        taken = {reports.source for reports in regions.values()}
        failures |= dataset.failures
        for name, reports in dataset.regions.items():
            source = f"{reports.source} {number}" if reports.source in taken else reports.source
            label = f"{name} ({source})" if name in regions else name
            regions[label] = replace(reports, region=label, source=source)
    accounts = {str(account): account for dataset in parts for account in dataset.recognised}
    digest = hashlib.sha256("".join(dataset.sha256 for dataset in parts).encode()).hexdigest()
    idle = {key: reason for key, reason in parts[0].idle.items() if all(key in part.idle for part in parts)}
    warnings = unique(warning for dataset in parts for warning in dataset.warnings)
    merged = Dataset(
        regions, failures, [*accounts.values()], digest if parts[1:] else parts[0].sha256, warnings, idle
    )
    return Study(request, choice, merged, archive)


def stretches_of(study: Study) -> tuple[Stretches, dict[str, str]]:
    """With the reason for each region that has none."""
    diseases = _diseases(study)
    contexts, failures = study.each_region(
        partial(_contexts, study.settings, study.choice, diseases), "Repairing"
    )
    study.require_results(contexts, failures)
    return contexts, failures


def _diseases(study: Study) -> dict[str, str | None]:
    """By source: that of the first pattern that fits, or else `--disease`."""
    settings, sources = study.settings, unique(reports.source for reports in study.dataset.regions.values())
    found = dict.fromkeys(sources, settings.disease)
    for pattern, disease in reversed(settings.train.diseases.items()):
        if not (fitting := [source for source in sources if fnmatch(source, stem(Path(pattern).name))]):
            raise InputError(f"--diseases: no file fits '{pattern}'. They are called {listing(sources)}.")
        found |= dict.fromkeys(fitting, disease)
    return {source: disease and family_of(disease) for source, disease in found.items()}


def _contexts(
    settings: Settings, choice: ModelChoice, diseases: Mapping[str, str | None], reports: Reports
) -> list[ForecastContext]:
    """Each stretch of a region that is long enough to be forecast from its end."""
    found, reason = [], InputError()
    background = Background(published_cases(reports, settings.start), disease=diseases[reports.source])
    for series in repair_stretches(reports, settings):
        try:
            context = context_at(reports, settings, choice, origin=series.dates[-1] + series.silent_days)
            found.append(replace(context, background=background))
        except InputError as error:
            reason = error
    if not found:
        raise reason
    return found


def commonest_design(contexts: Stretches) -> Design:
    """Workers return copies of a design, so they are told apart by their model and columns."""
    designs = [own[-1].design for own in contexts.values()]
    keys = [(design.model.name, design.columns) for design in designs]
    return designs[keys.index(Counter(keys).most_common(1)[0][0])]


def with_columns(
    design: Design, contexts: Mapping[str, list[ForecastContext]], settings: Settings
) -> tuple[dict[str, list[ForecastContext]], dict[str, str]]:
    """The stretches that have the columns of `design`, and the reason for each region that has none."""
    usable, unfit = dict[str, list[ForecastContext]](), {}
    for region, stretches in contexts.items():
        for context in stretches:
            try:
                own, series = design_for(
                    design.model, context.series, infectious_days=settings.infectious_days
                )
            except InputError as error:
                unfit[region] = str(error)
                continue
            if missing := [name for name in design.columns if name not in own.columns]:
                unfit[region] = f"{region} lacks the column {missing[0]}, which most regions have."
            else:
                usable.setdefault(region, []).append(replace(context, series=series))
    return usable, {region: reason for region, reason in unfit.items() if region not in usable}
