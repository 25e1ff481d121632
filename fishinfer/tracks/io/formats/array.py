"""Bare arrays, in memory or as .npy: (frames, fish, 2 or 3) or (frames, 2 or 3), cm, y up."""

import numpy as np

from fishinfer.tracks.io.formats.tidy import CENTIMETRES
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.tracks import Tracks, side_by_side

TITLE = "an array"
PIXELS = False


def recognises(source: Source) -> bool:
    return isinstance(source.content, np.ndarray) and source.content.dtype.kind in "fiu"


def read(source: Source) -> list[Tracks]:
    values = np.asarray(source.content, dtype=float)
    if values.ndim == 2 and values.shape[1] in (2, 3):
        values = values[:, None]
    if values.ndim == 3 and values.shape[1] > max(100, 20 * len(values)):
        source.log.warn(
            f"The shape {values.shape} is read as {len(values)} frames of {values.shape[1]:,} "
            "fish. If the fish come first, swap the first two axes."
        )
    return [side_by_side(values, name=source.name, log=source.log, **CENTIMETRES)]
