"""Columns that a table has twice."""

import re
from collections.abc import Collection

import numpy as np

from fishinfer.tracks.io.cells import is_number
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.sheet import Columns
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table

FRAME_NAMES = (
    *("frame", "frames", "frameidx", "frameindex", "frameid", "framenumber", "frameno"),
    *("framenum", "fnum"),
)


def check_copies(
    source: Source,
    table: Table,
    columns: Columns,
    frame: int | None,
    time: int | None,
    fish: int | None = None,
) -> None:
    """Where several columns claim to hold the frame, the time or the id, they must agree."""
    chosen = re.findall(r"\w+", str(source.reading.columns or "").lower())
    for role, column in (("frame", frame), ("time", time), ("id", fish)):
        if column is None or role in chosen:
            continue
        for other in _copies(table, column, FRAME_NAMES if role == "frame" else ()):
            if (row := _disagreement(table, columns, column, other, role)) is None:
                continue
            problem = (
                f"columns {column + 1} and {other + 1} ({quoted(table.names[column])} and "
                f"{quoted(table.names[other])}) disagree at row {columns.row(row)}"
            )
            fix = f"Choose one with --columns {role}={column + 1} or {role}={other + 1}."
            if table.names[other].casefold() == table.names[column].casefold():
                raise source.log.error(f"{problem}. {fix}")
            source.log.warn(f"The {problem}, and column {column + 1} is used. {fix}")


def _copies(table: Table, column: int, synonyms: Collection[str]) -> list[int]:
    """Other columns of the same name, which pandas and R end in .1, or of the same meaning."""
    own, unit = table.keys[column], table.unit(column)
    return [
        other
        for other, name in enumerate(table.keys)
        if other != column
        and table.unit(other) == unit
        and (name in (own, *synonyms) or table.names[other] == f"{table.names[column]}.1")
    ]


def _disagreement(table: Table, columns: Columns, column: int, other: int, role: str) -> int | None:
    """The first row in which two columns differ. Clocks may differ by where they start."""
    cells = table.load((), [other]).labels[other]
    if role == "id":
        own = columns.labels[column]
        differ = np.array(own.names)[own.codes] != np.array(cells.names)[cells.codes]
    else:
        parsed = [
            float(cell.replace(",", ".")) if is_number(cell) else np.nan for cell in cells.names
        ]
        offsets = np.array(parsed)[cells.codes] - columns.numbers[column].T
        known = offsets[np.isfinite(offsets)]
        differ = np.abs(offsets - known[0]) > 1e-6 if len(known) else np.zeros(0, bool)
    return int(np.nonzero(differ)[-1][0]) if differ.any() else None
