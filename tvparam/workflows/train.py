"""The step `train`: weights for `lstm`, from many regions."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

import pandas as pd
import torch

from tvparam.forecasting.context import ForecastContext
from tvparam.forecasting.counts.signals import lead_column, require_lead
from tvparam.forecasting.forecasters.global_lstm import GlobalLSTM
from tvparam.forecasting.neural.count_ensemble import CountEnsemble
from tvparam.forecasting.neural.encoder import trial_input
from tvparam.forecasting.neural.ensemble import Ensemble
from tvparam.forecasting.neural.loading import has_own_network, shipped
from tvparam.forecasting.neural.local_network import LocalNetwork
from tvparam.forecasting.neural.rate_ensemble import RateEnsemble
from tvparam.forecasting.neural.seeding import seeded
from tvparam.forecasting.plan import check_name
from tvparam.forecasting.registry import FORECASTERS
from tvparam.forecasting.training.count_sources import has_variants
from tvparam.forecasting.training.count_task import CountTask
from tvparam.forecasting.training.ensemble_training import TrainingSetup, train_ensemble
from tvparam.forecasting.training.panels import TrainingRegion, panels_of
from tvparam.forecasting.training.rate_task import RateTask, can_augment
from tvparam.forecasting.training.series import training_series
from tvparam.forecasting.training.task import Task
from tvparam.notes.note import Note, remark
from tvparam.support.device import device_named
from tvparam.support.errors import InputError
from tvparam.support.parallel import one_thread
from tvparam.support.version import VERSION
from tvparam.workflows.inputs import Inputs, notes_of
from tvparam.workflows.methods import checkpoints_of, fingerprint, identity_of, weights_of
from tvparam.workflows.record import RegionNotes
from tvparam.workflows.result_data import ResultData
from tvparam.workflows.training_data import (
    Segments,
    commonest_observed_model,
    segments_of,
    with_columns,
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class TrainingData(ResultData):
    """What `train` finds."""

    weights: Ensemble[Any]
    losses: pd.DataFrame
    """member, step, training, validation."""

    @property
    def name(self) -> str:
        """What the column `method` calls forecasts from these weights."""
        return self.weights.name


@contextmanager
def resumable_training(inputs: Inputs) -> Iterator[TrainingData]:
    """The training, taken up where an interrupted one stopped. Its checkpoints go when the block has saved it."""
    settings = inputs.settings
    if settings.train.name is not None:
        check_name(settings.train.name, may_be=GlobalLSTM.name)
    start = _start(inputs)
    contexts, failures = segments_of(inputs)
    task, usable, unfit = _task(inputs, contexts, start)
    setup = _setup(inputs, task, start)
    with one_thread():
        trained = train_ensemble(setup, settings)
    notes = {region: _notes(task, own) for region, own in usable.items()}
    name = settings.train.name or _default_name(setup, trained.weights)
    record = inputs.record(
        "train",
        notes,
        failures | unfit,
        resolved=_resolved(setup, name),
        unused_options=_unused_options(setup),
    )
    sources = [
        {"file": Path(str(file["source"])).name, "sha256": file["sha256"]} for file in record.recognised
    ]
    about = {"tvparam": VERSION, "name": name, "data": sources, "data_are_simulated": record.simulated}
    weights = replace(trained.weights, about=about | dict(trained.weights.about) | {"regions": len(usable)})
    yield TrainingData(record=record, weights=weights, losses=pd.DataFrame(trained.losses))
    setup.checkpoints.clear()


def _start(inputs: Inputs) -> Ensemble[Any] | None:
    """The weights to go on from."""
    start = weights_of(inputs.request) or (shipped() if inputs.settings.forecast.fine_tune else None)
    if isinstance(start, LocalNetwork):
        raise InputError(
            "These are weights of lstm-local, which `train` cannot go on from. Leave out --weights."
        )
    learn = inputs.settings.train.learn
    if start and learn and (learn == "rates") != isinstance(start, RateEnsemble):
        raise InputError(
            f"The weights to go on from do not forecast {learn}. Leave out --learn, or start afresh."
        )
    if start and inputs.request.objects.get("network") and not has_own_network(start):
        raise InputError(
            "Your own network cannot go on from the LSTM's weights. Leave out fine_tune and weights."
        )
    return start


def _task(
    inputs: Inputs, contexts: Segments, start: Ensemble[Any] | None
) -> tuple[Task[Any, Any], Segments, dict[str, str]]:
    """With the regions that it learns from, and the reason for each of the others."""
    settings, observed_model = inputs.settings, commonest_observed_model(contexts)
    if start:
        start.require(observed_model)
    learn = settings.train.learn or ("counts" if lead_column(observed_model) else "rates")
    if isinstance(start, RateEnsemble) or (start is None and learn == "rates"):
        usable, unfit = with_columns(observed_model, contexts, settings)
        series = [training_series(context) for own in usable.values() for context in own]
        return (
            RateTask(observed_model, series, settings.train.for_rates(), settings.seed, start),
            usable,
            unfit,
        )
    require_lead(observed_model, "The network of counts")
    usable = {region: own for region, own in contexts.items() if lead_column(own[-1].observed_model)}
    unfit = {
        region: f"{region} counts neither new events nor infected people."
        for region in contexts.keys() - usable
    }
    regions = [
        TrainingRegion.of(own, inputs.snapshot.regions[region].source) for region, own in usable.items()
    ]
    return (
        CountTask(panels_of(regions), settings.train, settings.seed, cast(CountEnsemble | None, start)),
        usable,
        unfit,
    )


def _setup(inputs: Inputs, task: Task[Any, Any], start: Ensemble[Any] | None) -> TrainingSetup:
    settings, factory = inputs.settings, inputs.request.objects.get("network")
    setup = TrainingSetup(task, settings.seed, device_named(settings.device), start=start, factory=factory)
    # The first network shows a faulty factory at once. What it computes also says what a checkpoint is of.
    first = setup.trainer(1).network.cpu().eval()
    with seeded(0, own_network=setup.has_own_network), torch.no_grad():
        output = first.encoder(trial_input(first.features)).tolist()
    return replace(
        setup, checkpoints=checkpoints_of(inputs, repr(first), output, start and fingerprint(start))
    )


def _notes(task: Task[Any, Any], contexts: Sequence[ForecastContext]) -> RegionNotes:
    """The network of counts learns no model, and nothing that was assumed."""
    segments = [context.repaired for context in contexts]
    if not isinstance(task, RateTask):
        return notes_of(segments)
    assumed = (
        note for column, note in contexts[-1].series.assumed.items() if column in task.observed_model.columns
    )
    return notes_of(segments, task.observed_model.model.name, assumed)


def _default_name(setup: TrainingSetup, weights: Ensemble[Any]) -> str:
    if setup.start:
        return setup.start.name
    own = type(weights.members[0].encoder).__name__.lower().strip("_")[:30]
    return GlobalLSTM.name if not setup.factory else f"own-{own}" if own in FORECASTERS else own


def _resolved(setup: TrainingSetup, name: str) -> dict[str, Any]:
    resolved = {f"train.{key}": value for key, value in setup.task.options.model_dump().items()}
    resolved |= {"train.name": name, "train.learn": "rates" if isinstance(setup.task, RateTask) else "counts"}
    if start := setup.start:
        resolved |= {"train.members": len(start.members), "train.width": start.members[0].width}
        resolved["weights"] = {start.name: identity_of(start)}
    return resolved


def _unused_options(setup: TrainingSetup) -> dict[str, Note]:
    task = setup.task
    unused_options = (
        dict.fromkeys(["train.members", "train.width"], remark("start_weights_decide")) if setup.start else {}
    )
    if isinstance(task, RateTask):
        unused_options |= dict.fromkeys(["disease", "train.diseases"], remark("rates_know_no_disease"))
        if not can_augment(task.observed_model):
            reason = remark("columns_cannot_be_made_up", model=task.observed_model.model.name)
            unused_options |= dict.fromkeys(["train.simulated", "train.variants"], reason)
    elif isinstance(task, CountTask) and not any(map(has_variants, task.panels)):
        unused_options["train.variants"] = remark("no_variants")
    return unused_options
