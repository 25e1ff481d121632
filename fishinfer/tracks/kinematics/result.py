"""A recording after cleaning and smoothing."""

from __future__ import annotations

from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arenas import Arena, Wall
from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.core.recording import Recording
from fishinfer.core.results import Plottable
from fishinfer.tracks.kinematics.nearest import nearest_neighbour, shortest_offset
from fishinfer.tracks.kinematics.smoothing import Smoother
from fishinfer.tracks.kinematics.summary import Facts, summary_text
from fishinfer.tracks.kinematics.turning import circumcircle_turn_rate
from fishinfer.tracks.quality import Quality

if TYPE_CHECKING:
    import pandas as pd

SLOWEST = 0.2  # body lengths/s: below this a heading is mostly tracking noise
PER_FRAME = ("measured", "breaks", "filled", "position", "velocity", "acceleration")
_COLUMNS = (
    *("speed", "heading", "a_parallel", "a_perpendicular", "turn_rate"),
    *("wall_distance", "wall_angle", "neighbour_distance", "viewing_angle", "heading_difference"),
    *("is_leader", "filled"),
)


@dataclass(frozen=True, eq=False, repr=False)
class Kinematics(Plottable):
    """Cleaned and smoothed tracks, in the recording's own axes.

    Derived quantities are (frames, fish) in cm, s and counter-clockwise radians, computed on first
    use, and NaN where undefined. They are horizontal unless they say otherwise.

    Attributes:
        recording: the tracks as they were read.
        arena: the tank, given or found, with its centre located.
        body_length: in cm: given, or else an assumed value that the summary states.
        tracking_noise: the estimated standard deviation of one measured coordinate, in cm,
            from the median fourth difference of position.
        measured: (frames, fish, dimensions) unsmoothed positions that cleaning kept, with swaps
            repaired; NaN wherever a point was missing, dropped or filled.
        breaks: (frames, fish) set where no motion may be inferred from the frame before.
        filled: (frames, fish) set where a short gap was interpolated.
        position, velocity, acceleration: (frames, fish, dimensions) smoothed, in cm and s;
            NaN where there is no usable track.
        smoother: the filter that made them.
        quality: what cleaning dropped and why, its thresholds, and its warnings.
        usable: (frames, fish) set where there is a smoothed track.
        speed, heading, pitch: a resting fish has no heading, and pitch is positive upward.
        a_parallel, a_perpendicular: acceleration along the heading, and to the left.
        turn_rate, angular_acceleration: from the circle through the points n frames before and
            after, where n grows, up to 1 s, until the mean speed passes 0.2 body lengths a second.
        wall_distance, wall_angle: the angle is 0 facing the wall, and π/2 with it on the right.
        neighbour: the index of the nearest fish with a usable track, or −1.
        neighbour_distance, neighbour_ahead, neighbour_left, depth_difference: its place; the last
            is positive when it is deeper.
        viewing_angle, heading_difference: ψ and Δφ, its bearing and its heading against the fish's.
        is_leader, is_follower: the leader has the larger absolute ψ of the two.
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
    smoother: Smoother
    quality: Quality

    @property
    def name(self) -> str:
        return self.recording.name

    @property
    def fps(self) -> float:
        return self.recording.fps

    @cached_property
    def usable(self) -> Flags:
        """Where there is a smoothed track."""
        return ~np.isnan(self.position[..., 0])

    @cached_property
    def speed(self) -> Floats:
        return np.sqrt(self.velocity[..., 0] ** 2 + self.velocity[..., 1] ** 2)

    @property
    def resting_speed(self) -> float:
        """The most cm/s that tracking noise gives a still fish. Up to it there is no heading."""
        return 5 * self.tracking_noise * float(np.linalg.norm(self.smoother.kernels[1]))

    @cached_property
    def _direction(self) -> tuple[Floats, Floats]:
        speed = np.where(self.speed > self.resting_speed, self.speed, np.nan)
        return self.velocity[..., 0] / speed, self.velocity[..., 1] / speed

    def _ahead_and_left(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        cos, sin = self._direction
        return cos * x + sin * y, cos * y - sin * x

    @cached_property
    def heading(self) -> Floats:
        return np.arctan2(self._direction[1], self._direction[0])

    @cached_property
    def pitch(self) -> Floats:
        """The angle of climb χ, positive upward although z is depth. Zero for flat tracks."""
        return np.arctan2(-self.velocity[..., 2:].sum(axis=-1), self.speed)

    @cached_property
    def _own_acceleration(self) -> tuple[Floats, Floats]:
        return self._ahead_and_left(self.acceleration[..., 0], self.acceleration[..., 1])

    @property
    def a_parallel(self) -> Floats:
        """Acceleration along the heading: positive when speeding up."""
        return self._own_acceleration[0]

    @property
    def a_perpendicular(self) -> Floats:
        """Acceleration across the heading: positive to the left."""
        return self._own_acceleration[1]

    @cached_property
    def turn_rate(self) -> Floats:
        """From the circle through the points before and after: positive to the left."""
        slowest = max(SLOWEST * self.body_length, self.resting_speed)
        rate = circumcircle_turn_rate(self.position, self.speed, self.fps, slowest)
        return np.where(self.speed > self.resting_speed, rate, np.nan)

    @cached_property
    def angular_acceleration(self) -> Floats:
        change = np.full(self.speed.shape, np.nan)
        change[1:-1] = (self.turn_rate[2:] - self.turn_rate[:-2]) * self.fps / 2
        return change

    @cached_property
    def _wall(self) -> Wall:
        if not self.arena.has_wall:
            return Wall(*[np.full(self.speed.shape, np.nan)] * 3)
        return self.arena.wall(*np.moveaxis(self.position, -1, 0))

    @property
    def wall_distance(self) -> Floats:
        """r_w, to the nearest wall. Slightly negative where a fish passes the wall's estimate."""
        return self._wall.distance

    @cached_property
    def wall_angle(self) -> Floats:
        """θ_w, the heading against the outward normal: positive with the wall on the right."""
        ahead, left = self._ahead_and_left(self._wall.normal_x, self._wall.normal_y)
        return np.arctan2(-left, ahead)

    @cached_property
    def neighbour(self) -> Integers:
        """The index of the nearest fish that has a usable track, or −1."""
        return nearest_neighbour(self.position, self.arena.period)

    def of_neighbour(self, values: Floats) -> Floats:
        """The nearest neighbour's value of any (frames, fish) quantity."""
        frames, fish = self.neighbour.shape
        if fish == 2:
            theirs = values[:, ::-1]
        else:
            theirs = np.take(values, self.neighbour + fish * np.arange(frames)[:, None])
        return np.where(self.neighbour < 0, np.nan, theirs)

    def _offset(self, axis: int) -> Floats:
        own = self.position[..., axis]
        return shortest_offset(self.of_neighbour(own) - own, self.arena.period)

    @cached_property
    def _neighbour_place(self) -> tuple[Floats, Floats, Floats]:
        dx, dy = self._offset(0), self._offset(1)
        return *self._ahead_and_left(dx, dy), np.sqrt(dx * dx + dy * dy)

    @property
    def neighbour_ahead(self) -> Floats:
        """How far in front the neighbour is."""
        return self._neighbour_place[0]

    @property
    def neighbour_left(self) -> Floats:
        """How far to the left the neighbour is."""
        return self._neighbour_place[1]

    @property
    def neighbour_distance(self) -> Floats:
        return self._neighbour_place[2]

    @cached_property
    def depth_difference(self) -> Floats:
        """d_z, positive when the neighbour is deeper. Zero for flat tracks."""
        return self._offset(2) if self.recording.dimensions == 3 else 0 * self.neighbour_distance

    @cached_property
    def viewing_angle(self) -> Floats:
        """ψ, the neighbour's bearing from the heading: positive on the left."""
        return np.arctan2(self.neighbour_left, self.neighbour_ahead)

    @cached_property
    def heading_difference(self) -> Floats:
        """Δφ, the neighbour's heading less the fish's own."""
        ahead, left = self._ahead_and_left(*map(self.of_neighbour, self._direction))
        return np.arctan2(left, ahead)

    @cached_property
    def _lead(self) -> Floats:
        """Positive where the fish must turn further to face its neighbour than the reverse."""
        cos, sin = map(self.of_neighbour, self._direction)
        return -(self._offset(0) * cos + self._offset(1) * sin) - self.neighbour_ahead

    @property
    def is_leader(self) -> Flags:
        """Where the fish has the larger |ψ| of itself and its neighbour."""
        return self._lead > 0

    @property
    def is_follower(self) -> Flags:
        return self._lead < 0

    def slice(self, start: int, stop: int) -> Kinematics:
        """The frames from `start` up to `stop`, counted from 0, with the same tank and settings."""
        start, stop, _ = slice(start, stop).indices(self.recording.frames)
        arrays = {name: getattr(self, name)[start:stop] for name in PER_FRAME}
        arrays["breaks"] = arrays["breaks"].copy()
        arrays["breaks"][:1] = True
        recording = replace(
            self.recording,
            positions=self.recording.positions[start:stop],
            first_frame=self.recording.first_frame + start,
        )
        return replace(self, recording=recording, quality=self.quality.slice(start, stop), **arrays)

    def to_frame(self) -> pd.DataFrame:
        """The tidy table of smoothed positions, with each point's kinematics and status."""
        table = replace(self.recording, positions=self.position).to_frame()
        vertical = ("pitch", "depth_difference") if self.recording.dimensions == 3 else ()
        columns = {name: getattr(self, name).ravel() for name in (*_COLUMNS, *vertical)}
        return table.assign(**columns, status=self.quality.status_names())

    def summary(self) -> Facts:
        """The facts that `fishinfer inspect --json` prints for one recording."""
        recording, quality = self.recording, self.quality
        speeds = self.speed[self.usable]
        return {
            "name": recording.name,
            "fish": recording.fish,
            "ids": list(recording.ids),
            "dimensions": recording.dimensions,
            "frames": recording.frames,
            "fps": float(recording.fps),
            "duration": float(recording.duration),
            "length_unit": recording.length_unit,
            "origins": dict(recording.origins),
            "arena": str(self.arena),
            "arena_origin": quality.tank_origin,
            "body_length": float(self.body_length),
            "tracking_noise": self.tracking_noise,
            "median_speed": float(np.median(speeds)) if speeds.size else None,
            "points": quality.counts,
            "filled": int(self.filled.sum()),
            "usable": speeds.size,
            "events": quality.events,
            "settings": asdict(quality.settings),
            "warnings": list(quality.warnings),
            "notes": [*recording.notes, *quality.notes],
        }

    def __repr__(self) -> str:
        return summary_text(self.recording, self.arena, self.summary())
