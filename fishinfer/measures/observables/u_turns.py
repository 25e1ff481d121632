"""U-turns: a change of heading of over 100° within 0.5 s (Escobedo et al. 2025).

Waits come as two arrays of seconds: those that ended, and those that a gap cut short.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.kinematics.result import SLOWEST

if TYPE_CHECKING:
    from fishinfer.measures.observables.segment import Segment

_ANGLE = np.radians(100)
_WITHIN = 0.5  # s


def find(segment: Segment, fish: int) -> Integers:
    """The frame in the middle of each U-turn of one fish."""
    span = max(1, round(_WITHIN * segment.tracks.fps))
    direction, stretch = segment.direction[:, fish], segment.stretch[:, fish]
    moving = segment.tracks.speed[:, fish] > SLOWEST * segment.tracks.body_length
    reversed_ = np.einsum("ti,ti->t", direction[span:], direction[:-span]) < np.cos(_ANGLE)
    watched = moving[span:] & moving[:-span] & (stretch[span:] == stretch[:-span])
    frames = np.flatnonzero(reversed_ & watched)
    # One turn is seen from every window that holds it.
    first = frames[np.diff(frames, prepend=-np.inf) > span]
    last = frames[np.diff(frames, append=np.inf) > span]
    return (first + last + span) // 2


def intervals(segment: Segment) -> tuple[Floats, Floats]:
    """From each U-turn to the same fish's next one."""
    waits = []
    for fish in np.flatnonzero(segment.judged).tolist():
        turns = segment.u_turns[fish]
        waits.append(_until_next(segment, fish, turns, turns, "right"))
    return _joined(waits)


def partner_lags(segment: Segment) -> tuple[Floats, Floats]:
    """From each U-turn to the next one of the fish that had the turning fish as its neighbour."""
    turns = segment.u_turns
    frames = np.concatenate(turns)
    turning = np.repeat(np.arange(len(turns)), [len(own) for own in turns])
    waits = []
    for fish in np.flatnonzero(segment.judged).tolist():
        seen = segment.tracks.neighbour[frames, fish] == turning
        waits.append(_until_next(segment, fish, frames[seen], turns[fish], "left"))
    return _joined(waits)


def _until_next(
    segment: Segment, fish: int, starts: Integers, turns: Integers, side: Literal["left", "right"]
) -> tuple[Floats, Floats]:
    stretch = segment.stretch[:, fish]
    end = np.searchsorted(stretch, stretch[starts], side="right")
    following = np.append(turns, len(stretch))[np.searchsorted(turns, starts, side=side)]
    seconds = (np.minimum(following, end) - starts) / segment.tracks.fps
    return seconds[following < end], seconds[following >= end]


def _joined(waits: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    ended, cut_short = zip(*waits, strict=True)
    return np.concatenate(ended), np.concatenate(cut_short)
