"""Tidy tables: one row per fish and frame, in cm with y up. `convert` writes these."""

from typing import Any

from fishinfer.tracks.io.formats.names import points, roles
from fishinfer.tracks.io.layout import Axes, Long, read_long, read_wide
from fishinfer.tracks.io.points import choose_part
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks

TITLE = "a tidy table"
PIXELS = False
CENTIMETRES: dict[str, Any] = {"scale": 1.0, "y_down": False}


def recognises(source: Source) -> bool:
    return source.table(_fits) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(_fits)
    assert table is not None
    found = dict(points(table))
    if len(found) < len(points(table)) or not found:
        table.need("x"), table.need("y")
        raise source.log.error(
            f"cannot tell the positions among {table.listing()}. Name or number them with "
            "--columns x=NAME,y=NAME."
        )
    plain = "" in found and (source.reading.body_part is None or len(found) == 1)
    axes = found[""] if plain else found[choose_part([name for name in found if name], source)]
    return read_columns(source, table, axes, roles(table))


def read_columns(source: Source, table: Table, axes: Axes, columns: dict[str, Any]) -> list[Tracks]:
    if all(columns[role] is None for role in ("frame", "time", "id", "recording", "part")):
        return [read_wide(source, table, {"1": axes}, **CENTIMETRES)[0]]
    return read_long(source, table, Long(axes=axes, **columns), **CENTIMETRES)


def _fits(table: Table) -> bool:
    # Half a pair counts, so that the message can name the missing half.
    clocked = table.find("time", "frame") is not None
    return bool(points(table)) or (clocked and table.find("x", "y") is not None)
