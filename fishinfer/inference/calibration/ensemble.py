"""Ensemble Kalman inversion, in its Gauss–Newton form, for misfits that only a simulation gives.

It seeks the offsets u that minimise ‖misfit(u)‖² + ‖u‖². They are in units of their prior
standard deviation, and misfits in units of what can be tolerated. Each round regresses the members'
misfits on their offsets, and moves the centre by the Kalman gain. Members are drawn afresh every
round: an ensemble that collapsed could no longer tell a slope from the noise of its simulations.
"""

import numpy as np

from fishinfer.core.arrays import Floats

_WIDEST = 0.8  # the members' spread along an offset that changes nothing


class Inversion:
    """The search, one round at a time.

    Example:
        >>> search = Inversion(offsets=3, random=np.random.default_rng(0))
        >>> for _ in range(20):
        ...     members = search.members(32)
        ...     search.update(members, np.array([misfit(u) for u in members]))
        >>> search.estimate
    """

    def __init__(self, offsets: int, random: np.random.Generator) -> None:
        self.centre, self._random = np.zeros(offsets), random
        self._spread = _WIDEST / 2 * np.eye(offsets)
        self._squares: Floats = np.zeros((offsets, offsets))
        self._products: Floats | float = 0.0
        self._path = [self.centre]

    @property
    def estimate(self) -> Floats:
        """The mean of the last third of the centres, in which the noise of the rounds cancels."""
        return np.mean(self._path[-max(len(self._path) // 3, 1) :], axis=0)

    def members(self, count: int) -> Floats:
        """(count, offsets), in mirrored pairs about the centre."""
        draws = self._random.standard_normal(((count + 1) // 2, len(self.centre))) @ self._spread
        return self.centre + np.vstack([draws, -draws])[:count]

    def update(self, members: Floats, misfits: Floats, at_centre: Floats | None = None) -> None:
        """Move the centre, given the members' `misfits` (members, targets).

        `at_centre` is the misfit of the centre itself. Without it the members' mean stands in.
        """
        typical = np.median(misfits, axis=0)
        scatter = ((misfits - typical) ** 2).sum(axis=1) + 1e-12
        # A member that fell into another kind of behaviour says little about the slopes here.
        weights = np.minimum(2 * np.median(scatter) / scatter, 1.0)
        mean = weights @ misfits / weights.sum()
        moves = members - weights @ members / weights.sum()
        # Early rounds stride out and soon forget. Later ones tread lightly, and average out noise.
        age = len(self._path) - 1
        stride, memory = 0.7 / (1 + age / 16), 1 - 1 / (4 + age / 3)
        self._squares = memory * self._squares + (weights * moves.T) @ moves
        self._products = memory * self._products + (weights * moves.T) @ (misfits - mean)
        identity = np.eye(len(self.centre))
        ridge = 0.05 * np.trace(self._squares) / len(identity) / len(self._path)
        slopes = np.linalg.solve(self._squares + ridge * identity, self._products)

        misfit = mean if at_centre is None else at_centre
        curvature = slopes @ slopes.T + identity
        step = -stride * np.linalg.solve(curvature, slopes @ misfit + self.centre)
        # The slopes hold only as far as the members went.
        reach = np.linalg.norm(np.linalg.solve(self._spread, step)) / np.sqrt(len(step))
        self.centre = self.centre + step / max(reach, 1.0)
        self._path.append(self.centre)

        # Each direction is explored until it moves the misfit by about as much as is left of it.
        sensitivity, directions = np.linalg.eigh(slopes @ slopes.T)
        allowed = max(misfit @ misfit, np.median(scatter) / 2) / min(len(step), 8)
        widths = (_WIDEST**-2 + np.maximum(sensitivity, 0) / allowed) ** -0.5
        self._spread = directions * widths @ directions.T
