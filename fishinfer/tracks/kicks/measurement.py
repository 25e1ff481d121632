"""Each kick's start, and the velocity before and after it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.tracks.kicks.detection import Peaks, find_thrust_peaks, planar
from fishinfer.tracks.kicks.shape import Complexes, KickShape, fit_shape

if TYPE_CHECKING:
    import pandas as pd

    from fishinfer.tracks.kinematics.result import Kinematics

_GLIDE_SEEN = 0.2  # s of a glide from which its velocity is taken
_SHAPE_WINDOW = (-0.2, 0.6)  # s about a peak of thrust
_SHAPE_KICKS = (20, 2000)  # the fewest and the most from which the shape is fitted
_USUAL_LEAD, _USUAL_BURST = 0.04, 0.05  # s


@dataclass(frozen=True, eq=False)
class Kicks:
    """The kicks of one recording, by fish and then by time. Vectors are x + iy.

    Attributes:
        fish: (kicks,) the index of the fish.
        start, end: (kicks,) in frames and their fractions. A kick ends where the next one starts;
            `end` is NaN if the track breaks off first.
        before: (kicks,) the velocity at the start, in cm/s.
        after: (kicks,) the velocity aimed for, which is the glide's, traced back to the start.
        watched: (frames, fish) where the start of a kick would have been seen.
    """

    tracks: Kinematics
    shape: KickShape
    fish: Integers
    start: Floats
    end: Floats
    before: Complexes
    after: Complexes
    watched: Flags

    def __len__(self) -> int:
        return len(self.fish)

    @cached_property
    def frame(self) -> Integers:
        """The frame nearest to each start."""
        return np.rint(self.start).astype(int)

    @property
    def turn(self) -> Floats:
        """In radians, positive to the left."""
        return np.angle(self.after * np.conj(self.before))

    @property
    def duration(self) -> Floats:
        return (self.end - self.start) / self.tracks.fps

    @property
    def length(self) -> Floats:
        """The straight distance from start to end, in cm."""
        path, whole = planar(self.tracks), np.isfinite(self.end)
        ends = (self.start, np.where(whole, self.end, self.start))
        first, last = (_between_frames(path, frame, self.fish) for frame in ends)
        return np.where(whole, np.abs(last - first), np.nan)

    @property
    def peak_speed(self) -> Floats:
        """The highest speed of the fitted course once the burst is under way, in cm/s."""
        time = self.shape.burst_time * np.linspace(1, 6, 11)[:, None]
        return np.abs(self.shape.velocity(time, self.before, self.after)).max(axis=0)

    def to_frame(self) -> pd.DataFrame:
        """recording, id, time (s), duration (s), length (cm), peak_speed (cm/s), turn (rad)."""
        import pandas as pd

        recording = self.tracks.recording
        return pd.DataFrame(
            {
                "recording": recording.name,
                "id": pd.array(recording.ids, dtype="str").take(self.fish),
                "time": (recording.first_frame + self.start) / recording.fps,
                "duration": self.duration,
                "length": self.length,
                "peak_speed": self.peak_speed,
                "turn": self.turn,
            }
        )


def find_kicks(tracks: Kinematics) -> Kicks:
    """Find and measure the kicks of every fish but a stimulus, in the horizontal plane."""
    peaks, path, fps = find_thrust_peaks(tracks), planar(tracks), tracks.fps
    first, last = _stretch_ends(np.isfinite(path), tracks.breaks, peaks)
    follows = np.r_[False, (np.diff(peaks.fish) == 0) & (np.diff(first) == 0)][: len(first)]
    previous = np.where(follows, np.roll(peaks.frame, 1), np.nan)
    following = np.where(np.roll(follows, -1), np.roll(peaks.frame, -1), np.nan)
    alone = np.fmax(previous + 0.15 * fps, first), np.fmin(following - 0.1 * fps, last)
    shape = _shape(path, peaks, *alone, fps)

    lead, settled = shape.lead * fps, 3 * shape.burst_time * fps
    start, end = np.maximum(peaks.frame - lead, first + 1), following - lead
    seen, least = _GLIDE_SEEN * fps, max(round(0.06 * fps), 1)

    def frames_between(early: Floats, late: Floats) -> Integers:
        stop = np.maximum(np.floor(late), first + 1)
        return np.array([np.maximum(np.minimum(np.ceil(early), stop - least), first), stop], int)

    # Only frames up to the start give the velocity before: later ones would leak the turn into it.
    early = frames_between(np.fmax(previous - lead + settled, start - seen), start)
    stop = np.fmin(np.minimum(start + settled + seen, last), end)
    late = frames_between(start + settled, np.maximum(stop, np.minimum(start + 2, last)))
    before, after = _velocities(
        shape,
        np.diff(path[[early, late], peaks.fish], axis=1)[:, 0],
        (np.array([early, late]) - start) / fps,
        np.nan_to_num((peaks.frame - previous) / fps, nan=1e3),
    )

    responds = ~np.isin(tracks.recording.ids, tracks.recording.stimulus)
    # A peak needs a watched frame on either side, and comes `lead` after its start.
    inner = peaks.watched & np.roll(peaks.watched, 1, 0) & np.roll(peaks.watched, -1, 0)
    watched = np.roll(inner, -round(lead), 0) & np.isfinite(path) & responds
    kept = responds[peaks.fish]
    fish = peaks.fish[kept]
    return Kicks(tracks, shape, fish, start[kept], end[kept], before[kept], after[kept], watched)


def _velocities(
    shape: KickShape, ways: Complexes, times: Floats, interval: Floats
) -> tuple[Complexes, Complexes]:
    """The velocities before and after each kick.

    Args:
        ways: (2, kicks) the way covered in a window before the start, and in one after it.
        times: (2, 2, kicks) the ends of those windows, in s from the start.
        interval: (kicks,) the time since the kick before.
    """
    coasted, gained = (np.diff(part(times), axis=1)[:, 0] for part in (shape.coasted, shape.gained))
    # The last burst may not be over in the window before: this is what it has yet to add.
    reached = -np.expm1(-interval / shape.burst_time) * np.exp(-interval / shape.glide_time)
    owed = reached - np.diff(shape.gained(times[0] + interval), axis=0)[0] / coasted[0]
    change = np.zeros(len(interval), complex)
    for _ in range(3):
        before = ways[0] / coasted[0] + owed * np.roll(change, 1)
        change = (ways[1] - before * coasted[1]) / gained[1]
    return before, before + change


def _stretch_ends(present: Flags, breaks: Flags, peaks: Peaks) -> tuple[Integers, Integers]:
    """The first and the last frame of the unbroken track that holds each peak."""
    joined = present & np.roll(present, 1, axis=0) & ~breaks
    joined[0] = False
    starts = np.r_[np.flatnonzero(~joined.T), joined.size]
    offset = peaks.fish * len(present)
    place = np.searchsorted(starts, offset + peaks.frame, side="right")
    return starts[place - 1] - offset, starts[place] - 1 - offset


def _shape(path: Complexes, peaks: Peaks, first: Floats, last: Floats, fps: float) -> KickShape:
    """From the frames between `first` and `last`, in which no other kick interferes."""
    usual = KickShape(_USUAL_LEAD, _USUAL_BURST, 1 / max(peaks.drag, 0.1))
    before, after = peaks.frame - first, last - peaks.frame
    clear = np.flatnonzero((before >= max(0.1 * fps, 2)) & (after >= max(0.15 * fps, 3)))
    if len(clear) < _SHAPE_KICKS[0]:
        return usual
    chosen = clear[:: -(-len(clear) // _SHAPE_KICKS[1]), None]
    lags = np.arange(round(_SHAPE_WINDOW[0] * fps) - 1, round(_SHAPE_WINDOW[1] * fps) + 1)
    frames = np.rint(peaks.frame[chosen]).astype(int) + lags
    kept = (frames >= first[chosen]) & (frames <= last[chosen])
    points = path[np.clip(frames, 0, len(path) - 1), peaks.fish[chosen]]
    return fit_shape((frames - peaks.frame[chosen]) / fps, points, kept, usual)


def _between_frames(path: Complexes, frame: Floats, fish: Integers) -> Complexes:
    whole = np.floor(frame).astype(int)
    return path[whole, fish] + (frame - whole) * (
        path[np.ceil(frame).astype(int), fish] - path[whole, fish]
    )
