"""A piece of track as the observables see it: in the horizontal plane, with the fish to judge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.measures.observables import u_turns
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.quality import Event

_GROUP_STEP = 0.1  # s between the frames in which the state of the group is read
_LONG_GAP = 2.0  # s
_WALL_CLEARANCE = 2.0  # body lengths (Zienkiewicz et al. 2018)


class Signals(NamedTuple):
    """Something that holds now, and something to set against it later.

    Attributes:
        now, later: (frames, fish, components).
        followed: (frames, fish) whose `later` goes with each `now`; by default the same fish's.
    """

    now: Floats
    later: Floats
    followed: Integers | None = None


class Group(NamedTuple):
    """(moments, fish, 2) in a sample of the frames."""

    position: Floats
    velocity: Floats


@dataclass(frozen=True, eq=False)
class Segment:
    """Arrays are (frames, fish, ...) and include stimulus fish, which `judged` leaves out.

    Attributes:
        origin_step: s between the moments from which lags are followed. Closer ones add little.
    """

    tracks: Kinematics
    origin_step: float = 0.3

    @cached_property
    def judged(self) -> Flags:
        recording = self.tracks.recording
        return np.array([fish not in recording.stimulus for fish in recording.ids])

    @property
    def seconds(self) -> float:
        """The usable swimming of the judged fish, summed."""
        return float(self.tracks.usable[:, self.judged].sum() / self.tracks.fps)

    @cached_property
    def position(self) -> Floats:
        return np.ascontiguousarray(self.tracks.position[..., :2])

    @cached_property
    def velocity(self) -> Floats:
        return np.ascontiguousarray(self.tracks.velocity[..., :2])

    @cached_property
    def group(self) -> Group:
        step = max(1, round(_GROUP_STEP * self.tracks.fps))
        return Group(self.position[::step].copy(), self.velocity[::step].copy())

    @cached_property
    def u_turns(self) -> list[Integers]:
        """By fish, the frame in the middle of each U-turn."""
        return [u_turns.find(self, fish) for fish in range(len(self.judged))]

    @cached_property
    def direction(self) -> Floats:
        speed = self.tracks.speed
        return self.velocity / np.where(speed > 0, speed, np.nan)[..., None]

    @cached_property
    def stretch(self) -> Integers:
        """A number that grows at every break in a fish's track."""
        return self.tracks.breaks.cumsum(axis=0)

    @cached_property
    def identity(self) -> Integers:
        """A number that grows wherever a label may have passed to another fish.

        Short gaps do not count. Few real tracks run for ten seconds without one, and those that
        do are not typical.
        """
        tracks = self.tracks
        frame = np.arange(len(tracks.usable))[:, None]
        unseen_for = frame - np.maximum.accumulate(frame * tracks.usable, axis=0)
        swapped = tracks.quality.incidents == Event.SWAP_SUSPECTED
        return (swapped | (unseen_for > _LONG_GAP * tracks.fps)).cumsum(axis=0)

    @cached_property
    def away_from_wall(self) -> Floats:
        """1 where a left turn leads away from the wall, −1 where a right turn does."""
        return np.where(self.tracks.wall_angle < 0, -1.0, 1.0)

    @cached_property
    def clear_of_wall(self) -> Flags:
        """Where neither the fish nor its neighbour is near a wall."""
        own = self.tracks.wall_distance
        nearest = np.minimum(own, self.tracks.of_neighbour(own))
        return ~(nearest < _WALL_CLEARANCE * self.tracks.body_length)

    def _about_mean(self, values: Floats) -> Floats:
        """Each fish's departure from its own mean in this piece, as one component."""
        mean = np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
        return (values - mean)[..., None]

    def speed_then_speed(self) -> Signals:
        speed = self._about_mean(self.tracks.speed)
        return Signals(speed, speed)

    def distance_then_speed(self) -> Signals:
        tracks = self.tracks
        speed = (tracks.speed + tracks.of_neighbour(tracks.speed)) / 2
        return Signals(self._about_mean(tracks.neighbour_distance), self._about_mean(speed))

    def leader_then_follower(self) -> Signals:
        """In each fish's pair with its neighbour: the leader's direction, then the follower's."""
        tracks = self.tracks
        own = np.arange(tracks.recording.fish)
        leader = np.where(tracks.is_leader, own, tracks.neighbour)
        now = np.take_along_axis(self.direction, leader[..., None], axis=1)
        now[~(tracks.is_leader | tracks.is_follower)] = np.nan
        return Signals(now, self.direction, np.where(tracks.is_leader, tracks.neighbour, own))

    def at_lags(self, signals: Signals, lags: Floats) -> tuple[Floats, Floats, Flags]:
        """`now` and `later` as (lags, samples, components), zero where not kept, and what is kept.

        A sample is kept if the followed fish is tracked at both times, under one `identity`.
        """
        frames, fish = self.identity.shape
        step = max(1, round(self.origin_step * self.tracks.fps))
        usable = np.isfinite(signals.now[::step, :, 0]) & self.judged
        rows, columns = np.nonzero(usable)
        start = rows * step
        followed = columns if signals.followed is None else signals.followed[start, columns]
        end = start + np.round(lags * self.tracks.fps).astype(int)[:, None]
        place = np.clip(end, 0, frames - 1) * fish + followed
        later = signals.later.reshape(frames * fish, -1).take(place, axis=0)
        kept = (end >= 0) & (end < frames) & np.isfinite(later[..., 0])
        kept &= self.identity.take(place) == self.identity[start, followed]
        later[~kept] = 0.0
        return signals.now[start, columns] * kept[..., None], later, kept
