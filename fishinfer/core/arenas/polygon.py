"""A tank of any outline, with islands."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import shapely
from shapely.ops import orient, polylabel

from fishinfer.core.arenas.base import FAR, TINY, Arena, Wall, WallAhead, at_least, sign
from fishinfer.core.arrays import Array, Floats, Integers, namespace
from fishinfer.core.errors import FishinferError

MOST_VERTICES = 1000
_CELLS = 128  # along each side of the grid that lists the edges nearby
_CANDIDATES = 4  # edges listed for each cell
_OVERHANG = 1.1  # the grid's size over the tank's


@dataclass(frozen=True, eq=False, repr=False)
class Polygon(Arena):
    """Straight walls around the water and around any islands in it. Make one with `of`.

    Finding the nearest wall takes the same time for any number of vertices, as a grid lists the
    few edges that can be nearest in each of its cells. The arrays have one of a few fixed sizes,
    so that code compiled for one tank serves the next.

    Attributes:
        edges: (edges, 9) in the tank's own axes, with the water on the left of each: its start,
            its unit direction, its length, and the outward bisectors at its start and its end.
        curve: (edges,) 0 for the outer wall, 1 and up for islands, and −1 for padding.
        candidates: (cells, 4) indices into `edges`, for a square grid in rows along y.
        half_grid: (2,) half the grid's width and height.
    """

    edges: Floats
    curve: Integers
    candidates: Integers
    half_grid: Floats
    kind: ClassVar[str] = "polygon"
    has_wall: ClassVar[bool] = True
    usage: ClassVar[str] = "polygon:FILE"

    @classmethod
    def of(cls, curves: Sequence[Floats], depth: float | None = None) -> Self:
        """From the (vertices, 2) of the outer wall and then of each island, in either sense."""
        curves = _oriented(checked_region(curves))
        low, high = curves[0].min(axis=0), curves[0].max(axis=0)
        centre, half_grid = (low + high) / 2, _OVERHANG * (high - low) / 2
        edges = np.concatenate([_edges(vertices - centre) for vertices in curves])
        curve = np.repeat(np.arange(len(curves)), list(map(len, curves)))
        padding = max(16, 1 << (len(edges) - 1).bit_length()) - len(edges)
        return cls(
            np.pad(edges, [(0, padding), (0, 0)], mode="edge"),
            np.pad(curve, (0, padding), constant_values=-1),
            _candidates(edges, half_grid),
            half_grid,
            centre=(float(centre[0]), float(centre[1])),
            depth=depth,
        )

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        xp = namespace(x, y, self.edges)
        x, y = xp.broadcast_arrays(*self._to_tank(x, y))
        edges = xp.asarray(self.edges)
        edge = _columns(edges[self._nearest_edge(x, y)])
        _, _, along_x, along_y, _, *bisectors = edge
        beyond, left = _offsets(edge, x, y)
        # Past either end of the edge, the nearest point is a vertex, whose bisector tells the side.
        to_x, to_y = left * along_y - beyond * along_x, -left * along_x - beyond * along_y
        start_x, start_y, end_x, end_y = bisectors
        side = sign(
            xp.where(beyond < 0, to_x * start_x + to_y * start_y, to_x * end_x + to_y * end_y)
        )
        on_grid = (xp.abs(x) < self.half_grid[0]) & (xp.abs(y) < self.half_grid[1])
        to_vertex = xp.where(on_grid, side, -1.0) * xp.sqrt(beyond * beyond + left * left + TINY**2)
        abreast = (xp.abs(beyond) < 1e-9) & on_grid
        return Wall(
            xp.where(abreast, left, to_vertex),
            xp.where(abreast, along_y, to_x / to_vertex),
            xp.where(abreast, -along_x, to_y / to_vertex),
        )

    def _nearest_edge(self, x: Array, y: Array) -> Array:
        xp = namespace(x, y, self.edges)
        column, row = (
            _cell(place / half) for place, half in zip((x, y), self.half_grid, strict=True)
        )
        candidates = xp.asarray(self.candidates)[column * _CELLS + row].astype(np.int32)
        edges = xp.asarray(self.edges)[:, :5]
        nearest, least = candidates[..., 0], np.inf
        for index in _columns(candidates):
            beyond, left = _offsets(_columns(edges[index]), x, y)
            squared = beyond * beyond + left * left
            nearest, least = xp.where(squared < least, index, nearest), xp.minimum(squared, least)
        return nearest

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        xp = namespace(x, heading_x, self.edges)
        course = xp.broadcast_arrays(*self._to_tank(x, y), heading_x, heading_y)
        edges = xp.asarray(self.edges)
        # NumPy would hold every pair of a point and an edge at once.
        first = _first_met_in_blocks(edges, course) if xp is np else _first_met(edges, course)
        distance, _, side = _meeting(_columns(edges[first]), *course)
        distance = xp.where(self.wall(x, y).distance < 0, 0.0, at_least(distance, 0.0))
        return WallAhead(distance, side)

    @property
    def length(self) -> float:
        corners = shapely.get_coordinates(shapely.oriented_envelope(self._region()))
        return float(np.hypot(*np.diff(corners, axis=0).T).max())

    def resembles(self, other: Arena, tolerance: float = 0.04) -> bool:
        if not isinstance(other, Polygon):
            return False
        own = self._region()
        # A change of size by `tolerance` changes the area by twice that.
        return bool(own.symmetric_difference(other._region()).area <= 2 * tolerance * own.area)

    def mirrored(self) -> Self:
        return self.of([curve * (1, -1) for curve in self.outlines()], self.depth)

    def scaled(self, factor: float) -> Self:
        edges = self.edges * np.array([factor, factor, 1, 1, factor, 1, 1, 1, 1])
        return replace(super().scaled(factor), edges=edges, half_grid=self.half_grid * factor)

    def __str__(self) -> str:
        """x,y of each vertex in turn, with a slash before each island."""
        curves = [curve[:-1].round(6).ravel() + 0.0 for curve in self.outlines()]
        numbers = "/".join(",".join(f"{value:.12g}" for value in curve) for curve in curves)
        return ",".join([f"{self.kind}:{numbers}", *self._option_texts()])

    @classmethod
    def from_text(cls, numbers: str, options: dict[str, float]) -> Self:
        curves = [np.array(curve.split(","), float).reshape(-1, 2) for curve in numbers.split("/")]
        return cls.of(curves, options.get("depth"))

    def __repr__(self) -> str:
        return f"Polygon({str(self)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polygon) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def _own_outlines(self, z: float) -> list[Floats]:
        curves = [self.edges[self.curve == k, :2] for k in range(self.curve.max() + 1)]
        return [np.concatenate([vertices, vertices[:1]]) for vertices in curves]

    def _region(self) -> shapely.Polygon:
        outer, *islands = self._own_outlines(0.0)
        return shapely.Polygon(outer, islands)

    def _farthest_from_wall(self) -> tuple[float, float]:
        point = polylabel(self._region(), 1e-4 * self.half_grid.max())
        return point.x, point.y

    def _words(self, unit: str) -> str:
        (width, height), islands = 2 * self.half_grid / _OVERHANG, int(self.curve.max())
        words = f"polygon, {width:.1f} × {height:.1f} {unit}"
        return words + (f", {islands} island{'s' * (islands > 1)}" if islands else "")


def check_vertex_count(curves: Sequence[Floats]) -> None:
    if (count := sum(len(c) - np.array_equal(c[:1], c[-1:]) for c in curves)) > MOST_VERTICES:
        raise FishinferError(
            f"The polygon has {count:,} vertices, over the limit of {MOST_VERTICES:,}. Keep only "
            "those that shape the wall, or give a mask image."
        )


def checked_region(curves: Sequence[Floats]) -> shapely.Polygon:
    """The water within the first of `curves` and outside the others, if that is one tank."""
    check_vertex_count(curves)
    if not curves or any(len(np.unique(c, axis=0)) < 3 or not np.isfinite(c).all() for c in curves):
        raise FishinferError(
            "The polygon's outer wall and each of its islands need three vertices or more. Give "
            "an x and a y for each."
        )
    for curve in curves:
        if not shapely.LinearRing(curve).is_simple:
            raise FishinferError(
                f"The polygon crosses itself{_place_of_fault(shapely.Polygon(curve))}. List the "
                "vertices in their order along the wall."
            )
    region = shapely.Polygon(curves[0], curves[1:])
    if not region.is_valid:
        raise FishinferError(
            f"An island of the polygon crosses another wall or lies outside the water"
            f"{_place_of_fault(region)}. Give the outer wall first, with every obstacle that "
            "touches it as a part of it."
        )
    return region


def _place_of_fault(region: shapely.Polygon) -> str:
    place = shapely.is_valid_reason(region).partition("[")[2].rstrip("]").split()
    return " at ({:.6g}, {:.6g})".format(*map(float, place)) if len(place) == 2 else ""


def _oriented(region: shapely.Polygon) -> list[Floats]:
    """Open curves with the water on their left."""
    region = orient(shapely.remove_repeated_points(region))
    return [shapely.get_coordinates(curve)[:-1] for curve in shapely.get_rings(region)]


def _edges(vertices: Floats) -> Floats:
    step = np.roll(vertices, -1, axis=0) - vertices
    length = np.hypot(*step.T)[:, None]
    normal = step[:, ::-1] * (1, -1) / length
    bisector = normal + np.roll(normal, 1, axis=0)
    return np.hstack([vertices, step / length, length, bisector, np.roll(bisector, -1, axis=0)])


def _candidates(edges: Floats, half_grid: Floats) -> Integers:
    """For each cell, the edges that are nearest at its corners, and then the next nearest."""
    x, y = np.linspace(-half_grid, half_grid, _CELLS + 1).T
    columns, before = [], None
    for along in x:
        distance = np.hypot(*_offsets(list(edges.T), along, y[:, None]))
        excess = distance - distance.min(axis=1, keepdims=True)
        if before is not None:
            corners = np.array([before[:-1], before[1:], excess[:-1], excess[1:]])
            rank = corners.min(axis=0) + 1e-6 * corners.sum(axis=0)
            columns.append(np.argsort(rank)[:, np.arange(_CANDIDATES) % len(edges)])
        before = excess
    return np.concatenate(columns).astype(np.int16)


def _cell(place: Array) -> Array:
    """The index along one axis of a place between −1 and 1. NaN gets cell 0."""
    xp = namespace(place)
    index = xp.where(place > -1, (place + 1) * (_CELLS / 2), 0.0)
    return xp.minimum(index, _CELLS - 1).astype(np.int32)


def _columns(rows: Array) -> list[Array]:
    return [rows[..., k] for k in range(rows.shape[-1])]


def _offsets(edge: list[Array], x: Array, y: Array) -> tuple[Array, Array]:
    """How far a point lies past the ends of an edge (negative before it), and to its left."""
    start_x, start_y, along_x, along_y, length = edge[:5]
    xp, dx, dy = namespace(x, length), x - start_x, y - start_y
    along = dx * along_x + dy * along_y
    return xp.where(along < 0, along, at_least(along - length, 0.0)), dy * along_x - dx * along_y


def _meeting(
    edge: list[Array], x: Array, y: Array, heading_x: Array, heading_y: Array
) -> tuple[Array, Array, Array]:
    """The distance along a course to an edge's line, whether it leaves by the edge, and `side`."""
    start_x, start_y, along_x, along_y, length = edge[:5]
    dx, dy = x - start_x, y - start_y
    outward, left = heading_x * along_y - heading_y * along_x, dy * along_x - dx * along_y
    aside = heading_x * dy - heading_y * dx  # `outward` times the place along the edge
    met = (outward > 0) & (left > -1e-9) & (aside > -1e-9) & (aside < outward * length + 1e-9)
    distance = left / at_least(outward, TINY)
    return distance, met, heading_x * along_x + heading_y * along_y


def _first_met(edges: Array, course: Sequence[Array]) -> Array:
    distance, met, _ = _meeting(_columns(edges), *(values[..., None] for values in course))
    return namespace(distance).where(met, distance, FAR).argmin(axis=-1)


def _first_met_in_blocks(edges: Floats, course: Sequence[Floats]) -> Integers:
    flat = np.reshape(course, (4, -1))
    blocks = np.array_split(flat, 1 + flat.shape[1] * len(edges) // 2**16, axis=1)
    return np.concatenate([_first_met(edges, list(b)) for b in blocks]).reshape(course[0].shape)
