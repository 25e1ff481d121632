"""A group's order and its turning about its centroid (Trucco 2023, section 2.3)."""

from dataclasses import dataclass

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.measures.analysis.group_tracks import GroupTracks, evenly
from fishinfer.measures.group_order import polarisation, rotation_vector

PERIOD_WINDOW = 2.0  # s: the paper's T, whose value it does not state
_SLOWEST = 10.0  # median periods: one fish that stops or reverses would have a period without end


@dataclass(frozen=True, eq=False)
class Order:
    """Each frame's order, NaN where under two fish are tracked.

    Attributes:
        momentum: (frames, 3), m = mean r̂ × v̂.
        radius: the mean distance from the centroid.
    """

    polarisation: Floats
    momentum: Floats
    radius: Floats

    @property
    def rotation(self) -> Floats:
        return length(self.momentum)


@dataclass(frozen=True, eq=False)
class AboutAxis:
    """(frames, fish) distance from the axis of rotation, and velocity around and away from it."""

    distance: Floats
    tangential: Floats
    radial: Floats


def order_of(motion: GroupTracks) -> Order:
    parts = []
    for piece in motion.pieces():
        position, velocity = motion.position[piece], motion.velocity[piece]
        radius = tracked_mean(length(from_centroid(position)), axis=1)
        parts.append((polarisation(velocity), rotation_vector(position, velocity), radius))
    polar, momentum, radius = map(np.concatenate, zip(*parts, strict=True))
    return Order(polar, momentum, np.where(np.isnan(polar), np.nan, radius))


def turning_with(momentum: Floats, offset: Floats, direction: Floats) -> Floats:
    """m · (r̂ × d̂), (frames, fish): positive where `direction` goes the way the school turns."""
    with np.errstate(invalid="ignore", divide="ignore"):
        around = np.einsum("ti,tfi->tf", momentum, np.cross(offset, in_space(direction)))
        return around / (length(offset) * length(direction))


def about_axis(offset: Floats, velocity: Floats, momentum: Floats) -> AboutAxis:
    with np.errstate(invalid="ignore", divide="ignore"):
        axis = (momentum / length(momentum)[..., None])[..., None, :]
        across = offset - axis * np.sum(offset * axis, axis=-1, keepdims=True)
        distance, velocity = length(across), in_space(velocity)
        tangential = np.sum(np.cross(axis, across) * velocity, axis=-1) / distance
        return AboutAxis(distance, tangential, np.sum(across * velocity, axis=-1) / distance)


def period(motion: GroupTracks, frames: Integers, window: float = PERIOD_WINDOW) -> float:
    """Eq. 2.11: the mean over fish of 2π T over the angle that each turns in a time T."""
    half = max(round(window * motion.fps / 2), 1)
    frames = frames[(frames >= half) & (frames < len(motion.position) - half)]
    periods = [np.empty(0)]
    for piece in motion.pieces(evenly(frames, max(30_000 // motion.recording.fish, 30))):
        before, after = (from_centroid(motion.position[piece + lag]) for lag in (-half, half))
        angle = np.arctan2(length(np.cross(before, after)), np.sum(before * after, axis=-1))
        periods.append(4 * np.pi * half / motion.fps / angle[angle > 0])
    each = np.concatenate(periods)
    return float(np.minimum(each, _SLOWEST * np.median(each)).mean()) if len(each) else np.nan


def from_centroid(position: Floats) -> Floats:
    """(frames, fish, 3) offsets from the centroid of the tracked fish."""
    centroid = np.einsum("tfi->ti", position) / position.shape[1]
    if np.isnan(centroid).any():
        centroid = tracked_mean(position, axis=1)
    return in_space(position - centroid[:, None])


def in_space(vectors: Floats) -> Floats:
    """Flat vectors with a third component of zero."""
    if vectors.shape[-1] == 3:
        return vectors
    return np.concatenate([vectors, 0 * vectors[..., :1]], axis=-1)


def length(vectors: Floats) -> Floats:
    return np.sqrt(np.einsum("...i,...i", vectors, vectors))


def tracked_mean(values: Floats, axis: int | None = None) -> Floats:
    """The mean of what is not NaN; NaN, with no warning, if there is nothing."""
    known = ~np.isnan(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0.0).sum(axis=axis) / known.sum(axis=axis)
