"""Training of the network of seasons, by the continuous ranked probability score (CRPS) of its paths.

A score of each week alone would allow paths that look like no season. So a path is also scored on its changes, its
roughness, its total, and the size and time of its peak.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import torch
from torch import Tensor

from tvparam.forecasting.neural.season_network import DRAWS, LATER_WEEKS, SeasonNetwork
from tvparam.forecasting.neural.seeding import generator, seeded
from tvparam.forecasting.seasons.features import GIVEN_WEEKS
from tvparam.forecasting.training.season_examples import SeasonSource, season_examples

WIDTH, STEPS = 96, 4000
_EXAMPLES_A_STEP, _BATCH, _PATHS = 30, 96, 8
_LEARNING_RATE, _WEIGHT_DECAY = 4e-3, 0.1
# The weeks up to this one count in full, and the later ones with this weight.
_MAIN_WEEKS, _LATER_WEIGHT = 30, 0.4
# The peak and the total are scored over each of these numbers of weeks.
_SPANS = (12, 20, 30, 44)
# For the time of the peak, weeks count as about equal if their logs differ by less than this.
_SOFTNESS = 0.06
_UNKNOWN = -20.0


def train_season_network(
    sources: Sequence[tuple[SeasonSource, float]], seed: int, *, steps: int = STEPS, width: int = WIDTH
) -> SeasonNetwork:
    """One member. The rate of learning rises, and then falls to nothing."""
    examples = season_examples(sources, _EXAMPLES_A_STEP * steps, np.random.default_rng(seed))
    with seeded(seed):
        network = SeasonNetwork(width).train()
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _LEARNING_RATE, total_steps=steps, pct_start=0.1
        )
        for _ in range(steps):
            rows = torch.randint(len(examples["future"]), (_BATCH,), generator=generator())
            batch = {name: values[rows] for name, values in examples.items()}
            given = batch["future"][:, None, :GIVEN_WEEKS].expand(-1, _PATHS, -1)
            later = network(batch, given, torch.randn((_BATCH, _PATHS, DRAWS), generator=generator()))
            optimiser.zero_grad()
            path_loss(torch.cat([given, later], dim=-1), batch).backward()  # type: ignore[no-untyped-call]
            torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
            optimiser.step()
            schedule.step()
    return network.eval()


def path_loss(paths: Tensor, batch: Mapping[str, Tensor]) -> Tensor:
    """Of `paths` [example, path, week] of logs. A week that was not reported is left out of the paths too."""
    known = batch["future"].isfinite()[:, None]
    both = torch.cat([batch["future"].nan_to_num()[:, None], paths], dim=1)
    weight = torch.where(torch.arange(both.shape[-1]) < _MAIN_WEEKS, 1, _LATER_WEIGHT) * known
    scored = [(both[..., GIVEN_WEEKS:], weight[..., GIVEN_WEEKS:] / _MAIN_WEEKS)]
    for lag, importance in ((1, 1.5), (4, 0.7)):
        pairs = (weight[..., lag:] * known[..., :-lag])[..., -LATER_WEEKS::2]
        scored.append(
            ((both[..., lag:] - both[..., :-lag])[..., -LATER_WEEKS::2], pairs * 2 * importance / _MAIN_WEEKS)
        )
    triples = (known[..., 2:] & known[..., 1:-1] & known[..., :-2])[..., :_MAIN_WEEKS]
    bends = (both[..., : _MAIN_WEEKS + 2].diff(n=2).abs() * triples).mean(-1, keepdim=True)
    scored.append((bends, torch.ones_like(bends[:, :1])))
    reported, timing = torch.where(known, both, _UNKNOWN), both.new_zeros(())
    for span in _SPANS:
        usable = (known[..., :span].float().mean(-1, keepdim=True) > 0.7) / len(_SPANS)
        weeks = reported[..., :span]
        sizes = [weeks.amax(-1), weeks[..., span // 2 :].amax(-1).clamp(min=-8), weeks.logsumexp(-1)]
        scored.append((torch.stack(sizes, dim=-1), usable * both.new_tensor([1, 0.3, 0.5])))
        timing = timing + (_timing_score(weeks, batch["highest"]) * usable[:, 0, 0]).mean()
    values, weights = (torch.cat(parts, dim=-1) for parts in zip(*scored, strict=True))
    return (_crps(values) * weights[:, 0]).sum(-1).mean() + 0.1 * timing


def _crps(values: Tensor) -> Tensor:
    """[example, quantity] from [example, 1 + path, quantity], of which the first is the truth. It is unbiased."""
    truth, drawn = values[:, :1], values[:, 1:]
    spread = sum((drawn - drawn.roll(step, 1)).abs().mean(1) for step in (1, 2, 3)) / 3
    return (drawn - truth).abs().mean(1) - spread / 2


def _timing_score(weeks: Tensor, highest: Tensor) -> Tensor:
    """[example]: the ranked probability score of the peak's week, where the first stands for one that has passed."""
    candidates = torch.cat([highest[:, None, None].expand(-1, weeks.shape[1], 1), weeks], dim=-1)
    by_then = (candidates / _SOFTNESS).softmax(-1).cumsum(-1)
    truth, drawn = by_then[:, 0], by_then[:, 1:]
    return ((drawn.mean(1) - truth) ** 2 - drawn.var(1) / drawn.shape[1]).sum(-1)
