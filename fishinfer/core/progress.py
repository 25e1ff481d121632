"""Progress of long steps. The core only counts; whoever listens decides what to draw."""

import math
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Advance = Callable[[float], None]
Listener = Callable[[str, float | None], AbstractContextManager[Advance]]

_LEAST_GAIN = 0.1  # of what is left of a search, for a pass that comes no closer

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def reporting_to(listener: Listener | None) -> Iterator[None]:
    """Send the progress of everything inside the block to `listener`, or to nobody."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def task(description: str, total: float | None = None) -> AbstractContextManager[Advance]:
    """A long step. The block receives a function to call with each amount of `total` done."""
    listener = _listener.get()
    return listener(description, total) if listener else nullcontext(lambda amount: None)


def track(items: Iterable[T], description: str) -> Iterator[T]:
    """Iterate over `items` as one long step."""
    with task(description, len(items) if isinstance(items, Sized) else None) as advance:
        for item in items:
            yield item
            advance(1)


def converging(advance: Advance, amount: float) -> Callable[[float], None]:
    """Count a search, whose number of passes is not known, as `amount` of a step.

    Returns a function to call after each pass with the distance still to go, in tolerances. That
    falls by about the same factor in every pass, so its logarithm gives the share done.
    """
    first, done = math.nan, 0.0

    def after_pass(distance: float) -> None:
        nonlocal first, done
        share = done + _LEAST_GAIN * (1 - done)
        if distance <= 1:
            share = 1.0
        elif math.isfinite(first):
            share = max(share, 1 - math.log(distance) / math.log(first))
        else:
            first = distance
        advance(amount * (share - done))
        done = share

    return after_pass
