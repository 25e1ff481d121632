"""Wide tables: one row per frame, with x and y columns for each fish, in cm with y up."""

import re

from fishinfer.io.formats.names import are_body_parts, points, roles
from fishinfer.io.formats.tidy import CENTIMETRES
from fishinfer.io.layout import Axes, read_wide
from fishinfer.io.log import quoted
from fishinfer.io.source import Source
from fishinfer.io.table import Table
from fishinfer.io.tracks import Tracks, natural, numbered

TITLE = "a wide table"
PIXELS = False


def recognises(source: Source) -> bool:
    return source.table(fish_columns) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(fish_columns)
    assert table is not None
    fish, columns = fish_columns(table), roles(table)
    used = {column for axes in fish.values() for column in axes}
    for column, name in enumerate(table.bare_names):
        if column not in used and re.fullmatch(r"[xy]_?\d+", name, re.IGNORECASE):
            raise source.log.error(
                f"the column {quoted(name)} has no partner. Give each fish an x and a y column."
            )
    return [read_wide(source, table, fish, columns["frame"], columns["time"], **CENTIMETRES)[0]]


def fish_columns(table: Table) -> dict[str, Axes]:
    """Each fish's columns, or nothing if the table is not wide."""
    found = points(table)
    names = [name for name, _ in found]
    if not found or names == [""] or roles(table)["id"] is not None or are_body_parts(names):
        return {}
    if "" not in names:
        return dict(sorted(found, key=lambda item: natural(item[0])))
    if not all(name == "" or name.isdigit() for name in names):
        return {}
    # x, y, x, y: the row above may name the fish, each over the first of its columns.
    above = table.sheet.top[table.row - 1] if table.row else []
    titles = ["".join(above[axes[0] : axes[0] + 1]).casefold() for _, axes in found]
    named = all(titles) and len(set(titles)) == len(found)
    ids = titles if named else numbered(len(found))
    return {name: axes for name, (_, axes) in zip(ids, found, strict=True)}
