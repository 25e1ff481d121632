"""Trackers that lose a fish give it a new id. Here such fragments are laid end to end."""

from dataclasses import replace

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.tracks.io.points import extent
from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.io.tracks import Tracks

_SHORTEST_MEAN = 3  # observations per id, below which many ids cannot be following fish
# Two ids are on one fish if they are closer than these shares of ...
_OF_EXTENT = 0.03  # ... the tracks' extent, which is about half a body in a usual tank, and
_OF_SPACING = 0.3  # ... the usual distance to the nearest neighbour.
_IF_CROWDED = 5


def join_fragments(tracks: Tracks, index: Integers, reading: Reading) -> tuple[Tracks, Integers]:
    """As few fish as hold every id, none twice at once, or as many as the user states.

    No position is added: whether the gap at a join can be filled is for cleaning to judge.

    Args:
        index: the frame of each observation, from 0. It is returned for those that are kept.
    """
    count, stated, log = len(tracks.ids), reading.group_size, tracks.log
    if stated is not None and count <= stated:
        if count < stated:
            log.warn(f"--group-size is {stated:,}, but there are only {count:,} ids.")
        return tracks, index
    stimuli = {*tracks.stimulus, *reading.stimulus}
    if stated is not None:
        tracks, index = _kept(tracks, index, np.isfinite(tracks.positions[:, 0]))
    starts, ends = _spans(tracks, index, stimuli)
    if stated is None and np.ptp(starts) == np.ptp(ends) == 0:
        return tracks, index
    if count > 100 and len(index) < _SHORTEST_MEAN * count and _most_at_once(starts, ends) < count:
        raise log.error(
            f"its {len(index):,} rows have {count:,} ids, so the ids do not follow fish. Link the "
            "points into tracks first, or pick another column with --columns id=NAME."
        )
    tracks, index = _once_per_fish(tracks, index, stimuli, stated)
    if stated is not None:
        tracks, index = _within_group_size(tracks, index, stated, stimuli)
    starts, ends = _spans(tracks, index, stimuli)
    fish = _most_at_once(starts, ends)
    if stated is not None and fish < stated:
        log.warn(f"--group-size is {stated:,}, but at most {fish:,} fish are seen at once.")
    if fish == len(tracks.ids) == len(set(tracks.ids)):
        return tracks, index
    first_places, last_places = (_positions_at(tracks, index, frames) for frames in (starts, ends))
    slots = _assign(starts, ends, first_places, last_places, fish)
    by_start = np.argsort(starts, kind="stable")
    earliest = by_start[np.unique(slots[by_start], return_index=True)[1]]
    log.warn(
        f"There are {count:,} ids but at most {fish:,} at once, so they were joined, end to "
        f"nearest start, into {fish:,} fish. Identities may change at the joins."
    )
    names = [tracks.ids[code] for code in earliest]
    ids = tuple(f"{name}_{n}" if name in names[:n] else name for n, name in enumerate(names))
    return replace(tracks, fish=slots[tracks.fish], ids=ids).sorted_by_id(), index


def _kept(tracks: Tracks, index: Integers, kept: Flags) -> tuple[Tracks, Integers]:
    if not kept.any():
        raise tracks.log.error("every position is missing. Check the tracking and the columns.")
    return tracks.take(np.flatnonzero(kept)), index[kept]


def _spans(tracks: Tracks, index: Integers, stimuli: set[str]) -> tuple[Integers, Integers]:
    """Each id's first and last frame. A stimulus counts as always there, and is never joined."""
    starts, ends = np.full(len(tracks.ids), index.max()), np.zeros(len(tracks.ids), np.int64)
    np.minimum.at(starts, tracks.fish, index)
    np.maximum.at(ends, tracks.fish, index)
    whole = [name in stimuli for name in tracks.ids]
    starts[whole], ends[whole] = 0, index.max()
    return starts, ends


def _most_at_once(starts: Integers, ends: Integers) -> int:
    ended = np.searchsorted(np.sort(ends), np.sort(starts))
    return int((np.arange(1, len(starts) + 1) - ended).max())


def _rows_by_id(tracks: Tracks, index: Integers) -> list[Integers]:
    order = np.lexsort((index, tracks.fish))
    return np.split(order, np.cumsum(np.bincount(tracks.fish, minlength=len(tracks.ids)))[:-1])


def _once_per_fish(
    tracks: Tracks, index: Integers, stimuli: set[str], stated: int | None
) -> tuple[Tracks, Integers]:
    """The clear cases go first, so that they do not count as a crowd for the others."""
    dropped, place = 0, ""
    for limit in dict.fromkeys([None, stated]):
        twice = _tracked_twice(tracks, index, stimuli, limit)
        if twice.any():
            dropped, place = dropped + int(twice.sum()), place or tracks.place(int(twice.argmax()))
            tracks, index = _kept(tracks, index, ~twice)
    if dropped:
        tracks.log.warn(
            f"Positions where two ids were on one fish were kept once, which dropped {dropped:,}, "
            f"from {place}."
        )
    return tracks, index


def _tracked_twice(tracks: Tracks, index: Integers, stimuli: set[str], stated: int | None) -> Flags:
    """The rows of an id that goes on for a while after another has taken over its fish."""
    twice, (starts, ends) = np.zeros(len(index), bool), _spans(tracks, index, stimuli)
    if starts.max() == starts.min() or ends.min() == ends.max():
        return twice
    rows, lengths = _rows_by_id(tracks, index), ends - starts + 1
    by_frame = np.argsort(index, kind="stable")
    bounds = np.searchsorted(index[by_frame], [ends, ends + 1])
    close, places = _same_fish_distance(tracks, index), tracks.positions[:, :2]
    is_fish = np.array([name not in stimuli for name in tracks.ids])
    for old in np.flatnonzero(ends < index.max()):
        beside = by_frame[bounds[0, old] : bounds[1, old]]
        others = tracks.fish[beside]
        # Where there are more ids than the stated fish, a new one is believed from farther off.
        crowded = len(beside) > (stated or np.inf)
        limits = close * np.where(crowded & (starts[others] > starts[old]), _IF_CROWDED, 1)
        gaps = np.hypot(*(places[beside] - places[rows[old][-1]]).T)
        possible = np.flatnonzero(
            (gaps < 2 * limits) & (ends[others] > ends[old]) & is_fish[others]
        )
        for candidate in possible[np.argsort(gaps[possible])]:
            new = others[candidate]
            _, own, other = np.intersect1d(index[rows[old]], index[rows[new]], False, True)
            apart = np.hypot(*(places[rows[old][own]] - places[rows[new][other]]).T)
            brief = 2 * len(own) <= max(lengths[old], lengths[new])
            if brief and np.mean(apart < limits[candidate]) > 0.5:
                twice[rows[old][index[rows[old]] >= starts[new]]] = True
                break
    return twice


def _same_fish_distance(tracks: Tracks, index: Integers) -> float:
    from scipy.spatial import KDTree

    sampled = np.isin(index, np.linspace(0, index.max(), 50).astype(int))
    sampled &= (np.abs(tracks.positions[:, :2]) < 1e12).all(axis=1)
    points, frames = tracks.positions[sampled, :2], index[sampled]
    spacings = [
        np.median(KDTree(own).query(own, k=2)[0][:, 1])  # infinite for a fish alone
        for own in (points[frames == frame] for frame in np.unique(frames))
    ]
    spacing = np.quantile(spacings, 0.5, method="higher") if spacings else np.inf
    return float(min(_OF_EXTENT * extent(tracks.positions), _OF_SPACING * spacing))


def _within_group_size(
    tracks: Tracks, index: Integers, fish: int, stimuli: set[str]
) -> tuple[Tracks, Integers]:
    """In pieces of which at most `fish` overlap. The longest ids stay; pieces share their names."""
    starts = np.sort(_spans(tracks, index, stimuli)[0])
    rows = _rows_by_id(tracks, index)
    taken, pieces = np.zeros(index.max() + 1, int), np.full(len(index), -1)
    names: list[str] = []
    for code in sorted(
        range(len(rows)), key=lambda n: (tracks.ids[n] not in stimuli, -len(rows[n]))
    ):
        own = rows[code][taken[index[rows[code]]] < fish]
        frames = index[own]
        if tracks.ids[code] in stimuli:
            taken += 1
            parts = [own]
        elif len(own):
            # An id gives up its place during a gap in which another starts, or has no room.
            full = np.cumsum(taken[frames[0] : frames[-1] + 1] >= fish)[frames - frames[0]]
            begun = np.searchsorted(starts, frames[1:]) - np.searchsorted(
                starts, frames[:-1], "right"
            )
            parts = np.split(own, np.flatnonzero((np.diff(full) > 0) | (begun > 0)) + 1)
            for part in parts:
                taken[index[part[0]] : index[part[-1]] + 1] += 1
        else:
            parts = []
        for part in parts:
            pieces[part] = len(names)
            names.append(tracks.ids[code])
    if (surplus := pieces < 0).any():
        tracks.log.warn(
            f"Where more than --group-size {fish:,} ids were present, the shortest were dropped: "
            f"{surplus.sum():,} positions, from {tracks.place(int(surplus.argmax()))}."
        )
    kept, index = _kept(tracks, index, ~surplus)
    return replace(kept, fish=pieces[~surplus], ids=tuple(names)).sorted_by_id(), index


def _positions_at(tracks: Tracks, index: Integers, frames: Integers) -> Floats:
    rows = np.flatnonzero(index == frames[tracks.fish])
    positions = np.full((len(frames), 2), np.nan)
    positions[tracks.fish[rows]] = tracks.positions[rows, :2]
    return np.where(np.abs(positions) < 1e12, positions, np.nan)


def _assign(
    starts: Integers, ends: Integers, first_places: Floats, last_places: Floats, fish: int
) -> Integers:
    """Give each fragment, in order of time, the free fish that was last seen nearest to it."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    slots = np.empty(len(starts), np.int32)
    busy_until, last_seen = np.full(fish, -1), np.full((fish, 2), np.nan)
    # A fish not yet seen beats one last seen across the tank, but not one close by.
    unseen = 0.2 * np.ptp(np.nan_to_num(np.r_[first_places, last_places]), axis=0).max()
    order = np.argsort(starts, kind="stable")
    for new in np.split(order, np.flatnonzero(np.diff(starts[order])) + 1):
        free = np.flatnonzero(busy_until < starts[new[0]])
        if busy_until.max() < 0 or len(new) * len(free) > 10**7:
            chosen = free[: len(new)]
        else:
            distances = np.nan_to_num(cdist(first_places[new], last_seen[free]), nan=unseen)
            chosen = free[linear_sum_assignment(distances)[1]]
        slots[new], busy_until[chosen], last_seen[chosen] = chosen, ends[new], last_places[new]
    return slots
