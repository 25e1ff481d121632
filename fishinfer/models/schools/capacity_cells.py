"""Cell lists: fish sorted by the cube that they are in, and the ranges of those near a point."""

import math

import numpy as np

from fishinfer.core.arrays import Integers
from fishinfer.models.schools.capacity_state import School
from fishinfer.models.schools.compiling import inlined, subroutine


@subroutine
def sort_into_cells(school: School) -> None:
    state, starts, listed, cells = school.state, school.starts, school.listed, school.cells
    fish = state.shape[1]
    cell, place = np.zeros(fish, np.int64), np.empty(fish, np.uint32)
    starts[:] = 0
    for i in range(fish):
        for axis in (2, 1, 0):
            cell[i] = cell[i] * cells + math.floor(state[axis, i] * school.per_length) % cells
        starts[cell[i]] += 1
    for c in range(1, len(starts)):
        starts[c] += starts[c - 1]
    for i in range(fish - 1, -1, -1):
        starts[cell[i]] -= 1
        place[i] = starts[cell[i]]
    for row in range(len(state) + 1):
        values = state[row] if row < len(state) else school.moved
        old = values.copy()
        for i in range(fish):
            values[place[i]] = old[i]
    for slot in range(len(listed)):
        others = listed[slot].copy()
        for i in range(fish):
            listed[slot, place[i]] = place[others[i]]


@inlined
def runs_near(
    school: School, x: float, y: float, z: float, radius: float, gap: int, runs: Integers
) -> int:
    """Fill `runs` with rising ranges of fish that cover a ball, joining those under `gap` apart."""
    cells, starts, count, end = school.cells, school.starts, 0, -gap
    x_low, x_wrapped, x_span = _span(x, radius, school.per_length, cells)
    y_low, y_wrapped, y_span = _span(y, radius, school.per_length, cells)
    z_low, z_wrapped, z_span = _span(z, radius, school.per_length, cells)
    for a in range(z_span):
        layer = a if a < z_wrapped else z_low + a - z_wrapped
        for b in range(y_span):
            row = cells * (cells * layer + (b if b < y_wrapped else y_low + b - y_wrapped))
            for piece in range(0 if x_wrapped else 1, 2):
                low, high = (x_low, x_low + x_span - x_wrapped) if piece else (0, x_wrapped)
                start, stop = starts[row + low], starts[row + high]
                if stop > start:
                    if start - end >= gap:
                        runs[count, 0] = start
                        count += 1
                    runs[count - 1, 1] = end = stop
    return count


@inlined
def _span(centre: float, radius: float, per_length: float, cells: int) -> tuple[int, int, int]:
    """Along one axis: the first cell, how many lie past the grid's edge, and how many in all."""
    low = math.floor((centre - radius) * per_length)
    span = min(max(math.floor((centre + radius) * per_length) - low + 1, 0), cells)
    low %= cells
    return low, max(low + span - cells, 0), span
