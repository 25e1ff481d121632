"""How many threads one large school gets. The choice changes its speed and never its result."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import numba
import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.models.schools.compiling import parallel_kernel

_FISH_PER_THREAD = 1000
_MEETINGS, _PROMPT = 200, 0.02  # s for so many; a step has five, and takes a millisecond or more
_running: list[object] = []


@contextmanager
def threads_for(fish: int) -> Iterator[int]:
    """For one block of steps: several only for a run that is alone, on cores that are free.

    On a busy machine threads can be far slower than none, and some of numba's threading layers
    cannot serve two runs at once.
    """
    _running.append(run := object())
    try:
        threads = min(numba.get_num_threads(), fish // _FISH_PER_THREAD)
        yield threads if threads > 1 and _running == [run] and _meet_promptly(threads) else 1
    finally:
        _running.remove(run)


def _meet_promptly(threads: int) -> bool:
    _meet(marks := np.zeros(threads))  # compiles, and wakes the threads
    deadline = time.perf_counter() + _PROMPT
    while marks[0] < _MEETINGS and time.perf_counter() < deadline:
        _meet(marks)
    return marks[0] >= _MEETINGS


@parallel_kernel
def _meet(marks: Floats) -> None:
    for part in numba.prange(len(marks)):
        marks[part] += 1
