"""Functions of one variable. Each stays bounded, or grows only linearly, beyond its data."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fishinfer.core.arrays import Array, namespace, once

TABLE_LENGTH = 128  # one length for all fitted tables, so that they share compiled code


@dataclass(frozen=True, eq=False)
class Curve:
    """A function that is linear in its `coefficients`."""

    coefficients: Array
    basis: ClassVar[str]

    def __call__(self, x: Array) -> Array:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Polynomial(Curve):
    """Σ c_k x^k between `lower` and `upper`, and a straight line beyond them.

    Outside, the slope is the mean slope inside, so that a friction remains a friction at speeds
    that were never seen, where a cubic would turn over.
    """

    lower: Array
    upper: Array
    basis: ClassVar[str] = "polynomial"

    def __call__(self, x: Array) -> Array:
        inside = namespace(x, self.lower).clip(x, self.lower, self.upper)
        slope = (self._power_sum(self.upper) - self._power_sum(self.lower)) / (
            self.upper - self.lower
        )
        return once(self._power_sum(inside) + slope * (x - inside))

    def _power_sum(self, x: Array) -> Array:
        total = 0.0
        for k in reversed(range(len(self.coefficients))):
            total = total * x + self.coefficients[k]
        return total


@dataclass(frozen=True, eq=False)
class Fourier(Curve):
    """The even series Σ c_k cos(kx), from k = 0."""

    basis: ClassVar[str] = "fourier"

    def __call__(self, x: Array) -> Array:
        return self.of_cosine(namespace(x).cos(x))

    def of_cosine(self, cosine: Array) -> Array:
        """The value given cos x, by Clenshaw's recurrence, which needs no trigonometry."""
        last, before = 0.0, 0.0
        for k in reversed(range(1, len(self.coefficients))):
            last, before = self.coefficients[k] + 2 * cosine * last - before, last
        return once(self.coefficients[0] + cosine * last - before)

    @property
    def root_mean_square(self) -> float:
        """Over all angles; exact, since the grid is finer than any series that can be stored."""
        return float(np.sqrt(np.mean(self(np.linspace(0, 2 * np.pi, 72, endpoint=False)) ** 2)))


@dataclass(frozen=True, eq=False)
class Sine(Fourier):
    """The odd function sin x · Σ c_k cos(kx). `of_cosine` gives the series, without the sine."""

    basis: ClassVar[str] = "sine"

    def __call__(self, x: Array) -> Array:
        return namespace(x).sin(x) * Fourier.__call__(self, x)


@dataclass(frozen=True, eq=False)
class Modulation(Fourier):
    """The form in which a series is fitted: each cosine less its mean over the data, in `means`.

    The constant is then the function's mean where the fish are. Holding that at 1 settles the scale
    of a product far better than holding a mean over angles that the fish seldom take.
    """

    means: Array

    def of_cosine(self, cosine: Array) -> Array:
        shift = sum(self.coefficients[k] * self.means[k] for k in range(1, len(self.means)))
        return Fourier.of_cosine(self, cosine) - shift

    def plain(self) -> Fourier:
        constant = self.coefficients[0] - self.coefficients[1:] @ self.means[1:]
        return Fourier(np.r_[constant, self.coefficients[1:]])


@dataclass(frozen=True, eq=False)
class Table(Curve):
    """Values at 0, `step`, 2·`step`, …, joined by straight lines and held beyond both ends.

    Values of shape (points, runs) give each of the runs on the last axis of x its own table.
    """

    step: Array
    basis: ClassVar[str] = "table"

    def __call__(self, x: Array) -> Array:
        xp = namespace(x, self.coefficients)
        values = xp.asarray(self.coefficients)
        place = xp.clip(x / self.step, 0, len(values) - 1)
        left = xp.minimum(xp.asarray(place).astype(xp.int32), len(values) - 2)
        runs = values.size // len(values)
        flat, index = values.ravel(), left * runs + (np.arange(runs) if runs > 1 else 0)
        return once(flat[index] + (place - left) * (flat[index + runs] - flat[index]))


@dataclass(frozen=True, eq=False)
class Spline(Curve):
    """Cubic B-splines up to `reach`, held beyond it: the smooth form in which a table is fitted.

    The knots crowd towards zero, where forces change fastest: evenly spaced in
    (1 + `crowding` · x/`reach`)^¼.
    """

    reach: Array
    crowding: Array
    basis: ClassVar[str] = "spline"

    def __call__(self, x: Array) -> Array:
        return np.tensordot(self.coefficients, self.splines(x), 1)

    def splines(self, x: Array) -> Array:
        """Each B-spline at x, along a new first axis."""
        xp, count = namespace(x), len(self.coefficients)
        share = xp.clip(x / self.reach, 0.0, 1.0)
        here, end = (xp.sqrt(xp.sqrt(1 + self.crowding * s)) - 1 for s in (share, 1.0))
        place = here / end * (count - 3)
        offset = xp.abs(place - np.arange(-1.0, count - 1).reshape(-1, *[1] * place.ndim))
        outer, inner = xp.maximum(2 - offset, 0.0), xp.maximum(1 - offset, 0.0)
        return (outer * outer**2 - 4 * inner * inner**2) / 6  # NumPy is slow at cubes

    def tabulated(self) -> Table:
        """The table that is stored. Its step is 0.5 cm, unless the reach is very long or short."""
        step = 0.5
        while step * (TABLE_LENGTH - 1) < self.reach:
            step *= 2
        while step * 20 > self.reach:
            step /= 2
        return Table(self(step * np.arange(TABLE_LENGTH)), step)
