"""SLEAP (Pereira et al. 2022): the analysis .h5 and .csv exports."""

import json
from typing import Any

import numpy as np

from fishinfer.tracks.io import stored
from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.limits import check_bytes, check_grid
from fishinfer.tracks.io.points import choose_part, drop_doubtful
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
from fishinfer.tracks.io.tracks import Tracks, numbered

TITLE = "SLEAP output"
PIXELS = True

_BLOCK = 10**7  # numbers read at once: fragments make these arrays large and mostly empty


def recognises(source: Source) -> bool:
    if source.sheet:
        return source.table(_fits) is not None
    return {"tracks", "node_names"} <= set(source.store) or _is_project(source)


def read(source: Source) -> list[Tracks]:
    if _is_project(source):
        raise source.log.error("this is a SLEAP project. In SLEAP, choose Export Analysis HDF5.")
    table = source.table(_fits)
    return _csv(source, table) if table else [_analysis(source)]


def _is_project(source: Source) -> bool:
    return {"instances", "videos_json"} <= set(source.store)


def _nodes(table: Table) -> list[str]:
    return [name[:-2] for name in table.bare_names if name.lower().endswith(".x")]


def _fits(table: Table) -> bool:
    return table.has("track", "frameidx") and bool(_nodes(table))


def _csv(source: Source, table: Table) -> list[Tracks]:
    node = key(choose_part(_nodes(table), source))
    layout = Long(
        axes=(table.need(f"{node}x"), table.need(f"{node}y")),
        frame=table.find("frameidx"),
        id=table.find("track"),
        confidence=table.find(f"{node}score"),
        no_id=("", "none", "nan"),
    )
    return read_long(source, table, layout)


def _analysis(source: Source) -> Tracks:
    store, log = source.store, source.log
    nodes = stored.texts(stored.entry(store, "node_names", log), log)
    node = nodes.index(choose_part(nodes, source))
    points = _Reordered(source, "tracks", ["track", "xy", "node", "frame"], node)
    scored = source.reading.min_confidence is not None and "point_scores" in store
    scores = (
        _Reordered(source, "point_scores", ["track", "node", "frame"], node) if scored else None
    )
    frames, count = points.sizes["frame"], points.sizes["track"]
    check_grid(1, count, log)
    check_grid(frames, 1, log)
    check_bytes(16 * frames * count, log)
    if not frames * count:
        raise log.no_rows()
    parts, width = [], max(_BLOCK // frames, 1)
    for first in range(0, count, width):
        block = points.tracks(first, width)
        frame, fish = np.nonzero(np.isfinite(block[..., 0]))
        own = scores.tracks(first, width)[frame, fish] if scores else np.full(len(frame), np.nan)
        parts.append((block[frame, fish], frame, fish + first, own))
    positions, frame, fish, confidence = map(np.concatenate, zip(*parts, strict=True))
    drop_doubtful(positions, confidence, source.reading.min_confidence, log)
    if not len(frame):
        raise log.error("every position is missing. Check the tracking, or try --body-part.")
    named = "track_names" in store
    names = stored.texts(stored.entry(store, "track_names", log), log) if named else ()
    tracks = Tracks(
        positions=positions,
        fish=fish,
        ids=names if len(set(names)) == len(names) == count else numbered(count),
        name=source.name.removesuffix(".analysis"),
        log=log,
        frame=frame.astype(float),
        frames=frames,
    )
    return tracks.take(np.arange(len(frame)))  # without the tracks that hold nothing


class _Reordered:
    """One node of a dataset as (frames, tracks, ...), whichever order it was saved in."""

    def __init__(self, source: Source, name: str, usual: list[str], node: int) -> None:
        self._data: Any = stored.entry(source.store, name, source.log)
        self._axes = json.loads(self._data.attrs.get("dims", "null")) or usual
        self._node = node
        self.sizes = dict(zip(self._axes, self._data.shape, strict=True))
        if self.sizes.get("xy", 2) != 2:
            raise source.log.error(f"{name} has the shape {self._data.shape}. Export it again.")

    def tracks(self, first: int, count: int) -> np.ndarray:
        picks = {"node": self._node, "track": slice(first, first + count)}
        values = self._data[tuple(picks.get(axis, slice(None)) for axis in self._axes)]
        left = [axis for axis in self._axes if axis != "node"]
        order = [left.index(axis) for axis in ("frame", "track", "xy") if axis in left]
        return np.transpose(values, order).astype(float, copy=False)
