"""Tables as tracks. A format only says which columns hold what."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.io.cells import MISSING, Labels, is_number
from fishinfer.tracks.io.copies import check_copies
from fishinfer.tracks.io.limits import check_grid
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.points import drop_estimated, drop_low_scores
from fishinfer.tracks.io.settings import DATE_ORDERS
from fishinfer.tracks.io.sheet import Columns
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.splitting import ROLE, SECTION, always_splits, label_columns
from fishinfer.tracks.io.table import DURATIONS, LENGTHS, Table, key
from fishinfer.tracks.io.tracks import Tracks, side_by_side

Axes = tuple[int, ...]  # the columns of x, y and perhaps z


@dataclass(frozen=True, kw_only=True)
class Long:
    """One row per fish and frame. Each field is a column, or None if the table lacks it.

    Attributes:
        recording: the columns that split the rows into recordings. None finds them by name.
        part: names the body part of each row. Only the rows of `wanted_part` are read,
            however its case and punctuation vary.
        lost: says 1, true or yes where a position was not measured.
        status: a column that `estimated(status, positions)` tests for the same.
        no_id: what the tracker writes as the id of a point that it did not link.
    """

    axes: Axes
    frame: int | None = None
    time: int | None = None
    id: int | None = None
    recording: tuple[int, ...] | None = None
    role: int | None = None
    part: int | None = None
    wanted_part: str = ""
    confidence: int | None = None
    lost: int | None = None
    status: int | None = None
    estimated: Callable[[Floats, Floats], Flags] = lambda status, positions: np.isnan(status)
    no_id: tuple[str, ...] = ("",)


def read_long(source: Source, table: Table, layout: Long, **facts: Any) -> Tracks:
    """`facts` are fields of Tracks. A unit in the header overrides the scale among them."""
    log = source.log
    if layout.frame is None and layout.time is None:
        raise log.error(
            f"there is no time or frame column among {table.listing()}. "
            "Name it with --columns time=NAME or frame=NAME."
        )
    scored = layout.confidence if source.reading.min_confidence is not None else None
    numbers = (*layout.axes, layout.frame, layout.status, scored)
    texts = (layout.id, layout.role, layout.part, layout.lost)
    labelled = label_columns(table, {*numbers, *texts, layout.time}, layout.recording)
    labelled |= {} if layout.role is None else {ROLE: layout.role}
    columns = table.load(numbers, (*texts, *labelled.values()), layout.time)
    check_copies(source, table, columns, layout.frame, layout.time, layout.id)
    if layout.part is not None:
        rows = columns.labels[layout.part].where(lambda part: key(part) == key(layout.wanted_part))
        columns = columns.take(np.flatnonzero(rows))
    positions = columns.stack(layout.axes)
    if layout.lost is not None:
        lost = columns.labels[layout.lost].where(lambda cell: cell.lower() in ("1", "true", "yes"))
        drop_estimated(positions, lost, log)
    if layout.status is not None:
        drop_estimated(positions, layout.estimated(columns.numbers[layout.status], positions), log)
    if scored is not None:
        drop_low_scores(positions, columns.numbers[scored], source.reading.min_confidence, log)
    ids = _ids(columns, layout, len(positions))
    check_grid(1, len(ids.names) - 1, log)
    tracks = Tracks(
        positions=positions,
        fish=ids.codes,
        ids=ids.names,
        row=columns.row,
        log=log,
        labels=_labels(columns, labelled),
        **_clock(source, table, columns, layout.frame, layout.time),
        **{"name": source.name, **facts, **_scale(table, [layout.axes], log)},
    )
    return with_ids_only(tracks).sorted_by_id()


def read_wide(
    source: Source,
    table: Table,
    fish: Mapping[str, Axes],
    frame: int | None = None,
    time: int | None = None,
    scores: Sequence[int] = (),
    recording: tuple[int, ...] | None = None,
    **facts: Any,
) -> tuple[Tracks, Floats]:
    """One row per frame. Also returns the `scores` columns, one per fish, as observations."""
    log, axes = source.log, [column for own in fish.values() for column in own]
    if len({len(own) for own in fish.values()}) > 1:
        raise log.error("only some fish have a z column. Give all of them one, or none.")
    check_grid(1, len(fish), log)
    labelled = label_columns(table, {*axes, *scores, frame, time}, recording)
    columns = table.load((*axes, *scores, frame), labelled.values(), time)
    check_copies(source, table, columns, frame, time)
    if frame is None and time is None and columns.filler.any():
        columns = columns.take(np.flatnonzero(~columns.filler))
    values = columns.stack([*axes, *scores])
    if not len(values):
        raise log.no_rows()
    labels = {
        name: Labels(np.repeat(own.codes, len(fish)), own.names)
        for name, own in _labels(columns, labelled).items()
        if not always_splits(name) or len(own.present()) > 1  # else the file names the recording
    }
    tracks = side_by_side(
        values[:, : len(axes)].reshape(len(values), len(fish), -1),
        list(fish),
        row=columns.row,
        labels=labels,
        **_clock(source, table, columns, frame, time),
        **{"name": source.name, "log": log, **facts, **_scale(table, [*fish.values()], log)},
    )
    return tracks, values[:, len(axes) :].ravel()


def with_ids_only(tracks: Tracks) -> Tracks:
    """Without the rows whose id is ''."""
    if "" not in tracks.ids:
        return tracks
    nameless = tracks.fish == tracks.ids.index("")
    if nameless.all():
        raise tracks.log.error(f"no row of {quoted(tracks.name)} has an id. Fill them in.")
    if len(lost := np.flatnonzero(nameless & np.isfinite(tracks.positions[:, 0]))):
        tracks.log.warn(
            f"Positions without an id were dropped: {len(lost):,}, from {tracks.place(lost[0])}."
        )
    everyone_seen = np.bincount(tracks.fish, minlength=len(tracks.ids))[:-1].all()
    if nameless.any() or tracks.ids[-1] != "" or not everyone_seen:
        return tracks.take(np.flatnonzero(~nameless))
    return replace(tracks, ids=tracks.ids[:-1])


def _labels(columns: Columns, labelled: Mapping[str, int]) -> dict[str, Labels]:
    labels = {name: columns.labels[column] for name, column in labelled.items()}
    return labels if columns.sections is None else labels | {SECTION: columns.sections}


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


def _clock(
    source: Source, table: Table, columns: Columns, frame: int | None, time: int | None
) -> dict[str, Any]:
    """The fields of Tracks that say when each row was filmed."""
    clock: dict[str, Any] = {} if frame is None else {"frame": columns.numbers[frame]}
    if time is None:
        return clock
    values = columns.numbers[time]
    if values.ndim == 2:
        return clock | _dates(values, source)
    unit = table.unit(time)
    stated = [cell for cell in table.below(time)[-1:] if cell.lower() not in MISSING]
    if stated and not unit and any(map(table.unit, range(len(table.names)))):
        source.log.warn(f"The time's unit, {quoted(stated[0])}, is not known and is taken as s.")
    return clock | {"time": values * DURATIONS[unit] if DURATIONS.get(unit, 1) != 1 else values}


def _dates(readings: Floats, source: Source) -> dict[str, Any]:
    """Of the dates read day first and month first, those that the calendar and the user allow."""
    given = source.reading.date_order
    alike = np.array_equal(readings[:, 0], readings[:, 1], equal_nan=True)
    orders = [
        index
        for index, order in enumerate(DATE_ORDERS)
        if not np.isinf(readings[:, index]).any() and (given in (None, order) or alike)
    ]
    if not orders:
        raise source.log.error(
            f"its dates are not all {given or ' or all '.join(DATE_ORDERS)}. Write them in one "
            "way, and check --date-order."
        )
    ambiguous = len(orders) == 2 and not alike
    return {"time": readings[:, orders[0]], "ambiguous_dates": ambiguous}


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
