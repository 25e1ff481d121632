"""trackpy: a saved or live DataFrame of linked features."""

from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks

TITLE = "a trackpy table"
PIXELS = True


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    axes = tuple(table.need(axis) for axis in ("xyz" if table.has("z") else "xy"))
    layout = Long(
        axes=axes, frame=table.need("frame"), time=table.find("time"), id=table.need("particle")
    )
    return [read_long(source, table, layout)]


def _fits(table: Table) -> bool:
    return table.has("frame", "particle", "x")
