"""The cores that may be used, and work for a spare one that threads cannot do."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import TypeVar

T = TypeVar("T")

# `multiprocessing` would run the user's script again, or fork a process that has JAX's threads.
_HELPER = """
import gc, os, pickle, sys
gc.disable()
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
pickle.dump(pickle.load(sys.stdin.buffer)(), answer)
answer.close()
os._exit(0)
"""


def usable_cores() -> int:
    """The cores that this process may use, which on a shared node are not all of them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
                command = [sys.executable, "-P", "-c", _HELPER]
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
