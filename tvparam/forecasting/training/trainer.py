"""One network's training, in stretches that can be saved and taken up again."""

from collections.abc import Iterable
from copy import deepcopy
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import LambdaLR
from torch.optim.swa_utils import AveragedModel

from tvparam.forecasting.neural.encoder import EncodingNetwork
from tvparam.forecasting.neural.seeding import generator
from tvparam.forecasting.training.task import Batch, Task

# The learning rate rises from zero over this many steps.
_WARM_UP = 50
# The running mean of the weights looks back over about this share of the steps so far.
_AVERAGED_SHARE = 0.15
_LARGEST_GRADIENT = 1.0


def _warm_up(updates: int) -> float:
    return min(1, (updates + 1) / _WARM_UP)


def _running_mean(mean: Tensor, weight: Tensor, count: Tensor | int) -> Tensor:
    """A whole-number buffer, such as batch normalisation's counter, is copied."""
    return mean.lerp(weight, 1 / (1 + _AVERAGED_SHARE * int(count))) if mean.is_floating_point() else weight


class Trainer:
    """AdamW at a constant rate after a warm-up. The result is `averaged`, a running mean of the weights."""

    def __init__(self, network: EncodingNetwork, task: Task[Any, Any], *, learning_rate: float) -> None:
        self.network, self.task, self.best = network.train(), task, deepcopy(network).eval()
        self._average = AveragedModel(network, avg_fn=_running_mean, use_buffers=True).eval()
        self._average.update_parameters(network)  # The mean starts from the untrained weights.
        self.optimiser = torch.optim.AdamW(
            network.parameters(), learning_rate, weight_decay=task.weight_decay, fused=True
        )
        self._schedule = LambdaLR(self.optimiser, _warm_up)
        self.step = 0

    @property
    def averaged(self) -> EncodingNetwork:
        return cast(EncodingNetwork, self._average.module)

    def train_steps(self, examples: Batch, steps: Iterable[int]) -> float:
        """Take a step on a random batch for each of `steps`, and return their mean loss.

        A batch whose gradient is not finite is passed over. The loss is NaN if most are.
        """
        device, losses, first = self.network.device, [], self.step
        for _ in steps:
            self.step += 1
            batch = examples.take(
                torch.randint(len(examples), (self.task.options.batch_size,), generator=generator()), device
            )
            loss = self.task.loss(self.network, batch)
            self.optimiser.zero_grad()
            loss.backward()  # type: ignore[no-untyped-call]
            if nn.utils.clip_grad_norm_(self.network.parameters(), _LARGEST_GRADIENT).isfinite():
                self.optimiser.step()
                self._schedule.step()
                self._average.update_parameters(self.network)
                losses.append(loss.item())
        return float(np.mean(losses)) if 2 * len(losses) > self.step - first else np.nan

    def keep(self) -> None:
        """Make the present average the `best` network."""
        self.best.load_state_dict(self.averaged.state_dict())

    def arrays(self) -> dict[str, np.ndarray]:
        moments = self.optimiser.state_dict()["state"]
        tensors = {f"adam.{i}.{name}": value for i, state in moments.items() for name, value in state.items()}
        tensors |= self._networks().state_dict()
        return {name: tensor.cpu().numpy() for name, tensor in tensors.items()}

    def restore(self, arrays: dict[str, np.ndarray], step: int) -> None:
        tensors = {name: torch.tensor(array) for name, array in arrays.items()}
        moments: dict[int, dict[str, torch.Tensor]] = {}
        for key in [name for name in tensors if name.startswith("adam.")]:
            _, index, name = key.split(".")
            moments.setdefault(int(index), {})[name] = tensors.pop(key)
        self._networks().load_state_dict(tensors)
        self.optimiser.load_state_dict({**self.optimiser.state_dict(), "state": moments})
        updates = int(self._average.n_averaged) - 1
        self._schedule, self.step = LambdaLR(self.optimiser, _warm_up, last_epoch=updates - 1), step

    def _networks(self) -> nn.Module:
        return nn.ModuleList([self.network, self._average, self.best])
