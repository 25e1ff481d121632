"""FastTrack (Gallois and Candelier 2021): tracking.txt and tracking.db."""

from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.points import choose_part
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks

TITLE = "FastTrack output"
PIXELS = True


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    part = choose_part([part for part in ("body", "head", "tail") if table.has(f"x{part}")], source)
    layout = Long(
        axes=(table.need(f"x{part}"), table.need(f"y{part}")),
        frame=table.need("imagenumber"),
        id=table.need("id"),
    )
    return [read_long(source, table, layout)]


def _fits(table: Table) -> bool:
    return table.has("xbody", "imagenumber")
