"""Stretches without swimming in them: frozen fish, and straight lines that a tracker drew."""

import math

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.cleaning.track import Track, cover, length, runs

_AVERAGING = 0.5  # s


def find_frozen(track: Track, fps: float, speed: float, duration: float, noise: float) -> Integers:
    """The frames of spells of `duration` s or more spent under `speed` cm/s.

    Speed is taken between the mean positions of the half seconds before and after each point.
    From frame to frame, tracking noise alone would make a still fish seem to swim.
    """
    count, points = max(1, round(_AVERAGING * fps)), len(track.frames)
    if speed == 0 or points <= 2 * count:
        return track.frames[:0]
    series = np.vstack([track.points - track.points[:, :1], track.frames])
    sums = np.cumsum(np.pad(series, ((0, 0), (1, 0))), axis=1)
    shift = (sums[:, 2 * count :] - 2 * sums[:, count:-count] + sums[:, : -2 * count]) / count
    allowed = np.maximum(speed * shift[-1] / fps, 4 * noise * math.sqrt(2 / count))
    slow = np.pad(length(shift[:-1]) < allowed, (count, count - 1), mode="edge")
    starts, stops = runs(slow)
    long = track.frames[stops - 1] - track.frames[starts] + 1 >= (duration - _AVERAGING) * fps
    return track.frames[cover(starts[long], stops[long], points)]


def find_invented(track: Track, shortest: int, noise: float) -> Integers:
    """The frames inside straight runs at constant speed, of `shortest` steps or more.

    A real fish may glide as straight, but not without the recording's noise.
    """
    unbroken = (track.spans[1:] == 1) & (track.spans[:-1] == 1)
    starts, stops = runs(unbroken & (length(np.diff(track.velocity, axis=1)) < 0.4 * noise))
    drawn = (stops - starts + 1 >= shortest) & (length(track.velocity[:, starts]) > noise)
    return track.frames[cover(starts[drawn] + 1, stops[drawn] + 1, len(track.frames))]


def find_held(track: Track, noise: float, size: float) -> Integers:
    """The frames in which the tracker repeated the last position of a fish that swam on."""
    steps = np.r_[length(track.velocity), 0.0]
    starts, stops = runs(steps[:-1] == 0)
    held = steps[stops] > max(size / 2, 8 * noise)
    return track.frames[cover(starts[held] + 1, stops[held] + 1, len(track.frames))]


def shortest_invented(stretches: Floats, noise: float) -> int:
    """The steps in a straight run that chance would give less than once in a million points.

    `stretches` is (3, ..., dimensions). Positions rounded to whole pixels often line up by chance,
    and then need longer runs.
    """
    bends = length(np.moveaxis(np.diff(stretches, 2, axis=0), -1, 0))
    bends = bends[np.isfinite(bends)]
    chance = np.clip(np.mean(bends < 0.4 * noise) if bends.size else 0, 0.01, 0.9)
    # One straight triple makes the next more likely, as they share two points.
    return 1 + math.ceil(math.log(1e-6) / math.log(chance**0.6))
