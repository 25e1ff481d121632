"""What a fish goes by when it kicks: what it senses, and what it remembers."""

from typing import NamedTuple

from fishinfer.core.arrays import Array, namespace, once
from fishinfer.models.angles import cos_and_sin
from fishinfer.models.senses import Candidates, Senses

MEMORY = 3.0  # s over which the recent speed is a mean
SHARP_TURN = 1.2  # rad
_NO_WALL = 1e8  # cm
_CONTACT = 1.0  # cm, under which a neighbour counts no more for being nearer


class Memory(NamedTuple):
    """The time since the last kick (s), that kick's turn (rad), the recent speed (cm/s), and the
    time since the last sharp turn (s)."""

    age: Array
    last_turn: Array
    recent_speed: Array
    run_time: Array


class Cues(NamedTuple):
    """Angles are cosines and sines. The fields from `distance` on may have a first axis of
    neighbours; `weight` is theirs in the neighbourhood, and `most` is how many of the most
    influential count, or None for all."""

    age: Array
    last_turn: Array
    recent_speed: Array
    run_time: Array
    speed: Array
    turn: Array
    wall_distance: Array
    wall_ahead: Array
    cos_wall: Array
    sin_wall: Array
    distance: Array
    cos_view: Array
    sin_view: Array
    cos_heading: Array
    sin_heading: Array
    neighbour_speed: Array
    weight: Array
    most: Array | None

    @classmethod
    def of(cls, senses: Senses, memory: Memory) -> "Cues":
        """Before a turn is chosen."""
        speed, others = senses.body.speed, senses.neighbours
        wall = senses.wall_distance, senses.wall_ahead, senses.cos_wall_angle, senses.sin_wall_angle
        return cls(
            *memory,
            speed,
            0 * speed,
            *wall,
            others.distance,
            others.cos_viewing_angle,
            others.sin_viewing_angle,
            others.cos_heading_difference,
            others.sin_heading_difference,
            others.speed,
            others.weight,
            getattr(others, "most", None),
        )

    def weights(self, influence: Array) -> Array:
        """Of the neighbours, given the size of each one's effect."""
        if self.most is None:
            return self.weight
        others = Candidates._make(
            [*list(self)[_NEIGHBOURS], 0 * self.weight, self.weight, self.most]
        )
        return others.strongest(influence).weight

    def pooled(self) -> "Cues":
        """With the neighbours seen as one: their mean, in which the nearer count for more."""
        cues: list[Array] = list(self)
        own, theirs = cues[: _NEIGHBOURS.start], cues[_NEIGHBOURS]
        if len(self.weight) == 1:
            return Cues._make([*own, *(values[0] for values in theirs), self.weight[0], None])
        nearness = 1 / (self.distance + _CONTACT)
        share = self.weights(nearness) * nearness
        total = share.sum(axis=0)
        means = ((share * values).sum(axis=0) / (total + 1e-30) for values in theirs)
        return Cues._make([*own, *means, 1.0 * (total > 0), None])

    @property
    def walled(self) -> Array:
        return 1.0 * (self.wall_distance < _NO_WALL)

    def after_turning(self, turn: Array) -> tuple[Array, Array, Array]:
        """The cosines of the wall angle, the viewing angle and the heading difference."""
        cos, sin = map(once, cos_and_sin(turn))
        return (
            self.cos_wall * cos - self.sin_wall * sin,
            self.cos_view * cos + self.sin_view * sin,
            self.cos_heading * cos + self.sin_heading * sin,
        )

    def variable(self, name: str) -> Array:
        """A function's variable by its name in `VARIABLES`; of an angle, the cosine."""
        if name.startswith("new_"):
            return self.after_turning(self.turn)[list(_ANGLES).index(name.removeprefix("new_"))]
        if name == "wall_time":
            return self.wall_ahead / (self.speed + 0.1 * self.recent_speed + 1e-9)
        if name == "turn":
            return namespace(self.turn).abs(self.turn)
        return getattr(self, _ANGLES.get(name, name))


_NEIGHBOURS = slice(Cues._fields.index("distance"), Cues._fields.index("weight"))
_ANGLES = {
    "wall_angle": "cos_wall",
    "viewing_angle": "cos_view",
    "heading_difference": "cos_heading",
}
