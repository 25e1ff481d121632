"""Work shared among the cores. Threads do for most: the kernels release Python's lock."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryFile
from threading import Event
from typing import TypeVar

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


@contextmanager
def in_background(job: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start a picklable `job` in another process, and give the function that waits for its result.

    If that process cannot be had or fails, the function does the job here, with its usual errors.
    Leaving the block stops the process.
    """
    with ExitStack() as stack:
        helper = None
        # Where Python is embedded, `sys.executable` is the host program.
        if usable_cores() > 1 and Path(sys.executable or "").name.lower().startswith("python"):
            with suppress(OSError):
                request, answer = (stack.enter_context(TemporaryFile()) for _ in range(2))
                request.write(pickle.dumps(sys.path) + pickle.dumps(job))
                request.seek(0)
                command = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
                helper = stack.enter_context(
                    subprocess.Popen(
                        command, stdin=request, stdout=answer, stderr=subprocess.DEVNULL
                    )
                )
                stack.callback(helper.kill)

        def result() -> T:
            if helper is None or helper.wait():
                return job()
            answer.seek(0)
            return pickle.load(answer)

        yield result
