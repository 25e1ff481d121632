"""Each fish's nearest neighbour in the horizontal plane."""

import numpy as np

from fishinfer.core.arrays import Floats, Integers

_WORTH_COMPILING = 3e7  # pairs of points; with fewer, NumPy is done before numba has loaded
_BLOCK = 1 << 16


def nearest_neighbour(position: Floats, period: float | None = None) -> Integers:
    """(frames, fish) index of the nearest tracked fish, or −1, from (frames, fish, 2 or 3).

    `period` is the side of a periodic box.
    """
    frames, fish = position.shape[:2]
    x, y = position[..., 0], position[..., 1]
    if fish == 2:
        return np.where(np.isnan(x[:, :1] + x[:, 1:]), -1, np.array([1, 0]))
    if period is None and frames * fish**2 > _WORTH_COMPILING:
        from fishinfer.tracks.kinematics.sweep_line import nearest_by_sweep

        return nearest_by_sweep(np.ascontiguousarray(x), np.ascontiguousarray(y))
    nearest = np.empty((frames, fish), dtype=np.int64)
    rows = max(1, _BLOCK // fish**2)
    for start in range(0, frames, rows):
        block = slice(start, start + rows)
        nearest[block] = _compare_all(x[block], y[block], period)
    return nearest


def shortest_offset(offset: Floats, period: float | None) -> Floats:
    """An offset, taken through the faces of a periodic box where that is shorter."""
    return offset if period is None else offset - period * np.round(offset / period)


def _compare_all(x: Floats, y: Floats, period: float | None) -> Integers:
    dx, dy = (shortest_offset(axis[:, None] - axis[:, :, None], period) for axis in (x, y))
    squared = np.fmin(dx * dx + dy * dy, np.inf)
    everyone = np.arange(x.shape[1])
    squared[:, everyone, everyone] = np.inf
    nearest = squared.argmin(axis=2)
    found = np.take_along_axis(squared, nearest[..., None], axis=2)[..., 0] < np.inf
    return np.where(found, nearest, -1)
