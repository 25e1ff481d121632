"""The course of a kick and its glide, and its estimate from the unsmoothed positions.

At a kick a fish aims for a new velocity u. Its velocity then goes from v to u, while both decay:

    velocity(t) = exp(−t/glide_time) · [u + (v − u) · exp(−t/burst_time)]
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from fishinfer.core.arrays import Flags, Floats

Complexes: TypeAlias = NDArray[np.complex128]  # vectors in the plane, x + iy

BURST_TIMES, GLIDE_TIMES = (0.005, 0.3), (0.1, 20.0)  # s: the ranges of an estimate
_LEADS = (0.0, 0.15)  # s


@dataclass(frozen=True)
class KickShape:
    """Times in s.

    Attributes:
        lead: from the start of a kick to the peak of its smoothed thrust.
        errors: the standard errors of the logarithms of `burst_time` and `glide_time`.
    """

    lead: float
    burst_time: float
    glide_time: float
    errors: tuple[float, float] = (np.nan, np.nan)

    def velocity(self, time: Floats, before: Complexes, after: Complexes) -> Complexes:
        left = np.exp(-time / self.burst_time)
        return np.exp(-time / self.glide_time) * (after + left * (before - after))

    def coasted(self, time: Floats | float) -> Floats:
        """The way covered by a time since the start, for each cm/s of velocity at the start."""
        return -self.glide_time * np.expm1(-time / self.glide_time)

    def gained(self, time: Floats) -> Floats:
        """The further way covered, for each cm/s of u − v."""
        since, fast = np.maximum(time, 0.0), 1 / (1 / self.burst_time + 1 / self.glide_time)
        return self.coasted(since) + fast * np.expm1(-since / fast)


def fit_shape(time: Floats, path: Complexes, kept: Flags, start: KickShape) -> KickShape:
    """Least squares, with each kick's own place, v and u projected out.

    Args:
        time: (kicks, points) in s from each kick's peak of thrust.
        path: (kicks, points) positions x + iy in cm.
        kept: (kicks, points) the points that belong to the kick or to the glide before it.
    """
    points = np.stack([path.real, path.imag], -1)
    points = np.where(kept[..., None], points, 0.0)

    def shape_of(unknowns: Floats) -> KickShape:
        burst_time, glide_time = np.exp(unknowns[1:]).tolist()
        return KickShape(float(unknowns[0]), burst_time, glide_time)

    def residuals(unknowns: Floats) -> Floats:
        shape = shape_of(unknowns)
        since = time + shape.lead
        basis = np.stack([kept, kept * shape.coasted(since), kept * shape.gained(since)], -1)
        across = basis.swapaxes(1, 2)
        return points - basis @ np.linalg.solve(across @ basis + 1e-12 * np.eye(3), across @ points)

    lower, upper = np.c_[_LEADS, np.log(BURST_TIMES), np.log(GLIDE_TIMES)]
    first = np.r_[start.lead, np.log([start.burst_time, start.glide_time])]
    first = np.clip(first, lower + 1e-3, upper - 1e-3)
    # A kick that fits badly, as where two were taken for one, counts for less.
    scatter = (residuals(first) ** 2).sum(axis=(1, 2)) / kept.sum(axis=1)
    weight = 1 / np.sqrt(scatter + np.median(scatter) + 1e-12)[:, None, None]
    found = least_squares(
        lambda unknowns: (weight * residuals(unknowns))[kept].ravel(),
        first,
        bounds=(lower, upper),
        x_scale=[0.03, 1.0, 1.0],
        ftol=1e-4,
        max_nfev=25,
    )
    starts = 2 * np.r_[0, np.cumsum(kept.sum(axis=1))[:-1]]
    scores = np.add.reduceat(found.jac * found.fun[:, None], starts)
    spread = np.linalg.norm(scores @ np.linalg.pinv(found.jac.T @ found.jac), axis=0)
    shape = shape_of(found.x)
    return KickShape(shape.lead, shape.burst_time, shape.glide_time, (spread[1], spread[2]))
