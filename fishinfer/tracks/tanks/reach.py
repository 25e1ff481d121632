"""How far the fish swam in each direction, and the shapes that match it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fishinfer.core.arenas import Circle, Ellipse, Rectangle
from fishinfer.core.arrays import Floats, Integers

_DIRECTIONS = 72


@dataclass(frozen=True, eq=False)
class Reach:
    """The support function of a cloud of points, with its outermost share left out.

    Attributes:
        angles: (directions,) evenly spaced.
        extent: (directions,) how far from the origin the cloud reaches along each.
    """

    angles: Floats
    extent: Floats

    @classmethod
    def of(cls, points: Floats, share: float, angles: Floats) -> Self:
        rank = len(points) - 1 - int(share * len(points))
        along = _normals(angles) @ points[:, :2].T
        along.partition(rank, axis=1)
        return cls(angles, along[:, rank].copy())

    @property
    def size(self) -> float:
        """Half the mean width."""
        return float(self.extent.mean())

    @property
    def has_area(self) -> bool:
        """False for points on one line."""
        return bool(self.extent.reshape(2, -1).sum(axis=0).min() > 1e-3 * self.size > 0)

    def circle(self) -> tuple[Circle, float]:
        """The best circle, and its mean misfit. Sides that the fish fell short of count less."""
        design = np.c_[np.ones(len(self.angles)), _normals(self.angles)]
        weights = np.ones(len(design))
        for _ in range(8):
            fit = np.linalg.lstsq(design * weights[:, None], self.extent * weights)[0]
            misfit = self.extent - design @ fit
            weights = 1 / np.hypot(1, np.minimum(misfit, 0) / (0.01 * self.size + 1e-30))
        circle = Circle(float(fit[0]), centre=(float(fit[1]), float(fit[2])))
        return circle, float(np.abs(misfit).mean())

    def rectangle(self) -> tuple[Rectangle, float]:
        """The smallest rectangle around the cloud, and its mean misfit with rounded corners."""
        sides = self.extent.reshape(4, -1)
        best = np.argmin((sides[0] + sides[2]) * (sides[1] + sides[3]))
        box = box_from_sides(sides[:, best], self.angles[best])
        # Fish cut corners, each by its own radius.
        radii = np.clip(self.corner_radii(box), 0, 0.7 * box.inradius)
        return box, self._corner_misfit(box, radii)

    def rounded_misfit(self, box: Rectangle) -> float:
        """The mean misfit of `box` with all its corners rounded alike, however much."""
        radius = np.clip(self.corner_radii(box).mean(), 0, box.inradius)
        return self._corner_misfit(box, np.full(4, radius))

    def corner_radii(self, box: Rectangle) -> Floats:
        """(4,) the radii that round the corners of `box` to match."""
        corner, cut, short = self._at_corners(box)
        return np.bincount(corner, cut * short) / np.bincount(corner, cut * cut)

    def _corner_misfit(self, box: Rectangle, radii: Floats) -> float:
        corner, cut, short = self._at_corners(box)
        return float(np.abs(short - radii[corner] * cut).mean())

    def _at_corners(self, box: Rectangle) -> tuple[Integers, Floats, Floats]:
        """In each direction: the corner, what a unit radius cuts off it, and what is cut off."""
        cos, sin = np.abs(_normals(self.angles - box.angle)).T
        from_centre = self.extent - _normals(self.angles) @ np.array(box.centre)
        corner = np.floor((self.angles - box.angle) / (np.pi / 2) + 1e-9).astype(int) % 4
        return corner, cos + sin - 1, (box.width * cos + box.height * sin) / 2 - from_centre

    def ellipse(self) -> tuple[Ellipse, float]:
        """The best ellipse, and its mean misfit.

        From its centre, an ellipse reaches √(a² cos² θ + b² sin² θ): a square that is linear in
        cos 2θ and sin 2θ.
        """
        x, y = centre = 2 * _normals(self.angles).T @ self.extent / len(self.angles)
        from_centre = self.extent - _normals(self.angles) @ centre
        design = np.c_[np.ones(len(self.angles)), _normals(2 * self.angles)]
        mean, *swing = fit = np.linalg.lstsq(design, from_centre**2)[0]
        axes = 2 * np.sqrt(np.maximum(mean + np.hypot(*swing) * np.array([1, -1]), 1e-6 * mean))
        angle = float(np.arctan2(swing[1], swing[0])) / 2
        quarters = round(angle / (np.pi / 2))
        ellipse = Ellipse(
            *np.roll(axes, quarters).tolist(),
            angle=angle - quarters * np.pi / 2,
            centre=(float(x), float(y)),
        )
        return ellipse, float(np.abs(from_centre - np.sqrt(np.maximum(design @ fit, 0))).mean())


def own_directions(points: Floats) -> Floats:
    """Directions counted from the cloud's long axis, so that they turn and mirror with it."""
    x, y = (points[:, :2] - points[:, :2].mean(axis=0)).T
    axis = np.arctan2(2 * x @ y, x @ x - y @ y) / 2
    return axis + np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS


def box_from_sides(extent: Floats, angle: float) -> Rectangle:
    """The rectangle that reaches `extent` along `angle` and each quarter turn after it."""
    x, y = _normals(angle + np.arange(4) * np.pi / 2).T @ extent / 2
    quarters = round(angle / (np.pi / 2))
    width, height = np.roll(extent[:2] + extent[2:], quarters).tolist()
    turn = float(angle - quarters * np.pi / 2)
    return Rectangle(width, height, angle=turn, centre=(float(x), float(y)))


def tightest_box(points: Floats, share: float, near: float) -> Rectangle:
    """The rectangle of least area, searched ever more finely around the angle `near`."""
    for step in np.radians([1.0, 0.2, 0.04]):
        angles = near + step * np.arange(-4, 5) + np.arange(4)[:, None] * np.pi / 2
        sides = Reach.of(points, share, angles.ravel()).extent.reshape(4, -1)
        best = np.argmin((sides[0] + sides[2]) * (sides[1] + sides[3]))
        near = angles[0, best]
    return box_from_sides(sides[:, best], near)


def _normals(angles: Floats) -> Floats:
    return np.c_[np.cos(angles), np.sin(angles)]
