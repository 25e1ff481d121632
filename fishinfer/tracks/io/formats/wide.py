"""Wide tables: one row per frame, with x and y columns for each fish, in cm with y up."""

import re

from fishinfer.core.wording import listed
from fishinfer.tracks.io.formats.names import are_body_parts, points, roles, score_column, unpaired
from fishinfer.tracks.io.formats.tidy import read_side_by_side
from fishinfer.tracks.io.layout import Axes
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.points import BODY_PARTS, choose_part
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks, natural, numbered

TITLE = "a wide table"
PIXELS = False

_WITH_PART = re.compile(
    rf"(|.*?[\W\d_])({'|'.join(sorted(BODY_PARTS, key=len, reverse=True))}|part\d+)(|[\W\d_].*)"
)


def recognises(source: Source) -> bool:
    return source.table(fish_columns) is not None


def read(source: Source) -> list[Tracks]:
    table = source.table(fish_columns)
    assert table is not None
    fish = one_part_each(fish_columns(table), source)
    for name in unpaired(table)[:1]:
        source.log.warn(f"The column {quoted(name)} lacks its x or y partner and was left out.")
    scores = [score_column(table, axes) for axes in fish.values()]
    return [read_side_by_side(source, table, fish, roles(table), scores)]


def one_part_each(fish: dict[str, Axes], source: Source) -> dict[str, Axes]:
    """Columns such as fish1_head_x and fish1_tail_x are one fish, not two."""
    parts: dict[str, dict[str, Axes]] = {}
    for name, axes in fish.items():
        if match := _WITH_PART.fullmatch(name):
            parts.setdefault(match[2], {})[f"{match[1]}{match[3]}".strip(" _.-")] = axes
    if not parts:
        return fish
    part = choose_part(list(parts), source)
    plain = [name for name in fish if not _WITH_PART.fullmatch(name)]
    animals = dict.fromkeys([*plain, *(name for own in parts.values() for name in own)])
    if left := [quoted(name) for name in animals if name not in parts[part]]:
        source.log.warn(
            f"Left out for having no {quoted(part)}: {listed(left)}. If they are fish, name every "
            "fish's columns, as in --columns x=A+B,y=C+D."
        )
    return parts[part]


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
