"""Kicks as the peaks of thrust: the acceleration that the drag of a glide does not explain.

Minima of speed would miss a kick that turns a fish without speeding it up, and a weak one under
tracking noise. Every threshold here follows from the noise and from the fish's own kicks.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.signal import find_peaks

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.tracks.kicks.shape import Complexes
from fishinfer.tracks.kinematics.smoothing import Smoother

if TYPE_CHECKING:
    from fishinfer.tracks.kinematics.result import Kinematics

SHORTEST_INTERVAL = 0.15  # s: closer peaks are tail beats of one kick
_WINDOWS = (0.075, 0.1, 0.13, 0.17)  # s, tried in turn until kicks stand clear of the noise
_CLEAR = 10.0  # a typical kick's thrust over the noise of the thrust
_LEAST_HEIGHT, _LEAST_PROMINENCE = 4.0, 2.0  # standard deviations of that noise
_LEAST_SHARE = 0.2  # of a typical kick's thrust, by which a peak must stand out


@dataclass(frozen=True, eq=False)
class Peaks:
    """The peaks of thrust in one recording, by fish and then by time.

    Attributes:
        fish: (peaks,) the index of the fish.
        frame: (peaks,) the time of the peak, in frames and their fractions.
        watched: (frames, fish) where a peak would have been seen.
        along: (frames, fish) the acceleration along the heading, in cm/s².
        drag: the rate at which speed decays in a glide, in 1/s.
        window: the smoothing that the thrust had, in s.
        clearance: a typical peak over the noise of the thrust.
    """

    fish: Integers
    frame: Floats
    watched: Flags
    along: Floats
    drag: float
    window: float
    clearance: float


def planar(tracks: Kinematics) -> Complexes:
    """(frames, fish) unsmoothed horizontal positions x + iy, with the short gaps filled."""
    points = np.where(np.isnan(tracks.measured), tracks.position, tracks.measured)
    return points[..., 0] + 1j * points[..., 1]


def find_thrust_peaks(tracks: Kinematics) -> Peaks:
    """With the least smoothing that lifts the kicks clear of the tracking noise."""
    path = planar(tracks)
    for window in _WINDOWS:
        peaks = _peaks(tracks, path, Smoother("gaussian", max(window, 1 / tracks.fps), tracks.fps))
        if peaks.clearance >= _CLEAR:
            break
    return peaks


def _peaks(tracks: Kinematics, path: Complexes, smoother: Smoother) -> Peaks:
    _, velocity, acceleration = (
        values[..., 0] + 1j * values[..., 1]
        for values in smoother.smooth(np.stack([path.real, path.imag], -1), tracks.breaks)
    )
    speed = np.abs(velocity) + 1e-9
    own = acceleration * np.conj(velocity) * (1 / speed)
    watched = np.isfinite(own)
    noise = max(tracks.tracking_noise, 1e-4) * float(np.linalg.norm(smoother.kernels[2]))
    drag = _drag(own.real[watched], speed[watched])
    forward = own.real + drag * speed
    # Drag varies from glide to glide, so slowing down is weaker evidence than speeding up.
    thrust = np.hypot(np.where(forward < 0, forward / 2, forward), own.imag)

    series = np.nan_to_num(thrust).T.ravel()  # all fish end to end
    found, properties = find_peaks(
        series,
        height=_LEAST_HEIGHT * noise,
        prominence=_LEAST_PROMINENCE * noise,
        distance=max(SHORTEST_INTERVAL * tracks.fps, 2),
    )
    typical = float(np.median(properties["peak_heights"])) if len(found) else 0.0
    # At the edge of a gap, the thrust may have gone on rising unseen.
    inside = (series[found - 1] > 0) & (series[found + 1] > 0)
    found = found[inside & (properties["prominences"] > _LEAST_SHARE * typical)]
    early, top, late = (series[found + k] for k in (-1, 0, 1))
    fish, frame = np.divmod(found, len(path))
    fraction = (late - early) / (2 * (2 * top - early - late) + 1e-30)
    return Peaks(fish, frame + fraction, watched, own.real, drag, smoother.window, typical / noise)


def _drag(along: Floats, speed: Floats) -> float:
    """Fish glide for half of their time or more, so a low quantile of the decay is a glide's."""
    if not len(speed):
        return 0.0
    moving = speed >= np.quantile(speed, 0.3)
    return max(-float(np.quantile(along[moving] / speed[moving], 0.25)), 0.0)
