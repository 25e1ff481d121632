"""Where real fish are and how they move, from their positions so far.

Each fish has a bank of constant-velocity Kalman filters, from low to high process noise. The one
that has lately predicted best is used, so the tracker's noise and the species need no setting.
The loops are compiled, because on arrays this small NumPy would take a third of a reply's time.
"""

import math
from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numba import njit

from fishinfer.core.arrays import Floats

_LONGEST_LOSS = (
    0.5  # s for which a lost fish is assumed to swim straight on; after that it is absent
)
_PROCESS_NOISE = np.logspace(1, 8, 15)  # 1/s³: the acceleration's spectral density over the noise's
_FIRST_CHOICE = 6
_MEMORY = 300  # positions over which the filters are compared
_UNKNOWN_SPEED = 1e8  # 1/s²: the variance of a new fish's velocity over the noise's
_FASTEST = 15.0  # body lengths/s by which a fish can depart from its course

# A filter is a position, a velocity, and their covariances, which the three axes share.
_VELOCITY, _XX, _XV, _VV = 3, 6, 7, 8
# A track is when the fish was last seen, how many times in all, and whether its last was rejected.
_SEEN_AT, _DETECTIONS, _LAST_REJECTED = range(3)


class MotionEstimator:
    """Causal estimates for up to `slots` fish.

    Attributes:
        spikes: positions refused because no fish could have got there.
        crowded: positions ignored because every slot was taken.
    """

    def __init__(self, slots: int, body_length: float) -> None:
        self.spikes = self.crowded = 0
        self._body_length = float(body_length)
        self._slots: dict[Hashable, int] = {}
        self._depths: dict[int, float] = {}
        self._filters = np.zeros((slots, len(_PROCESS_NOISE), 9))
        self._tracks = np.zeros((slots, 3))
        self._mean_errors = np.zeros(
            (2, len(_PROCESS_NOISE))
        )  # depth is apart, as it has its own camera
        self.see(0.0, {"compile now": (0.0, 0.0)}, 0.0)
        self.forget()

    def forget(self) -> None:
        """Drop every fish, and keep what was learnt about the tracker."""
        self._slots.clear()
        self._tracks[:] = -math.inf, 0, 0

    def see(self, time: float, fish: Mapping[Hashable, Sequence[float]], depth: float) -> None:
        """Take in one frame. A fish that never had a z is put at `depth`."""
        # Known fish go first, so that a newcomer cannot take the slot of one that is there.
        for name in sorted(fish, key=lambda name: name not in self._slots):
            if name not in self._slots and not self._admit(name, fish):
                self.crowded += 1
                continue
            slot, (x, y, *z) = self._slots[name], fish[name]
            if z:
                self._depths[slot] = z[0]
            point = (float(x), float(y), float(self._depths.get(slot, depth)))
            self.spikes += _observe(
                self._filters[slot],
                self._tracks[slot],
                self._mean_errors,
                float(time),
                point,
                self._body_length,
            )

    def estimate(self, time: float) -> Floats:
        """(slots, 7): x, y, z, their rates of change and a 1 for each fish, then rows of 0."""
        return _estimate(self._filters, self._tracks, self._mean_errors, float(time))

    def _admit(self, name: Hashable, there: Mapping) -> bool:
        """Give a newcomer a free slot, or that of the fish that was lost longest ago."""
        slot = int(self._tracks[:, _SEEN_AT].argmin())
        if any(held == slot and key in there for key, held in self._slots.items()):
            return False
        self._slots = {key: held for key, held in self._slots.items() if held != slot}
        self._slots[name] = slot
        self._tracks[slot] = -math.inf, 0, 0
        self._depths.pop(slot, None)
        return True


@njit(cache=True)
def _observe(
    filters: Floats,
    track: Floats,
    mean_errors: Floats,
    time: float,
    point: tuple,
    body_length: float,
) -> bool:
    """Update one fish's filters, and say whether its position was a jump."""
    gap = time - track[_SEEN_AT]
    known = track[_DETECTIONS] > 0 and gap <= _LONGEST_LOSS
    jumped = known and _least_error(filters, gap, point) > body_length * (0.5 + _FASTEST * gap)
    # One jump is a spike. After two in a row the fish really is elsewhere, as in a swap.
    if jumped and not track[_LAST_REJECTED]:
        track[_LAST_REJECTED] = 1
        return True
    if jumped or not known:
        track[_DETECTIONS] = 0
    for k in range(len(filters)):
        own = filters[k]
        if track[_DETECTIONS] == 0:
            own[:] = 0.0
            own[0], own[1], own[2] = point
            own[_XX], own[_VV] = 1.0, _UNKNOWN_SPEED
            continue
        dx, dy, dz = _innovation(own, gap, point)
        _correct(own, gap, _PROCESS_NOISE[k], (dx, dy, dz))
        if track[_DETECTIONS] > 1:
            mean_errors[0, k] += (math.hypot(dx, dy) - mean_errors[0, k]) / _MEMORY
            mean_errors[1, k] += (abs(dz) - mean_errors[1, k]) / _MEMORY
    track[_SEEN_AT], track[_LAST_REJECTED] = time, 0
    track[_DETECTIONS] += 1
    return jumped


@njit(cache=True)
def _innovation(own: Floats, gap: float, point: tuple) -> tuple[float, float, float]:
    return (
        point[0] - own[0] - gap * own[_VELOCITY],
        point[1] - own[1] - gap * own[_VELOCITY + 1],
        point[2] - own[2] - gap * own[_VELOCITY + 2],
    )


@njit(cache=True)
def _least_error(filters: Floats, gap: float, point: tuple) -> float:
    least = math.inf
    for own in filters:
        dx, dy, dz = _innovation(own, gap, point)
        least = min(least, dx * dx + dy * dy + dz * dz)
    return math.sqrt(least)


@njit(cache=True)
def _correct(own: Floats, gap: float, process_noise: float, innovation: tuple) -> None:
    """Kalman's prediction and update, with variances in units of the tracking noise's."""
    added = process_noise * gap
    xx = own[_XX] + gap * (2 * own[_XV] + gap * (own[_VV] + added / 3))
    xv = own[_XV] + gap * (own[_VV] + added / 2)
    own[_XX], own[_XV] = xx / (xx + 1), xv / (xx + 1)
    own[_VV] += added - own[_XV] * xv
    for axis in range(3):
        own[axis] += gap * own[_VELOCITY + axis] + own[_XX] * innovation[axis]
        own[_VELOCITY + axis] += own[_XV] * innovation[axis]


@njit(cache=True)
def _estimate(filters: Floats, tracks: Floats, mean_errors: Floats, time: float) -> Floats:
    found = np.zeros((len(tracks), 7))
    for axis in range(3):
        best, scores = _FIRST_CHOICE, mean_errors[axis // 2]
        for k in range(len(scores)):
            if scores[k] < scores[best] - 1e-12:
                best = k
        row = 0
        for slot in range(len(tracks)):
            age = time - tracks[slot, _SEEN_AT]
            if (
                tracks[slot, _DETECTIONS] > 1 and age <= _LONGEST_LOSS
            ):  # one detection gives no heading
                velocity = filters[slot, best, _VELOCITY + axis]
                found[row, axis] = filters[slot, best, axis] + age * velocity
                found[row, _VELOCITY + axis], found[row, 6] = velocity, 1.0
                row += 1
    return found
