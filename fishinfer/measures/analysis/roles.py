"""Real and stimulus fish apart, as in figures 4 to 6 of Escobedo et al. (2025)."""

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Floats
from fishinfer.tracks.kinematics.result import Kinematics

COLUMNS = ["role", "quantity", "unit", "value", "density", "mean", "share_of_time"]
_BINS = 36


def distributions(tracks: Kinematics | None) -> pd.DataFrame:
    """A row for each role, quantity and bin. Empty unless the recording has both roles.

    `mean` is the role's, and `share_of_time` the part of its tracked time that has the quantity:
    for `follower_view`, the time that it spends as the follower.
    """
    if tracks is None or not 0 < len(tracks.recording.stimulus) < tracks.recording.fish:
        return pd.DataFrame(columns=COLUMNS)
    stimulus, tables = np.isin(tracks.recording.ids, tracks.recording.stimulus), []
    for name, (unit, values) in _quantities(tracks).items():
        if not (known := np.isfinite(values)).any():
            continue
        low, high = (0, np.pi) if unit == "rad" else np.quantile(values[known], [0, 0.995])
        low, high = (-np.pi / 2, np.pi / 2) if name == "pitch" else (min(low, 0), high)
        for role, fish in (("fish", ~stimulus), ("stimulus", stimulus)):
            if (own := values[known & fish]).size:
                counts, edges = np.histogram(own, _BINS, (low, high))
                width, share = edges[1] - edges[0], own.size / tracks.usable[:, fish].sum()
                row = role, name, unit, edges[:-1] + width / 2, counts / own.size / width
                tables.append(
                    pd.DataFrame(dict(zip(COLUMNS, (*row, own.mean(), share), strict=True)))
                )
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def _quantities(tracks: Kinematics) -> dict[str, tuple[str, Floats]]:
    """By name, a unit and (frames, fish) values. Horizontal angles lose their sign."""
    length, view = tracks.recording.length_unit, np.abs(tracks.viewing_angle)
    found = {
        "speed": (f"{length}/s", tracks.speed),
        "wall_distance": (length, tracks.wall_distance),
        "wall_angle": ("rad", np.abs(tracks.wall_angle)),
        "neighbour_distance": (length, tracks.neighbour_distance),
        "heading_difference": ("rad", np.abs(tracks.heading_difference)),
        "leader_view": ("rad", np.where(tracks.is_leader, view, np.nan)),
        "follower_view": ("rad", np.where(tracks.is_follower, view, np.nan)),
        "acceleration_along": (f"{length}/s²", np.abs(tracks.a_parallel)),
        "acceleration_across": (f"{length}/s²", np.abs(tracks.a_perpendicular)),
    }
    if tracks.recording.dimensions == 3:
        found["depth"] = length, tracks.position[..., 2]
        found["pitch"] = "rad", tracks.pitch
        found["depth_difference"] = length, np.abs(tracks.depth_difference)
    return found
