"""DeepLabCut (Mathis et al. 2018; Lauer et al. 2022): .csv and .h5, for one or several animals."""

from dataclasses import replace
from typing import Any

import numpy as np

from fishinfer.tracks.io import stored
from fishinfer.tracks.io.layout import read_wide
from fishinfer.tracks.io.limits import check_bytes
from fishinfer.tracks.io.log import Log, NotTracks, quoted
from fishinfer.tracks.io.pickles import load_plain
from fishinfer.tracks.io.points import choose_part, drop_doubtful
from fishinfer.tracks.io.sheet import FrameSheet, Sheet
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
from fishinfer.tracks.io.tracks import Tracks

TITLE = "DeepLabCut output"
PIXELS = True

_LEVELS = ("scorer", "individuals", "bodyparts", "coords")
_USUAL_CUT = 0.6  # DeepLabCut's own default, `pcutoff`
_LANDMARKS = "single"  # the individual that holds the points belonging to no animal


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
    found: dict[str, dict[str, dict[str, int]]] = {}
    for column, (owner, part, axis) in enumerate(zip(owners, parts, coords, strict=False)):
        if column and part and owner.lower() != _LANDMARKS:
            own = found.setdefault(part, {}).setdefault(owner, {})
            if own.setdefault(key(axis), column) != column:
                raise source.log.error(f"{quoted(part)} appears twice. Restore the header rows.")
    fish = found[choose_part(list(found), source)] if found else {}
    third = "z" if any("z" in own for own in fish.values()) else "likelihood"
    if not fish or any(not {"x", "y", third} <= set(own) for own in fish.values()):
        raise source.log.error(
            "each point needs x, y and likelihood columns. If these are training labels, read "
            "the results of analyze_videos instead.",
            NotTracks,
        )
    table = Table(sheet, levels["coords"], levels["coords"] + 1, _names(owners, parts, coords))
    axes = {name: tuple(own[a] for a in "xyz" if a in own) for name, own in fish.items()}
    scored = [own["likelihood"] for own in fish.values() if third == "likelihood"]
    tracks, scores = read_wide(source, table, axes, frame=0, scores=scored)
    least = source.reading.min_confidence
    drop_doubtful(tracks.positions, scores, _USUAL_CUT if least is None else least, source.log)
    return [_with_rate(tracks, source)]


def _levels(sheet: Sheet) -> dict[str, int]:
    firsts = [key(row[0]) if row else "" for row in sheet.top[:20]]
    return {level: firsts.index(level) for level in _LEVELS if level in firsts}


def _names(owners: list[str], parts: list[str], coords: list[str]) -> tuple[str, ...]:
    names = [
        " ".join(words) if words[2] else "" for words in zip(owners, parts, coords, strict=False)
    ]
    return ("frame", *names[1:])


def _pandas_group(source: Source) -> Any:
    for name in ("df_with_missing", "tracks", "df"):
        if source.container == "hdf5" and name in source.store:
            group = stored.entry(source.store, name, source.log)
            if "pandas_type" in group.attrs:
                return group
    return None


def _stored_frame(source: Source) -> Any:
    """Read a pandas store with h5py: PyTables would run the pickles in its attributes."""
    import pandas as pd

    group, log = _pandas_group(source), source.log
    index, values, columns = _table_store(group, log) if "table" in group else _fixed(group, log)
    names = _LEVELS if len(columns[0]) == 4 else (_LEVELS[0], *_LEVELS[2:])
    return pd.DataFrame(values, index, pd.MultiIndex.from_tuples(columns, names=names))


def _table_store(group: Any, log: Log) -> tuple[np.ndarray, np.ndarray, list[tuple[str, ...]]]:
    table = stored.entry(group, "table", log)
    check_bytes(table.nbytes, log)
    rows = table[()]
    blocks = [name for name in rows.dtype.names if name.startswith("values_block")]
    labels = [load_plain(bytes(table.attrs[f"{block}_kind"]), log) for block in blocks]
    columns = [stored.texts(column, log) for block in labels for column in block]
    return rows["index"], np.column_stack([rows[block] for block in blocks]), columns


def _fixed(group: Any, log: Log) -> tuple[np.ndarray, np.ndarray, list[tuple[str, ...]]]:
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
    stem = source.name.removesuffix("_filtered")
    for tracker in ("_el", "_bx", "_sk"):
        stem = stem.removesuffix(tracker)
    if not (path := source.path.with_name(f"{stem}_meta.pickle")).is_file():
        return tracks
    try:
        fps = stored.positive(load_plain(path.read_bytes(), Log(str(path)))["data"]["fps"])
    except Exception:  # a companion that is unreadable or unsafe is only a rate not found
        return tracks
    source.log.origins["fps"] = path.name
    return replace(tracks, fps=fps)
