"""The same video under two names, which would count its fish twice."""

import warnings
from collections.abc import Sequence

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.core.errors import warn
from fishinfer.core.recording import Recording
from fishinfer.core.wording import listed

_PARTS = 12  # of a recording, in each of which the group's place is compared
_SAMPLE = 100  # frames of each part
_ALIKE = 0.01  # of the range of those places: a filtered or corrected copy stays as close


def warn_of_duplicates(recordings: Sequence[Recording]) -> None:
    """They stay in, because only the user can tell which to keep."""
    long = [recording for recording in recordings if recording.frames >= 10 * _PARTS]
    if len(long) < 2:
        return
    from scipy.spatial import KDTree

    outlines = np.array([_outline(recording) for recording in long])
    tolerances = _ALIKE * np.ptp(outlines.reshape(len(long), _PARTS, 2), axis=1).max(axis=1)
    tree, reported = KDTree(outlines), set()
    for index, recording in enumerate(long):
        if index in reported:
            continue
        close = tree.query_ball_point(
            outlines[index], tolerances[index], np.inf, return_sorted=True
        )
        same = [other for other in close if long[other].fish == recording.fish]
        reported.update(same)
        if len(same) > 1:
            warn(
                f"{listed([long[other].name for other in same])} hold the same or nearly the same "
                "tracks, and each is counted. If they are one video, leave out all but one."
            )


def _outline(recording: Recording) -> Floats:
    """Where the fish mostly are in each part, as (parts × 2,)."""
    parts = np.array_split(recording.positions[..., :2], _PARTS)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # an empty part
        places = [np.nanmean(part[:: len(part) // _SAMPLE + 1], axis=(0, 1)) for part in parts]
    return np.nan_to_num(places).ravel()
