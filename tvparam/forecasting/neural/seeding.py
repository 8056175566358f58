"""Random numbers for PyTorch that belong to one piece of work, whatever other threads draw meanwhile."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode

_generator: ContextVar[torch.Generator] = ContextVar("generator")
_global_generator = threading.RLock()


@contextmanager
def seeded(*keys: int, own_network: bool = False) -> Iterator[None]:
    """Inside the block, `generator` gives a new generator with the seed of these keys."""
    with with_seed(int(np.random.SeedSequence(keys).generate_state(1)[0]), own_network=own_network):
        yield


@contextmanager
def with_seed(seed: int, *, own_network: bool = False) -> Iterator[None]:
    """A user's `own_network` draws from PyTorch's global generator. That is then seeded too, by one thread at a
    time, and afterwards put back as it was.
    """
    with ExitStack() as stack:
        if own_network:
            stack.enter_context(_global_generator)
            stack.enter_context(torch.random.fork_rng(devices=[]))
        private = torch.manual_seed(seed) if own_network else torch.Generator().manual_seed(seed)
        stack.callback(_generator.reset, _generator.set(private))
        yield


def generator() -> torch.Generator:
    """That of the innermost `seeded` block of this thread."""
    return _generator.get()


class PrivateWeights(TorchFunctionMode):
    """Layers that are made in this block draw their first weights from `generator`. They take none as an argument."""

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: object,
        args: Sequence[Any] = (),
        kwargs: Mapping[str, Any] | None = None,
    ) -> Any:
        drawing = func in (nn.init.uniform_, nn.init.kaiming_uniform_, Tensor.uniform_)
        return func(*args, **{**(kwargs or {}), **({"generator": generator()} if drawing else {})})


class Dropout(nn.Module):
    """`nn.Dropout`, with its draws from `generator`."""

    def __init__(self, share: float) -> None:
        super().__init__()
        self.kept = 1 - share

    def forward(self, values: Tensor) -> Tensor:
        if not self.training:
            return values
        mask = torch.empty(values.shape).bernoulli_(self.kept, generator=generator()) / self.kept
        return values * mask.to(values)
