"""Functions of one variable that a family leaves to the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial import Polynomial as Powers

from fishinfer.core.arrays import Floats
from fishinfer.models.curves import Curve, Fourier, Polynomial, Table
from fishinfer.models.senses import Senses

PLAUSIBLE_CHANGE = 0.4  # relative; the unit in which calibration moves a number
_BUMPS = 6  # local changes to a table
VARIABLES = {
    "speed": ("speed", "cm/s"),
    "speed_difference": ("speed above the neighbours'", "cm/s"),
    "wall_distance": ("distance to the wall", "cm"),
    "wall_angle": ("heading against the wall", "rad"),
    "distance": ("distance to the neighbour", "cm"),
    "viewing_angle": ("viewing angle", "rad"),
    "heading_difference": ("heading difference", "rad"),
    "wall_ahead": ("distance to the wall ahead", "cm"),
    "wall_time": ("time to the wall ahead", "s"),
    "new_wall_angle": ("new heading against the wall", "rad"),
    "new_viewing_angle": ("new viewing angle", "rad"),
    "new_heading_difference": ("new heading difference", "rad"),
    "neighbour_speed": ("neighbour's speed", "cm/s"),
    "recent_speed": ("mean speed of the last seconds", "cm/s"),
    "age": ("time since the last kick", "s"),
    "run_time": ("time since the last sharp turn", "s"),
    "turn": ("size of the turn", "rad"),
    "vertical_speed": ("downward speed", "cm/s"),
    "depth": ("depth", "cm"),
    "depth_offset": ("neighbour's depth below the fish", "cm"),
}


@dataclass(frozen=True)
class Shape:
    """A function of one variable that a family leaves to the data.

    Attributes:
        name, meaning: as tables and figures show them.
        basis: "polynomial", "fourier" (even in an angle), "sine" (odd) or "table".
        variable: a key of `VARIABLES`.
        unit: of the value. A function with no unit modulates the one that has, in its term.
        term: the term whose gain multiplies it; empty if it is always at work.
        through_zero: a polynomial with no constant.
        vertical: whether only 3D models have it.
    """

    name: str
    basis: str
    variable: str
    unit: str
    term: str
    meaning: str
    through_zero: bool = False
    vertical: bool = False

    @property
    def variable_label(self) -> str:
        return VARIABLES[self.variable][0]

    @property
    def variable_unit(self) -> str:
        return VARIABLES[self.variable][1]


def visited(variable: str, senses: Senses) -> Floats:
    """The values that a function's variable takes in `senses`."""
    body, others = senses.body, senses.neighbours
    seen, walled = others.weight > 0, senses.wall_distance < 1e8
    view = np.arctan2(others.sin_viewing_angle, others.cos_viewing_angle)
    heading = np.arctan2(others.sin_heading_difference, others.cos_heading_difference)
    return {
        "speed": body.speed,
        "speed_difference": others.mean(body.speed - others.speed)[seen.any(axis=0)],
        "wall_distance": senses.wall_distance[walled],
        "wall_angle": np.arctan2(senses.sin_wall_angle, senses.cos_wall_angle)[walled],
        "distance": others.distance[seen],
        "viewing_angle": view[seen],
        "heading_difference": heading[seen],
        "wall_ahead": senses.wall_ahead[walled],
        "neighbour_speed": others.speed[seen],
        "vertical_speed": body.vertical_speed,
        "depth": body.z,
        "depth_offset": others.depth_offset[seen],
    }[variable]


def normalised(functions: Mapping[str, Curve], shapes: Sequence[Shape]) -> dict[str, Curve]:
    """The same forces, with each function of an angle at mean square 1, as the paper has them."""
    scaled = dict(functions)
    for shape in shapes:
        if isinstance(curve := scaled[shape.name], Fourier) and (scale := curve.root_mean_square):
            size = next(s.name for s in shapes if s.term == shape.term and s.unit)
            scaled[shape.name] = replace(curve, coefficients=curve.coefficients / scale)
            scaled[size] = replace(scaled[size], coefficients=scaled[size].coefficients * scale)
    return scaled


def grid_of(curve: Curve) -> Floats:
    """Where a function is worth drawing: the range in which it is not yet held or extended."""
    if isinstance(curve, Polynomial):
        return np.linspace(curve.lower, curve.upper, 61)
    if isinstance(curve, Table):
        changing = np.flatnonzero(np.diff(curve.coefficients))
        return curve.step * np.arange(changing[-1] + 2 if len(changing) else 41)
    return np.linspace(-np.pi, np.pi, 73)


def relative_modes(shape: Shape, curve: Curve, seen: Floats) -> Floats:
    """(modes, coefficients): the change to a function that an offset of 1 makes."""
    size, count = np.sqrt(np.mean(curve(seen) ** 2)), len(curve.coefficients)
    if isinstance(curve, Fourier):
        order = np.arange(1, count)
        modes = np.eye(count)[order]
        modes[:, 0] = -np.cos(np.outer(order, seen)).mean(axis=1)
        return PLAUSIBLE_CHANGE * size * modes / order[:, None]
    if isinstance(curve, Polynomial):
        return (
            PLAUSIBLE_CHANGE
            * size
            * _legendre(count, seen, shape.through_zero)[int(not shape.unit) :]
        )
    reach = grid_of(curve)[-1]
    x = np.minimum(curve.step * np.arange(count), reach)  # type: ignore[attr-defined]
    # Bumps crowd where the fish spend their time, and the last ones still cover the rest.
    place = (np.searchsorted(np.sort(seen), x) / len(seen) + np.sqrt(x / reach)) / 2
    bumps = np.exp(-(((_BUMPS - 1) * place - np.arange(_BUMPS)[:, None]) ** 2))
    if shape.variable == "wall_distance":
        bumps *= (1 - x / reach) ** 2  # the centre of a tank has no direction to be pushed in
    return PLAUSIBLE_CHANGE * np.vstack([curve.coefficients, size * bumps])


def _legendre(count: int, seen: Floats, through_zero: bool) -> Floats:
    """Legendre polynomials over the visited range, as rows of power coefficients."""
    low, high = np.quantile(seen, [0.005, 0.995]) + np.array([-1e-6, 1e-6])
    factor = Powers([0, 1 / np.sqrt(np.mean(seen**2) + 1e-12)]) if through_zero else Powers([1])
    rows = np.zeros((count - through_zero, count))
    for degree, row in enumerate(rows):
        powers = (Legendre.basis(degree, [low, high]).convert(kind=Powers) * factor).coef
        row[: len(powers)] = powers
    return rows


def density_around(grid: Floats, values: Floats) -> Floats:
    """The probability density of `values` around each point of a grid."""
    edges = np.r_[grid[0], (grid[1:] + grid[:-1]) / 2, grid[-1]]
    return np.histogram(values, edges)[0] / np.diff(edges) / max(len(values), 1)


def band_allowance(method_error: float, values: Floats, density: Floats) -> Floats:
    """The standard deviation that a method's relative error adds to a function's band.

    A method errs where a function crosses zero too, so its typical size counts at least.
    """
    typical = np.sqrt(np.average(values**2, weights=density + 1e-12))
    return 1.5 * method_error * np.maximum(np.abs(values), typical)
