"""Functions of one variable that a family leaves to the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.models.curves import Curve, Fourier, Polynomial, Table
from fishinfer.models.senses import Senses

VARIABLES = {
    "speed": ("speed", "cm/s"),
    "speed_difference": ("speed above the neighbours'", "cm/s"),
    "wall_distance": ("distance to the wall", "cm"),
    "wall_angle": ("heading against the wall", "rad"),
    "distance": ("distance to the neighbour", "cm"),
    "viewing_angle": ("viewing angle", "rad"),
    "heading_difference": ("heading difference", "rad"),
    "wall_ahead": ("distance to the wall ahead", "cm"),
    "neighbour_speed": ("neighbour's speed", "cm/s"),
    "recent_speed": ("mean speed of the last seconds", "cm/s"),
    "age": ("time since the last kick", "s"),
    "turn": ("size of the turn", "rad"),
    "vertical_speed": ("downward speed", "cm/s"),
    "depth": ("depth", "cm"),
    "depth_offset": ("neighbour's depth below the fish", "cm"),
}


@dataclass(frozen=True)
class Shape:
    """A function of one variable that a family leaves to the data.

    Attributes:
        basis: "polynomial", "fourier" (even in an angle) or "table".
        variable: a key of `VARIABLES`.
        unit: of the value. A function with no unit modulates the one that has, in its term.
        term: the term whose gain multiplies it.
        through_zero: a polynomial with no constant.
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
