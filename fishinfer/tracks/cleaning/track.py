"""One fish's tracked points, with the gaps squeezed out, and how well each step fits its path."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property


@dataclass(frozen=True, eq=False)
class Track:
    """Step k leads from point k to point k + 1, across a gap or not.

    Attributes:
        frames: (points,) increasing frame indices.
        points: (dimensions, points) in cm.
    """

    frames: Integers
    points: Floats

    @classmethod
    def of(cls, positions: Floats) -> Self:
        """From one fish's (frames, dimensions), NaN where missing."""
        frames = np.flatnonzero(~np.isnan(positions[:, 0]))
        return cls(frames, np.take(positions.T, frames, axis=1))

    @cached_property
    def spans(self) -> Integers:
        """The frames that each step takes."""
        return np.diff(self.frames)

    @cached_property
    def velocity(self) -> Floats:
        """(dimensions, steps) in cm per frame."""
        return np.diff(self.points, axis=1) / self.spans

    def around(self, first: Integers, last: Integers) -> tuple[Floats, Floats]:
        """The velocities before step `first` and after step `last`. Ends borrow the other one."""
        final = len(self.spans) - 1
        before = np.where(first > 0, first - 1, np.minimum(last + 1, final))
        after = np.where(last < final, last + 1, before)
        return self.velocity[:, before], self.velocity[:, after]

    def abrupt(self, size: float) -> Integers:
        """The steps that could hold a leap of `size`: the few that are worth a closer look."""
        change = length(np.diff(self.velocity, axis=1))
        if not len(change):
            return np.empty(0, dtype=int)
        return np.flatnonzero(np.r_[change[0], change] * self.spans > size)


def dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("i...,i...->...", first, second)


def length(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def leap(shift: Floats, span: Integers, before: Floats, after: Floats) -> Floats:
    """The part of a shift over `span` frames that the velocities on either side cannot explain.

    Any blend of the two velocities explains it, so kicks, turns and bounces off a wall leave none.
    """
    change, excess = after - before, shift / span - before
    blend = np.clip(dot(excess, change) / (dot(change, change) + 1e-30), 0, 1)
    return span * length(excess - blend * change)


def runs(flags: Flags) -> tuple[Integers, Integers]:
    """The starts and the ends (exclusive) of each run of set flags."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return edges[::2], edges[1::2]


def cover(starts: Integers, stops: Integers, size: int) -> Flags:
    """Flags set inside any of the intervals."""
    change = np.bincount(starts, minlength=size + 1) - np.bincount(stops, minlength=size + 1)
    return np.cumsum(change[:size]) > 0
