"""Observations laid out as (frames, fish, axes), with NaN for every kind of missing."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.tracks.io.clock import Clock, on_one_clock, read_clock
from fishinfer.tracks.io.fragments import join_fragments
from fishinfer.tracks.io.limits import MAX_EMPTINESS, SMALL_GRID, check_grid
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.io.tracks import Tracks

_LONGEST_STEP = 1.75  # frames: uneven stamps further apart than this enclose a gap
_PLACEHOLDERS = (0, -1, -99, 999, -999, -1000, 9999, -9999, 99999, -99999)
_ABSURD = 1e12


class Grid(NamedTuple):
    positions: Floats
    ids: tuple[str, ...]
    clock: Clock


def on_grid(tracks: Tracks, reading: Reading) -> Grid:
    tracks = on_one_clock(_placeable(tracks))
    clock = read_clock(tracks, trust_stamps=reading.fps is None and tracks.fps is None)
    frames = tracks.frames or int(clock.index.max()) + 1
    tracks, index = join_fragments(tracks, clock.index, reading)
    clock, fish, log = replace(clock, index=index), len(tracks.ids), tracks.log
    if frames * fish > max(MAX_EMPTINESS * len(clock.index), SMALL_GRID):
        raise log.error(
            f"its {len(clock.index):,} rows would spread over {frames:,} frames of {fish:,} ids, "
            "almost all empty. Check the id and frame columns, or split the file."
        )
    check_grid(frames, fish, log)
    if tracks.positions.shape[1] == 3 and not np.isfinite(tracks.positions[:, 2]).any():
        tracks = replace(tracks, positions=tracks.positions[:, :2])
    _check_repeats(tracks, clock.index, frames)
    positions = np.full((frames, fish, tracks.positions.shape[1]), np.nan)
    positions[clock.index, tracks.fish] = tracks.positions
    _blank_missing(positions, log)
    if clock.uneven:
        positions = _interpolated(tracks, clock, positions[clock.index, tracks.fish])
    _check_seen(positions, tracks, counted=reading.group_size is not None)
    return Grid(positions, tracks.ids, clock)


def _check_seen(positions: Floats, tracks: Tracks, counted: bool) -> None:
    """A mistyped id or a reflection makes a fish that is hardly ever there."""
    present = np.isfinite(positions[..., 0])
    seen = present.sum(axis=0)
    if not seen.any():
        raise tracks.log.error("every position is missing. Check the tracking and the columns.")
    rare = (seen <= max(1, 0.01 * seen.max())) & (2 * seen < seen.max())
    if rare.any():
        tracks.log.warn(
            f"Ids with hardly any positions: {rare.sum():,}, such as "
            f"{quoted(tracks.ids[rare.argmax()])} with {seen[rare.argmax()]:,}. If they are not "
            "fish, delete them."
        )
    elif not counted and len(present) > 100 and _ids_take_turns(present):
        tracks.log.warn(
            f"Some of its {len(seen):,} ids end before others begin. If the tracker gave new ids "
            "to fish that it had lost, state how many fish there are with --group-size."
        )


def _ids_take_turns(present: Flags) -> bool:
    """Tables with a column or a row for every id in every frame are not joined unasked."""
    present = present[:, present.any(axis=0)]
    return bool(present.argmax(axis=0).max() >= len(present) - present[::-1].argmax(axis=0).max())


def _placeable(tracks: Tracks) -> Tracks:
    """Without the rows that have no frame number, or no time where there are no frames."""
    if tracks.frame is not None and tracks.time is not None and np.isnan(tracks.frame).all():
        tracks = replace(tracks, frame=None)
    what, values = ("time", tracks.time) if tracks.frame is None else ("frame", tracks.frame)
    placed = np.abs(np.asarray(values)) < 1e300
    if placed.all():
        return tracks
    lost = np.flatnonzero(~placed & np.isfinite(tracks.positions[:, 0]))
    if not placed.any():
        if not len(lost):
            raise tracks.log.no_rows()
        raise tracks.log.error(f"the {what} column is empty. Fill it in, or remove it.")
    if len(lost):
        tracks.log.warn(
            f"Positions without a {what} were dropped: {len(lost):,}, from {tracks.place(lost[0])}."
        )
    return tracks.take(np.flatnonzero(placed))


def _check_repeats(tracks: Tracks, index: Integers, frames: int) -> None:
    cells = index * len(tracks.ids) + tracks.fish
    taken = np.zeros(frames * len(tracks.ids), dtype=bool)
    taken[cells] = True
    if np.count_nonzero(taken) == len(cells):
        return
    order = np.argsort(cells, kind="stable")
    repeats = np.flatnonzero(np.diff(cells[order]) == 0)
    earliest = repeats[order[repeats + 1].argmin()]
    first, second = order[earliest], order[earliest + 1]
    what, values = ("time", tracks.time) if tracks.frame is None else ("frame", tracks.frame)
    rows = f" (rows {tracks.row(first)} and {tracks.row(second)})" if tracks.row(first) else ""
    moment = f"{what} {np.asarray(values)[first]:.12g}{rows}"
    if len(tracks.ids) == 1 and len(repeats) > max(1, len(cells) / 4):
        raise tracks.log.error(
            f"{moment} is repeated, as are many others, and no ids tell the rows apart. If they "
            "are several fish, track their identities or name their column with --columns id=NAME."
        )
    raise tracks.log.error(
        f"id {quoted(tracks.ids[tracks.fish[first]])} is repeated at {moment}. Delete the "
        "duplicate, or tell the rows apart with an id or a recording column (--columns id=NAME)."
    )


def _blank_missing(positions: Floats, log: Log) -> None:
    """A position that lacks one coordinate lacks all, and placeholders are no positions."""
    axes = np.moveaxis(positions, -1, 0)
    usable = np.logical_and.reduce([np.abs(axis) < _ABSURD for axis in axes])
    if not usable.all():
        if absurd := int(np.isfinite(positions[~usable]).all(axis=-1).sum()):
            log.warn(f"Positions beyond {_ABSURD:g} are missing: {absurd:,}.")
        positions[~usable] = np.nan
    x, y = axes[:2]
    for value in np.intersect1d(x[x == y], _PLACEHOLDERS):
        marked = (x == value) & (y == value)
        if value < -100 or _is_reached_by_jumps(positions, marked):
            positions[marked] = np.nan
            log.warn(
                f"Positions at exactly ({value:g}, {value:g}) were taken for the tracker's mark "
                f"of a lost fish, and are missing: {marked.sum():,}."
            )


def _is_reached_by_jumps(positions: Floats, marked: np.ndarray) -> bool:
    """Whether fish reach these points by leaps, as they never do a real place."""
    steps = np.hypot(*np.moveaxis(np.diff(positions[..., :2], axis=0), -1, 0))
    known = np.isfinite(steps)
    leaps = steps[known & (marked[1:] != marked[:-1])]
    swum = steps[known & ~marked[1:] & ~marked[:-1]]
    if not len(leaps) or not len(swum):
        return False
    return bool(np.median(leaps) > 5 * np.quantile(swum, 0.9) > 0)


def _interpolated(tracks: Tracks, clock: Clock, observed: Floats) -> Floats:
    """Positions at even times, each between the two stamps around it and never across a gap."""
    assert tracks.time is not None and clock.rate is not None
    stamps = (tracks.time - tracks.time.min()) * clock.rate
    even = np.arange(int(stamps.max() + 1e-6) + 1)
    positions = np.full((len(even), len(tracks.ids), observed.shape[1]), np.nan)
    order = np.lexsort((stamps, tracks.fish))
    for fish, rows in enumerate(np.split(order, np.cumsum(np.bincount(tracks.fish))[:-1])):
        own = stamps[rows]
        after = np.minimum(np.searchsorted(own, even - 1e-6), len(own) - 1)
        before = np.where(np.abs(own[after] - even) <= 1e-6, after, np.maximum(after - 1, 0))
        span = own[after] - own[before]
        share = ((even - own[before]) / np.where(span > 0, span, np.inf))[:, None]
        inside = (own[before] <= even + 1e-6) & (even <= own[after] + 1e-6)
        inside &= span <= _LONGEST_STEP
        start, end = observed[rows[before]], observed[rows[after]]
        positions[inside, fish] = (start + share * (end - start))[inside]
    tracks.log.warn(
        f"The time stamps are uneven, so positions were interpolated to {clock.rate:.6g} frames/s, "
        "never across a gap. If the camera ran evenly, give --fps."
    )
    return positions
