"""One frame of a group, turned so that a mill is seen along its axis."""

from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.rotation import from_centroid, in_space, length
from fishinfer.measures.analysis.states import UNKNOWN


class Snapshot(NamedTuple):
    """(fish, 3) places from the centroid and unit headings. If `tilted`, z is the mill's axis."""

    offset: Floats
    heading: Floats
    tilted: bool


def last_snapshot(group: Group) -> Snapshot:
    tracked = np.flatnonzero(group.states != UNKNOWN)
    swimming = tracked[group.order.polarisation[tracked] + group.order.rotation[tracked] > 0]
    frame = (swimming if len(swimming) else tracked)[-1]  # still fish have no heading to draw
    offset = from_centroid(group.motion.position[frame, None])[0]
    velocity, basis = in_space(group.motion.velocity[frame]), np.eye(3)
    tilted = frame in group.turning and group.motion.recording.dimensions == 3
    if tilted:
        basis = np.linalg.svd(group.order.momentum[frame, None])[2][[1, 2, 0]]
    heading = velocity / (length(velocity)[:, None] + 1e-12)
    return Snapshot(offset @ basis.T, heading @ basis.T, tilted)
