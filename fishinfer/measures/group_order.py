"""The state of a group, frame by frame (Zienkiewicz et al. 2018, eqs. 35 to 39).

Positions and velocities are (frames, fish, 2 or 3), NaN where a fish is not tracked. Each frame
uses the fish that are tracked in it, and gives NaN if they are fewer than two.
"""

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.kinematics.nearest import nearest_neighbours

_LONGEST_ELONGATION = 20.0  # the paper's cap: a single file has no width


def polarisation(velocity: Floats) -> Floats:
    """‖mean v̂‖: 1 when all swim the same way."""
    return _length(_group_mean(_unit(velocity)))


def milling(position: Floats, velocity: Floats) -> Floats:
    """‖mean r̂ × v̂‖ about the centroid: 1 when all circle it the same way."""
    return _length(rotation_vector(position, velocity))


def rotation_vector(position: Floats, velocity: Floats) -> Floats:
    """mean r̂ × v̂ about the centroid, (frames, 3)."""
    outward, heading = _unit(_from_centroid(position)), _unit(velocity)
    padding = [(0, 0), (0, 0), (0, 3 - position.shape[2])]
    return _group_mean(np.cross(np.pad(outward, padding), np.pad(heading, padding)))


def cohesion(position: Floats, reach: float) -> Floats:
    """mean exp(−‖r‖/`reach`) about the centroid. The paper's reach is three body lengths."""
    return _group_mean(np.exp(-_length(_from_centroid(position)) / reach)[..., None])[:, 0]


def elongation(position: Floats, velocity: Floats) -> Floats:
    """The group's length along its mean horizontal velocity over its width, at most 20."""
    forward = _unit(_group_mean(velocity[..., :2]))[:, None]
    x, y = position[..., 0], position[..., 1]
    length = _extent(x * forward[..., 0] + y * forward[..., 1])
    width = _extent(y * forward[..., 0] - x * forward[..., 1])
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.minimum(length / width, _LONGEST_ELONGATION)


def neighbour_distance(position: Floats) -> Floats:
    """The mean over fish of the distance to the nearest other."""
    return _group_mean(nearest_neighbours(position).distance)[:, 0]


def mean_pair_distance(position: Floats) -> Floats:
    """The mean distance between two fish, over all pairs (Gautrais et al. 2012)."""
    total, pairs = np.zeros((2, len(position)))
    for fish in range(1, position.shape[1]):
        distance = _length(position[:, :fish] - position[:, fish, None])
        total += np.nansum(distance, axis=1)
        pairs += np.isfinite(distance).sum(axis=1)
    return total / np.where(pairs > 0, pairs, np.nan)


def _length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def _unit(vectors: Floats) -> Floats:
    """A vector of no length stays zero: it has no direction to add to the group's."""
    length = _length(vectors)[..., None]
    return vectors / np.where(length == 0, 1.0, length)


def _group_mean(values: Floats) -> Floats:
    tracked: Flags = np.isfinite(np.einsum("...i->...", values))[..., None]
    count = np.einsum("tfi->ti", tracked.astype(float))
    total = np.einsum("tfi->ti", np.where(tracked, values, 0.0))
    return total / np.where(count > 1, count, np.nan)


def _from_centroid(position: Floats) -> Floats:
    return position - _group_mean(position)[:, None]


def _extent(coordinate: Floats) -> Floats:
    return np.fmax.reduce(coordinate, axis=1) - np.fmin.reduce(coordinate, axis=1)
