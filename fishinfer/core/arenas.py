"""Tanks. Lengths are in cm, z is depth below the surface, and methods take NumPy or JAX arrays."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fishinfer.core.arrays import Array, Floats, namespace
from fishinfer.core.errors import FishinferError

_TINY = 1e-12
_FAR = 1e9  # stands for "no wall": finite, so that derivatives stay finite too


class Wall(NamedTuple):
    """The nearest wall: its distance (negative outside) and its outward unit normal."""

    distance: Array
    normal_x: Array
    normal_y: Array


class WallAhead(NamedTuple):
    """The wall straight ahead: its distance, and the sine of the heading against its normal."""

    distance: Array
    side: Array


@dataclass(frozen=True, kw_only=True)
class Arena:
    """Open water, and the base of every tank.

    A `centre` of None has not been located: geometry then uses the origin. `depth` is that of the
    water, or None where it has neither surface nor bottom.
    """

    centre: tuple[float, float] | None = None
    depth: float | None = None
    kind: ClassVar[str] = "open"
    has_wall: ClassVar[bool] = False

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        return Wall(0 * x + _FAR, 0 * x + 1, 0 * x)

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        return WallAhead(0 * x + _FAR, 0 * x)

    @property
    def sizes(self) -> tuple[float, ...]:
        """The lengths that define the shape, in the order of its text form."""
        return ()

    @property
    def inradius(self) -> float:
        """The greatest distance from the wall."""
        return math.inf

    def outline(self) -> Floats:
        """The wall at the surface as a closed curve, (points, 2)."""
        return np.empty((0, 2))

    def centred(self) -> Self:
        """The same tank in its own axes."""
        return replace(self, centre=(0.0, 0.0))

    def to_tank(self, positions: Floats) -> Floats:
        """Positions (..., 2 or 3) in the axes of `centred()`."""
        moved = np.array(positions, dtype=float)
        moved[..., 0], moved[..., 1] = self._local(positions[..., 0], positions[..., 1])
        return moved

    def _local(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (x, y) if self.centre is None else (x - self.centre[0], y - self.centre[1])

    def _options(self) -> dict[str, float]:
        return {} if self.depth is None else {"depth": self.depth}

    def __str__(self) -> str:
        """The text that `parse_arena` reads back."""
        centre = self.centre if self.centre and self.has_wall else ()
        items = [f"{value:.10g}" for value in (*self.sizes, *centre)]
        items += [f"{name}={value:.10g}" for name, value in self._options().items()]
        return f"{self.kind}:{','.join(items)}" if items else self.kind


@dataclass(frozen=True)
class Periodic(Arena):
    """A box whose opposite faces are joined."""

    side: float
    kind: ClassVar[str] = "periodic"

    @property
    def sizes(self) -> tuple[float, ...]:
        return (self.side,)


@dataclass(frozen=True)
class Circle(Arena):
    """A round tank with a vertical wall."""

    radius: float
    kind: ClassVar[str] = "circle"
    has_wall: ClassVar[bool] = True

    def radius_at(self, z: Array) -> Array:
        return self.radius

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        x, y = self._local(x, y)
        x = x + _TINY  # the exact centre gets a unit normal too
        from_centre = namespace(x, y).sqrt(x * x + y * y)
        return Wall(self.radius_at(z) - from_centre, x / from_centre, y / from_centre)

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        xp = namespace(x, heading_x)
        x, y = self._local(x, y)
        radius, offset = self.radius_at(0.0), x * heading_y - y * heading_x
        half_chord = xp.sqrt(xp.maximum(radius**2 - offset**2, _TINY))
        distance = half_chord - x * heading_x - y * heading_y
        return WallAhead(xp.maximum(distance, 0.0), offset / radius)

    @property
    def sizes(self) -> tuple[float, ...]:
        return (self.radius,)

    @property
    def inradius(self) -> float:
        return float(self.radius_at(0.0))

    def outline(self) -> Floats:
        turn = np.linspace(0, 2 * np.pi, 181)
        return self.inradius * np.c_[np.cos(turn), np.sin(turn)] + (self.centre or (0, 0))


@dataclass(frozen=True)
class Bowl(Circle):
    """The cap of a sphere of `radius`, filled to `depth`. Wall distances are horizontal."""

    kind: ClassVar[str] = "bowl"

    def radius_at(self, z: Array) -> Array:
        xp = namespace(z, self.radius)
        below_centre = z + self.radius - self.depth
        return xp.sqrt(xp.maximum(self.radius**2 - below_centre**2, _TINY))

    @property
    def sizes(self) -> tuple[float, ...]:
        return (self.radius, self.depth or 0.0)

    def _options(self) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class Rectangle(Arena):
    """A rectangular tank, turned counter-clockwise by `angle` radians."""

    width: float
    height: float
    angle: float = field(default=0.0, kw_only=True)
    kind: ClassVar[str] = "rect"
    has_wall: ClassVar[bool] = True

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        xp = namespace(x, y)
        x, y = self._local(x, y)
        to_side, to_end = self.width / 2 - xp.abs(x), self.height / 2 - xp.abs(y)
        side = to_side < to_end
        normal = _turn(side * _sign(x), ~side * _sign(y), self.angle)
        return Wall(xp.minimum(to_side, to_end), *normal)

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        xp = namespace(x, heading_x)
        x, y = self._local(x, y)
        along, across = _turn(heading_x, heading_y, -self.angle)
        to_side = (self.width / 2 - _sign(along) * x) / (xp.abs(along) + _TINY)
        to_end = (self.height / 2 - _sign(across) * y) / (xp.abs(across) + _TINY)
        side = xp.where(to_side < to_end, _sign(along) * across, -_sign(across) * along)
        return WallAhead(xp.maximum(xp.minimum(to_side, to_end), 0.0), side)

    @property
    def sizes(self) -> tuple[float, ...]:
        return (self.width, self.height)

    @property
    def inradius(self) -> float:
        return min(self.sizes) / 2

    def outline(self) -> Floats:
        x, y = np.array([[1, -1, -1, 1, 1], [1, 1, -1, -1, 1]]) * np.c_[list(self.sizes)] / 2
        return np.column_stack(_turn(x, y, self.angle)) + np.array(self.centre or (0, 0))

    def centred(self) -> Self:
        return replace(self, centre=(0.0, 0.0), angle=0.0)

    def _local(self, x: Array, y: Array) -> tuple[Array, Array]:
        return _turn(*super()._local(x, y), -self.angle)

    def _options(self) -> dict[str, float]:
        return super()._options() | ({"angle": self.angle} if self.angle else {})


def _sign(value: Array) -> Array:
    return namespace(value).where(value < 0, -1.0, 1.0)


def _turn(x: Array, y: Array, angle: Array) -> tuple[Array, Array]:
    xp = namespace(angle)
    cos, sin = xp.cos(angle), xp.sin(angle)
    return cos * x - sin * y, sin * x + cos * y


_SHAPES: dict[str, tuple[type[Arena], tuple[str, ...], tuple[str, ...]]] = {
    "open": (Arena, (), ("depth",)),
    "periodic": (Periodic, ("side",), ()),
    "circle": (Circle, ("radius",), ("depth",)),
    "bowl": (Bowl, ("radius", "depth"), ()),
    "rect": (Rectangle, ("width", "height"), ("depth", "angle")),
}


def parse_arena(text: str | Arena) -> Arena:
    """Read `open`, `circle:R[,CX,CY]`, `rect:W,H[,CX,CY]`, `bowl:R0,DEPTH[,CX,CY]` or `periodic:L`.

    A flat-bottomed tank may add `,depth=D`, and a rectangle `,angle=A` in radians.
    """
    if isinstance(text, Arena):
        text = str(text)
    problem = FishinferError(
        f"Cannot use the arena {text!r}. Write open, circle:R[,CX,CY], rect:W,H[,CX,CY], "
        "bowl:R0,DEPTH[,CX,CY] or periodic:L, with positive sizes in cm."
    )
    kind, _, rest = str(text).lower().replace(" ", "").partition(":")
    items = rest.split(",") if rest else []
    try:
        shape, size_names, option_names = _SHAPES[kind]
        numbers = [float(item) for item in items if "=" not in item]
        options = {k: float(v) for k, v in (item.split("=") for item in items if "=" in item)}
    except (KeyError, ValueError):
        raise problem from None
    values = dict(zip(size_names, numbers, strict=False)) | options
    centre = numbers[len(size_names) :]
    if (
        len(numbers) - len(size_names) not in ((0, 2) if shape.has_wall else (0,))
        or not set(options) <= set(option_names)
        or not np.isfinite([*numbers, *options.values()]).all()
        or any(value <= 0 for name, value in values.items() if name != "angle")
        or (shape is Bowl and values["depth"] >= 2 * values["radius"])
    ):
        raise problem
    return shape(centre=(centre[0], centre[1]) if centre else None, **values)
