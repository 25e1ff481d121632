"""The table of an experiment, as people save it: a row for each file, with its group."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fishinfer.tracks.io.delimited import TextSheet
from fishinfer.tracks.io.encoding import plain_text
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.settings import Reading, suggestion
from fishinfer.tracks.io.source import opened
from fishinfer.tracks.io.table import key
from fishinfer.tracks.io.write import PathLike, from_text

MOST_ROWS, MOST_COLUMNS, MOST_BYTES = 1000, 50, 5_000_000
_FILE = ("file", "filename", "files", "filepath", "path", "recording", "video")
_GROUP = ("group", "groups", "treatment", "condition")
_SEPARATORS = (",", ";", "\t", "|", None)  # None: runs of spaces

Rows = list[tuple[int, list[str]]]


class Column(NamedTuple):
    name: str
    cells: list[str]


@dataclass(frozen=True, eq=False)
class DesignTable:
    """The rows that name a file. `lines` are their numbers as the user sees them."""

    log: Log
    lines: list[int]
    files: list[Path]
    group: Column
    others: list[Column]


def read_design_table(source: PathLike | pd.DataFrame, folders: Sequence[Path]) -> DesignTable:
    """Files are looked for in `folders`, then beside the table, then in the working folder."""
    if isinstance(source, pd.DataFrame):
        log, places = Log("The design"), [*folders, Path()]
        text = source.to_csv(index=any(source.index.names)).encode()
        readings: Iterator[Rows] = iter([list(TextSheet(text, log, ",").rows())])
    else:
        path = Path(source).expanduser()
        log, places = Log(str(path)), [*folders, path.parent, Path()]
        readings = _readings(path, log)
    lines, columns = _columns(*_under_header(readings, log), log)
    file, group = (columns.pop(_place([c.name for c in columns], n) or 0) for n in (_FILE, _GROUP))
    for column in (file, group):
        check_filled(column, lines, log, f"Give every row its {column.name}, or delete the row.")
    files = _files(file.cells, lines, places, log)
    return DesignTable(log, lines, files, group, [each for each in columns if any(each.cells)])


def check_filled(column: Column, lines: list[int], log: Log, fix: str) -> None:
    if "" in column.cells:
        raise log.error(f"row {lines[column.cells.index('')]} has no {column.name}. {fix}")


def _readings(path: Path, log: Log) -> Iterator[Rows]:
    """The rows under each separator, or of each sheet. A table of words shows no numbers by which
    to tell its separator, but only the right one gives a header."""
    if path.is_file() and path.stat().st_size > MOST_BYTES:
        raise log.error(f"this is over {MOST_BYTES // 10**6} MB, too large for a design table.")
    if not path.is_file():
        raise log.error("there is no such file. Give the table of the experiment to --design.")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with opened(path, Reading()) as sources:
            sheets = [each.sheet for each in sources if isinstance(each.sheet, TextSheet)]
        yield from (list(sheet.rows()) for sheet in sheets)
        return
    if not (text := plain_text(data, log)).strip():
        raise log.error("the table is empty. Give a row for each file, under `file` and `group`.")
    for separator in _SEPARATORS:
        yield list(TextSheet(text, log, separator).rows())


def _under_header(readings: Iterator[Rows], log: Log) -> tuple[list[str], Rows]:
    """The header, and the filled rows below it. Titles, comments and its repeats are skipped."""
    nearest: list[str] = []
    for rows in readings:
        rows = [(line, [_tidy(cell) for cell in cells]) for line, cells in rows]
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for place, (_, header) in enumerate(rows):
            found = [_place(header, names) is not None for names in (_FILE, _GROUP)]
            if all(found):
                return header, [row for row in rows[place + 1 :] if _is_data(row[1], header)]
            if any(found) and len(header) > len(nearest):
                nearest = header
    among = f" among {', '.join(quoted(name) for name in nearest[:12] if name)}" if nearest else ""
    lacking = [n[0] for n in (_FILE, _GROUP) if _place(nearest, n) is None]
    raise log.error(
        f"there is no {' or '.join(lacking)} column{among}. Give a header with `file` and `group`, "
        "and a row for each recording."
    )


def _place(header: list[str], names: tuple[str, ...]) -> int | None:
    keys = [key(name) for name in header]
    return next((keys.index(name) for name in names if name in keys), None)


def _tidy(cell: str) -> str:
    visible = re.sub("[\ufeff\u200b\0]", "", unicodedata.normalize("NFC", cell))
    return from_text(visible.replace("\u00a0", " ").strip())


def _is_data(cells: list[str], header: list[str]) -> bool:
    comment = re.match(r"#(\s|$)|```", cells[0]) or re.fullmatch(r"[-:=]+", "".join(cells))
    return not comment and [key(cell) for cell in cells] != [key(name) for name in header]


def _columns(header: list[str], rows: Rows, log: Log) -> tuple[list[int], list[Column]]:
    if not rows:
        raise log.error("there is a header but no rows. Give a row for each file.")
    named = {k: " ".join(name.split()) for k, name in enumerate(header) if key(name)}
    if len(rows) > MOST_ROWS or len(named) > MOST_COLUMNS:
        raise log.error(
            f"{len(rows):,} rows and {len(named):,} columns is over the limit of {MOST_ROWS:,} "
            f"and {MOST_COLUMNS}. Keep those that the comparison needs."
        )
    keys = [key(name) for name in named.values()]
    if twice := [name for name in named.values() if keys.count(key(name)) > 1]:
        raise log.error(f"two columns are called {quoted(twice[0])}. Rename or remove one.")
    for line, cells in rows:
        if any(cells[max(named) + 1 :]):
            raise log.error(
                f"row {line} has more cells than the header has names. Name every column; with "
                "decimal commas, separate the cells by semicolons."
            )
        if any(re.search(r"\n.*\.\w{2,7}[,;\t|]|\n.*[,;\t|].*\n", cell) for cell in cells):
            raise log.error(f"row {line} has a quote that is not closed. Correct that row.")
    padded = [cells + [""] * len(header) for _, cells in rows]
    columns = [Column(name, [cells[k] for cells in padded]) for k, name in named.items()]
    return [line for line, _ in rows], columns


def _files(cells: list[str], lines: list[int], places: list[Path], log: Log) -> list[Path]:
    found: dict[Path, tuple[int, Path]] = {}
    for line, cell in zip(lines, cells, strict=True):
        path = _file(cell, line, places, log)
        if path.resolve() in found:
            raise log.error(
                f"rows {found[path.resolve()][0]} and {line} name the same file, {path.name}. "
                "Give each one once."
            )
        found[path.resolve()] = line, path
    return [path for _, path in found.values()]


def _file(cell: str, line: int, places: list[Path], log: Log) -> Path:
    """A name may have been typed on Windows, in another case, or without its ending."""
    paths = [place / Path(cell.replace("\\", "/")).expanduser() for place in places]
    near: list[str] = []
    for path in [*(place / cell for place in places), *paths]:
        if os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
            return path
    for path in (path for path in paths if os.path.isdir(path.parent)):  # noqa: PTH112
        entries, wanted = sorted(path.parent.iterdir()), _folded(path.name)
        alike = [each for each in entries if wanted in (_folded(each.name), _folded(each.stem))]
        if len(alike) > 1:
            raise log.error(
                f"{quoted(cell)} in row {line} could be {alike[0].name} or {alike[1].name}. Give "
                "its full name."
            )
        if alike:
            return alike[0]
        near += [each.name for each in entries]
    guess = suggestion(paths[0].name, near)
    raise log.error(
        f"row {line} names {quoted(cell)}, and there is no such file in {places[0].resolve()}. "
        + (guess if guess.startswith("Did") else "Correct the name, or delete the row.")
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
