"""DeepLabCut (Mathis et al. 2018; Lauer et al. 2022): .csv and .h5, for one or several animals."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.tracks.io import stored
from fishinfer.tracks.io.layout import read_wide
from fishinfer.tracks.io.limits import check_bytes
from fishinfer.tracks.io.log import Log, NotTracks, quoted
from fishinfer.tracks.io.pickles import load_plain
from fishinfer.tracks.io.points import (
    PartLoader,
    central_part,
    drop_low_scores,
    least_score,
    moves,
    peek,
    read_parts,
)
from fishinfer.tracks.io.sheet import FrameSheet, Sheet
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
from fishinfer.tracks.io.tracks import Tracks

if TYPE_CHECKING:
    import h5py
    import pandas as pd

TITLE = "DeepLabCut output"
PIXELS = True

_LEVELS = ("scorer", "individuals", "bodyparts", "coords")
_MOST_UNOWNED = 20  # points of no animal that are checked for movement
_NOT_RESULTS = (
    "each point needs x, y and likelihood columns. If these are training labels, read the results "
    "of analyze_videos instead."
)
# What tracking and filtering add to the name of the first results.
LATER_STEPS = re.compile(r"(_(el|bx|sk|ctd|tr|filtered))*$")

_Fish = dict[str, dict[str, int]]  # individual, then coordinate, to column


def recognises(source: Source) -> bool:
    if source.sheet:
        # Even a remnant of its header counts, or its pixels would pass for a plain table's cm.
        remnant = source.table(lambda table: table.keys.count("likelihood") > 1)
        return bool(remnant) or len(_levels(source.sheet)) > 1
    return _pandas_group(source) is not None


def read(source: Source) -> list[Tracks]:
    sheet = source.sheet or FrameSheet(_stored_frame(source), source.log)
    levels = _levels(sheet)
    in_place = {"bodyparts", "coords"} <= set(levels)
    if not in_place or len({len(sheet.top[row]) for row in levels.values()}) > 1:
        raise source.log.error(
            "its DeepLabCut header is damaged: rows of equal length must start with scorer, "
            "bodyparts and coords. Use the file as DeepLabCut wrote it."
        )
    coords, parts = sheet.top[levels["coords"]], sheet.top[levels["bodyparts"]]
    owners = sheet.top[levels["individuals"]] if "individuals" in levels else ["1"] * len(coords)
    table = Table(sheet, levels["coords"], levels["coords"] + 1, _names(owners, parts, coords))
    found = _columns(owners, parts, coords, source.log)
    unowned = [part for part, fish in found.items() if all(map(_is_no_animal, fish))]
    animal_parts = [part for part in found if part not in unowned] or unowned

    def load(source: Source, part: str) -> Tracks:
        return _read_part(source, table, found[part])

    tracks = read_parts(source, [*found] if source.reading.body_part else animal_parts, load)
    if source.reading.body_part is None and animal_parts != unowned:
        _report_unowned(tracks, unowned, central_part(animal_parts), source, load)
    return [_with_rate(tracks, source)]


def _columns(owners: list[str], parts: list[str], coords: list[str], log: Log) -> dict[str, _Fish]:
    """For each body part and each individual, the column of each coordinate."""
    header = [
        (owner, part, key(axis)) for owner, part, axis in zip(owners, parts, coords, strict=False)
    ]
    owned = {part for owner, part, _ in header if not _is_no_animal(owner)}
    found: dict[str, _Fish] = {}
    for column, (owner, part, axis) in enumerate(header):
        if column and part:
            name = f"{owner}_{part}" if _is_no_animal(owner) and part in owned else part
            if found.setdefault(name, {}).setdefault(owner, {}).setdefault(axis, column) != column:
                raise log.error(f"{quoted(part)} appears twice. Restore the header rows.")
    if not found:
        raise log.error(_NOT_RESULTS, NotTracks)
    return found


def _is_no_animal(owner: str) -> bool:
    """The individual called single holds the points that belong to no animal."""
    return owner.lower() == "single"


def _read_part(source: Source, table: Table, fish: _Fish) -> Tracks:
    third = "z" if any("z" in own for own in fish.values()) else "likelihood"
    if any(not {"x", "y", third} <= set(own) for own in fish.values()):
        raise source.log.error(_NOT_RESULTS, NotTracks)
    axes = {name: tuple(own[a] for a in "xyz" if a in own) for name, own in fish.items()}
    scored = [own["likelihood"] for own in fish.values() if third == "likelihood"]
    tracks, scores = read_wide(source, table, axes, frame=0, scores=scored, recording=())
    drop_low_scores(tracks.positions, scores, least_score(source, "DeepLabCut"), source.log)
    return tracks


def _report_unowned(
    tracks: Tracks, unowned: list[str], used: str, source: Source, load: PartLoader
) -> None:
    for part in unowned[:_MOST_UNOWNED]:
        if (point := peek(source, part, load)) and moves(point.positions, tracks.positions):
            source.log.warn(
                f"The point {quoted(part)} of the individual 'single' moves, so it is no landmark, "
                f"but it was left out. --body-part {used}+{part} reads it as a fish too."
            )
            return
    if unowned:
        source.log.note(f"The landmarks of the individual 'single' were left out: {len(unowned)}.")


def _levels(sheet: Sheet) -> dict[str, int]:
    firsts = [key(row[0]) if row else "" for row in sheet.top[:20]]
    return {level: firsts.index(level) for level in _LEVELS if level in firsts}


def _names(owners: list[str], parts: list[str], coords: list[str]) -> tuple[str, ...]:
    names = [
        " ".join(words) if words[2] else "" for words in zip(owners, parts, coords, strict=False)
    ]
    return ("frame", *names[1:])


def _pandas_group(source: Source) -> h5py.Group | None:
    for name in ("df_with_missing", "tracks", "df"):
        if source.container == "hdf5" and name in source.store:
            group = stored.entry(source.store, name, source.log)
            if "pandas_type" in group.attrs:
                return group
    return None


def _stored_frame(source: Source) -> pd.DataFrame:
    """Read a pandas store with h5py: PyTables would run the pickles in its attributes."""
    import pandas as pd

    group, log = _pandas_group(source), source.log
    assert group is not None
    index, values, columns = _table_store(group, log) if "table" in group else _fixed(group, log)
    names = _LEVELS if len(columns[0]) == 4 else (_LEVELS[0], *_LEVELS[2:])
    return pd.DataFrame(values, index, pd.MultiIndex.from_tuples(columns, names=names))


def _table_store(
    group: h5py.Group, log: Log
) -> tuple[np.ndarray, np.ndarray, list[tuple[str, ...]]]:
    table = stored.entry(group, "table", log)
    check_bytes(table.nbytes, log)
    rows = table[()]
    blocks = [name for name in rows.dtype.names if name.startswith("values_block")]
    labels = [load_plain(bytes(table.attrs[f"{block}_kind"]), log) for block in blocks]
    columns = [stored.texts(column, log) for block in labels for column in block]
    return rows["index"], np.column_stack([rows[block] for block in blocks]), columns


def _fixed(group: h5py.Group, log: Log) -> tuple[np.ndarray, np.ndarray, list[tuple[str, ...]]]:
    levels = [
        np.array(stored.texts(stored.entry(group, f"block0_items_level{level}", log), log))[
            stored.array(group, f"block0_items_label{level}", log).astype(int)
        ]
        for level in range(int(group.attrs["block0_items_nlevels"]))
    ]
    index, values = (stored.array(group, name, log) for name in ("axis1", "block0_values"))
    return index, values, list(zip(*levels, strict=True))


def _with_rate(tracks: Tracks, source: Source) -> Tracks:
    """The rate is in the metadata that DeepLabCut saves beside its results."""
    if source.path is None:
        return tracks
    stem = LATER_STEPS.sub("", source.name)
    names = (f"{stem}_meta.pickle", f"{stem}includingmetadata.pickle")
    if not (path := next(filter(Path.is_file, map(source.path.with_name, names)), None)):
        return tracks
    try:
        metadata = load_plain(path.read_bytes(), Log(str(path)), lenient=True)
        fps = stored.positive(metadata["data"]["fps"])
    except Exception:  # a damaged pickle raises almost anything
        source.log.note(f"{path.name} gives no frame rate.")
        return tracks
    source.log.origins["fps"] = path.name
    return replace(tracks, fps=fps)
