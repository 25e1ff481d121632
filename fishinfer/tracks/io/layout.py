"""Tables as tracks. A format only says which columns hold what."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.io.cells import MISSING, Labels, is_number
from fishinfer.tracks.io.limits import check_grid
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.points import choose_part, drop_doubtful, drop_estimated
from fishinfer.tracks.io.sheet import Columns
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import DURATIONS, LENGTHS, Table
from fishinfer.tracks.io.tracks import Tracks, side_by_side

Axes = tuple[int, ...]  # the columns of x, y and perhaps z


@dataclass(frozen=True, kw_only=True)
class Long:
    """One row per fish and frame. Each field is a column, or None if the table lacks it.

    Attributes:
        recording: splits the rows into recordings. `arena` does too, keeping the file's name.
        lost: says 1, true or yes where a position was not measured.
        status: a column that `estimated` tests for positions that were not measured.
        no_id: what the tracker writes as the id of a point that it did not link.
    """

    axes: Axes
    frame: int | None = None
    time: int | None = None
    id: int | None = None
    recording: int | None = None
    arena: int | None = None
    role: int | None = None
    part: int | None = None
    confidence: int | None = None
    lost: int | None = None
    status: int | None = None
    estimated: Callable[[Floats], Flags] = np.isnan
    no_id: tuple[str, ...] = ("",)


def read_long(source: Source, table: Table, layout: Long, **facts: Any) -> list[Tracks]:
    """`facts` are fields of Tracks. A unit in the header overrides the scale among them."""
    log = source.log
    if layout.frame is None and layout.time is None:
        raise log.error(
            f"there is no time or frame column among {table.listing()}. "
            "Name it with --columns time=NAME or frame=NAME."
        )
    scored = layout.confidence if source.reading.min_confidence is not None else None
    columns = table.load(
        (*layout.axes, layout.frame, layout.status, scored),
        (layout.id, layout.recording, layout.arena, layout.role, layout.part, layout.lost),
        layout.time,
    )
    positions = columns.stack(layout.axes)
    if layout.lost is not None:
        lost = columns.labels[layout.lost].where(lambda cell: cell.lower() in ("1", "true", "yes"))
        drop_estimated(positions, lost, log)
    if layout.status is not None:
        drop_estimated(positions, layout.estimated(columns.numbers[layout.status]), log)
    if scored is not None:
        drop_doubtful(positions, columns.numbers[scored], source.reading.min_confidence, log)
    ids = _ids(columns, layout, len(positions))
    check_grid(1, len(ids.names) - 1, log)
    facts = {"name": source.name, **facts, **_scale(table, [layout.axes], log)}
    tracks = Tracks(
        positions=positions,
        fish=ids.codes,
        ids=ids.names,
        row=columns.row,
        log=log,
        **_clock(table, columns, layout.frame, layout.time),
        **facts,
    )
    return [_ordered(part, layout) for part in _recordings(source, tracks, columns, layout)]


def read_wide(
    source: Source,
    table: Table,
    fish: Mapping[str, Axes],
    frame: int | None = None,
    time: int | None = None,
    scores: Sequence[int] = (),
    **facts: Any,
) -> tuple[Tracks, Floats]:
    """One row per frame. Also returns the `scores` columns, one per fish, as observations."""
    log, axes = source.log, [column for own in fish.values() for column in own]
    if len({len(own) for own in fish.values()}) > 1:
        raise log.error("only some fish have a z column. Give all of them one, or none.")
    check_grid(1, len(fish), log)
    columns = table.load((*axes, *scores, frame), time=time)
    values, row = columns.stack([*axes, *scores]), columns.row
    clock = _clock(table, columns, frame, time)
    if not clock and columns.filler.any():
        kept = np.flatnonzero(~columns.filler)
        values, row = values[kept], lambda index: columns.row(int(kept[index]))
    if not len(values):
        raise log.no_rows()
    positions = values[:, : len(axes)].reshape(len(values), len(fish), -1)
    facts = {"name": source.name, "log": log, **facts, **_scale(table, [*fish.values()], log)}
    tracks = side_by_side(positions, list(fish), row=row, **clock, **facts)
    return tracks, values[:, len(axes) :].ravel()


def _ids(columns: Columns, layout: Long, rows: int) -> Labels:
    """The ids, with '' for a row that has none. If no row has one, there is one fish."""
    if layout.id is not None:
        codes, names = columns.labels[layout.id]
        # Among numbers, NA is no id. Among names, it may be a fish's initials.
        marks = {name.lower() for name in names if not is_number(name)}
        absent = marks if marks <= MISSING and any(map(is_number, names)) else layout.no_id
        known = ["" if name.lower() in absent else name for name in names]
        unique = {name: code for code, name in enumerate(dict.fromkeys(known))}
        if any(unique):
            return Labels(np.array([unique[name] for name in known], np.int32)[codes], (*unique,))
    return Labels(np.zeros(rows, np.int32), ("1",))


def _clock(table: Table, columns: Columns, frame: int | None, time: int | None) -> dict[str, Any]:
    clock = {} if frame is None else {"frame": columns.numbers[frame]}
    if time is not None:
        unit = DURATIONS.get(table.unit(time), 1.0)
        clock["time"] = columns.numbers[time] if unit == 1 else columns.numbers[time] * unit
    return clock


def _scale(table: Table, fish: list[Axes], log: Log) -> dict[str, Any]:
    units = {table.unit(column) for axes in fish for column in axes} & set(LENGTHS)
    if len({LENGTHS[unit] for unit in units}) > 1:
        raise log.error(
            f"the positions mix the units {' and '.join(sorted(units))}. Use one, or pick "
            "columns with --columns."
        )
    if not units:
        return {}
    unit = min(units)
    log.origins["scale"] = f"the unit in the header ({unit})"
    return {"scale": LENGTHS[unit]} | ({"y_down": True} if unit.startswith("p") else {})


def _recordings(source: Source, tracks: Tracks, columns: Columns, layout: Long) -> Iterator[Tracks]:
    labels = dict(columns.labels)
    if layout.part is not None:
        parts = labels[layout.part]
        chosen = choose_part([name for name in parts.names if name] or [""], source)
        rows = np.flatnonzero(parts.where(chosen.__eq__))
        tracks = tracks.take(rows)
        labels = {column: Labels(own.codes[rows], own.names) for column, own in labels.items()}
    stimuli = _stimuli(tracks, labels, layout)
    if layout.recording is not None:
        names = labels[layout.recording]
        only = next(filter(None, names.names), tracks.name)
        for part in replace(tracks, name=only).split(names, str):
            yield replace(part, stimulus=tuple(sorted(stimuli.get(part.name, ()))))
        return
    tracks = replace(tracks, stimulus=tuple(sorted(stimuli.get("", ()))))
    if layout.arena is None:
        yield tracks
    else:
        yield from tracks.split(labels[layout.arena], lambda arena: f"{tracks.name}_arena{arena}")


def _stimuli(tracks: Tracks, labels: Mapping[int, Labels], layout: Long) -> dict[str, set[str]]:
    """The ids that the role column marks, by recording."""
    found: dict[str, set[str]] = {}
    if layout.role is not None:
        rows = labels[layout.role].where(lambda role: role.lower() == "stimulus")
        alone = Labels(np.zeros_like(tracks.fish), ("",))
        owners = alone if layout.recording is None else labels[layout.recording]
        pairs = np.unique(owners.codes[rows].astype(int) * len(tracks.ids) + tracks.fish[rows])
        for owner, fish in zip(*np.divmod(pairs, len(tracks.ids)), strict=True):
            found.setdefault(owners.names[owner], set()).add(tracks.ids[fish])
    return found


def _ordered(tracks: Tracks, layout: Long) -> Tracks:
    """Drop rows without an id, and sort the ids unless `convert` wrote them in this order."""
    if "" in tracks.ids:
        nameless = tracks.fish == tracks.ids.index("")
        if len(lost := np.flatnonzero(nameless & np.isfinite(tracks.positions[:, 0]))):
            tracks.log.warn(
                f"Positions without an id were dropped: {len(lost):,}, "
                f"from {tracks.place(lost[0])}."
            )
        if nameless.any() or tracks.ids[-1] != "":
            tracks = tracks.take(np.flatnonzero(~nameless))
        else:
            tracks = replace(tracks, ids=tracks.ids[:-1])
    fish = len(tracks.ids)
    if not fish:
        raise tracks.log.error(f"no row of {quoted(tracks.name)} has an id. Fill them in.")
    complete = layout.recording is not None and len(tracks.fish) % fish == 0
    if complete and tracks.frame is not None:
        order = tracks.fish[:fish]
        repeats = (tracks.fish.reshape(-1, fish) == order).all()
        if repeats and (np.diff(tracks.frame) >= 0).all():
            ids = tuple(tracks.ids[code] for code in order)
            return replace(tracks, ids=ids, fish=np.argsort(order).astype(np.int32)[tracks.fish])
    return tracks.sorted_by_id()
