"""The questions that every arena answers, and the answers of open water."""

import math
from dataclasses import dataclass, field, replace
from typing import ClassVar, NamedTuple, Self

import numpy as np

from fishinfer.core.arrays import Array, Floats, namespace

TINY = 1e-12
FAR = 1e9  # stands for "no wall": finite, so that derivatives stay finite too


class Wall(NamedTuple):
    """The nearest wall: its distance (negative outside) and its unit normal, out of the water."""

    distance: Array
    normal_x: Array
    normal_y: Array


class WallAhead(NamedTuple):
    """The wall straight ahead: its distance, and the sine of the heading against its normal."""

    distance: Array
    side: Array


class Disc(NamedTuple):
    """A level circle of water, in cm."""

    x: float
    y: float
    radius: float


@dataclass(frozen=True, kw_only=True)
class Arena:
    """Open water, and the base of every tank. Lengths are in cm, and z is depth.

    `wall`, `ahead` and `contains` take numbers, NumPy arrays or JAX arrays of any one shape, and
    the first two can be differentiated. The other methods are for use outside compiled code.

    Attributes:
        centre: None if it has not been located. Geometry then uses the origin.
        depth: of the water, or None where it has neither surface nor bottom.
    """

    centre: tuple[float, float] | None = None
    depth: float | None = None
    kind: ClassVar[str] = "open"
    has_wall: ClassVar[bool] = False
    usage: ClassVar[str] = "open"
    size_names: ClassVar[tuple[str, ...]] = ()  # the fields in its text, before the centre
    option_names: ClassVar[tuple[str, ...]] = ("depth",)  # those that follow as name=value

    def wall(self, x: Array, y: Array, z: Array = 0.0) -> Wall:
        """The nearest wall on the level of each point."""
        return Wall(0 * x + FAR, 0 * x + 1, 0 * x)

    def ahead(self, x: Array, y: Array, heading_x: Array, heading_y: Array) -> WallAhead:
        """The wall that a straight course along a unit heading would meet, at the surface."""
        return WallAhead(0 * x + FAR, 0 * x)

    def contains(self, x: Array, y: Array, z: Array | None = None, margin: float = 0.0) -> Array:
        """Whether points are in the water, or at most `margin` beyond it. False for NaN."""
        if z is None:
            return self.wall(x, y).distance >= -margin
        # A bowl's wall is nearly level at the bottom, so the margin must count upward too.
        inside = self.wall(x, y, at_least(z - margin, 0.0)).distance >= -margin
        if self.depth is None:
            return inside
        return inside & (z >= -margin) & (z <= self.depth + margin)

    def outlines(self, z: float = 0.0) -> list[Floats]:
        """The walls at depth `z` as closed curves of (points, 2): the outer one, then islands."""
        return [np.column_stack(self._from_tank(*curve.T)) for curve in self._own_outlines(z)]

    def outline(self) -> Floats:
        """The outer wall at the surface as a closed curve, (points, 2)."""
        return self.outlines()[0] if self.has_wall else np.empty((0, 2))

    def section(self) -> Floats:
        """The tank seen along y as a closed curve, (points, 2) of x and depth. Empty if flat."""
        if not self.has_wall or self.depth is None:
            return np.empty((0, 2))
        depths = np.linspace(0, self.depth, 60)
        x = np.array([self.outlines(z)[0][:, 0] for z in depths])
        right, left = np.c_[x.max(axis=1), depths], np.c_[x.min(axis=1), depths]
        return np.concatenate([right, left[::-1], right[:1]])

    def largest_disc(self, z: float = 0.0) -> Disc:
        """The largest circle of water at depth `z`: a roomy place to start fish in."""
        x, y = self._from_tank(*self._farthest_from_wall())
        radius = self.wall(x, y, z).distance if self.has_wall else math.inf
        return Disc(float(x), float(y), float(radius))

    @property
    def inradius(self) -> float:
        """The greatest distance from a wall."""
        return self.largest_disc().radius

    @property
    def length(self) -> float:
        """The diameter or the longer side, at the surface."""
        return (
            float(np.ptp(self._own_outlines(0.0)[0], axis=0).max()) if self.has_wall else math.inf
        )

    @property
    def period(self) -> float | None:
        """The distance after which space repeats along every axis, if it does."""
        return None

    @property
    def sizes(self) -> tuple[float, ...]:
        """The lengths that define the shape, in the order of its text form."""
        return tuple(getattr(self, name) for name in self.size_names)

    def resembles(self, other: "Arena", tolerance: float = 0.04) -> bool:
        """Whether it has the same shape and, to a relative `tolerance`, size, wherever it lies."""
        return self.kind == other.kind and bool(np.allclose(self.sizes, other.sizes, tolerance))

    def centred(self) -> Self:
        """The same tank in its own axes."""
        return replace(self, centre=(0.0, 0.0))

    def to_tank(self, positions: Floats) -> Floats:
        """Positions (..., 2 or 3) in the axes of `centred()`."""
        moved = np.array(positions, dtype=float)
        moved[..., 0], moved[..., 1] = self._to_tank(positions[..., 0], positions[..., 1])
        return moved

    def mirrored(self) -> Self:
        """The same tank with y negated."""
        return replace(self, centre=self.centre and (self.centre[0], 0.0 - self.centre[1]))

    def scaled(self, factor: float) -> Self:
        """The same tank in a unit of length that is `factor` times smaller."""
        names = {*self.size_names, *(["depth"] if self.depth else [])}
        centre = self.centre and (self.centre[0] * factor, self.centre[1] * factor)
        return replace(self, centre=centre, **{n: getattr(self, n) * factor for n in names})

    def describe(self, unit: str = "cm") -> str:
        """The shape and its size in a few words, for a person."""
        return self._words(unit) + (f", {self.depth:.1f} {unit} deep" if self.depth else "")

    @property
    def label(self) -> str:
        """For one line of a message: its text if that is short, or else its description."""
        return str(self) if len(str(self)) <= 80 else self.describe()

    def __str__(self) -> str:
        """The text that `parse_arena` reads back."""
        centre = self.centre if self.centre and self.has_wall else ()
        items = [f"{value:.10g}" for value in (*self.sizes, *centre)] + self._option_texts()
        return f"{self.kind}:{','.join(items)}" if items else self.kind

    @classmethod
    def from_text(cls, numbers: str, options: dict[str, float]) -> Self:
        """From what follows the colon in its text. Raises ValueError if that is no such arena."""
        values = [float(item) for item in numbers.split(",")] if numbers else []
        sizes, centre = values[: len(cls.size_names)], values[len(cls.size_names) :]
        if len(centre) not in (0, 2 * cls.has_wall) or not np.isfinite(values).all():
            raise ValueError(numbers)
        named = dict(zip(cls.size_names, sizes, strict=True)) | options
        arena = cls(centre=(centre[0], centre[1]) if centre else None, **named)
        if not (all(size > 0 for size in sizes) and arena._is_possible()):
            raise ValueError(numbers)
        return arena

    # A shape overrides these too. Its own axes have their origin at its centre.

    def _own_outlines(self, z: float) -> list[Floats]:
        return []

    def _farthest_from_wall(self) -> tuple[float, float]:
        return 0.0, 0.0

    def _is_possible(self) -> bool:
        return True

    def _words(self, unit: str) -> str:
        return "open water"

    def _to_tank(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (x, y) if self.centre is None else (x - self.centre[0], y - self.centre[1])

    def _from_tank(self, x: Array, y: Array) -> tuple[Array, Array]:
        return (x, y) if self.centre is None else (x + self.centre[0], y + self.centre[1])

    def _option_texts(self) -> list[str]:
        values = {name: getattr(self, name) for name in self.option_names}
        return [f"{name}={value:.10g}" for name, value in values.items() if value]


@dataclass(frozen=True)
class Periodic(Arena):
    """A box whose opposite faces are joined."""

    side: float
    kind: ClassVar[str] = "periodic"
    usage: ClassVar[str] = "periodic:L"
    size_names: ClassVar[tuple[str, ...]] = ("side",)
    option_names: ClassVar[tuple[str, ...]] = ()

    @property
    def period(self) -> float:
        return self.side

    def _words(self, unit: str) -> str:
        return str(self)


@dataclass(frozen=True)
class Oblong(Arena):
    """A tank with two axes of symmetry, turned counter-clockwise by `angle` radians."""

    width: float
    height: float
    angle: float = field(default=0.0, kw_only=True)
    has_wall: ClassVar[bool] = True
    size_names: ClassVar[tuple[str, ...]] = ("width", "height")
    option_names: ClassVar[tuple[str, ...]] = ("depth", "angle")

    def centred(self) -> Self:
        return replace(self, centre=(0.0, 0.0), angle=0.0)

    def mirrored(self) -> Self:
        return replace(super().mirrored(), angle=0.0 - self.angle)

    def _words(self, unit: str) -> str:
        turn = round(np.degrees(self.angle))
        return f"{self.width:.1f} × {self.height:.1f} {unit}" + f", turned {turn}°" * bool(turn)

    def _to_tank(self, x: Array, y: Array) -> tuple[Array, Array]:
        return rotate(*super()._to_tank(x, y), -self.angle)

    def _from_tank(self, x: Array, y: Array) -> tuple[Array, Array]:
        return super()._from_tank(*rotate(x, y, self.angle))


def sign(value: Array) -> Array:
    """±1, and never 0."""
    return namespace(value).where(value < 0, -1.0, 1.0)


def at_least(value: Array, floor: Array) -> Array:
    """The larger of the two. JAX's own `maximum` finds its derivative by a test for equality, which
    fails where compiled code rounds one expression in two ways, and then gives 0."""
    return namespace(value, floor).where(value < floor, floor, value)


def unit_vector(x: Array, y: Array) -> tuple[Array, Array, Array]:
    """The direction of a vector, and its length. The null vector points along x."""
    x = x + TINY
    length = namespace(x, y).sqrt(x * x + y * y)
    return x / length, y / length, length


def rotate(x: Array, y: Array, angle: Array) -> tuple[Array, Array]:
    xp = namespace(angle)
    cos, sin = xp.cos(angle), xp.sin(angle)
    return cos * x - sin * y, sin * x + cos * y
