"""Tidy tables: one row per fish and frame, in cm with y up. `convert` writes these."""

from dataclasses import replace
from typing import Any

from fishinfer.tracks.io.formats.names import points, roles
from fishinfer.tracks.io.layout import Axes, Long, read_long, read_wide
from fishinfer.tracks.io.points import drop_low_scores, read_parts
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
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
    if "" in found and (source.reading.body_part is None or len(found) == 1):
        return [read_columns(source, table, found[""], roles(table))]

    def load(source: Source, part: str) -> Tracks:
        return read_columns(source, table, found[part], roles(table, found[part]))

    return [read_parts(source, [name for name in found if name], load)]


def read_columns(source: Source, table: Table, axes: Axes, columns: dict[str, Any]) -> Tracks:
    """`columns` are fields of `Long`."""
    if all(columns[role] is None for role in ("frame", "time", "id", "part")):
        fish, scores = {"1": axes}, [columns["confidence"]]
        return read_side_by_side(source, table, fish, columns, scores)
    return read_rows_of_parts(source, table, Long(axes=axes, **columns), **CENTIMETRES)


def read_side_by_side(
    source: Source,
    table: Table,
    fish: dict[str, Axes],
    columns: dict[str, Any],
    scores: list[int | None],
) -> Tracks:
    """A row per frame. The scores count if every fish has a column of them."""
    least = source.reading.min_confidence
    scored = [] if least is None or None in scores else [n for n in scores if n is not None]
    clock, recording = (columns["frame"], columns["time"]), columns.get("recording")
    tracks, values = read_wide(source, table, fish, *clock, scored, recording, **CENTIMETRES)
    drop_low_scores(tracks.positions, values, least, source.log)
    return tracks


def read_rows_of_parts(source: Source, table: Table, layout: Long, **facts: Any) -> Tracks:
    """Like `read_long`, for a table that may have a row for each body part."""

    def load(source: Source, part: str) -> Tracks:
        return read_long(source, table, replace(layout, wanted_part=part), **facts)

    if layout.part is None:
        return load(source, "")
    parts = table.load((), [layout.part]).labels[layout.part].present()
    return read_parts(source, list({key(part): part for part in parts}.values()) or [""], load)


def _fits(table: Table) -> bool:
    # Half a pair counts, so that the message can name the missing half.
    clocked = table.find("time", "frame") is not None
    return bool(points(table)) or (clocked and table.find("x", "y") is not None)
