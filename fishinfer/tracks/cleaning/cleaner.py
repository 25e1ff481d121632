"""The order in which tracking errors are sought, and the tracks that are left."""

from dataclasses import dataclass

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.recording import Recording
from fishinfer.tracks.cleaning.leaps import LONGEST_SPIKE, find_jumps, find_skips, find_spikes
from fishinfer.tracks.cleaning.stillness import find_frozen, find_held, find_invented
from fishinfer.tracks.cleaning.swaps import find_swaps, relabelling
from fishinfer.tracks.cleaning.thresholds import Thresholds
from fishinfer.tracks.cleaning.track import Track, cover, length, runs
from fishinfer.tracks.quality import Event, PointStatus

_LONGEST_SWAP_GAP = 0.3  # s: fish that were lost for longer may truly have changed places


@dataclass(eq=False)
class Cleaner:
    """A working copy of a recording, from which each method removes one kind of error."""

    positions: Floats
    statuses: Integers
    incidents: Integers
    fps: float
    limits: Thresholds

    @classmethod
    def of(cls, recording: Recording, limits: Thresholds) -> "Cleaner":
        positions = np.array(recording.positions, dtype=float, order="C")
        missing = ~np.isfinite(positions).all(axis=2)
        positions[missing] = np.nan
        statuses = missing * np.int8(PointStatus.MISSING)
        return cls(positions, statuses, np.zeros_like(statuses), recording.fps, limits)

    @property
    def fish(self) -> range:
        return range(self.positions.shape[1])

    def _track(self, fish: int) -> Track:
        return Track.of(self.positions[:, fish])

    def _drop(self, frames: Integers, fish: int, status: PointStatus) -> None:
        self.positions[frames, fish], self.statuses[frames, fish] = np.nan, status

    def drop_outside(self, arena: Arena) -> None:
        for fish in self.fish:
            track = self._track(fish)
            x, y, *depth = track.points
            inside = arena.contains(x, y, depth[0] if depth else None, self.limits.wall_margin)
            self._drop(track.frames[~inside], fish, PointStatus.OUTSIDE)

    def drop_spikes(self) -> None:
        for fish in self.fish:
            self._drop(
                find_spikes(self._track(fish), self.limits.spike_size), fish, PointStatus.SPIKE
            )

    def drop_invented(self, noise: float) -> None:
        shortest = round(self.limits.invented_time * self.fps)
        for fish in self.fish if self.limits.invented_time else ():
            track = self._track(fish)
            self._drop(find_invented(track, shortest, noise), fish, PointStatus.INVENTED)
            self._drop(find_held(track, noise, self.limits.spike_size), fish, PointStatus.INVENTED)

    def undo_swaps(self, fixed: list[int]) -> None:
        """Exchange the labels from each clear swap on. Those of `fixed` fish never move."""
        gap = round(_LONGEST_SWAP_GAP * self.fps)
        repaired = []
        for swap in find_swaps(self.positions, self.limits.spike_size, gap):
            pair = [swap.first, swap.second]
            repair = swap.clear and self.limits.swaps == "repair" and not set(pair) & set(fixed)
            event = Event.SWAP_REPAIRED if repair else Event.SWAP_SUSPECTED
            self.incidents[swap.frame, pair] = event
            repaired += [swap] * bool(repair)
        if repaired:
            columns = relabelling(repaired, *self.statuses.shape)
            self.positions = np.take_along_axis(self.positions, columns[..., None], axis=1)
            self.statuses = np.take_along_axis(self.statuses, columns, axis=1)
            self.incidents = np.take_along_axis(self.incidents, columns, axis=1)

    def mark_skips(self, noise: float) -> None:
        skips = find_skips(self.positions, noise, self.limits.spike_size)
        self.incidents[skips[:, None] & (self.incidents == Event.NONE)] = Event.CAMERA_SKIP

    def drop_frozen(self, noise: float) -> None:
        speed, duration = self.limits.frozen_speed, self.limits.frozen_time
        for fish in self.fish:
            frames = find_frozen(self._track(fish), self.fps, speed, duration, noise)
            self._drop(frames, fish, PointStatus.FROZEN)

    def join(self) -> tuple[Floats, Flags]:
        """The tracks with their short gaps filled, and where they are broken."""
        joined, breaks = (
            np.full_like(self.positions, np.nan),
            np.ones(self.statuses.shape, dtype=bool),
        )
        for fish in self.fish:
            track = self._track(fish)
            sound = self._sound_steps(track, fish)
            starts, stops = runs(sound)
            long = stops - starts >= LONGEST_SPIKE
            starts, stops = starts[long], stops[long]
            loose = track.frames[~cover(starts, stops + 1, len(track.frames))]
            self._drop(
                loose[self.statuses[loose, fish] == PointStatus.KEPT], fish, PointStatus.FRAGMENT
            )
            first, last = track.frames[starts], track.frames[stops]
            breaks[:, fish] = ~cover(first + 1, last + 1, len(breaks))
            joined[:, fish] = self.positions[:, fish]
            gaps = np.flatnonzero(~breaks[:, fish] & np.isnan(joined[:, fish, 0]))
            joined[gaps, fish] = _interpolate(track, sound, gaps).T
        self._blame_camera()
        return joined, breaks

    def _blame_camera(self) -> None:
        """When every fish in view jumps at once, it was the camera that stalled."""
        jumped = self.incidents == Event.JUMP
        seen = np.sum(self.statuses != PointStatus.MISSING, axis=1)
        stalled = (jumped.sum(axis=1) == seen) & (seen > 1)
        self.incidents[jumped & stalled[:, None]] = Event.CAMERA_SKIP

    def _sound_steps(self, track: Track, fish: int) -> Flags:
        """The steps that a fish could have swum, across no more than a short gap."""
        short = track.spans - 1 <= self.limits.max_gap * self.fps + 1e-6
        fast = length(track.velocity) * self.fps > self.limits.max_speed
        self._drop(track.frames[1:-1][fast[1:] & fast[:-1]], fish, PointStatus.TOO_FAST)
        jumps = np.zeros_like(fast)
        jumps[find_jumps(track, self.limits.spike_size)] = True
        cuts = np.isin(self.incidents[:, fish], (Event.CAMERA_SKIP, Event.SWAP_SUSPECTED))
        uncut = np.diff(np.cumsum(cuts)[track.frames]) == 0
        arrivals = track.frames[1:][jumps & short & uncut]
        self.incidents[arrivals[self.incidents[arrivals, fish] == Event.NONE], fish] = Event.JUMP
        return short & uncut & ~jumps & ~fast


def _interpolate(track: Track, sound: Flags, frames: Integers) -> Floats:
    """Points in gaps, on the cubic that joins the velocities on either side.

    A straight line would cut every turn short and leave a false kick at each end of the gap.
    """
    step = np.searchsorted(track.frames, frames) - 1
    own, span = track.velocity[:, step], track.spans[step]
    bends = []
    for side in (step - 1, step + 1):
        other = np.clip(side, 0, len(sound) - 1)
        other = np.where(sound[other], other, step)
        bends.append((track.velocity[:, other] - own) * span / (span + track.spans[other]))
    part = (frames - track.frames[step]) / span
    bulge = (1 - part) * ((1 - part) * bends[0] - part * bends[1])
    return track.points[:, step] + span * part * (own + bulge)
