"""What a model's equations make of the situations that the fish were in. Nothing is simulated."""

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.measures.maps.kinds import PREDICTED
from fishinfer.models.model import Model
from fishinfer.models.senses import Body, sense
from fishinfer.tracks.kinematics.result import Kinematics

_AT_ONCE = 50_000  # samples


def predicted(model: Model, tracks: Kinematics, kept: Flags) -> dict[str, Floats]:
    """By name in `PREDICTED`, (frames, fish) accelerations that the social terms give each `kept`
    fish for its nearest neighbour alone, in cm/s². NaN elsewhere."""
    family = model.definition.in_tank(
        f"The {model.family} model has no force between two fish to map. Simulate it, and map that."
    )
    if tracks.recording.length_unit != family.length_unit:
        raise FishinferError(
            f"{tracks.name} is not in {family.length_unit}, as the model is. Give --scale."
        )
    forces = np.full((len(PREDICTED), *kept.shape), np.nan)
    every_frame, every_fish = np.nonzero(kept)
    for first in range(0, len(every_frame), _AT_ONCE):
        frame, fish = every_frame[first : first + _AT_ONCE], every_fish[first : first + _AT_ONCE]
        other = _bodies(tracks, frame[None], tracks.neighbour[frame, fish][None])
        attention = model.neighbourhood.attention
        senses = sense(_bodies(tracks, frame, fish), other, np.True_, tracks.arena, attention)
        terms = [family.term_force(term, model, senses)[:2] for term in family.social_terms]
        forces[:, frame, fish] = np.sum(terms, axis=0)
    return dict(zip(PREDICTED, forces, strict=True))


def _bodies(tracks: Kinematics, frame: Integers, fish: Integers) -> Body:
    def three(values: Floats) -> list[Floats]:
        return [*np.moveaxis(values[frame, fish], -1, 0), np.zeros(fish.shape)][:3]

    return Body.moving(*three(tracks.position), *three(tracks.velocity))
