"""Trackers that lose a fish give it a new id. Here such fragments are laid end to end."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.io.tracks import Tracks

_SHORTEST_MEAN = 3  # observations per id, below which many ids cannot be following fish


def join_fragments(tracks: Tracks, index: Integers, apart: Collection[str]) -> Tracks:
    """As few fish as hold every id, none twice at once. Ids in `apart` stay on their own.

    No position is added: whether the gap at a join can be filled is for cleaning to judge.
    """
    count = len(tracks.ids)
    starts, ends = np.full(count, index.max()), np.zeros(count, np.int64)
    np.minimum.at(starts, tracks.fish, index)
    np.maximum.at(ends, tracks.fish, index)
    whole = [name in apart for name in tracks.ids]
    starts[whole], ends[whole] = 0, index.max()
    ended = np.searchsorted(np.sort(ends), np.sort(starts))
    fish = int((np.arange(1, count + 1) - ended).max())
    if fish == count:
        return tracks
    if count > 100 and len(index) < _SHORTEST_MEAN * count:
        raise tracks.log.error(
            f"its {len(index):,} rows have {count:,} ids, so the ids do not follow fish. Link the "
            "points into tracks first, or pick another column with --columns id=NAME."
        )
    heads, tails = (_positions_at(tracks, index, frames) for frames in (starts, ends))
    slots = _assign(starts, ends, heads, tails, fish)
    by_start = np.argsort(starts, kind="stable")
    founders = by_start[np.unique(slots[by_start], return_index=True)[1]]
    tracks.log.warn(
        f"There are {count:,} ids but at most {fish:,} at once, so they were joined, end to "
        f"nearest start, into {fish:,} fish. Identities may change at the joins."
    )
    ids = tuple(tracks.ids[code] for code in founders)
    return replace(tracks, fish=slots[tracks.fish], ids=ids).sorted_by_id()


def _positions_at(tracks: Tracks, index: Integers, frames: Integers) -> Floats:
    rows = np.flatnonzero(index == frames[tracks.fish])
    positions = np.full((len(frames), 2), np.nan)
    positions[tracks.fish[rows]] = tracks.positions[rows, :2]
    return np.where(np.abs(positions) < 1e12, positions, np.nan)


def _assign(starts: Integers, ends: Integers, heads: Floats, tails: Floats, fish: int) -> Integers:
    """Give each fragment, in order of time, the free fish that was last seen nearest to it."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    slots = np.empty(len(starts), np.int32)
    busy_until, last_seen = np.full(fish, -1), np.full((fish, 2), np.nan)
    # A fish not yet seen beats one last seen across the tank, but not one close by.
    unseen = 0.2 * np.ptp(np.nan_to_num(np.r_[heads, tails]), axis=0).max()
    order = np.argsort(starts, kind="stable")
    for new in np.split(order, np.flatnonzero(np.diff(starts[order])) + 1):
        free = np.flatnonzero(busy_until < starts[new[0]])
        if busy_until.max() < 0 or len(new) * len(free) > 10**7:
            chosen = free[: len(new)]
        else:
            distances = np.nan_to_num(cdist(heads[new], last_seen[free]), nan=unseen)
            chosen = free[linear_sum_assignment(distances)[1]]
        slots[new], busy_until[chosen], last_seen[chosen] = chosen, ends[new], tails[new]
    return slots
