"""Nearest neighbours in large groups. A module of its own, so that pairs never load numba."""

import numba
import numpy as np

from fishinfer.core.arrays import Floats, Integers


@numba.njit(cache=True)
def nearest_by_sweep(x: Floats, y: Floats) -> Integers:
    """Sort each frame along x, then look left and right only as far as the best fish so far."""
    frames, fish = x.shape
    nearest = np.full((frames, fish), -1, dtype=np.int64)
    for frame in range(frames):
        tracked = np.flatnonzero(~np.isnan(x[frame]))
        order = tracked[np.argsort(x[frame][tracked])]
        sorted_x, sorted_y = x[frame][order], y[frame][order]
        for focal in range(len(order)):
            best = np.inf
            for direction in (-1, 1):
                other = focal + direction
                while 0 <= other < len(order):
                    dx, dy = sorted_x[other] - sorted_x[focal], sorted_y[other] - sorted_y[focal]
                    if dx * dx >= best:
                        break
                    if dx * dx + dy * dy < best:
                        best = dx * dx + dy * dy
                        nearest[frame, order[focal]] = order[other]
                    other += direction
    return nearest
