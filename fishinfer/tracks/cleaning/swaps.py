"""Identity swaps: two tracks that each go on from where the other one was."""

from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.cleaning.track import Track, leap, length

_CLEAR, _LIKELY = 0.3, 0.6  # what is left of the leaps once the labels are exchanged


class Swap(NamedTuple):
    """From `frame` on, the labels of two fish are likely, or `clear`ly, exchanged."""

    frame: int
    first: int
    second: int
    clear: bool


class _Leaps(NamedTuple):
    """Steps that fit their own track badly. The last axis of every field runs over them."""

    fish: Integers
    start: Integers
    stop: Integers
    origin: Floats
    target: Floats
    before: Floats
    after: Floats
    size: Floats

    def take(self, index: Integers) -> "_Leaps":
        return _Leaps._make(field[..., index] for field in self)


def find_swaps(positions: Floats, size: float, longest_gap: int) -> list[Swap]:
    """Swaps in time order. Across a longer gap than `longest_gap` nobody can tell."""
    each = [
        _leaps_of(Track.of(positions[:, fish]), fish, size, longest_gap)
        for fish in range(positions.shape[1])
    ]
    leaps = _Leaps._make(np.concatenate(field, axis=-1) for field in zip(*each, strict=True))
    leaps = leaps.take(np.argsort(leaps.start, kind="stable"))
    first, second, left = _exchanges(leaps, size)
    swaps, used = [], set()
    for k in np.argsort(left):
        one, other = first[k], second[k]
        if one not in used and other not in used:
            used |= {one, other}
            frame = min(leaps.stop[one], leaps.stop[other])
            swaps.append(Swap(frame, leaps.fish[one], leaps.fish[other], left[k] < _CLEAR))
    return sorted(swaps)


def _leaps_of(track: Track, fish: int, size: float, longest_gap: int) -> _Leaps:
    steps = track.abrupt(size)
    steps = steps[track.spans[steps] <= longest_gap + 1]
    origin, target, span = track.points[:, steps], track.points[:, steps + 1], track.spans[steps]
    before, after = track.around(steps, steps)
    sizes = leap(target - origin, span, before, after)
    frames = track.frames[steps], track.frames[steps + 1]
    leaps = _Leaps(np.full(len(steps), fish), *frames, origin, target, before, after, sizes)
    return leaps.take(np.flatnonzero(sizes > size * (1 + span) / 2))


def _exchanges(leaps: _Leaps, size: float) -> tuple[Integers, Integers, Floats]:
    """Pairs of leaps that overlap in time and shrink when exchanged, and the share left of them."""
    found = [(np.empty(0, dtype=int), np.empty(0, dtype=int), np.empty(0))]
    first = np.arange(len(leaps.fish))
    overlapping = np.searchsorted(leaps.start, leaps.stop) - first - 1
    for later in range(1, overlapping.max(initial=0) + 1):
        first = first[overlapping[first] >= later]
        one, other = leaps.take(first), leaps.take(first + later)
        exchanged = _misfit(one, other) + _misfit(other, one)
        left = exchanged / (_misfit(one, one) + _misfit(other, other))
        # After a long stall of the camera, fish may be nearer each other's place by mere chance.
        likely = (left < _LIKELY) & (exchanged < _leeway(one, size) + _leeway(other, size))
        found.append((first[likely], first[likely] + later, left[likely]))
    first, second, left = map(np.concatenate, zip(*found, strict=True))
    return first, second, left


def _misfit(source: _Leaps, onward: _Leaps) -> Floats:
    """How badly the track before one leap joins the track after another, in cm."""
    span = onward.stop - source.start
    mean_velocity = (source.before + onward.after) / 2
    return length(onward.target - source.origin - span * mean_velocity)


def _leeway(leaps: _Leaps, size: float) -> Floats:
    span = leaps.stop - leaps.start
    return size * (3 + span) / 2 + span * np.minimum(length(leaps.before), length(leaps.after))


def relabelling(swaps: list[Swap], frames: int, fish: int) -> Integers:
    """(frames, fish) the column that holds each fish once the swaps are undone."""
    columns = np.empty((frames, fish), dtype=np.int32)
    current, start = np.arange(fish), 0
    for swap in swaps:
        columns[start : swap.frame], start = current, swap.frame
        first, second = current == swap.first, current == swap.second
        current[first], current[second] = swap.second, swap.first
    columns[start:] = current
    return columns
