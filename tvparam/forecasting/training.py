"""Train an ensemble on many regions, or adapt one to a single region.

A pilot network learns only the days before a later block of time. That block says when to stop and how far
to widen the bands. Each member then learns all the days for that many steps, from examples of its own.
"""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import torch

from tvparam.estimation.identification import Design
from tvparam.forecasting.calibration import calibrate
from tvparam.forecasting.checkpoints import Checkpoints
from tvparam.forecasting.examples import SHORTEST, Examples, Windows, joined
from tvparam.forecasting.features import Layout, layout_of
from tvparam.forecasting.learner import Learner, seeded
from tvparam.forecasting.loss import loss_of
from tvparam.forecasting.network import AHEAD, RateNetwork
from tvparam.forecasting.options import TrainOptions
from tvparam.forecasting.pretrained import Pretrained, structure
from tvparam.forecasting.synthetic import simulated_tracks
from tvparam.forecasting.tracks import STANDARD, Track, variant
from tvparam.support.errors import InputError
from tvparam.support.progress import track

# The shares of the examples that are real, variants of the real ones, and simulated.
_MIX = (0.15, 0.63, 0.22)
_PILOT = 0
_NOISE = 0.005
_MOST_REPEATS = 20
_VALIDATION_WINDOWS = 2048
_TUNING = TrainOptions(windows=1000, variants=6, simulated=0, batch_size=32, learning_rate=3e-4, max_steps=40)


@dataclass(frozen=True)
class Trained:
    weights: Pretrained
    losses: list[dict[str, Any]]
    """member, step, training and, for the pilot (member 0), validation: one row a check."""


@dataclass(frozen=True)
class Course:
    """What each member of one ensemble is trained with."""

    design: Design
    options: TrainOptions
    seed: int
    device: torch.device
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    start: Pretrained | None = None
    """Weights to go on from, at a tenth of the learning rate."""

    @property
    def layout(self) -> Layout:
        return self.start.layout if self.start else layout_of(self.design)

    def learner(self, member: int) -> Learner:
        options = self.options
        with seeded(self.seed, member):
            fresh = RateNetwork(self.layout, options.width)
        network = deepcopy(self.start.members[max(member - 1, 0)]) if self.start else fresh
        rate = options.learning_rate / (10 if self.start else 1)
        return Learner(
            network.to(self.device), self.design, learning_rate=rate, batch_size=options.batch_size
        )


def train_ensemble(course: Course, tracks: Sequence[Track]) -> Trained:
    validation, split = _later_block(course, tracks)
    pilot, losses = _train(
        course, _PILOT, tracks, course.options.max_steps, validation=validation, until=split
    )
    steps = losses[-1 - _checks_since_best(losses)]["step"]
    with seeded(course.seed):
        spread = calibrate(pilot, course.design, validation)
    members = []
    for number in range(1, 1 + (len(course.start.members) if course.start else course.options.members)):
        member, curve = _train(course, number, tracks, steps)
        members.append(member.cpu())
        losses += curve
    about = _about(course, tracks) | {"validation_from": _date(split), "steps": steps}
    return Trained(Pretrained(tuple(members), spread, about), losses)


def fine_tune(
    weights: Pretrained, design: Design, own: Track, *, seed: int, device: torch.device
) -> Pretrained:
    """`weights` after a few small steps on one series and its variants; unchanged if it has no window."""
    parts = _examples(design, weights.layout, [own], _TUNING, np.random.default_rng(seed))
    if not parts:
        return weights
    examples, members = joined(parts), []
    for index, member in enumerate(weights.members):
        network = deepcopy(member).to(device)
        learner = Learner(network, design, learning_rate=_TUNING.learning_rate, batch_size=_TUNING.batch_size)
        with seeded(seed, index):
            learner.descend(examples, range(_TUNING.max_steps))
        members.append(learner.averaged.cpu())
    return replace(weights, members=tuple(members))


def _later_block(course: Course, tracks: Sequence[Track]) -> tuple[Examples, float]:
    """Real windows from the last origins, and the first of those origins."""
    rng, real = np.random.default_rng(course.seed), Windows(course.design, course.layout, tracks)
    if not len(real):
        raise InputError(_too_short(SHORTEST))
    split = float(np.quantile(real.origins, 1 - course.options.validation_share, method="lower"))
    count = min(_VALIDATION_WINDOWS, _MOST_REPEATS * len(real))
    return joined(real.draw(count, rng, since=split, faults=False)), split


def _examples(
    design: Design, layout: Layout, tracks: Sequence[Track], options: TrainOptions, rng: np.random.Generator
) -> list[Examples]:
    sources: list[Sequence[Track]] = [tracks, [], []]
    if "new_cases" in design.columns and set(design.columns) <= STANDARD:
        long_enough = [own for own in tracks if len(own.days) >= SHORTEST]
        sources[1] = [
            variant(own, rng)
            for own in track(long_enough, "Making variants", len(long_enough))
            for _ in range(options.variants)
        ]
        sources[2] = simulated_tracks(options.simulated, rng) if options.simulated else []
    pools = [Windows(design, layout, source) for source in sources]
    shares = np.array(_MIX) * [len(pool) > 0 for pool in pools]
    return [
        part
        for pool, share in track(zip(pools, shares, strict=True), "Making examples", len(pools))
        if share
        for part in pool.draw(
            min(int(options.windows * share / shares.sum()), _MOST_REPEATS * len(pool)), rng, faults=True
        )
    ]


def _train(
    course: Course,
    number: int,
    tracks: Sequence[Track],
    steps: int,
    *,
    validation: Examples | None = None,
    until: float = np.inf,
) -> tuple[RateNetwork, list[dict[str, Any]]]:
    """A network at its best check on `validation`, or else after all `steps`; and its losses."""
    learner, options, name = course.learner(number), course.options, f"network-{number}"
    losses: list[dict[str, Any]] = []
    if saved := course.checkpoints.load(name):
        losses = saved[1]
        learner.restore(saved[0], losses[-1]["step"])
    examples = cache(partial(_examples_until, course, number, tracks, until))
    label = f"{'Resuming' if saved else 'Training'} {f'member {number}' if number else 'the pilot'}"
    remaining = track(range(learner.step, steps), label, steps - learner.step)
    for done in range(learner.step, steps, options.check_every):
        if validation and _checks_since_best(losses) >= options.patience:
            break
        with seeded(course.seed, number, done):
            loss = learner.descend(examples(), islice(remaining, options.check_every))
        if not np.isfinite(loss):
            raise InputError(
                "The network's training diverged. Lower learning_rate under [train] in the config."
            )
        losses.append({"member": number, "step": learner.step, "training": loss})
        if validation:
            losses[-1]["validation"] = _validation_loss(course, learner.averaged, validation)
        if not validation or _checks_since_best(losses) == 0:
            learner.keep()
        course.checkpoints.save(name, learner.arrays(), losses)
    return learner.best, losses


def _examples_until(course: Course, number: int, tracks: Sequence[Track], until: float) -> Examples:
    rng = np.random.default_rng([course.seed, number, 1])
    examples = joined(_examples(course.design, course.layout, tracks, course.options, rng))
    earlier = examples.take((examples.last_day <= until).nonzero()[:, 0])
    if not len(earlier):
        raise InputError(_too_short(SHORTEST + 2 * AHEAD))
    return earlier


def _checks_since_best(losses: Sequence[dict[str, Any]]) -> int:
    """Of the checks that are within noise of the lowest loss, the latest counts as the best."""
    scores = np.array([row["validation"] for row in reversed(losses)])
    return int(np.argmax(scores <= scores.min() * (1 + _NOISE))) if losses else 0


@torch.no_grad()
def _validation_loss(course: Course, network: RateNetwork, validation: Examples) -> float:
    """Every check uses the same draws, so that two losses differ only by their weights."""
    with seeded(course.seed):
        return loss_of(
            network, course.design, validation.take(torch.arange(len(validation)), course.device)
        ).item()


def _about(course: Course, tracks: Sequence[Track]) -> dict[str, Any]:
    model, design = course.design.model, course.design
    last_day = max(
        [_date(own.days[-1]) for own in tracks] + ([str(course.start.last_day)] if course.start else [])
    )
    return {
        "model": model.name,
        "structure": structure(model),
        "parameters": {
            n: p.value
            for n, p in model.parameters.items()
            if not p.varying and p.value is not None and n not in design.rates
        },
        "first_day": min(_date(own.days[0]) for own in tracks),
        "last_day": last_day,
        "regions": len(tracks),
        "seed": course.seed,
        "options": course.options.model_dump(),
    }


def _date(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def _too_short(days: int) -> str:
    return f"Training needs a region with at least {days} days of cases. Give longer series."
