"""TrackMate (Tinevez et al. 2017): the table of spots."""

from dataclasses import replace

import numpy as np

from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import DURATIONS, Table
from fishinfer.tracks.io.tracks import Tracks

TITLE = "TrackMate output"
PIXELS = True


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    time = table.find("positiont")
    axes = "xyz" if table.has("positionz") else "xy"
    layout = Long(
        axes=tuple(table.need(f"position{axis}") for axis in axes),
        frame=table.need("frame"),
        time=time if time is not None and table.unit(time) in DURATIONS else None,
        id=table.need("trackid"),
        no_id=("", "none"),
    )
    tracks = read_long(source, table, layout)
    # Flat images get z = 0, and uncalibrated ones one "second" per frame.
    if not np.nan_to_num(tracks.positions[:, 2:]).any():
        tracks = replace(tracks, positions=tracks.positions[:, :2])
    if tracks.time is not None and np.array_equal(tracks.time, np.asarray(tracks.frame)):
        tracks = replace(tracks, time=None)
    return [tracks]


def _fits(table: Table) -> bool:
    return table.has("trackid", "positionx", "frame")
