"""Patches that no fish entered, and whether something keeps the fish out of them.

Fish that follow the wall of a round tank leave its middle as empty as an island would. The edge
tells the two apart. A wall stops the fish at one line, again and again. An edge that is only the
limit of their excursions is set by a few of them, and moves back when part of the data is left out.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from fishinfer.core.arenas import Disc
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.tracks.tanks.raster import curves_of, outlines_of

_CELLS = 200  # along the longer side of the tracks
_CLEARANCE = 4  # cells; the radius of the smallest gap between paths that counts as empty
_SIDE = _CELLS + 4 * _CLEARANCE
_MOST_PATCHES = 12  # the largest are looked at
_PARTS = 4


@dataclass(frozen=True, eq=False)
class Patch:
    """An empty part of the convex hull of the tracks: an island, or a bay in its outline.

    Attributes:
        cells: (side, side) flags on the grid of its `Coverage`.
        disc: the largest empty circle whose centre is in it.
        area: in the square of the tracks' unit.
        passes: how many times a fish came to its edge.
        retreat: how far the edge moves back with a quarter of the data, as a share of the patch's
            radius or of the fish's usual distance from it, whichever is less.
    """

    cells: Flags
    disc: Disc
    area: float
    passes: int
    retreat: float

    @property
    def is_walled(self) -> bool:
        """With many passes the edge may retreat further, as fish favour parts of a tank."""
        return self.passes >= 20 and self.retreat < (0.5 if self.passes >= 100 else 0.17)


@dataclass(frozen=True, eq=False)
class Coverage:
    """Where fish swam, on a square grid.

    Attributes:
        origin, cell: the grid's lowest corner, and the side of a cell.
        points: (points, 2) fish after fish, in time order.
        path: (points,) the flat index of each point's cell.
        part: (points,) the quarter of the data that each is in. Each samples the whole recording.
        hull: the convex hull of the tracks.
    """

    origin: Floats
    cell: float
    points: Floats
    path: Integers
    part: Integers
    hull: shapely.Polygon

    @classmethod
    def of(cls, positions: Floats, swimming: Flags, sample: Floats) -> Self:
        """From tracks (frames, fish, axes), flags on the points to use, and a sample of those."""
        cell = float(np.ptp(sample[:, :2], axis=0).max()) / _CELLS
        origin = sample[:, :2].min(axis=0) - 2 * _CLEARANCE * cell
        fish, frame = np.nonzero(swimming.T)
        points = positions[frame, fish, :2]
        index = np.floor((points - origin) / cell)
        on_grid = ((index >= 0) & (index < _SIDE)).all(axis=1)
        part = frame[on_grid] * _PARTS**2 // len(positions) % _PARTS
        hull = shapely.linestrings(sample[:, :2]).convex_hull
        path = (index[on_grid] @ (_SIDE, 1)).astype(int)
        return cls(origin, cell, points[on_grid], path, part, hull)

    @cached_property
    def patches(self) -> list[Patch]:
        from scipy import ndimage  # slow to load, and not needed where the tank is known

        labels, _ = ndimage.label((self._clearance > _CLEARANCE) & (self._depth > _CLEARANCE))
        largest = np.argsort(-np.bincount(labels.ravel())[1:])[:_MOST_PATCHES] + 1
        found = (self._patch(labels == label) for label in largest)
        return [patch for patch in found if patch is not None]

    def outlines(self, patches: list[Patch]) -> list[Floats]:
        """The hull less `patches`: its outer curve and then its islands."""
        if not patches:
            return curves_of(self.hull.simplify(self.cell))
        water = (self._depth > 0) & ~np.any([patch.cells for patch in patches], axis=0)
        return [self.origin + self.cell * curve for curve in outlines_of(water, 1.5)]

    @cached_property
    def _depth(self) -> Floats:
        """Cells from the outside of the hull."""
        x, y = self.origin[:, None, None] + self.cell * (np.indices((_SIDE, _SIDE)) + 0.5)
        return _distance_to(~shapely.contains_xy(self.hull, x, y))

    @cached_property
    def _clearance(self) -> Floats:
        """Cells from the nearest path."""
        return _distance_to(_visited(self.path))

    @cached_property
    def _clearance_in_parts(self) -> Floats:
        parts = [_distance_to(_visited(self.path[self.part == k])) for k in range(_PARTS)]
        return np.mean(parts, axis=0)

    def _patch(self, core: Flags) -> Patch | None:
        """`core` holds the cells that are clear of all paths. None if it is small or shallow."""
        clearance = self._clearance * core
        radius = clearance.max()
        if radius <= _CLEARANCE or self._depth[core].max() < 0.05 * _CELLS:
            return None
        # The body leaves out the crevices between single paths, whose edges any data would fit.
        roundness = max(_CLEARANCE, radius / 2)
        from_body = _distance_to(clearance > roundness) - roundness
        distance = from_body.ravel()[self.path]
        scale = max(min(radius, float(np.median(distance))), 1e-9)
        near, far = distance < 0.2 * scale, distance > 0.5 * scale
        body = (from_body < 0) & (self._depth > _CLEARANCE)
        retreat = np.mean((self._clearance_in_parts - self._clearance)[body]) / scale
        x, y = self.origin + self.cell * np.add(np.divmod(clearance.argmax(), _SIDE), 0.5)
        # A bay reaches out to the hull, although its core stops short of it.
        to_core = _distance_to(core)
        mouth = (to_core < 3 * _CLEARANCE) & (self._depth <= _CLEARANCE) & (self._clearance > 1.5)
        cells = (to_core < _CLEARANCE) | (mouth & (self._depth[core].min() < _CLEARANCE + 2))
        return Patch(
            cells,
            Disc(x, y, radius * self.cell),
            np.count_nonzero(cells) * self.cell**2,
            count_passes(near, far),
            float(retreat) if scale >= _CLEARANCE else np.inf,  # a single thin path shows no wall
        )


def count_passes(near: Flags, far: Flags) -> int:
    """How often a path comes from points that are `far` to one that is `near`."""
    return int(np.count_nonzero(np.diff(near[near | far]))) // 2


def _visited(path: Integers) -> Flags:
    return np.bincount(path, minlength=_SIDE**2).reshape(_SIDE, _SIDE) > 0


def _distance_to(cells: Flags) -> Floats:
    from scipy import ndimage

    return ndimage.distance_transform_edt(~cells) if cells.any() else np.full(cells.shape, _SIDE)
