"""The scales that a recording sets for its own cleaning: its noise and its speeds."""

import math

import numpy as np

from fishinfer.core.arrays import Floats

_SAMPLE = 200_000  # points that are plenty for a median
_MEDIAN_LENGTH = {1: 0.67449, 2: 1.17741}  # of a standard normal vector, by its dimensions


def excerpts(positions: Floats, frames: int) -> Floats:
    """Evenly spread stretches of `frames` frames, as (frames, stretches, fish, dimensions)."""
    starts = np.arange(max(0, len(positions) - frames + 1))
    stride = max(1, len(starts) * positions.shape[1] // _SAMPLE)
    return positions[starts[::stride] + np.arange(frames)[:, None]]


def tracking_noise(positions: Floats) -> float:
    """The standard deviation of one coordinate, from (frames, fish, 1 or 2).

    Fourth differences remove smooth motion and leave white noise with 70 times its variance. The
    median of their lengths ignores spikes and kicks.
    """
    for lag in (1, 2, 3, 4, 5):  # some trackers work on every second or third frame only
        stretches = excerpts(positions, 4 * lag + 1)[::lag]
        lengths = np.linalg.norm(np.diff(stretches, 4, axis=0)[0], axis=-1)
        # A position that the tracker merely repeats says nothing about its noise.
        lengths = lengths[np.isfinite(lengths) & (stretches != stretches[0]).any(axis=(0, 3))]
        if lengths.size:
            return float(np.median(lengths)) / math.sqrt(70) / _MEDIAN_LENGTH[positions.shape[2]]
    return 0.0


def worst_noise(positions: Floats) -> float:
    """The larger of the horizontal and the vertical noise, as depth has a camera of its own."""
    parts = (positions[..., :2], positions[..., 2:])
    return max(tracking_noise(part) for part in parts if part.shape[2])


def swimming_speeds(positions: Floats, fps: float) -> tuple[float, float]:
    """The cruising speed and the top speed, in cm/s, over thirds of a second.

    Half the distance is covered faster than the cruising speed, so time spent frozen hardly
    lowers it. The top speed is the 99th percentile by the same measure.
    """
    lag = max(1, min(round(fps / 3), len(positions) // 4))
    starts = np.arange(max(0, len(positions) - 3 * lag))
    starts = starts[:: max(1, len(starts) * positions.shape[1] // _SAMPLE)]
    legs = np.diff(positions[starts + lag * np.arange(4)[:, None]], axis=0)
    # A spike lengthens two legs at most, and a swap one.
    speeds = np.sqrt(np.einsum("...i,...i", legs, legs)) * fps / lag
    speeds = np.minimum(speeds[1], 2 * speeds.min(axis=0))
    speeds = np.sort(speeds[np.isfinite(speeds)])
    if not speeds.size:
        return 0.0, 0.0
    distance = np.cumsum(speeds)
    cruising, top = speeds[np.searchsorted(distance, distance[-1] * np.array([0.5, 0.99]))]
    return float(cruising), float(top)
