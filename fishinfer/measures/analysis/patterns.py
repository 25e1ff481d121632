"""The shape of a school, and which of the seven patterns of Ito and Uchida (2022) it has.

The paper names the patterns and leaves their thresholds to a supplement, so these are our own.
Lengths are counted in spacings, the mean nearest-neighbour distance, so that no body length is
needed. In the paper's torus a spacing is 0.71 r_e.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.measures.analysis.group_tracks import FEWEST_IN_SCHOOL, GroupTracks, evenly
from fishinfer.measures.analysis.rotation import (
    Order,
    about_axis,
    from_centroid,
    in_space,
    tracked_mean,
)
from fishinfer.measures.analysis.states import HIGH, LOW
from fishinfer.measures.group_order import neighbour_distance, rotation_vector

PATTERNS = ("ball", "torus", "ring", "polarized", "swarm", "splitting", "undetermined")
_FRAMES = 40
_LINK = 7.0  # spacings: the range of attraction, r_a
_HOLE = 1.4  # spacings: r_e
_TOGETHER = 0.9
_UNSTEADY = 0.15
_TURNING = 0.5
_ROUND = 0.75  # halfway from a flat disc to a sphere


@dataclass(frozen=True)
class SchoolShape:
    """The largest cluster, as medians over frames. Radii are from its axis of rotation.

    Attributes:
        largest_cluster: its share of the tracked fish.
        roundness: the least principal moment of inertia over the greatest.
        orbit_period: 2π × the mean distance from the axis / `tangential_speed`.
    """

    largest_cluster: float = np.nan
    spacing: float = np.nan
    roundness: float = np.nan
    inner_radius: float = np.nan
    outer_radius: float = np.nan
    tangential_speed: float = np.nan
    orbit_period: float = np.nan


def turning(order: Order) -> Flags:
    """Frames in which the school has an axis. A ball's poles keep it short of `milling`."""
    return (order.rotation > _TURNING) & (order.polarisation < LOW)


def shape_of(motion: GroupTracks, order: Order, frames: Integers) -> SchoolShape:
    """Measures about the axis come from turning frames only, and are NaN if there are none."""
    chosen = evenly(frames, _FRAMES)
    shapes = [_shape(motion.position[k], motion.velocity[k]) for k in chosen]
    values = np.array(shapes).reshape(len(chosen), len(fields(SchoolShape)))
    values[~turning(order)[chosen], 3:] = np.nan
    known = [column[np.isfinite(column)] for column in values.T]
    return SchoolShape(*(float(np.median(column)) if column.size else np.nan for column in known))


def pattern_of(shape: SchoolShape, polarisation: Floats, rotation: Floats) -> str | None:
    """None if too few fish were tracked for a shape."""
    if np.isnan(shape.largest_cluster):
        return None
    if shape.largest_cluster < _TOGETHER:
        return "splitting"
    if max(polarisation.std(), rotation.std()) > _UNSTEADY:
        return "undetermined"
    if polarisation.mean() > HIGH:
        return "polarized"
    if polarisation.mean() < LOW and rotation.mean() > _TURNING:
        if shape.inner_radius > _HOLE * shape.spacing:
            return "ring"
        return "ball" if shape.roundness > _ROUND else "torus"
    return "swarm" if max(polarisation.mean(), rotation.mean()) < LOW else "undetermined"


def _shape(position: Floats, velocity: Floats) -> list[float]:
    tracked = np.isfinite(position + velocity).all(axis=1)
    position, velocity = position[tracked], velocity[tracked]
    spacing = neighbour_distance(position[None])[0] if len(position) >= FEWEST_IN_SCHOOL else 0.0
    if not spacing:
        return [np.nan] * len(fields(SchoolShape))
    inside = _largest_cluster(position, _LINK * spacing)
    offset, velocity = from_centroid(position[None, inside]), in_space(velocity[None, inside])
    about = about_axis(offset, velocity, rotation_vector(offset, velocity))
    variances = np.linalg.eigvalsh(offset[0].T @ offset[0])
    moments = variances.sum() - variances
    speed, radii = tracked_mean(about.tangential), about.distance
    with np.errstate(invalid="ignore", divide="ignore"):
        roundness, orbit = moments.min() / moments.max(), 2 * np.pi * radii.mean() / speed
    return [inside.mean(), spacing, roundness, radii.min(), radii.max(), float(speed), orbit]


def _largest_cluster(position: Floats, link: float) -> Flags:
    """Fish joined by chains of steps under `link`, with one fish standing for each small cube."""
    cubes = np.floor(position / (link / 4))
    _, first, cube = np.unique(cubes, axis=0, return_index=True, return_inverse=True)
    pairs = KDTree(position[first]).query_pairs(link, output_type="ndarray")
    graph = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(first), len(first)))
    cluster = connected_components(graph, directed=False)[1][cube.ravel()]
    return cluster == np.bincount(cluster).argmax()
