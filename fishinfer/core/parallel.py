"""Work shared among the cores. Threads do for most: the kernels release Python's lock."""

import os
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import closing, nullcontext
from threading import Event
from typing import Any, TypeVar

from fishinfer.core import progress

T = TypeVar("T")
R = TypeVar("R")


def usable_cores() -> int:
    """The cores that this process may use, which on a shared node are not all of them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_finished(
    function: Callable[[T], R], items: Iterable[T], advance: progress.Advance | None = None
) -> Generator[tuple[T, R], None, None]:
    """Each item and its result, as they finish.

    Progress that `function` reports goes to `advance`. Once the caller has failed or stopped, the
    next such report raises `CancelledError`, so an interrupt need not wait for a long item.
    """
    stop = Event()

    def report(amount: float) -> None:
        if stop.is_set():
            raise CancelledError
        if advance:
            advance(amount)

    def work(item: T) -> tuple[T, R]:
        with progress.reporting_to(lambda description, total: nullcontext(report)):
            return item, function(item)

    pool = ThreadPoolExecutor(usable_cores())
    try:
        for future in as_completed([pool.submit(work, item) for item in items]):
            yield future.result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)


def on_cores(function: Callable[[T], R], items: Sequence[T], description: str = "") -> list[R]:
    """`function` of every item, in order. With a `description`, the items count as progress."""
    results = {}
    with (
        progress.task(description, len(items)) if description else nullcontext() as advance,
        closing(as_finished(lambda k: function(items[k]), range(len(items)))) as finished,
    ):
        for place, result in finished:
            results[place] = result
            if advance:
                advance(1)
    return [results[place] for place in range(len(items))]


def side_by_side(first: Callable[[], T], second: Callable[[], R]) -> tuple[T, R]:
    """The results of two unlike jobs."""
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = on_cores(lambda job: job(), jobs)
    return one, other
