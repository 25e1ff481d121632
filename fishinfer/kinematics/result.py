"""A recording after cleaning and smoothing."""

from __future__ import annotations

from dataclasses import dataclass

from fishinfer.arenas import Arena
from fishinfer.arrays import Flags, Floats
from fishinfer.recording import Recording


@dataclass(frozen=True, eq=False, repr=False)
class Kinematics:
    """Cleaned and smoothed tracks, in the recording's own axes.

    Attributes:
        recording: the tracks as they were read.
        arena: the tank, given or found, with its centre located.
        body_length: in cm: given, or else an assumed value that the summary states.
        tracking_noise: the estimated standard deviation of one measured coordinate, in cm.
        measured: (frames, fish, dimensions) unsmoothed positions that cleaning kept, with swaps
            repaired; NaN wherever a point was missing, dropped or filled.
        breaks: (frames, fish) set where no motion may be inferred from the frame before.
        filled: (frames, fish) set where a short gap was interpolated.
        position, velocity, acceleration: (frames, fish, dimensions) smoothed, in cm and s;
            NaN where there is no usable track.
    """

    recording: Recording
    arena: Arena
    body_length: float
    tracking_noise: float
    measured: Floats
    breaks: Flags
    filled: Flags
    position: Floats
    velocity: Floats
    acceleration: Floats
