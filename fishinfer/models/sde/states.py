"""The state of one fish, in the two ways that the families describe it.

Every state can be seen as a `Body`, guessed from one, and `turned` at a wall. `forced` names the
components whose drift has parameters, and `force` expresses a change of that drift as the
acceleration (along, across, down) that it leads to. Components with a default come last, and are
memories of the path: they follow from the rest, so a filter gives them no variance.
"""

from collections.abc import Mapping
from typing import NamedTuple

from fishinfer.core.arrays import Array, namespace
from fishinfer.models.angles import angle_of, cos_and_sin
from fishinfer.models.senses import Body, State


class Steered(NamedTuple):
    """A fish that sets its speed (cm/s) and its turn rate (rad/s)."""

    x: Array
    y: Array
    heading: Array
    speed: Array
    turn_rate: Array

    @staticmethod
    def forced() -> tuple[str, ...]:
        return ("speed", "turn_rate")

    @classmethod
    def from_body(cls, body: Body) -> "Steered":
        heading = namespace(body.heading_x).arctan2(body.heading_y, body.heading_x)
        return cls(body.x, body.y, heading, body.speed, 0 * body.x)

    def body(self) -> Body:
        zero = 0 * self.x
        return Body(self.x, self.y, zero, *cos_and_sin(self.heading), self.speed, zero)

    def moving(self, *, speed: Array, turn_rate: Array) -> "Steered":
        """The drift of the whole state, given that of the speed and of the turn rate."""
        body = self.body()
        vx, vy = self.speed * body.heading_x, self.speed * body.heading_y
        return Steered(vx, vy, self.turn_rate, speed + 0 * vx, turn_rate + 0 * vx)

    def turned(self, heading_x: Array, heading_y: Array, side: Array) -> "Steered":
        heading = angle_of(heading_x, heading_y)
        return self._replace(heading=heading, turn_rate=side * abs(self.turn_rate))

    def force(self, change: "Steered", rates: Mapping[str, Array]) -> tuple[Array, Array, Array]:
        return change.speed, self.speed * change.turn_rate / rates["turn_rate"], 0 * self.x


class Driven(NamedTuple):
    """A fish moved by forces, with a coloured random acceleration (cm/s²) in its own frame."""

    x: Array
    y: Array
    vx: Array
    vy: Array
    noise_along: Array
    noise_across: Array
    recent_vx: Array = 0.0
    recent_vy: Array = 0.0

    @staticmethod
    def forced() -> tuple[str, ...]:
        return ("vx", "vy")

    @classmethod
    def from_body(cls, body: Body) -> "Driven":
        vx, vy = body.speed * body.heading_x, body.speed * body.heading_y
        return cls(body.x, body.y, vx, vy, *[0 * vx] * 4)

    def body(self) -> Body:
        return Body.moving(self.x, self.y, 0 * self.x, self.vx, self.vy, 0 * self.x)

    def turned(self, heading_x: Array, heading_y: Array, side: Array) -> "Driven":
        return _turned(self, heading_x, heading_y, side)

    def force(self, change: "Driven", rates: Mapping[str, Array]) -> tuple[Array, Array, Array]:
        return _force(self.body(), change)


class Diving(NamedTuple):
    """A `Driven` fish that also changes its depth z."""

    x: Array
    y: Array
    vx: Array
    vy: Array
    noise_along: Array
    noise_across: Array
    z: Array
    vz: Array
    noise_z: Array
    recent_vx: Array = 0.0
    recent_vy: Array = 0.0

    @staticmethod
    def forced() -> tuple[str, ...]:
        return ("vx", "vy", "vz")

    @classmethod
    def from_body(cls, body: Body) -> "Diving":
        return cls(*Driven.from_body(body)[:6], body.z, body.vertical_speed, *[0 * body.z] * 3)

    def body(self) -> Body:
        return Body.moving(self.x, self.y, self.z, self.vx, self.vy, self.vz)

    def turned(self, heading_x: Array, heading_y: Array, side: Array) -> "Diving":
        return _turned(self, heading_x, heading_y, side)

    def force(self, change: "Diving", rates: Mapping[str, Array]) -> tuple[Array, Array, Array]:
        return _force(self.body(), change)


def _turned(fish: State, heading_x: Array, heading_y: Array, side: Array) -> State:
    speed, across = fish.body().speed, side * abs(fish.noise_across)
    return fish._replace(vx=speed * heading_x, vy=speed * heading_y, noise_across=across)


def _force(body: Body, change: Driven | Diving) -> tuple[Array, Array, Array]:
    along = change.vx * body.heading_x + change.vy * body.heading_y
    across = change.vy * body.heading_x - change.vx * body.heading_y
    return along, across, getattr(change, "vz", 0 * along)
