"""Which maps there are. A new one is one line in `KINDS`."""

from typing import NamedTuple

import numpy as np


class Quantity(NamedTuple):
    """A label, and a unit in which "L" stands for the unit of length."""

    label: str
    unit: str


QUANTITIES = {
    "neighbour_left": Quantity("neighbour to the left", "L"),
    "neighbour_ahead": Quantity("neighbour ahead", "L"),
    "neighbour_distance": Quantity("distance to neighbour", "L"),
    "heading_difference": Quantity("heading difference Δφ", "rad"),
    "speed": Quantity("own speed", "L/s"),
    "neighbour_speed": Quantity("neighbour's speed", "L/s"),
    "wall_distance": Quantity("distance to wall", "L"),
    "wall_angle": Quantity("heading against the wall θw", "rad"),
    "depth": Quantity("depth", "L"),
    "depth_difference": Quantity("neighbour deeper by", "L"),
    "a_parallel": Quantity("speeding up", "L/s²"),
    "a_perpendicular": Quantity("acceleration to the left", "L/s²"),
    "angular_acceleration": Quantity("angular acceleration, left", "rad/s²"),
    "a_vertical": Quantity("acceleration downward", "L/s²"),
}
HORIZONTAL = ("a_parallel", "a_perpendicular", "angular_acceleration")
VERTICAL = ("a_vertical",)


class Kind(NamedTuple):
    """Mean `responses` over the bins of one or two `axes`.

    `samples` names a field of `Selection`, and a `quadrant` limits the heading difference.
    There is no map of acceleration against speed alone: in a steady state it is zero everywhere.
    """

    axes: tuple[str, ...]
    responses: tuple[str, ...] = HORIZONTAL
    samples: str = "clear"
    quadrant: tuple[float, float] | None = None


_PLACE = ("neighbour_left", "neighbour_ahead")
KINDS = {
    "spatial": Kind(_PLACE),
    "spatial_anywhere": Kind(_PLACE, samples="in_range"),
    "ahead_by_heading": Kind(("neighbour_ahead", "heading_difference")),
    "left_by_heading": Kind(("neighbour_left", "heading_difference")),
    "ahead_by_speed": Kind(("neighbour_ahead", "speed")),
    "left_by_speed": Kind(("neighbour_left", "speed")),
    "heading_by_speed": Kind(("heading_difference", "speed")),
    "ahead_by_neighbour_speed": Kind(("neighbour_ahead", "neighbour_speed")),
    "left_by_neighbour_speed": Kind(("neighbour_left", "neighbour_speed")),
    "heading_by_neighbour_speed": Kind(("heading_difference", "neighbour_speed")),
    "quadrant_back_left": Kind(_PLACE, quadrant=(np.pi / 2, np.pi)),
    "quadrant_left": Kind(_PLACE, quadrant=(0, np.pi / 2)),
    "quadrant_right": Kind(_PLACE, quadrant=(-np.pi / 2, 0)),
    "quadrant_back_right": Kind(_PLACE, quadrant=(-np.pi, -np.pi / 2)),
    "ahead": Kind(("neighbour_ahead",)),
    "left": Kind(("neighbour_left",)),
    "heading": Kind(("heading_difference",)),
    "wall": Kind(("wall_angle", "wall_distance"), samples="swimming"),
    "vertical": Kind(("neighbour_distance", "depth_difference"), VERTICAL),
    "depth_difference": Kind(("depth_difference",), VERTICAL),
    "depth": Kind(("depth",), VERTICAL, samples="swimming"),
}
