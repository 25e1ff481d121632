"""The turn rate from the circle through three points of a track (Zienkiewicz et al. 2018)."""

import numpy as np

from fishinfer.core.arrays import Floats

_LONGEST_REACH = 1.0  # s on each side; a fish too slow for that has no turn rate


def circumcircle_turn_rate(position: Floats, speed: Floats, fps: float, slowest: float) -> Floats:
    """Counter-clockwise rad/s, (frames, fish), from smoothed positions (frames, fish, 2 or 3).

    The circle passes through the points n frames before and after, and the rate is the arc's angle
    over 2n frames. That angle is twice the bend between the two chords. n grows from 1 until the
    mean speed over the window passes `slowest`, and never across a gap.
    """
    frames = len(speed)
    rate = np.full(speed.shape, np.nan)
    x, y = position[..., 0], position[..., 1]
    summed = np.full(speed.shape, np.nan)
    summed[1:-1] = speed[:-2] + speed[1:-1] + speed[2:]
    bend = _bend(x[1:-1] - x[:-2], y[1:-1] - y[:-2], x[2:] - x[1:-1], y[2:] - y[1:-1])
    rate[1:-1] = np.where(summed[1:-1] > 3 * slowest, bend * fps, np.nan)
    frame, fish = np.nonzero(summed <= 3 * slowest)
    summed = summed[frame, fish]
    for n in range(2, round(_LONGEST_REACH * fps) + 1):
        if not len(frame):
            break
        inside = (frame >= n) & (frame < frames - n)
        frame, fish, summed = frame[inside], fish[inside], summed[inside]
        summed = summed + speed[frame - n, fish] + speed[frame + n, fish]
        done, waiting = summed > (2 * n + 1) * slowest, summed <= (2 * n + 1) * slowest
        before, now, after = (position[frame[done] + lag, fish[done], :2].T for lag in (-n, 0, n))
        rate[frame[done], fish[done]] = _bend(*(now - before), *(after - now)) * fps / n
        frame, fish, summed = frame[waiting], fish[waiting], summed[waiting]
    return rate


def _bend(first_x: Floats, first_y: Floats, second_x: Floats, second_y: Floats) -> Floats:
    return np.arctan2(
        first_x * second_y - first_y * second_x, first_x * second_x + first_y * second_y
    )
