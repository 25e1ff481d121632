"""Whether fish kick or cruise, and whether a recording can show their kicks.

A fish that kicks speeds up briefly and slows for long, so its forward acceleration is skewed.
A fish that cruises speeds up and slows down alike, however unsteady it is.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from fishinfer.tracks.kicks.detection import find_thrust_peaks

if TYPE_CHECKING:
    from fishinfer.tracks.kinematics.result import Kinematics

_LEAST_SKEW = 0.06  # smooth models give under 0.02, and tetras and zebrafish 0.11 to 0.43
_SHORTEST = 20.0  # s of swimming, summed over fish
_FRAMES_PER_KICK = 6  # under this, thinned recordings of tetras lose a fifth of their kicks
_SLOWEST_VIDEO = 12.0  # frames/s that resolve the usual two kicks a second
_WIDEST_WINDOW = 0.1  # s of smoothing, beyond which kicks merge
_MOST_POINTS = 250_000  # looked at, so that the time taken is bounded


@dataclass(frozen=True)
class Gait:
    """How the fish of one recording swim.

    Attributes:
        skew: of the forward acceleration, from its 5%, 50% and 95% quantiles: from −1 to 1.
        interval: the median time between peaks of thrust, in s.
        obstacle: what hides kicks in this recording, if anything does.
    """

    kind: Literal["kick", "cruise", "unknown"]
    skew: float
    interval: float
    fps: float
    obstacle: Literal["frame rate", "tracking noise"] | None

    @property
    def resolved(self) -> bool:
        return self.kind != "unknown" and self.obstacle is None

    def __str__(self) -> str:
        if self.kind == "unknown":
            return "too little swimming to tell kicks from cruising"
        if self.kind == "cruise":
            unseen = f", but the {self.obstacle} would hide short kicks" if self.obstacle else ""
            return f"the fish cruise: they speed up and slow down alike{unseen}"
        if self.obstacle == "frame rate":
            return (
                f"the fish kick and glide, but {self.fps:.3g} frames/s cannot resolve their kicks: "
                f"film at {max(25, 5 * round(self.fps / 2.5))} or more"
            )
        if self.obstacle:
            return "the fish kick and glide, but tracking noise hides their weaker kicks"
        return (
            f"the fish kick and glide, about every {self.interval:.2g} s; the frame rate resolves "
            f"that ({self.interval * self.fps:.0f} frames a kick)"
        )


def gait_of(tracks: Kinematics) -> Gait:
    """The gait in the horizontal plane, judged on the best tracked part of a long recording."""
    fps, frames = tracks.fps, max(_MOST_POINTS // tracks.recording.fish, 100)
    if tracks.recording.frames > frames:
        usable = np.r_[0, np.cumsum(tracks.usable.sum(axis=1))]
        first = int(np.argmax(usable[frames:] - usable[:-frames]))
        tracks = tracks.slice(first, first + frames)
    peaks = find_thrust_peaks(tracks)
    responds = ~np.isin(tracks.recording.ids, tracks.recording.stimulus)
    along = peaks.along[peaks.watched & responds]
    if len(along) < _SHORTEST * fps:
        return Gait("unknown", np.nan, np.nan, fps, None)
    low, middle, high = np.quantile(along, [0.05, 0.5, 0.95])
    skew = float((high + low - 2 * middle) / (high - low + 1e-12))
    steps = np.diff(peaks.frame)[(np.diff(peaks.fish) == 0) & responds[peaks.fish[1:]]]
    interval = float(np.median(steps)) / fps if len(steps) else np.nan
    # The skew of n independent values has a standard error of about 0.7/√n.
    chance = 2 / np.sqrt(len(along) / fps / (2 * peaks.window))
    kicks = skew > max(_LEAST_SKEW, chance) and len(steps) > 0
    slow = interval * fps < _FRAMES_PER_KICK if kicks else fps < _SLOWEST_VIDEO
    noisy = peaks.window > _WIDEST_WINDOW and len(steps) > 0
    obstacle = "frame rate" if slow else "tracking noise" if noisy else None
    return Gait("kick" if kicks else "cruise", skew, interval, fps, obstacle)  # type: ignore[arg-type]
