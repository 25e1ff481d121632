"""One table as several recordings, by the columns that say where or when fish were filmed."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fishinfer.core.arenas import parse_arena
from fishinfer.core.arrays import Integers
from fishinfer.core.errors import FishinferError
from fishinfer.core.recording import BODY_LENGTH, TANK_SHAPE
from fishinfer.tracks.io.cells import MISSING, Labels, is_number
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks

# Keys of `Tracks.labels`. Those that start with RECORDING always split.
RECORDING, ROLE, SECTION = "recording", "role", "repeated header"

_ENDING = "(id|no|nr|num|number|name|index|idx|label|path|file)?"
# Fish that differ in one of these were not together, ...
_APART = re.compile(
    "(recording|trial|video|movie|clip|session|experiment|replicate|"
    f"arena|tank|aquarium|well|chamber|dish|plate){_ENDING}"
)
# ... but these may as well describe single fish of one group.
_PERHAPS_APART = re.compile(f"(file|source|group|pair|shoal|school|run|day|date){_ENDING}")
_NAMING = re.compile("recording|video|movie|clip|file")  # their values are names by themselves


def label_columns(
    table: Table, taken: Collection[int | None], recording: tuple[int, ...] | None = None
) -> dict[str, int]:
    """The columns for `Tracks.labels`, other than those `taken`.

    Args:
        recording: the columns that split the table, or None to find them by their names.
    """
    free: dict[str, int] = {}
    for column, name in enumerate(table.keys):
        if column not in taken:
            free.setdefault(name, column)
    found = {TANK_SHAPE: free["tankshape"]} if "tankshape" in free else {}
    if "bodylength" in free and table.unit(free["bodylength"]) == "cm":
        found[BODY_LENGTH] = free["bodylength"]
    if recording is not None:
        return found | {f"{RECORDING} {n}": column for n, column in enumerate(recording)}
    if main := next((name for name in (RECORDING, "trial") if name in free), None):
        found[f"{RECORDING} 0"] = free.pop(main)
    return found | {
        name: column
        for name, column in free.items()
        if (_APART.fullmatch(name) or _PERHAPS_APART.fullmatch(name)) and not table.unit(column)
    }


def recordings(tracks: Tracks) -> list[Tracks]:
    """The recordings that `tracks.labels` set apart, each with what those say about it."""
    if not tracks.labels:
        return [tracks]
    columns = _splitting_columns(tracks)
    given = [name for name in tracks.labels if always_splits(name)]
    if len(given) == 1 and len(only := tracks.labels[given[0]].present()) == 1:
        tracks = replace(tracks, name=only[0])
    parts = _split(tracks, columns) if columns else [tracks]
    return [_described(_in_written_order(part) if given else part) for part in parts]


def always_splits(name: str) -> bool:
    return name.startswith(f"{RECORDING} ")


def _splitting_columns(tracks: Tracks) -> list[str]:
    """Those that vary among the rows that hold something, and that do set recordings apart."""
    log, placed = tracks.log, np.isfinite(tracks.moments)
    seen = np.isfinite(tracks.positions[:, 0])
    chosen: list[str] = []
    candidates = [name for name in tracks.labels if name not in (ROLE, TANK_SHAPE, BODY_LENGTH)]
    candidates.sort(
        key=lambda own: (not always_splits(own), not _APART.match(own), not _NAMING.match(own))
    )
    for name in candidates:
        labels = tracks.labels[name]
        held = np.flatnonzero(seen | (labels.where(bool) & placed))
        own = labels.take(held)
        count = len(own.present()) + (always_splits(name) and own.where("".__eq__).any())
        if count < 2:
            continue
        if always_splits(name) or _sets_apart(tracks.take(held), name, chosen):
            chosen.append(name)
    if SECTION in tracks.labels and SECTION not in chosen:
        log.warn(
            "The header is repeated further down. The rows after it were read as more of the "
            "same recording; if they are another, split the file there."
        )
    return chosen


def _sets_apart(tracks: Tracks, name: str, chosen: list[str]) -> bool:
    before, after = _combined(tracks, chosen), _combined(tracks, [*chosen, name])
    if _distinct(after) == _distinct(before):
        return False
    cells = tracks.fish, tracks.moments
    if _distinct(after, *cells) > _distinct(before, *cells):
        return True  # without it, a fish would be in two places at once
    stays = _distinct(after, tracks.fish)
    if _APART.fullmatch(name):
        order = np.lexsort((tracks.moments, tracks.fish, before))
        visits = 1 + np.count_nonzero(np.diff(after[order]) | np.diff(tracks.fish[order]))
        if visits == stays and 3 * stays <= len(after):
            return True
        tracks.log.warn(
            f"Fish go to and fro between the values of the column {name!r}, so it does not "
            f"split the file. --columns recording={name} would."
        )
    elif name != SECTION and stays == _distinct(before, tracks.fish):
        tracks.log.warn(
            f"Fish that differ in the column {name!r} were read as one group. If they did not "
            f"swim together, give --columns recording={name}."
        )
    return False


def _combined(tracks: Tracks, columns: list[str]) -> Integers:
    """One code from 0 for each combination of labels."""
    codes = np.zeros(len(tracks.fish), np.int64)
    for count, labels in enumerate(tracks.labels[name] for name in columns):
        codes = codes * len(labels.names) + labels.codes
        codes = np.unique(codes, return_inverse=True)[1] if count else codes
    return codes


def _distinct(*columns: np.ndarray) -> int:
    order = np.lexsort(columns)
    changes = np.logical_or.reduce([np.diff(column[order]) != 0 for column in columns])
    return 1 + int(np.count_nonzero(changes))


def _split(tracks: Tracks, columns: list[str]) -> list[Tracks]:
    log, seen = tracks.log, np.isfinite(tracks.positions[:, 0])
    labelled = np.logical_and.reduce([tracks.labels[name].where(bool) for name in columns])
    if len(nameless := np.flatnonzero(seen & ~labelled)):
        raise log.error(f"{tracks.place(nameless[0])} names no recording. Fill it in.")
    held = np.flatnonzero(seen | (labelled & np.isfinite(tracks.moments)))
    codes = _combined(tracks, columns)[held]
    order = np.argsort(codes, kind="stable")
    groups = np.split(held[order], np.flatnonzero(np.diff(codes[order])) + 1)
    if found := [name for name in columns if not always_splits(name)]:
        causes = (f"the {name}" if name == SECTION else f"the column {name!r}" for name in found)
        log.warn(f"Split into {len(groups):,} recordings by {' and '.join(causes)}.")
    parts, longest = [], max(map(len, groups))
    for rows in groups:
        if len(rows) < min(3, 0.5 * longest):
            log.warn(f"{tracks.place(rows[0])} is almost alone in its recording. Check it.")
        name = _name(tracks, columns, rows[0])
        parts.append(replace(tracks.take(rows), name=name, log=log.part(name)))
    return parts


def _name(tracks: Tracks, columns: list[str], row: int) -> str:
    """Such as 'day1_wellA3'. The file's name leads, unless a column holds names itself."""
    words = [] if _NAMING.match(columns[0]) else [tracks.name]
    for column in columns:
        labels = tracks.labels[column]
        label = labels.names[labels.codes[row]]
        word = _APART.fullmatch(column) or _PERHAPS_APART.fullmatch(column)
        is_name = _NAMING.match(column) and not is_number(label)
        if word and not is_name and not label.lower().startswith(word[1]):
            label = word[1] + label
        words.append(label)
    return "_".join(words)


def _in_written_order(tracks: Tracks) -> Tracks:
    """Ids are sorted, unless `convert` wrote them in another order."""
    fish = len(tracks.ids)
    if tracks.frame is None or len(tracks.fish) % fish:
        return tracks
    order = tracks.fish[:fish]
    if (tracks.fish.reshape(-1, fish) != order).any() or not (np.diff(tracks.frame) >= 0).all():
        return tracks
    ids = tuple(tracks.ids[code] for code in order)
    return replace(tracks, ids=ids, fish=np.argsort(order).astype(np.int32)[tracks.fish])


def _described(tracks: Tracks) -> Tracks:
    """With the stimuli, the tank and the body length that its labels give."""
    labels, log = tracks.labels, tracks.log
    tracks = replace(tracks, labels={})
    if ROLE in labels:
        marked = np.unique(tracks.fish[labels[ROLE].where(lambda role: role.lower() == "stimulus")])
        tracks = replace(tracks, stimulus=tuple(tracks.ids[code] for code in marked))
    if TANK_SHAPE in labels and tracks.scale == 1 and (shapes := _stated(labels[TANK_SHAPE])):
        if len(shapes) > 1:
            raise log.error(f"{TANK_SHAPE} changes within the recording. Give each recording one.")
        tracks = with_stored_tank(tracks, shapes[0])
    if BODY_LENGTH in labels and tracks.scale and (cells := _stated(labels[BODY_LENGTH])):
        lengths = [float(cell.replace(",", ".")) if is_number(cell) else 0.0 for cell in cells]
        if min(lengths) <= 0:
            bad = quoted(cells[lengths.index(min(lengths))])
            raise log.error(
                f"{BODY_LENGTH} holds {bad}. Give a positive number, or leave it empty."
            )
        log.origins["body_length"] = f"the column {BODY_LENGTH}"
        tracks = replace(tracks, body_length=float(np.median(lengths)) / tracks.scale)
    return tracks


def with_stored_tank(tracks: Tracks, text: str) -> Tracks:
    """With the tank that `convert` kept as text."""
    try:
        arena = parse_arena(text)
    except FishinferError:
        raise tracks.log.error(
            f"its {TANK_SHAPE} is {quoted(text)}. Write it as for --arena, or remove it."
        ) from None
    tracks.log.origins["arena"] = "kept with the tracks"
    return replace(tracks, arena=arena)


def _stated(labels: Labels) -> list[str]:
    return [name for name in labels.present() if name.lower() not in MISSING]
