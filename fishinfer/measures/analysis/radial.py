"""A turning school against the distance from its axis (Ito and Uchida 2022)."""

import numpy as np
import pandas as pd
from scipy.fft import irfft, next_fast_len, rfft

from fishinfer.core.arrays import Floats, Integers
from fishinfer.measures.analysis.group_tracks import GroupTracks, evenly
from fishinfer.measures.analysis.rotation import AboutAxis, Order, about_axis, from_centroid, length
from fishinfer.tracks.kinematics.nearest import nearest_neighbours

_BINS = 25
_POINTS = 300_000
_FISH_FOLLOWED = 500
_LAGS = 300
_PROFILE = ("radius", "count", "density", "occupancy", "speed", "tangential_speed", "radial_speed")


def profiles(
    motion: GroupTracks, order: Order, frames: Integers, capacity: tuple[int, float] | None
) -> pd.DataFrame:
    """Means in rings about the axis. Density is fish per unit of area, seen along the axis.

    Args:
        capacity: n_u and r_e. Occupancy is the share of n_u places filled by fish within r_e.
    """
    if not len(frames):
        return pd.DataFrame(np.empty((0, len(_PROFILE))), columns=_PROFILE)
    frames = evenly(frames, int(np.clip(_POINTS // motion.recording.fish, 10, 3000)))
    about = _about(motion, order, frames, slice(None))
    known = np.isfinite(about.tangential)
    radius = about.distance[known]
    edges = np.linspace(0, np.quantile(radius, 0.999), _BINS + 1)
    count = np.histogram(radius, edges)[0]
    per_fish = (
        _occupancy(motion.position[frames], capacity),
        length(motion.velocity[frames]),
        about.tangential,
        about.radial,
    )
    rings = np.digitize(radius, edges) - 1
    totals = [np.bincount(rings, values[known], _BINS)[:_BINS] for values in per_fish]
    density = count / (len(frames) * np.pi * np.diff(edges**2))
    means = totals / np.where(count, count, np.nan)
    columns = ((edges[1:] + edges[:-1]) / 2, count, density, *means)
    return pd.DataFrame(dict(zip(_PROFILE, columns, strict=True)))


def autocorrelation(motion: GroupTracks, order: Order, frames: Integers) -> pd.DataFrame:
    """G(Δt) of a fish's distance from the axis, about the mean of all fish, over `frames`."""
    if len(frames) < 10:
        return pd.DataFrame({"lag": np.empty(0), "correlation": np.empty(0)})
    fish = evenly(np.arange(motion.recording.fish), _FISH_FOLLOWED)
    radius = np.full((frames[-1] - frames[0] + 1, len(fish)), np.nan)
    for piece in motion.pieces(frames):
        radius[piece - frames[0]] = _about(motion, order, piece, fish).distance
    known = np.isfinite(radius)
    products = _lagged_sums(np.where(known, radius - radius[known].mean(), 0.0))
    pairs = np.rint(_lagged_sums(known.astype(float)))
    # Lags that few pairs of frames span would be mostly noise.
    lags = evenly(np.arange(np.argmax(pairs < pairs[0] / 4) or len(pairs)), _LAGS)
    with np.errstate(invalid="ignore"):
        correlation = products[lags] / pairs[lags] / (products[0] / pairs[0])
    return pd.DataFrame({"lag": lags / motion.fps, "correlation": correlation})


def _about(
    motion: GroupTracks, order: Order, frames: Integers, fish: Integers | slice
) -> AboutAxis:
    offset = from_centroid(motion.position[frames])[:, fish]
    return about_axis(offset, motion.velocity[frames][:, fish], order.momentum[frames])


def _lagged_sums(values: Floats) -> Floats:
    size = next_fast_len(2 * len(values))
    power = np.sum(np.abs(rfft(values, size, axis=0)) ** 2, axis=1)
    return irfft(power, size)[: len(values)]


def _occupancy(position: Floats, capacity: tuple[int, float] | None) -> Floats:
    if not capacity:
        return np.full(position.shape[:2], np.nan)
    within = nearest_neighbours(position, capacity[0]).distance <= capacity[1]
    return np.where(np.isfinite(position).all(axis=2), within.mean(axis=2), np.nan)
