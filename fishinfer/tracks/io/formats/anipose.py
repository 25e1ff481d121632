"""Anipose (Karashchuk et al. 2021): the table of triangulated points in pose-3d.

Its unit is that of the calibration board. A point that under two cameras saw is missing.
"""

from functools import partial

from fishinfer.tracks.io.formats.names import point_names
from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.points import read_parts
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
from fishinfer.tracks.io.tracks import Tracks

TITLE = "Anipose output"
PIXELS = True  # as good as: the calibration board's unit is not stated, and y points down


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    source.log.note(
        "Anipose's unit is its calibration board's, and its axes are the first camera's unless "
        "its config sets others. x and y are taken to be level, and z to point down."
    )
    return [read_parts(source, point_names(table), partial(_read_part, table=table))]


def _fits(table: Table) -> bool:
    marks = (table.find(f"{key(part)}error", f"{key(part)}ncams") for part in point_names(table))
    marked = any(mark is not None for mark in marks)
    counted = table.has("fnum") or any(name.endswith("ncams") for name in table.keys)
    return marked and counted


def _read_part(source: Source, part: str, table: Table) -> Tracks:
    layout = Long(
        axes=tuple(table.need(key(part) + axis) for axis in "xyz"),
        frame=table.need("fnum", "frame"),
        confidence=table.find(f"{key(part)}score"),
        status=table.find(f"{key(part)}ncams"),
        # Its optimiser fills in points that fewer than two cameras saw.
        estimated=lambda cameras, _: ~(cameras >= 2),
    )
    return read_long(source, table, layout)
