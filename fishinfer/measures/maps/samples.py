"""The frames that enter a map, and the quantities read from them."""

from dataclasses import dataclass

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.kinematics.result import SLOWEST, Kinematics

_CLEARANCE, _FASTEST = 2.0, 10.0  # in body lengths, and body lengths per second


def quantity(tracks: Kinematics, name: str) -> Floats:
    """(frames, fish) values of one of `QUANTITIES`. Flat tracks have NaN for the vertical ones."""
    vertical = {"depth": tracks.position, "a_vertical": tracks.acceleration}
    if name in vertical:
        flat = tracks.recording.dimensions == 2
        return np.broadcast_to(np.nan, tracks.speed.shape) if flat else vertical[name][..., 2]
    if name == "neighbour_speed":
        return tracks.of_neighbour(tracks.speed)
    return getattr(tracks, name)


@dataclass(frozen=True, eq=False)
class Selection:
    """Flags (frames, fish), each a part of the one before.

    Attributes:
        swimming: a real fish that is fast enough to have a heading.
        accompanied: with a neighbour in the same frame.
        in_range: with both fish in the range of speeds.
        clear: with both clear of the wall.
    """

    swimming: Flags
    accompanied: Flags
    in_range: Flags
    clear: Flags


def select(
    tracks: Kinematics, wall_clearance: float | None, speed_range: tuple[float, float] | None
) -> Selection:
    body, recording = tracks.body_length, tracks.recording
    slowest, fastest = speed_range or (SLOWEST * body, _FASTEST * body)
    slowest = max(slowest, tracks.resting_speed)  # a fish at rest has no heading
    clearance = _usual_clearance(tracks) if wall_clearance is None else wall_clearance
    real = np.array([name not in recording.stimulus for name in recording.ids])
    swimming = real & (tracks.speed > slowest)
    accompanied = swimming & (tracks.neighbour >= 0)
    theirs = tracks.of_neighbour(tracks.speed)
    in_range = accompanied & (theirs > slowest) & (np.maximum(tracks.speed, theirs) <= fastest)
    nearer = np.minimum(tracks.wall_distance, tracks.of_neighbour(tracks.wall_distance))
    clear = in_range & ~(nearer < clearance) if clearance else in_range
    return Selection(swimming, accompanied, in_range, clear)


def _usual_clearance(tracks: Kinematics) -> float:
    """Two body lengths, unless the tank is so narrow that this would leave next to nothing."""
    usual, arena = _CLEARANCE * tracks.body_length, tracks.arena
    narrow = arena.has_wall and usual > 0.8 * arena.inradius
    return 0.4 * arena.inradius if narrow else usual
