"""What is measured in each recording, with no model: the four responses, and plain measures."""

import math
from dataclasses import replace

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures import responses
from fishinfer.measures.group_order import polarisation
from fishinfer.tracks.kinematics.nearest import nearest_neighbours
from fishinfer.tracks.kinematics.result import SLOWEST, Kinematics
from fishinfer.workflows.workers import Row

RESPONSES = tuple(responses.QUESTIONS)
PLAIN = {"spacing": "cm", "speed": "cm/s", "polarisation": ""}
UNITS = {name: responses.UNITS[name] for name in RESPONSES} | PLAIN
_SHORTEST = 10.0  # s that a plain measure must rest on


def measure(tracks: Kinematics) -> Row:
    """Each question's value and standard error, NaN where there is none."""
    tracks = replace(tracks)  # so that what is derived here does not stay in memory
    sizes = responses.response_sizes(tracks)
    found = {name: (sizes[name].value, sizes[name].standard_error) for name in RESPONSES}
    return found | {name: (value, math.nan) for name, value in plain_measures(tracks).items()}


def plain_measures(tracks: Kinematics) -> dict[str, float]:
    """Means over time of the distance to the nearest neighbour, the speed and the polarisation.

    A stimulus counts as a neighbour and as a member of the group, but its own speed does not.
    """
    real = ~np.isin(tracks.recording.ids, tracks.recording.stimulus)
    speed = np.linalg.norm(tracks.velocity, axis=2)
    # Fewer fish are farther apart and more polarised, so frames that lack some are left out.
    seen = tracks.usable.sum(axis=1)
    full = seen >= (np.median(seen[seen > 1]) if (seen > 1).any() else 2)
    headed = np.where((speed > SLOWEST * tracks.body_length)[..., None], tracks.velocity, np.nan)
    spacing: Floats = np.zeros(0)
    if full.any():
        spacing = nearest_neighbours(tracks.position[full], 1, tracks.arena.period).distance[
            :, real
        ]
    values = {
        "spacing": spacing,
        "speed": speed[:, real],
        "polarisation": polarisation(headed[full]),
    }
    return {name: _mean(each, tracks.fps) for name, each in values.items()}


def _mean(values: Floats, fps: float) -> float:
    known = values[np.isfinite(values)]
    return float(known.mean()) if known.size >= _SHORTEST * fps else math.nan
