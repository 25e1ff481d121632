"""What one term of a model makes a fish do, whatever the family."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.models.family import fittable
from fishinfer.models.model import Model
from fishinfer.models.senses import Body, Senses, sense
from fishinfer.tracks.kinematics.result import Kinematics

_SAMPLES = 5000  # of each recording

# The direction (along, across, down) in which each term pushes if it does what its name says.
_NAMED_DIRECTIONS: dict[str, Callable[[Senses], tuple[Any, Any, Any]]] = {
    "attraction": lambda s: (s.neighbours.cos_viewing_angle, s.neighbours.sin_viewing_angle, 0),
    "alignment": lambda s: (0, s.neighbours.sin_heading_difference, 0),
    "adapt": lambda s: (np.sign(s.neighbours.speed - s.body.speed), 0, 0),
    "speed_matching": lambda s: (s.neighbours.cos_viewing_angle, 0, 0),
    "vertical_attraction": lambda s: (0, 0, np.sign(s.neighbours.depth_offset)),
}


def term_acceleration(model: Model, term: str, fish: Body, other: Body, arena: Arena) -> Floats:
    """The acceleration (along, across, down) in cm/s² that `term` gives `fish` beside `other`."""
    return fittable(model.definition).term_force(term, model, _senses(model, fish, other, arena))


def share_as_named(model: Model, term: str, recordings: Sequence[Kinematics]) -> float:
    """How much of a term's push, in the real fish's situations, goes the way that its name says.

    A test shows only that a term is there. This tells attraction (near 1) from repulsion (near 0).
    It is NaN for a term that has no named direction, or no push.
    """
    pushes = [np.zeros(1)]
    for tracks in recordings if term in _NAMED_DIRECTIONS else ():
        fish, other = _pairs(tracks)
        named = _NAMED_DIRECTIONS[term](_senses(model, fish, other, tracks.arena))
        force = term_acceleration(model, term, fish, other, tracks.arena)
        pushes.append(np.ravel(sum(a * b for a, b in zip(force, named, strict=True))))
    push = np.nan_to_num(np.concatenate(pushes))
    return float(push[push > 0].sum() / np.abs(push).sum()) if push.any() else np.nan


def _senses(model: Model, fish: Body, other: Body, arena: Arena) -> Senses:
    others = Body(*(np.asarray(values)[None] for values in other))
    return sense(fish, others, np.True_, arena, model.neighbourhood.attention)


def _pairs(tracks: Kinematics) -> tuple[Body, Body]:
    """Fish and their nearest neighbours, at moments spread over a recording."""
    real = [name not in tracks.recording.stimulus for name in tracks.recording.ids]
    frames, fish = np.nonzero((tracks.neighbour >= 0) & real)
    frames, fish = (index[:: 1 + len(index) // _SAMPLES] for index in (frames, fish))

    def bodies(who: Any) -> Body:
        padding = [(0, 0), (0, 3 - tracks.recording.dimensions)]
        motion = (np.pad(v[frames, who], padding).T for v in (tracks.position, tracks.velocity))
        return Body.moving(*np.concatenate(list(motion)))

    return bodies(fish), bodies(tracks.neighbour[frames, fish])
