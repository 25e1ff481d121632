"""The edges of a polygon, and tables that find the nearest one and the one ahead in fixed time.

Tables are indexed in axes in which the polygon lies within the square from −1 to 1.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fishinfer.core.arenas.base import FAR, TINY, at_least
from fishinfer.core.arrays import Array, Floats, Integers, namespace

_CELLS = 128  # along each axis of a table
_NEARBY = 4  # edges listed for each place
_INDEX_BITS = 1023  # enough for any edge's index


class Edge(NamedTuple):
    """From `x, y` along a unit vector for `length`, with the water on its left."""

    x: Array
    y: Array
    along_x: Array
    along_y: Array
    length: Array

    @classmethod
    def of(cls, rows: Array) -> Self:
        """From rows (..., 9) of `edge_rows`."""
        return cls(*(rows[..., k] for k in range(5)))

    def offsets(self, x: Array, y: Array) -> tuple[Array, Array]:
        """How far a point lies past the edge's ends (negative before it), and to its left."""
        dx, dy = x - self.x, y - self.y
        along = dx * self.along_x + dy * self.along_y
        beyond = namespace(along).where(along < 0, along, at_least(along - self.length, 0.0))
        return beyond, dy * self.along_x - dx * self.along_y

    def meeting(
        self, x: Array, y: Array, heading_x: Array, heading_y: Array
    ) -> tuple[Array, Array]:
        """The distance along a course to the edge's line, and whether it leaves by the edge."""
        dx, dy = x - self.x, y - self.y
        outward = heading_x * self.along_y - heading_y * self.along_x
        aside = heading_x * dy - heading_y * dx  # `outward` times the place along the edge
        leaves = (outward > 0) & (aside > -1e-9) & (aside < outward * self.length + 1e-9)
        return (dy * self.along_x - dx * self.along_y) / at_least(outward, TINY), leaves


def edge_rows(vertices: Floats) -> Floats:
    """(vertices, 9): the fields of each `Edge`, and the outward bisectors at its start and end."""
    step = np.roll(vertices, -1, axis=0) - vertices
    length = np.hypot(*step.T)[:, None]
    normal = step[:, ::-1] * (1, -1) / length
    bisector = normal + np.roll(normal, 1, axis=0)
    return np.hstack([vertices, step / length, length, bisector, np.roll(bisector, -1, axis=0)])


def table_of_places(edges: Floats, half_size: Floats) -> Integers:
    """(cells, 4): the edges that are nearest at each cell's corners, and then the next nearest."""
    x, y = np.linspace(-half_size, half_size, _CELLS + 1).T
    columns, before, listed = [], None, np.arange(_NEARBY) % len(edges)
    for along in x:
        beyond, left = Edge.of(edges).offsets(along, y[:, None])
        distance = np.sqrt(beyond * beyond + left * left)
        excess = distance - distance.min(axis=1, keepdims=True)
        if before is not None:
            least, total = np.minimum(before, excess), before + excess
            rank = np.minimum(least[:-1], least[1:]) + 1e-6 * (total[:-1] + total[1:])
            columns.append(np.argpartition(rank, listed.max())[:, listed])
        before = excess
    return np.concatenate(columns).astype(np.int16)


def nearest_edge(edges: Array, table: Array, half_size: Array, x: Array, y: Array) -> Array:
    """The index of the edge nearest to each point, from `table_of_places`."""

    def squared_distance(index: Array) -> Array:
        beyond, left = Edge.of(rows_at(edges, index)).offsets(x, y)
        return beyond * beyond + left * left

    return _cheapest(
        table, _cell(x / half_size[0]) * _CELLS + _cell(y / half_size[1]), squared_distance
    )


def table_of_lines(edges: Floats, half_size: Floats) -> Integers:
    """(cells, some): every edge by which a line in each cell can leave the water.

    A line has a direction (u, v) with |u| + |v| = 1, and an offset u y − v x. The offset of a
    vertex is linear in u, so its least and greatest in a cell are at the cell's two ends.
    """
    steps = edges[:, 2:4] * edges[:, 4:5]
    ends = np.array([edges[:, :2], edges[:, :2] + steps]) / half_size
    u, cells, found = np.linspace(-1, 1, _CELLS + 1), np.arange(_CELLS)[:, None], []
    for v in (np.abs(u) - 1, 1 - np.abs(u)):
        offsets = np.tensordot(np.c_[-v, u], ends, (1, 2))  # (directions, 2 ends, edges)
        for both in np.stack([offsets[:-1], offsets[1:]], axis=1):
            low, high = _cell(both.min(axis=(0, 1)) - 1e-9), _cell(both.max(axis=(0, 1)) + 1e-9)
            facing = (both[:, 1] > both[:, 0]).any(axis=0)
            found.append(facing & (low <= cells) & (cells <= high))
    cell, edge = np.nonzero(np.concatenate(found))
    place = np.arange(len(cell)) - np.searchsorted(cell, cell)
    # Few distinct widths, so that compiled code is reused.
    width = next(n for n in (4, 6, 8, 12, *2 ** np.arange(4, 12)) if n > place.max())
    table = np.zeros((2 * _CELLS**2, width), np.int16)
    table[cell, place] = edge
    return table


def edge_ahead(edges: Array, table: Array, half_size: Array, *course: Array) -> Array:
    """The first edge by which a course (x, y, heading_x, heading_y) leaves, or else has left."""
    x, y, u, v = (value / half_size[k % 2] for k, value in enumerate(course))
    xp, norm = namespace(x, u), abs(u) + abs(v) + TINY
    cell = (_cell(u / norm) + _CELLS * (v > 0)) * _CELLS + _cell((u * y - v * x) / norm)

    def cost(index: Array) -> Array:
        distance, leaves = Edge.of(rows_at(edges, index)).meeting(*course)
        return xp.where(leaves, xp.where(distance > -1e-9, distance, 1e6 * (1 - distance)), FAR**2)

    return _cheapest(table, cell, cost)


def rows_at(rows: Array, index: Array) -> Array:
    """Whole rows at once, with no check of bounds, are what compiled code fetches fastest."""
    return namespace(rows).take(rows, index, axis=0, mode="clip")


def _cheapest(table: Array, cell: Array, cost: Callable[[Array], Array]) -> Array:
    """Of the edges that `table` lists for each cell, the one of least cost, to four digits.

    The bits of positive floats sort as integers do. With its index in the last bits of each cost,
    a plain minimum finds the edge, which compiles to far quicker code than `argmin`.
    """
    listed = namespace(table).moveaxis(rows_at(table, cell), -1, 0).astype(np.int32)
    bits = cost(listed).astype(np.float32).view(np.int32)
    return ((bits & ~_INDEX_BITS) | listed).min(axis=0) & _INDEX_BITS


def _cell(place: Array) -> Array:
    """The index along one axis of a place between −1 and 1. NaN gets cell 0."""
    xp = namespace(place)
    index = xp.where(place > -1, (place + 1) * (_CELLS / 2), 0.0)
    return xp.minimum(index, _CELLS - 1).astype(np.int32)
