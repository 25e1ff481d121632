"""Fish that circle against a milling school (Trucco 2023, section 2.3 and appendix A).

The paper counts in steps of 0.1 s. Here its counts are times, so that any frame rate can be used.
"""

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.measures.analysis.group_tracks import GroupTracks
from fishinfer.measures.analysis.rotation import (
    Order,
    from_centroid,
    length,
    tracked_mean,
    turning_with,
)

AGAINST = -0.3
NEAR_CENTROID = 0.5  # of the torus radius
WINDOW = 5.0  # s before the start and after the end in which a passage counts
_SHORTEST, _JOINED, _AFTER_PASSAGE = 3.0, 1.0, 2.0  # s
_LASTING = 0.8  # of all the time spent milling
_PUSH = 0.1  # s: the repulsion coefficient summed to 1 over the paper's steps
_COLUMNS = {
    "fish": int,
    "first": int,
    "last": int,
    "polarisation": float,
    "rotation": float,
    "closest_before": float,
    "closest_after": float,
    "repulsion_before": float,
    "repulsion_after": float,
}


def counter_rotations(
    motion: GroupTracks, order: Order, milling: Flags, repulsion_radius: Floats | None
) -> pd.DataFrame:
    """One row for each counter-rotation, with its fish and frames as indices.

    Args:
        repulsion_radius: each fish's, if a model gives it.
    """
    against = np.zeros((motion.recording.fish, len(milling)), dtype=bool)
    for piece in motion.pieces(np.flatnonzero(milling)):
        offset = from_centroid(motion.position[piece])
        coefficient = turning_with(order.momentum[piece], offset, motion.velocity[piece])
        against[:, piece] = coefficient.T < AGAINST
    rows = [
        _describe(motion, order, int(fish), first, last, repulsion_radius)
        for fish in np.flatnonzero(against.any(axis=1))
        for first, last in _spells(against[fish], motion.fps)
    ]
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    table["lasting"] = table["last"] - table["first"] + 1 >= _LASTING * milling.sum()
    return table


def shares(events: pd.DataFrame) -> dict[str, float]:
    """P1, P2 and P3 in percent; NaN with no events, and P3 also with no repulsion coefficient."""
    return {name: 100 * flags.mean() for name, flags in criteria(events).items()}


def criteria(events: pd.DataFrame) -> dict[str, pd.Series]:
    """For each of P1, P2 and P3, whether it is met by each event that can be judged."""
    pushes = events[["repulsion_before", "repulsion_after"]].dropna()
    return {
        "P1": events["closest_before"].dropna() <= NEAR_CENTROID,
        "P2": events["closest_after"].dropna() <= NEAR_CENTROID,
        "P3": (pushes["repulsion_before"] < -_PUSH) | (pushes["repulsion_after"] > _PUSH),
    }


def trace(
    motion: GroupTracks, order: Order, fish: int, frames: slice, repulsion_radius: Floats | None
) -> dict[str, Floats]:
    """One fish's coefficients c and p (eqs. 2.13, 2.14), and its distance over the radius."""
    position, momentum = motion.position[frames], order.momentum[frames]
    offset = from_centroid(position)[:, fish, None]
    repulsion = np.full(len(position), np.nan)
    if repulsion_radius is not None:
        away = position[:, fish, None] - position
        distance = length(away)
        frame, other = np.nonzero((distance > 0) & (distance < repulsion_radius[fish]))
        push = np.zeros_like(away[:, :1])
        np.add.at(push[:, 0], frame, away[frame, other] / distance[frame, other, None])
        repulsion = np.nan_to_num(turning_with(momentum, offset, push)[:, 0])
    return {
        "coefficient": turning_with(momentum, offset, motion.velocity[frames, fish, None])[:, 0],
        "distance": length(offset[:, 0]) / order.radius[frames],
        "repulsion": repulsion,
    }


def _spells(against: Flags, fps: float) -> Integers:
    """(spells, 2) first and last frames, after joining across short gaps."""
    edges = np.flatnonzero(np.diff(against, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    apart = starts[1:] - stops[:-1] > round(_JOINED * fps)
    starts, stops = starts[np.r_[True, apart]], stops[np.r_[apart, True]]
    return np.c_[starts, stops - 1][stops - starts >= max(round(_SHORTEST * fps), 2)]


def _describe(
    motion: GroupTracks, order: Order, fish: int, first: int, last: int, radius: Floats | None
) -> tuple[float, ...]:
    window, pushed = round(WINDOW * motion.fps), round(_AFTER_PASSAGE * motion.fps)
    before = trace(motion, order, fish, slice(max(first - window, 0), first + 1), radius)
    after = trace(motion, order, fish, slice(last, last + window + pushed + 1), radius)
    # The spell's own end frames are tracked, so each window has a minimum.
    entry, leaving = np.nanargmin(before["distance"]), np.nanargmin(after["distance"][: window + 1])
    # A passage may have come in the part of a window that was not recorded.
    begun, ended = first >= window, last + window < len(motion.position)
    return (
        fish,
        first,
        last,
        float(tracked_mean(order.polarisation[first : last + 1])),
        float(tracked_mean(length(order.momentum[first : last + 1]))),
        before["distance"][entry] if begun else np.nan,
        after["distance"][leaving] if ended else np.nan,
        before["repulsion"][entry:].sum() / motion.fps if begun else np.nan,
        after["repulsion"][leaving : leaving + pushed + 1].sum() / motion.fps if ended else np.nan,
    )
