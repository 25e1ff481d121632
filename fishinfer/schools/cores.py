"""How many threads one large school gets. The choice changes its speed and never its result."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numba

_FISH_PER_THREAD = 1000
_PATIENCE = 30  # after threads prove slower, they rest this many times as long as they took


class Cores:
    """Gives all cores to a run that is alone, for as long as that is faster than one.

    Threads meet five times a step, so on a busy machine they can be far slower than none. Some of
    numba's threading layers also cannot serve two runs at once.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0
        self._rest_until = 0.0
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


CORES = Cores()
