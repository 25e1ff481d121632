"""Any other table, with its columns named by `--columns`."""

import re
from collections.abc import Mapping
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.formats.names import ROLES, points, roles, score_column
from fishinfer.tracks.io.formats.tidy import read_columns, read_side_by_side
from fishinfer.tracks.io.formats.wide import fish_columns, one_part_each
from fishinfer.tracks.io.layout import Axes
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.points import choose_part
from fishinfer.tracks.io.settings import suggestion
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, headerless, key
from fishinfer.tracks.io.tracks import Tracks, numbered

_ROLES = ("x", "y", "z", "recording", *ROLES)


def read(source: Source) -> list[Tracks]:
    wanted = _parsed(source.reading.columns)
    unsplit = wanted.get("recording", "").lower() == "none"
    wanted = {role: name for role, name in wanted.items() if role != "recording" or not unsplit}
    table = _table(source, list(wanted.values()))
    given = {role: _columns(table, name) for role, name in wanted.items()}
    fish = _fish(source, table, given)
    taken = {column for columns in given.values() for column in columns}
    others: dict[str, Any] = {
        role: None if own in taken else own for role, own in roles(table, fish[0]).items()
    }
    others |= {role: given[role][0] for role in ROLES if role in given}
    if unsplit or "recording" in given:
        others["recording"] = tuple(given.get("recording", ()))
    if len(fish) == 1:
        return [read_columns(source, table, fish[0], others)]
    scores = [score_column(table, axes) for axes in fish]
    if len(given.get("confidence", ())) == len(fish):
        scores = [*given["confidence"]]
    named = dict(zip(numbered(len(fish)), fish, strict=True))
    return [read_side_by_side(source, table, named, others, scores)]


def _fish(source: Source, table: Table, given: dict[str, list[int]]) -> list[Axes]:
    """The columns of each fish: those given, or else those that the names show."""
    found = {} if {"x", "y"} <= set(given) else dict(points(table))
    if not given.keys() & {*"xyz"} and "" not in found and found:
        side_by_side = "id" not in given and one_part_each(fish_columns(table), source)
        return [*side_by_side.values()] if side_by_side else [found[choose_part([*found], source)]]
    axes = {axis: [column] for axis, column in zip("xyz", found.get("", ()), strict=False)} | given
    columns = [axes.get(axis) or [table.need(axis)] for axis in ("xyz" if "z" in axes else "xy")]
    if len(set(map(len, columns))) > 1:
        raise source.log.error("--columns names more of one axis than of another. Match them up.")
    return list(zip(*columns, strict=True))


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
