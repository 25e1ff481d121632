"""Which of a tracker's frames to act on, given that a network loses, repeats and reorders them."""

import statistics
from collections import Counter, deque
from typing import NamedTuple

from fishinfer.workflows.live.messages import Frame

SILENCE = 1.0  # s; a longer break, on either clock, is a pause and not a few lost frames
_TO_CONFIRM_FORWARD = 2  # frames in a row that make a jump in time real, and not a stray stamp
_TO_CONFIRM_BACKWARD = 5  # more, because a few stale frames look just like a restart
_SHORTEST_INTERVAL = 1e-6  # s


class Accepted(NamedTuple):
    """The frames to act on, in order. `jump` is the break in time before them, if any."""

    frames: tuple[Frame, ...] = ()
    jump: float | None = None
    ignored: str | None = None


class FrameOrder:
    """Counts the frames that were `lost`, `late`, `repeated` or `stray`, each under one name."""

    def __init__(self, counts: Counter[str]) -> None:
        self._counts = counts
        self._last: float | None = None
        self._seen: deque[float] = deque(maxlen=512)
        self._intervals: deque[float] = deque(maxlen=31)
        self._gaps: deque[tuple[float, float, int]] = deque(maxlen=64)  # from, to, frames
        self._waiting: list[Frame] = []

    @property
    def undecided(self) -> bool:
        """Whether frames that now count as late may yet prove to be a clock that restarted."""
        return bool(self._waiting)

    def accept(self, frame: Frame) -> Accepted:
        if self._last is None or abs(frame.t - self._last) > SILENCE:
            return self._after_jump(frame)
        if frame.t > self._last + _SHORTEST_INTERVAL:
            self._drop_waiting()
            self._count_lost(self._last, frame.t)
            self._last = frame.t
            self._seen.append(frame.t)
            return Accepted((frame,))
        if frame.t >= self._last or frame.t in self._seen:
            return self._ignore("repeated")
        self._seen.append(frame.t)
        self._found(frame.t)
        return self._ignore("late")

    def _after_jump(self, frame: Frame) -> Accepted:
        if self._waiting:
            gap = frame.t - self._waiting[-1].t
            if abs(gap) <= _SHORTEST_INTERVAL:
                return self._ignore("repeated")
            if not 0 < gap <= SILENCE:
                self._drop_waiting()
        self._waiting.append(frame)
        backward = self._last is not None and frame.t < self._last
        if len(self._waiting) < (_TO_CONFIRM_BACKWARD if backward else _TO_CONFIRM_FORWARD):
            return self._ignore("late") if backward else Accepted()
        frames, self._waiting = tuple(self._waiting), []
        if backward:
            self._counts["late"] -= len(frames) - 1  # they were the start of a new clock
        jump = None if self._last is None else frames[0].t - self._last
        self._last = frame.t
        for history in (self._seen, self._intervals, self._gaps):
            history.clear()
        self._seen.extend(each.t for each in frames)
        return Accepted(frames, jump)

    def _drop_waiting(self) -> None:
        ahead = [each for each in self._waiting if self._last is None or each.t > self._last]
        self._counts["stray"] += len(ahead)
        self._waiting.clear()

    def _ignore(self, cause: str) -> Accepted:
        self._counts[cause] += 1
        return Accepted(ignored=cause)

    def _count_lost(self, before: float, after: float) -> None:
        self._intervals.append(after - before)
        usual = statistics.median_low(self._intervals)
        # A stamp that is only somewhat late is jitter.
        if len(self._intervals) > 2 and (missing := int((after - before) / usual - 0.7)) > 0:
            self._counts["lost"] += missing
            self._gaps.append((before, after, missing))

    def _found(self, t: float) -> None:
        """A frame that comes late was not lost after all."""
        for index, (before, after, missing) in enumerate(self._gaps):
            if before < t < after and missing:
                self._gaps[index] = (before, after, missing - 1)
                self._counts["lost"] -= 1
                return
