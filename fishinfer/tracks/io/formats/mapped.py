"""Any other table, with its columns named by `--columns`."""

import re
from collections.abc import Mapping

from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.formats.names import ROLES, points, roles
from fishinfer.tracks.io.formats.tidy import CENTIMETRES, read_columns
from fishinfer.tracks.io.layout import read_wide
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.settings import suggestion
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, headerless, key
from fishinfer.tracks.io.tracks import Tracks, numbered

_ROLES = ("x", "y", "z", *ROLES)


def read(source: Source) -> list[Tracks]:
    wanted = _parsed(source.reading.columns)
    table = _table(source, list(wanted.values()))
    given = {role: _columns(table, name) for role, name in wanted.items()}
    taken = {column for columns in given.values() for column in columns}
    others = {role: None if own in taken else own for role, own in roles(table).items()}
    others |= {role: given[role][0] for role in ROLES if role in given}
    plain = {} if {"x", "y"} <= set(given) else dict(points(table))
    axes = {axis: [column] for axis, column in zip("xyz", plain.get("", ()), strict=False)} | given
    columns = [axes.get(axis) or [table.need(axis)] for axis in ("xyz" if "z" in axes else "xy")]
    if len(set(map(len, columns))) > 1:
        raise source.log.error("--columns names more of one axis than of another. Match them up.")
    fish = list(zip(*columns, strict=True))
    if len(fish) == 1:
        return read_columns(source, table, fish[0], others)
    named = dict(zip(numbered(len(fish)), fish, strict=True))
    return [read_wide(source, table, named, others["frame"], others["time"], **CENTIMETRES)[0]]


def _parsed(columns: object) -> dict[str, str]:
    if isinstance(columns, Mapping):
        pairs = [(str(role), "+".join(map(str, _listed(name)))) for role, name in columns.items()]
    else:
        items = re.split(r",(?=\s*\w+\s*=)", str(columns))
        pairs = [(item.partition("=")[0], item.partition("=")[2]) for item in items]
    wanted = {role.strip().lower(): name.strip() for role, name in pairs}
    for role, name in wanted.items():
        if role not in _ROLES or not name:
            raise FishinferError(
                f"Cannot use {quoted(role)} in --columns. Write ROLE=NAME, as in "
                f"time=t,id=animal,x=east,y=north. The roles are {', '.join(_ROLES)}."
            )
    return wanted


def _listed(name: object) -> list[object]:
    return list(name) if isinstance(name, list | tuple) else [name]


def _table(source: Source, names: list[str]) -> Table:
    if source.sheet is None:
        raise source.log.error("--columns is for tables, and this is none. Leave it out.")
    bare = headerless(source.sheet)
    by_number = all(re.fullmatch(r"\d+(\+\d+)*", name) for name in names)
    tables = [bare] if bare and (by_number or not source.tables) else source.tables
    if not tables:
        raise source.log.error("found no header row. Add one, or number the columns from 1.")
    table = max(tables, key=lambda table: sum(bool(_columns(table, name)) for name in names))
    for name in names:
        if not _columns(table, name):
            fix = suggestion(name, [own for own in table.names if own])
            raise source.log.error(f"--columns names {quoted(name)}, which is no column. {fix}")
    return table


def _columns(table: Table, name: str) -> list[int]:
    """The column of this name or number, or several joined by +. Empty if any is not there."""
    if (column := _column(table, name)) is not None:
        return [column]
    several = [_column(table, part.strip()) for part in name.split("+")]
    return [] if None in several else [column for column in several if column is not None]


def _column(table: Table, name: str) -> int | None:
    for spellings, wanted in ((table.names, name), ([*map(key, table.names)], key(name))):
        if wanted and wanted in spellings:
            return spellings.index(wanted)
    if name.isdecimal() and 1 <= int(name) <= len(table.names):
        return int(name) - 1
    return table.find(key(name)) if key(name) else None
