"""Train an ensemble on many regions, or adapt one to a single region.

A validation network learns only the days before a later block of time. That block says when to stop and how far
to widen the bands. Each member then learns all the days for that many steps, from examples of its own.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice
from typing import Any, TypeVar, cast

import numpy as np
import torch

from tvparam.forecasting.neural.encoder import EncoderFactory, EncodingNetwork
from tvparam.forecasting.neural.ensemble import Ensemble
from tvparam.forecasting.neural.rate_network import AHEAD
from tvparam.forecasting.neural.seeding import PrivateWeights, seeded
from tvparam.forecasting.options import TrainOptions
from tvparam.forecasting.training.rate_examples import SHORTEST
from tvparam.forecasting.training.task import Batch, Task, too_short
from tvparam.forecasting.training.trainer import Trainer
from tvparam.support.checkpoints import Checkpoints
from tvparam.support.device import device_named
from tvparam.support.errors import InputError
from tvparam.support.parallel import Failure, WorkerOptions, parallel_map
from tvparam.support.progress import track

# Members count from 1.
_VALIDATION_RUN = 0
# Validation losses within this share of each other count as equal.
_NOISE = 0.005
Tuned = TypeVar("Tuned", bound=EncodingNetwork)
# Fine-tuning on one series: few, small steps, so that it keeps what many regions taught it.
TUNING = TrainOptions(windows=1000, variants=6, simulated=0, batch_size=32, learning_rate=3e-4, max_steps=40)


@dataclass(frozen=True)
class Trained:
    weights: Ensemble[Any]
    losses: list[dict[str, Any]]
    """member, step, training and, for the validation network (member 0), validation: one row a check."""


@dataclass(frozen=True)
class TrainingSetup:
    """What each member of one ensemble is trained with."""

    task: Task[Any, Any]
    seed: int
    device: torch.device
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    start: Ensemble[Any] | None = None
    """Weights to go on from, at a tenth of the learning rate."""
    factory: EncoderFactory | None = None
    """Makes the user's encoder, in place of the LSTM."""

    @property
    def has_own_network(self) -> bool:
        return self.start.members[0].own_encoder if self.start else self.factory is not None

    def trainer(self, member: int) -> Trainer:
        with seeded(self.seed, member, own_network=self.has_own_network), PrivateWeights():
            network = (
                deepcopy(self.start.members[max(member - 1, 0)])
                if self.start
                else self.task.network(self.factory)
            )
        rate = self.task.options.learning_rate / (10 if self.start else 1)
        return Trainer(network.to(self.device), self.task, learning_rate=rate)


def train_ensemble(setup: TrainingSetup, workers: WorkerOptions) -> Trained:
    task, options = setup.task, setup.task.options
    validated, losses = _train(setup, options.max_steps, _VALIDATION_RUN)
    steps = losses[-1 - _checks_since_best(losses)]["step"]
    with seeded(setup.seed, own_network=setup.has_own_network):
        spread = task.spread(validated)
    numbers, members = range(1, 1 + (len(setup.start.members) if setup.start else options.members)), []
    work = partial(_train, setup, steps)
    alone = workers.jobs == 1 and not workers.scheduler
    for trained in (
        map(work, numbers) if alone else parallel_map(work, numbers, workers, label="Training members")
    ):
        if isinstance(trained, Failure):
            raise InputError(trained.reason)
        members.append(trained[0].cpu())
        losses += trained[1]
    about = {"seed": setup.seed, "options": options.model_dump(exclude={"name"}), "steps": steps}
    return Trained(task.ensemble(members, spread, about), losses)


def fine_tune(
    members: tuple[Tuned, ...], task: Task[Tuned, Any], *, seed: int, device: str
) -> tuple[Tuned, ...]:
    """`members` after the few small steps of `task`; unchanged if it has no examples."""
    if not (examples := task.examples(np.random.default_rng(seed))):
        return members
    tuned = []
    for index, member in enumerate(members):
        trainer = Trainer(
            deepcopy(member).to(device_named(device)), task, learning_rate=task.options.learning_rate
        )
        with seeded(seed, index, own_network=member.own_encoder):
            trainer.train_steps(examples, range(task.options.max_steps))
        tuned.append(cast(Tuned, trainer.averaged.cpu()))
    return tuple(tuned)


def _train(setup: TrainingSetup, steps: int, number: int) -> tuple[EncodingNetwork, list[dict[str, Any]]]:
    """The validation network at its best check, or a member after all `steps`; and its losses."""
    trainer, options, name = setup.trainer(number), setup.task.options, f"network-{number}"
    validation = setup.task.later_block() if number == _VALIDATION_RUN else None
    losses: list[dict[str, Any]] = []
    if saved := setup.checkpoints.load(name):
        losses = saved[1]
        trainer.restore(saved[0], losses[-1]["step"])
    examples = cache(partial(_examples, setup, number))
    label = (
        f"{'Resuming' if saved else 'Training'} {f'member {number}' if number else 'the validation network'}"
    )
    remaining = track(range(trainer.step, steps), label, steps - trainer.step)
    for done in range(trainer.step, steps, options.check_every):
        if validation and _checks_since_best(losses) >= options.patience:
            break
        with seeded(setup.seed, number, done, own_network=setup.has_own_network):
            loss = trainer.train_steps(examples(), islice(remaining, options.check_every))
        if not np.isfinite(loss):
            raise InputError(
                "The network's training diverged. Lower learning_rate under [train] in the config."
            )
        losses.append({"member": number, "step": trainer.step, "training": loss})
        if validation:
            losses[-1]["validation"] = _validation_loss(setup, trainer.averaged, validation)
        if not validation or _checks_since_best(losses) == 0:
            trainer.keep()
        setup.checkpoints.save(name, trainer.arrays(), losses)
    return trainer.best, losses


def _examples(setup: TrainingSetup, number: int) -> Batch:
    rng = np.random.default_rng([setup.seed, number, 1])
    if not (examples := setup.task.examples(rng, before_later_block=number == _VALIDATION_RUN)):
        raise too_short(SHORTEST + 2 * AHEAD)
    return cast(Batch, examples)


def _checks_since_best(losses: Sequence[dict[str, Any]]) -> int:
    """Of the checks that are within noise of the lowest loss, the latest counts as the best."""
    scores = np.array([row["validation"] for row in reversed(losses)])
    return int(np.argmax(scores <= scores.min() * (1 + _NOISE))) if losses else 0


@torch.no_grad()
def _validation_loss(setup: TrainingSetup, network: EncodingNetwork, validation: Batch) -> float:
    """Every check uses the same draws, so that two losses differ only by their weights."""
    with seeded(setup.seed, own_network=setup.has_own_network):
        return setup.task.loss(network, validation.take(torch.arange(len(validation)), setup.device)).item()
