"""Jobs that hold Python's lock, such as drawing, done by a second process while this one works."""

from __future__ import annotations

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Generic, TypeVar

from fishinfer.core import parallel, progress

T = TypeVar("T")


class Jobs(Generic[T]):
    """A queue. The other process takes jobs from its front, and `finish` from its back.

    A job that cannot be sent, or fails there, is done here, with its usual errors.
    """

    def __init__(self, send: Callable[[Callable[[], T]], Future[T]] | None = None) -> None:
        self._send = send
        self._jobs: list[tuple[Callable[[], T], Future[T] | None]] = []

    def add(self, job: Callable[[], T]) -> None:
        self._jobs.append((job, self._send(job) if self._send else None))

    def finish(self, description: str) -> list[T]:
        """The results of all the jobs, in the order in which they were added."""
        results = []
        with progress.task(description, len(self._jobs)) as advance:
            while self._jobs:
                job, sent = self._jobs.pop()
                here = sent is None or sent.cancel() or sent.exception()
                results.append(job() if here or sent is None else sent.result())
                advance(1)
        return results[::-1]


@contextmanager
def in_background() -> Iterator[Jobs]:
    """A queue with a second process, if one can be had. Leaving the block stops the process."""
    with ExitStack() as stack:
        helper = _start(stack)
        if helper is None:
            yield Jobs()
            return
        sender = ThreadPoolExecutor(1)
        stack.callback(sender.shutdown, cancel_futures=True)
        stack.callback(helper.kill)
        yield Jobs(lambda job: sender.submit(_ask, helper, job))


def _start(stack: ExitStack) -> subprocess.Popen[bytes] | None:
    # Where Python is embedded, `sys.executable` is the host program.
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if parallel.usable_cores() < 2 or not is_python:
        return None
    program = Path(__file__).with_name("worker.py")
    command = [sys.executable, "-P", str(program), *map(str, sys.path)]
    stack.enter_context(suppress(BrokenPipeError))  # on closing the pipe to a stopped process
    try:
        pipe = subprocess.PIPE
        helper = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
    except OSError:
        return None
    return stack.enter_context(helper)


def _ask(helper: subprocess.Popen[bytes], job: Callable[[], T]) -> T:
    assert helper.stdin and helper.stdout
    # Pickled twice, so that a job which the helper cannot load leaves the stream in order.
    pickle.dump(pickle.dumps(job), helper.stdin)
    helper.stdin.flush()
    return pickle.loads(pickle.load(helper.stdout))
