"""How many threads one large school gets. The choice changes its speed and never its result."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numba
import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.models.schools.compiling import parallel_kernel

_FISH_PER_THREAD = 1000
_PATIENCE = 30  # after threads prove slower, they rest this many times as long as they took
_TRIAL_STEPS = 20
_TRIAL_MEETINGS = 200  # twice those of so many steps: threads that take longer would gain nothing


class Cores:
    """Gives all cores to a run that is alone, for as long as that is faster than one.

    Threads meet five times a step, so on a busy machine they can be far slower than none. Some of
    numba's threading layers also cannot serve two runs at once.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0
        self._rest_until = 0.0
        self._last_threads = 1
        self._serial = (0, 0.0)  # the last school run on one thread, and its seconds per step

    @contextmanager
    def share(self, fish: int, steps: int) -> Iterator[int]:
        """The number of threads for one block of steps."""
        started = time.perf_counter()
        with self._lock:
            self._running += 1
            timed, serial = self._serial
            free = self._running == 1 and timed == fish and started >= self._rest_until
        threads = max(min(numba.get_num_threads(), fish // _FISH_PER_THREAD), 1) if free else 1
        if threads > self._last_threads and not _meet_promptly(threads, _TRIAL_STEPS * serial):
            threads, self._rest_until = 1, started + _PATIENCE * _TRIAL_STEPS * serial
        self._last_threads, started = threads, time.perf_counter()
        try:
            yield threads
        finally:
            now = time.perf_counter()
            with self._lock:
                self._running -= 1
                if threads == 1:
                    self._serial = (fish, (now - started) / steps)
                    if self._running:
                        self._rest_until = max(self._rest_until, now + (now - started))
                elif now - started > serial * steps:
                    self._rest_until = now + _PATIENCE * (now - started)


def _meet_promptly(threads: int, seconds: float) -> bool:
    """A trial of milliseconds, where a block on a busy machine could waste many seconds."""
    marks = np.zeros(threads)
    _meet(marks)  # compiles, and wakes the threads
    deadline = time.perf_counter() + seconds
    for _ in range(_TRIAL_MEETINGS):
        _meet(marks)
        if time.perf_counter() > deadline:
            return False
    return True


@parallel_kernel
def _meet(marks: Floats) -> None:
    for part in numba.prange(len(marks)):
        marks[part] += 1


CORES = Cores()
