"""Each fish's nearest neighbours in recorded tracks."""

from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats, Integers

_WORTH_COMPILING = 3e7  # pairs of points; with fewer, NumPy is done before numba has loaded
_TREE_FROM = 100  # fish; in smaller groups it is quicker to compare all pairs
_SWEEP_UP_TO = 2000  # fish; in larger groups a tree is quicker
_BLOCK = 1 << 16


class Nearest(NamedTuple):
    """(frames, fish, k), nearest first. Where there is no such neighbour, −1 and NaN."""

    fish: Integers
    distance: Floats


def nearest_neighbours(position: Floats, k: int = 1, period: float | None = None) -> Nearest:
    """The `k` nearest tracked fish of each tracked fish, in every frame.

    Args:
        position: (frames, fish, axes), NaN where not tracked. Distances count all the axes, so
            pass `position[..., :2]` for horizontal ones.
        k: how many neighbours.
        period: the side of a periodic box.
    """
    others = _search(position, k, period)
    frame = np.arange(len(position))[:, None, None]
    offset = shortest_offset(position[frame, others] - position[:, :, None], period)
    distance = np.sqrt(np.einsum("...i,...i", offset, offset))
    return Nearest(others, np.where(others < 0, np.nan, distance))


def nearest_neighbour(position: Floats, period: float | None = None) -> Integers:
    """(frames, fish) index of the horizontally nearest tracked fish, or −1."""
    return _search(position[..., :2], 1, period)[..., 0]


def shortest_offset(offset: Floats, period: float | None) -> Floats:
    """An offset, taken through the faces of a periodic box where that is shorter."""
    return offset if period is None else offset - period * np.round(offset / period)


def _search(position: Floats, k: int, period: float | None) -> Integers:
    frames, fish, axes = position.shape
    if (fish, k) == (2, 1):
        return np.where(np.isnan(position[:, :1, :1] + position[:, 1:, :1]), -1, [[1], [0]])
    plain = (k, axes, period) == (1, 2, None)
    if plain and fish <= _SWEEP_UP_TO and frames * fish**2 > _WORTH_COMPILING:
        from fishinfer.tracks.kinematics.sweep_line import nearest_by_sweep  # loads numba

        return nearest_by_sweep(*np.ascontiguousarray(np.moveaxis(position, -1, 0)))[..., None]
    others = np.full((frames, fish, k), -1)
    if fish >= _TREE_FROM:
        for frame in range(frames):
            others[frame] = _by_tree(position[frame], k, period)
    elif fish > 1:
        rows = max(1, _BLOCK // fish**2)
        for start in range(0, frames, rows):
            block = slice(start, start + rows)
            others[block, :, :fish] = _compare_all(position[block], k, period)
    return others


def _compare_all(position: Floats, k: int, period: float | None) -> Integers:
    axes = np.ascontiguousarray(np.moveaxis(position, -1, 0))
    squared = np.fmin(
        sum(shortest_offset(axis[:, None] - axis[:, :, None], period) ** 2 for axis in axes), np.inf
    )
    everyone = np.arange(position.shape[1])
    squared[:, everyone, everyone] = np.inf
    order = squared.argmin(axis=2, keepdims=True) if k == 1 else np.argsort(squared)[..., :k]
    return np.where(np.take_along_axis(squared, order, axis=2) < np.inf, order, -1)


def _by_tree(points: Floats, k: int, period: float | None) -> Integers:
    from scipy.spatial import KDTree  # slow to load, and pairs never need it

    others, tracked = np.full((len(points), k), -1), np.flatnonzero(np.isfinite(points).all(axis=1))
    # Twice, as the remainder of a tiny negative number rounds to the period itself.
    points = points[tracked] if period is None else points[tracked] % period % period
    found = KDTree(points, boxsize=period).query(points, k + 1)[1]
    # Of fish at one place, a fish need not be the first that it finds.
    own = np.argsort(found == np.arange(len(points))[:, None], kind="stable")
    others[tracked] = np.append(tracked, -1)[np.take_along_axis(found, own[:, :k], axis=1)]
    return others
