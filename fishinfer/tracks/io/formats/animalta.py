"""AnimalTA (Chiara and Kim 2023): coordinates for a fixed or a varying number of animals."""

import re

from fishinfer.tracks.io.layout import Long, read_long, read_wide
from fishinfer.tracks.io.points import choose_part
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks

TITLE = "AnimalTA output"
PIXELS = True

_COLUMN = re.compile(r"x[_ ]arena(\d+)[_ ](.+?)(?:[_ ](head|tail|part\d+))?", re.IGNORECASE)
_PARTS = {"part0": "head", "part1": "tail"}


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    frame, time = table.find("frame"), table.find("time")
    if table.has("arena", "ind"):
        axes = (table.need("x"), table.need("y"))
        return [
            read_long(source, table, Long(axes=axes, frame=frame, time=time, id=table.need("ind")))
        ]
    arenas: dict[str, dict[str, dict[str, tuple[int, ...]]]] = {}
    for column, name in enumerate(table.bare_names):
        if match := _COLUMN.fullmatch(name):
            arena, fish, part = match[1], match[2], (match[3] or "centroid").lower()
            own = arenas.setdefault(arena, {}).setdefault(_PARTS.get(part, part), {})
            own[fish] = (column, table.need("y" + table.keys[column][1:]))
    paired = sum(len(own) for parts in arenas.values() for own in parts.values())
    if paired < sum(name.startswith("yarena") for name in table.keys):
        raise source.log.error("a Y column has no X column. Restore the header.")
    found = []
    for arena, parts in arenas.items():
        several = len(arenas) > 1
        name = f"{source.name}_arena{arena}" if several else source.name
        columns = parts[choose_part(list(parts), source)]
        log = source.log.part(name) if several else source.log
        found.append(read_wide(source, table, columns, frame, time, name=name, log=log)[0])
    return [tracks.sorted_by_id() for tracks in found]


def _fits(table: Table) -> bool:
    varying = table.has("frame", "time", "arena", "ind", "x")
    return varying or any(map(_COLUMN.fullmatch, table.bare_names))
