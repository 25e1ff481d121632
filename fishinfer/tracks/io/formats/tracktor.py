"""Tracktor (Sridhar et al. 2019): <video>_tracked.csv."""

from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks

TITLE = "Tracktor output"
PIXELS = True


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    layout = Long(
        axes=(table.need("posx"), table.need("posy")),
        frame=table.need("frame"),
        time=table.find("time"),
        id=table.find("id"),
    )
    return [read_long(source, table, layout)]


def _fits(table: Table) -> bool:
    return table.has("frame", "posx", "posy") and table.find("track", "fish", "posz") is None
