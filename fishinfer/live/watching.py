"""Where real fish are and how they move, from their positions so far.

Each fish has a bank of constant-velocity Kalman filters, from sluggish to nimble. The one that has
lately predicted best is used, so neither the tracker's noise nor the species needs to be given.
"""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np

from fishinfer.arrays import Floats, Integers

COAST = 0.5  # s for which a lost fish is assumed to swim straight on; after that it is absent
_AGILITY = np.logspace(1, 8, 15)  # 1/s³: the acceleration's spectral density over the noise's
_FIRST_CHOICE = 6
_MEMORY = 10.0  # s over which the filters are compared
_UNKNOWN_SPEED = 1e8  # 1/s², the variance of a new fish's velocity over the noise's


class Watcher:
    """Causal estimates for up to `slots` fish.

    Attributes:
        spikes: positions refused because no fish could have got there.
        crowded: positions ignored because every slot was taken.
    """

    def __init__(self, slots: int, body_length: float) -> None:
        self.spikes = self.crowded = 0
        self._body_length = body_length
        self._slots: dict[Hashable, int] = {}
        self._seen_at = np.full(slots, -np.inf)
        self._settled = np.zeros(slots, bool)  # seen twice, so that it has a velocity
        self._doubted = np.zeros(slots, bool)
        self._depths: dict[int, float] = {}
        self._position, self._velocity = np.zeros((2, slots, len(_AGILITY), 3))
        self._covariance = np.zeros((3, slots, len(_AGILITY)))  # xx, xv, vv
        self._misses = np.zeros((len(_AGILITY), 3))
        self._best = np.full(3, _FIRST_CHOICE)

    def forget(self) -> None:
        """Drop every fish, and keep what was learnt about the tracker."""
        self._slots.clear()
        self._seen_at[:] = -np.inf

    def see(self, time: float, fish: Mapping[Hashable, Sequence[float]], depth: float) -> None:
        """Take in one frame. A fish that never had a z is put at `depth`."""
        for name, slot in list(self._slots.items()):
            if time - self._seen_at[slot] > COAST:
                del self._slots[name]
        slots, points = [], []
        for name, point in fish.items():
            if name in self._slots:
                slots.append(self._slots[name])
                points.append(self._in_3d(slots[-1], point, depth))
        if slots:
            self._update(time, np.array(slots), np.array(points, float))
        for name, point in fish.items():
            if name not in self._slots:
                self._admit(time, name, point, depth)

    def estimate(self, time: float) -> Floats:
        """(slots, 7): x, y, z, their rates of change, and 1 where a fish is there, else all 0."""
        age = time - self._seen_at
        there = ((age <= COAST) & self._settled)[:, None]
        velocity = self._velocity[:, self._best, (0, 1, 2)]
        position = self._position[:, self._best, (0, 1, 2)]
        position += np.minimum(age, COAST)[:, None] * velocity
        return np.concatenate([position * there, velocity * there, there], axis=1)

    def _in_3d(self, slot: int, point: Sequence[float], depth: float) -> tuple[float, ...]:
        if len(point) > 2:
            self._depths[slot] = point[2]
        return point[0], point[1], self._depths.get(slot, depth)

    def _admit(self, time: float, name: Hashable, point: Sequence[float], depth: float) -> None:
        slot = int(self._seen_at.argmin())  # a free one, or that of the fish lost longest ago
        if self._seen_at[slot] == time:
            self.crowded += 1
            return
        self._slots = {key: held for key, held in self._slots.items() if held != slot}
        self._slots[name] = slot
        self._depths.pop(slot, None)
        self._start(time, slot, self._in_3d(slot, point, depth))

    def _start(self, time: float, slot: int, point: Sequence[float] | Floats) -> None:
        self._position[slot], self._velocity[slot] = point, 0.0
        self._covariance[:, slot] = [[1.0], [0.0], [_UNKNOWN_SPEED]]
        self._seen_at[slot], self._settled[slot], self._doubted[slot] = time, False, False

    def _update(self, time: float, slots: Integers, points: Floats) -> None:
        gap = (time - self._seen_at[slots])[:, None]
        expected = self._position[slots] + gap[..., None] * self._velocity[slots]
        miss = points[:, None] - expected
        leap = np.sqrt((miss * miss).sum(axis=2).min(axis=1))
        far = leap > self._body_length * (0.5 + 15 * gap[:, 0])
        if far.any():
            self._doubt(time, slots[far], points[far])
            slots, gap, expected, miss = (part[~far] for part in (slots, gap, expected, miss))
            if not len(slots):
                return

        xx, xv, vv = self._covariance[:, slots]
        kick = _AGILITY * gap
        xx = xx + gap * (2 * xv + gap * (vv + kick / 3))
        xv = xv + gap * (vv + kick / 2)
        to_position, to_velocity = xx / (xx + 1), xv / (xx + 1)
        self._position[slots] = expected + to_position[..., None] * miss
        self._velocity[slots] += to_velocity[..., None] * miss
        self._covariance[:, slots] = to_position, to_velocity, vv + kick - to_velocity * xv
        self._compare(miss[self._settled[slots]], float(gap.min()))
        self._seen_at[slots], self._settled[slots], self._doubted[slots] = time, True, False

    def _doubt(self, time: float, slots: Integers, points: Floats) -> None:
        """One leap is a spike. After two in a row the fish really is elsewhere, as in a swap."""
        self.spikes += len(slots)
        for slot, point in zip(slots, points, strict=True):
            if self._doubted[slot]:
                self._start(time, slot, point)
            else:
                self._doubted[slot] = True

    def _compare(self, miss: Floats, gap: float) -> None:
        """x and y share a filter. Depth has its own, as it has its own camera."""
        self._misses *= 1 - gap / _MEMORY
        self._misses[:, :2] += np.hypot(miss[..., 0], miss[..., 1]).sum(axis=0)[:, None]
        self._misses[:, 2] += np.abs(miss[..., 2]).sum(axis=0)
        tied = self._misses.max(axis=0) - self._misses.min(axis=0) < 1e-9
        self._best = np.where(tied, _FIRST_CHOICE, self._misses.argmin(axis=0))
