"""Progress of long loops. The library reports it; whoever runs the library decides how to show it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str, int, int], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Call `listener(label, done, total)` for every tracked loop inside the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(items: Iterable[T], label: str, total: int) -> Iterator[T]:
    """Yield `items`, and report how many are done."""
    report = _listener.get() or (lambda *_: None)
    report(label, 0, total)
    try:
        for done, item in enumerate(items, 1):
            yield item
            if done < total:
                report(label, done, total)
    finally:
        report(label, total, total)
