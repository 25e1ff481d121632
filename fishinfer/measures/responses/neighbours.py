"""The neighbours of each moment, real or strangers, and the predictors that they give."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.measures.responses.moments import Moments, Plane
from fishinfer.measures.responses.regression import products, tents

MOST_NEIGHBOURS = 6
_NEAR, _CLOSE = 8.0, 3.0  # body lengths at which a neighbour counts half: for turns, for speed
_SHIFT = 60.0  # s: long enough to part the fish, short enough to keep slow changes that they share
_DETAIL = 0.01  # scales the finer shapes of a response, so that the ridge weighs 100 rows for them
_CHUNK = 1 << 20  # distances held at a time


@dataclass(frozen=True, eq=False)
class Neighbour:
    """One other fish for each row, as the focal fish sees it: x is ahead and y to the left.

    Attributes:
        time, fish: (rows,) where to find it in the motion. A stranger is from another time.
        share: (rows,) of the mean over the row's neighbours; 0 where there is none.
        look_ahead: its place is where both fish's velocities put it after this many s.
    """

    moments: Moments
    time: Integers
    fish: Integers
    share: Floats
    look_ahead: float = 0.0

    def its(self, values: np.ndarray) -> np.ndarray:
        """The neighbour's part of any (..., times, fish) array, and 0 where that is unknown."""
        found = values[..., self.time, self.fish]
        return np.where(np.isnan(found), 0, found)

    @cached_property
    def past(self) -> Plane:
        return self.its(self.moments.motion.past[:3]) * self.moments.heading.conj()

    @cached_property
    def speed(self) -> Floats:
        return np.abs(self.past[0])

    @cached_property
    def place(self) -> Plane:
        moments = self.moments
        offset = _shortest(moments, self.its(moments.motion.position) - moments.position)
        return offset * moments.heading.conj() + self.look_ahead * (self.past[0] - moments.speed)

    @cached_property
    def deeper(self) -> Floats:
        """By how much, in cm; 0 in flat tracks."""
        depths = self.moments.motion.depths
        return self.its(depths.depth) - self.moments.own(depths.depth) if depths else 0 * self.speed

    @cached_property
    def distance(self) -> Floats:
        """In body lengths."""
        return np.hypot(np.abs(self.place), self.deeper) / self.moments.motion.body_length + 1e-6

    @cached_property
    def bearing(self) -> Plane:
        """exp(iψ) of the viewing angle."""
        return self.place / (np.abs(self.place) + 1e-9)

    @cached_property
    def heading(self) -> Plane:
        """exp(iΔφ) of the heading difference."""
        return self.past[0] / (self.speed + 1e-9)

    @cached_property
    def faster(self) -> Floats:
        """By how much, in cm/s."""
        return self.its(self.moments.motion.past_speeds[0]) - self.moments.full_speed

    @cached_property
    def nearness(self) -> Floats:
        return 1 / (1 + (self.distance / _NEAR) ** 2)

    @cached_property
    def nearness_beyond_contact(self) -> Floats:
        """Fish that attract each other still repel within a body length or two."""
        return self.nearness * np.clip(self.distance - 1, 0, 1)

    @cached_property
    def by_distance(self) -> tuple[Floats, Floats]:
        """A fine and a coarse basis for functions of the distance."""
        doublings = np.log2(self.distance)
        return tents(doublings + 1.5, 8), tents(doublings / 1.5, 3)


def accompanied(moments: Moments) -> Flags:
    """The rows at which another fish was tracked."""
    return moments.motion.seen.sum(axis=1)[moments.time] > 1


def nearest(moments: Moments, time: Integers | None = None) -> list[Neighbour]:
    """The nearest few fish at each row's own time, or at another `time` (rows,)."""
    motion, time = moments.motion, moments.time if time is None else time
    everyone = motion.seen.shape[1]
    count = min(everyone - 1, MOST_NEIGHBOURS)
    fish, found = np.empty((count, len(time)), int), np.empty((count, len(time)), bool)
    for rows in np.array_split(np.arange(len(time)), 1 + len(time) * everyone // _CHUNK):
        offset = motion.position[time[rows]] - moments.position[rows, None]
        distance = np.abs(_shortest(moments, offset))
        if motion.depths:
            own = motion.depths.depth[moments.time[rows], moments.fish[rows], None]
            distance = np.hypot(distance, motion.depths.depth[time[rows]] - own)
        distance[~motion.seen[time[rows]]] = np.inf
        distance[np.arange(len(rows)), moments.fish[rows]] = np.inf
        chosen = np.argpartition(distance, count - 1, axis=1)[:, :count]
        fish[:, rows] = chosen.T
        found[:, rows] = np.isfinite(np.take_along_axis(distance, chosen, axis=1)).T
    shares = (found / np.maximum(found.sum(axis=0), 1)).astype(np.float32)
    return [Neighbour(moments, time, *each) for each in zip(fish, shares, strict=True)]


def strangers(moments: Moments) -> Iterator[list[Neighbour]]:
    """The same neighbours, taken from other times of the recording, in three ways."""
    by_fish = [moments.time[moments.fish == fish] for fish in np.unique(moments.fish)]
    soon = _SHIFT / moments.motion.interval
    for share, most in ((0.2, soon), (0.43, np.inf), (0.69, np.inf)):
        shifted = [np.roll(time, round(min(share * len(time), most))) for time in by_fish]
        yield nearest(moments, np.concatenate(shifted))


def _shortest(moments: Moments, offset: Plane) -> Plane:
    period = moments.motion.arena.period
    return offset - period * np.round(offset / period) if period else offset


class Cause(NamedTuple):
    """One thing about a neighbour that a fish may respond to.

    Attributes:
        predictors: (count, rows) that span the shapes which the response may have.
        cue: (rows,). The size is the slope of the response against it.
        weight: (rows,) how much each row counts in that slope.
    """

    predictors: Floats
    cue: Floats
    weight: Floats


# By name, the causes of one outcome; and predictors that are only there to be allowed for.
Causes = Callable[[Neighbour], tuple[dict[str, Cause], Floats]]


def causes_of_turning(other: Neighbour) -> tuple[dict[str, Cause], Floats]:
    (fine, coarse), typical = other.by_distance, other.moments.typical_speed
    ahead, left = other.bearing.real, other.bearing.imag
    parallel, across = other.heading.real, other.heading.imag
    pace, its_pace = (_pace(speed, typical) for speed in (other.moments.speed, other.speed))
    shapes = _DETAIL * products(coarse, [ahead, 2 * ahead**2 - 1, parallel, pace])
    attraction = np.vstack([fine, shapes]) * left
    alignment = np.vstack([fine, shapes, _DETAIL * coarse * its_pace]) * across
    apart = other.distance**2 / (other.distance**2 + 2)
    causes = {
        "attraction": Cause(attraction, left, other.nearness_beyond_contact),
        "alignment": Cause(alignment, across, other.nearness * apart),
    }
    rest = [products(coarse, np.sin(np.angle(other.past[:-1] * other.past[1:].conj())))]
    if other.moments.motion.arena.has_wall:
        # The heading difference goes on changing as the wall turns one fish more than the other.
        # That depends on their places, and would make alignment look like repulsion.
        turns = other.moments.motion.wall.turns
        excess = other.its(turns) - other.moments.own(turns)
        rest.append(excess * parallel * other.nearness)
    return causes, np.vstack(rest, dtype=np.float32)


def causes_of_speeding(other: Neighbour) -> tuple[dict[str, Cause], Floats]:
    (fine, coarse), typical = other.by_distance, other.moments.typical_speed
    ahead, parallel = other.bearing.real, other.heading.real
    in_line, pace = 2 * ahead**2 - 1, _pace(other.moments.speed, typical)
    keeping_up = np.vstack([fine, products(coarse, [in_line, parallel, pace])]) * ahead
    matching = np.vstack([fine, products(coarse, [ahead, parallel])]) * (other.faster / typical)
    causes = {
        "keeping_up": Cause(keeping_up, ahead, other.nearness_beyond_contact),
        "speed_matching": Cause(matching, other.faster, 1 / (1 + (other.distance / _CLOSE) ** 2)),
    }
    parting = other.bearing.imag * other.heading.imag
    changes = np.diff(other.its(other.moments.motion.past_speeds), axis=0) / typical
    return causes, np.vstack([fine, products(coarse, [in_line, parallel, parting, *changes])])


def causes_of_diving(other: Neighbour) -> tuple[dict[str, Cause], Floats]:
    motion, (fine, coarse) = other.moments.motion, other.by_distance
    assert motion.depths
    sinking = other.its(motion.depths.past[0]) / other.moments.typical_speed
    below = np.tanh(other.deeper / motion.body_length)
    return {"depth_matching": Cause(fine * below, below, other.nearness)}, coarse * sinking


def _pace(speed: Floats, typical: float) -> Floats:
    """From −1 at rest, through 0 at the typical speed, towards 1."""
    return (speed**2 - typical**2) / (speed**2 + typical**2)
