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
    "turn_rate": Quantity("turn rate, left", "rad/s"),
    "wall_distance": Quantity("distance to wall", "L"),
    "wall_angle": Quantity("heading against the wall θw", "rad"),
    "depth": Quantity("depth", "L"),
    "depth_difference": Quantity("neighbour deeper by", "L"),
    "a_parallel": Quantity("speeding up", "L/s²"),
    "a_perpendicular": Quantity("acceleration to the left", "L/s²"),
    "angular_acceleration": Quantity("angular acceleration, left", "rad/s²"),
    "a_vertical": Quantity("acceleration downward", "L/s²"),
    "a_size": Quantity("size of the mean acceleration", "L/s²"),
    "model_a_parallel": Quantity("model: speeding up", "L/s²"),
    "model_a_perpendicular": Quantity("model: to the left", "L/s²"),
    "model_a_size": Quantity("model: size", "L/s²"),
}
HORIZONTAL = ("a_parallel", "a_perpendicular", "angular_acceleration")
VERTICAL = ("a_vertical",)
PREDICTED = ("model_a_parallel", "model_a_perpendicular")
SIZES = {"a_size": HORIZONTAL[:2], "model_a_size": PREDICTED}  # each of the mean of two responses
SLICE = 0.5  # body lengths to either side of an axis


class Kind(NamedTuple):
    """Mean `responses` over the bins of one or two `axes`.

    `samples` names a field of `Selection`, and a `quadrant` limits the heading difference. The
    quantity `near_zero` must be within `SLICE` of zero.
    There is no map of acceleration against speed alone: in a steady state it is zero everywhere.
    """

    axes: tuple[str, ...]
    responses: tuple[str, ...] = HORIZONTAL
    samples: str = "clear"
    quadrant: tuple[float, float] | None = None
    near_zero: str | None = None

    @property
    def social(self) -> bool:
        return self.samples != "swimming" and self.responses != VERTICAL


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
    "ahead_slice": Kind(("neighbour_ahead",), near_zero="neighbour_left"),
    "left_slice": Kind(("neighbour_left",), near_zero="neighbour_ahead"),
    "wall": Kind(("wall_angle", "wall_distance"), samples="swimming"),
    "vertical": Kind(("neighbour_distance", "depth_difference"), VERTICAL),
    "depth_difference": Kind(("depth_difference",), VERTICAL),
    "depth": Kind(("depth",), VERTICAL, samples="swimming"),
    "speed_and_turn": Kind(("turn_rate", "speed"), ("a_parallel",), samples="swimming"),
}
