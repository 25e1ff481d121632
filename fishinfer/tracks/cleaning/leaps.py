"""Leaps that no fish made: spikes, jumps, and frames that the camera dropped."""

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.tracks.cleaning.track import Track, dot, leap, length

LONGEST_SPIKE = 3  # points


def find_spikes(track: Track, size: float) -> Integers:
    """The frames of points that leap off the path by `size` or more and come straight back.

    Both leaps must point the way that the points lie from the chord which bridges them. In a real
    turn or kick they point the other way, however sharp it is.
    """
    abrupt, found = track.abrupt(size), [np.empty(0, dtype=int)]
    for count in range(1, LONGEST_SPIKE + 1):
        into = abrupt[abrupt + count < len(track.spans)]
        into = into[~np.isin(into + 1, np.concatenate(found))]
        into = into[_is_spike(track, into, count, size)]
        found += [into + 1 + inside for inside in range(count)]
    return track.frames[np.concatenate(found)]


def _is_spike(track: Track, into: Integers, count: int, size: float) -> Flags:
    out = into + count
    start, span = track.points[:, into], track.frames[out + 1] - track.frames[into]
    chord = (track.points[:, out + 1] - start) / span
    offsets = [
        track.points[:, point] - start - chord * (track.frames[point] - track.frames[into])
        for point in (into + 1 + inside for inside in range(count))
    ]
    before, after = track.around(into, out)
    away = dot(track.velocity[:, into] - before, offsets[0]) * track.spans[into]
    back = dot(after - track.velocity[:, out], offsets[-1]) * track.spans[out]
    smallest = np.min([length(offset) for offset in offsets], axis=0)
    enough = np.maximum(size, 0.5 * smallest)
    return (
        (smallest > size + 0.25 * length(chord))
        & (away > enough * length(offsets[0]))
        & (back > enough * length(offsets[-1]))
        & (np.maximum(track.spans[into], track.spans[out]) <= LONGEST_SPIKE)
    )


def find_jumps(track: Track, size: float) -> Integers:
    """The steps after which the track goes on from somewhere it could not have swum to."""
    steps = track.abrupt(size)
    before, after = track.around(steps, steps)
    span = track.spans[steps]
    unexplained = leap(track.velocity[:, steps] * span, span, before, after)
    slower = np.minimum(length(before), length(after))
    return steps[unexplained > size * (3 + span) / 2 + slower * span]


def find_skips(positions: Floats, noise: float, size: float) -> Flags:
    """(frames,) set where all fish made two steps or more at once: the camera dropped frames."""
    frames, fish = positions.shape[:2]
    excess, usual, assent, dissent = np.zeros((4, max(0, frames - 3)))
    scatter = np.sqrt(5) * noise  # of a step less the mean of the steps on either side
    for one in range(fish if frames > 3 else 0):
        before, step, after = _steps(positions[:, one])
        expected = (before + after) / 2
        along, pace = dot(step - expected, expected), length(expected)
        # Where the steps on either side disagree, a kick or a turn could explain the long one.
        steady = (length(after - before) < pace + 3 * scatter) & ~np.isnan(along)
        assent += steady & (along > pace * np.maximum(0.6 * pace, 2 * scatter))
        dissent += steady & (along < pace * (0.4 * pace - 2 * scatter))
        excess += np.where(steady, along, 0.0)
        usual += np.where(steady, pace**2, 0.0)
    # A lone fish has no witness, so its step must stand out more.
    ratio, least = (0.65, size / 2) if fish > 1 else (0.85, size)
    skips = np.zeros(frames, dtype=bool)
    skips[2 : frames - 1] = (
        (excess > ratio * usual)
        & (excess > max(4.5 * scatter, least) * np.sqrt(usual))
        & (assent >= min(2, fish))
        & (dissent <= 0.2 * assent)
    )
    return skips


def _steps(positions: Floats) -> tuple[Floats, Floats, Floats]:
    """Each step (dimensions, frames − 3) between the two around it, which may span a lost point."""
    points = np.array(positions.T, order="C")
    step = np.diff(points[:, 1:-1], axis=1)
    lost = np.flatnonzero(np.isnan(points[0, 1:-1])) + 1
    points[:, lost] = (points[:, lost - 1] + points[:, lost + 1]) / 2
    around = np.diff(points, axis=1)
    return around[:, :-2], step, around[:, 2:]
