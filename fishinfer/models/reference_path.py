"""A smooth guess of each track, with the smoothing that the tracks themselves make most likely.

The filter starts from it, and sees the neighbours through it. Smoothing more, or less, than the
noise calls for would blur or roughen the neighbours, and either weakens the fitted interactions.
"""

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.optimize import minimize_scalar

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.kinematics.result import Kinematics

_THIRD_DIFFERENCE = (-1.0, 3.0, -3.0, 1.0)
_SAMPLE = 20_000  # frames of each fish that the smoothing is chosen on


def reference_path(tracks: Kinematics) -> tuple[Floats, float]:
    """(fish, frames, 6) position and velocity in the tank's axes, and the tracking noise."""
    measured = tracks.arena.to_tank(tracks.measured).transpose(1, 0, 2)
    rough = tracks.arena.to_tank(tracks.position).transpose(1, 0, 2)
    usable = tracks.usable.T
    joined = usable & np.roll(usable, 1, axis=1) & ~tracks.breaks.T
    joined[:, 0] = False
    sample = np.concatenate(
        [np.flatnonzero(row)[:_SAMPLE] + k * row.size for k, row in enumerate(usable[:8])]
    )
    flat = [values.reshape(-1, values.shape[2])[sample] for values in (measured, rough)]
    stiffness, noise = _most_likely(flat[0], flat[1], joined.ravel()[sample])

    motion = np.full((*usable.shape, 6), np.nan)
    for fish, kept in enumerate(usable):
        if kept.sum() > 3:
            path = _smooth(measured[fish, kept], rough[fish, kept], joined[fish, kept], stiffness)[
                0
            ]
            path = np.pad(path, [(0, 0), (0, 3 - path.shape[1])])
            motion[fish, kept] = np.c_[path, _slope(path, joined[fish, kept]) * tracks.fps]
    return motion, noise


def _most_likely(measured: Floats, rough: Floats, joined: Flags) -> tuple[float, float]:
    """Restricted maximum likelihood for a path whose third differences are white noise."""
    penalised = int(_spans(joined).sum())
    freedom = np.isfinite(measured[:, 0]).sum() - (len(joined) - penalised)
    if freedom < 10:
        return 1.0, 0.0
    axes = measured.shape[1]

    def cost(log_stiffness: float) -> float:
        _, squares, log_determinant = _smooth(measured, rough, joined, np.exp(log_stiffness))
        return freedom * np.log(squares + 1e-12) + log_determinant - penalised * log_stiffness

    best = np.exp(minimize_scalar(cost, bounds=(-5, 14), options={"xatol": 0.05}).x)
    return best, float(np.sqrt(_smooth(measured, rough, joined, best)[1] / (axes * freedom)))


def _spans(joined: Flags) -> Flags:
    """Where four frames in a row belong to one stretch."""
    return joined[1:-2] & joined[2:-1] & joined[3:]


def _smooth(
    measured: Floats, rough: Floats, joined: Flags, stiffness: float
) -> tuple[Floats, float, float]:
    """Whittaker's smoother: the path, its penalised squares, and the system's log determinant."""
    seen, spans = np.isfinite(measured[:, 0]), _spans(joined)
    weight = np.where(seen, 1.0, 1e-6)  # the trace of weight keeps a stretch of gaps solvable
    target = np.where(seen[:, None], measured, rough)
    bands = np.zeros((4, len(weight)))
    bands[0] = weight
    for i, first in enumerate(_THIRD_DIFFERENCE):
        for offset, second in enumerate(_THIRD_DIFFERENCE[i:]):
            bands[offset, i : i + len(spans)] += stiffness * first * second * spans
    factor = cholesky_banded(bands, lower=True, check_finite=False)
    path = cho_solve_banded((factor, True), weight[:, None] * target, check_finite=False)
    squares = ((path - target)[seen] ** 2).sum()
    squares += stiffness * (np.diff(path, 3, axis=0)[spans] ** 2).sum()
    return path, squares, 2 * np.log(factor[0]).sum()


def _slope(path: Floats, joined: Flags) -> Floats:
    """Central differences, one-sided at the ends of a stretch."""
    before, after = joined[:, None], np.append(joined[1:], False)[:, None]
    steps = np.diff(path, axis=0, prepend=path[:1], append=path[-1:])
    return (steps[:-1] * before + steps[1:] * after) / np.maximum(1 * before + 1 * after, 1)
