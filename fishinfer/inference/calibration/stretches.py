"""Stretches of a recording, and a school model's own continuation from the start of each.

A school can hold several states under the same rules, and may need minutes to find one. Starting
from the recorded fish puts the model in the recorded state, so only its rules are on trial.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.core.recording import Recording
from fishinfer.measures.analysis.group_tracks import GroupTracks, evenly, exact_tracks
from fishinfer.measures.analysis.rotation import from_centroid, in_space, length, tracked_mean
from fishinfer.measures.group_order import milling, polarisation
from fishinfer.models.model import Model
from fishinfer.models.schools.family import Checkpoint, SchoolFamily
from fishinfer.tracks.kinematics.nearest import nearest_neighbours

# The difference in each observable that does not matter. For a size it is a share of the value.
ORDERS = {"polarisation": 0.04, "rotation": 0.04, "neighbour_alignment": 0.04}
SIZES = {
    "group_radius": 0.03,
    "neighbour_distance": 0.03,
    "closest_distance": 0.05,
    "speed": 0.02,
    "turn_rate": 0.05,
}
FEWEST = 6  # stretches
SHORTEST = 6  # samples in a stretch
_MOST = 48
_JUDGED = 10  # samples, in the last two thirds of a stretch
_TRACKED = 0.8  # the share of the fish at its start, and of their positions throughout


@dataclass(frozen=True, eq=False)
class Stretch:
    """The fish that are tracked at its first frame, in the model's units.

    Attributes:
        position, velocity: (3, fish) at the first frame.
        observed: the recorded fish's ORDERS and SIZES.
    """

    position: Floats
    velocity: Floats
    samples: int
    fps: float
    observed: Floats

    def continued_by(self, model: Model, seed: int) -> Floats:
        """The observables of the model's fish over the same time."""
        fish, family = self.position.shape[1], cast(SchoolFamily, model.definition)
        model = replace(model, fish=fish, fps=self.fps, duration=self.samples / self.fps)
        start = Checkpoint(0, family.placed(self.position, self.velocity))
        blocks = family.resume(model, seed, start)
        return _observe(np.concatenate([frames for frames, _ in blocks]), self.fps, model)


def timing(model: Model) -> tuple[float, float]:
    """The time between samples, and the length of a stretch: enough for the rules to show."""
    return cast(SchoolFamily, model.definition).timing(model)


def stretches_of(motion: GroupTracks, model: Model, scale: float) -> list[Stretch]:
    """Those that are tracked well enough. `scale` is model units per unit of the recording."""
    interval, wanted = timing(model)
    stride = max(round(interval * motion.fps), 1)
    fps, total = motion.fps / stride, len(motion.position) // stride
    samples = max(min(round(wanted * fps), total // FEWEST), SHORTEST)
    stretches = []
    for first in evenly(np.arange(total // samples) * samples * stride, 4 * _MOST):
        # It starts at the best tracked of the frames that leave room for it.
        last = min(first + samples * stride // 2, len(motion.position) - samples * stride)
        swimming = length(motion.velocity[first : last + 1]) > 0
        best = swimming.sum(axis=1).argmax()
        start, fish = first + best, swimming[best]
        path = scale * in_space(motion.position[start::stride][:samples, fish])
        if fish.sum() < max(_TRACKED * len(fish), 2) or np.isfinite(path).mean() < _TRACKED:
            continue
        observed = _observe(path, fps, model)
        if np.isfinite(observed).all():
            velocity = scale * in_space(motion.velocity[start, fish])
            stretches.append(Stretch(path[0].T.copy(), velocity.T, samples, fps, observed))
    return [stretches[k] for k in evenly(np.arange(len(stretches)), _MOST)]


def _observe(path: Floats, fps: float, model: Model) -> Floats:
    motion = exact_tracks(Recording(path, fps, (), arena=model.arena))
    judged = evenly(np.arange(len(path) // 3, len(path) - 2), _JUDGED)
    position, velocity = motion.position[judged], motion.velocity[judged]
    heading, later = _unit(velocity), _unit(motion.velocity[judged + 1])
    other, nearest = nearest_neighbours(position)
    alignment = np.sum(heading * np.take_along_axis(heading, other, 1), axis=2)
    alignment[other[..., 0] < 0] = np.nan
    known = np.sort(nearest[np.isfinite(nearest)])
    values = (
        polarisation(velocity),
        milling(position, velocity),
        alignment,
        length(from_centroid(position)),
        known,
        known[: len(known) // 4 + 1],
        length(velocity),
        fps * np.arccos(np.clip(np.sum(heading * later, axis=2), -1, 1)),
    )
    return np.array([tracked_mean(value) for value in values])


def _unit(vectors: Floats) -> Floats:
    with np.errstate(invalid="ignore"):
        return vectors / length(vectors)[..., None]
