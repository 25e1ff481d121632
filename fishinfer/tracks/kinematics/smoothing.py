"""Position, velocity and acceleration from noisy positions, by local polynomial fits."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.caching import cached_property

_GAUSSIAN_CUT = 2.5  # in units of h, where the kernel has fallen to 0.2% of its peak
_BLOCK = 1 << 14  # values filtered at a time, so that they stay in the processor's cache


class Smoothed(NamedTuple):
    position: Floats
    velocity: Floats
    acceleration: Floats


@dataclass(frozen=True)
class Smoother:
    """A linear filter that gives a track and its first two derivatives.

    Attributes:
        kind: "gaussian" for the kernel exp(−(t/h)²), or "savgol" for cubic Savitzky–Golay.
        window: in s: h, or the whole length of the Savitzky–Golay window.
        fps: frames per second.
    """

    kind: str
    window: float
    fps: float

    @property
    def half_width(self) -> int:
        """The frames needed on each side of an estimate."""
        frames = self.window * self.fps
        if self.kind == "savgol":
            return max(2, math.floor(frames / 2 + 1e-6))
        return max(1, round(_GAUSSIAN_CUT * frames))

    @cached_property
    def kernels(self) -> Floats:
        """(3, 2 half_width + 1) weights for position, velocity and acceleration.

        A Gaussian-weighted parabola has the derivatives of the Gaussian-smoothed track, and unlike
        a sampled derivative of the kernel it stays exact when h is as short as one frame.
        """
        lag = np.arange(-self.half_width, self.half_width + 1) / self.half_width
        if self.kind == "savgol":
            kernels = np.linalg.pinv(np.vander(lag, 4, increasing=True))[:3]
        else:
            h = max(self.window * self.fps, 0.25) / self.half_width
            root = np.exp(-((lag / h) ** 2) / 2)
            kernels = np.linalg.pinv(np.vander(lag, 3, increasing=True) * root[:, None]) * root
            kernels[0] = root**2 / np.sum(root**2)
        rate = self.fps / self.half_width
        return kernels * np.array([[1], [rate], [2 * rate**2]])

    def smooth(self, positions: Floats, breaks: Flags | None = None) -> Smoothed:
        """Filter (frames, ...) along its first axis.

        The result is NaN wherever the window holds a NaN, runs past either end, or spans one of
        `breaks`, whose shape is that of the leading axes.
        """
        frames, width, half = len(positions), math.prod(positions.shape[1:]), self.half_width
        flat = np.ascontiguousarray(positions, dtype=float).reshape(frames, width)
        filtered = [np.empty_like(flat) for _ in range(3)]
        rows = max(1, _BLOCK // max(1, width))
        for start in range(half, frames - half, rows):
            self._filter(flat, slice(start, min(start + rows, frames - half)), filtered)
        motion = Smoothed(*(values.reshape(np.shape(positions)) for values in filtered))
        broken = None if breaks is None else np.nonzero(spans_break(breaks, half))
        for values in motion:
            values[:half] = values[max(0, frames - half) :] = np.nan
            if broken is not None:
                values[broken] = np.nan
        return motion

    def _filter(self, flat: Floats, rows: slice, filtered: list[Floats]) -> None:
        position, velocity, acceleration = (values[rows] for values in filtered)
        middle = flat[rows]
        position[:], velocity[:], acceleration[:] = middle, 0.0, 0.0
        for lag, weights in enumerate(self.kernels[:, self.half_width + 1 :].T, start=1):
            # Differences from the middle keep a still fish exactly still, however far the origin.
            ahead = flat[rows.start + lag : rows.stop + lag] - middle
            behind = middle - flat[rows.start - lag : rows.stop - lag]
            velocity += weights[1] * (ahead + behind)
            ahead -= behind
            position += weights[0] * ahead
            acceleration += weights[2] * ahead


def spans_break(breaks: Flags, half_width: int) -> Flags:
    """Where a break lies between the frames `half_width` before and after."""
    spanned = np.zeros_like(breaks)
    for lag in range(min(half_width, len(breaks))):
        spanned[lag:] |= breaks[: len(breaks) - lag]
        spanned[: -lag - 1] |= breaks[lag + 1 :]
    return spanned


def light_window(kind: str, fps: float, noise: float, speed: float) -> float:
    """The shortest window, in s, that keeps tracking noise from ruling the accelerations.

    White noise leaves a variance of 3 noise² / (8 √π fps s⁵) in the second derivative of a Gaussian
    of standard deviation s = h/√2. We ask that its root be under 30% of the typical speed per
    second, and keep h between 0.05 s (or one frame) and 0.5 s.
    """
    tolerated = 0.3 * max(speed, 1e-9)
    deviation = (3 * noise**2 / (8 * math.sqrt(math.pi) * fps * tolerated**2)) ** 0.2
    h = max(min(math.sqrt(2) * deviation, 0.5), 0.05, 1 / fps)
    # A parabola fitted over 3.6 h passes as much noise into the acceleration as the Gaussian.
    return float(f"{h if kind == 'gaussian' else max(3.6 * h, 5 / fps):.2g}")
