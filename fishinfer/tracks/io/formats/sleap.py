"""SLEAP (Pereira et al. 2022): the analysis .h5, and the .csv exports of SLEAP and sleap-io."""

import json
import re
from dataclasses import replace
from functools import partial

import numpy as np

from fishinfer.tracks.io import stored
from fishinfer.tracks.io.cells import Labels
from fishinfer.tracks.io.formats.names import point_names
from fishinfer.tracks.io.formats.tidy import read_rows_of_parts
from fishinfer.tracks.io.layout import Long, read_long
from fishinfer.tracks.io.limits import check_bytes, check_grid
from fishinfer.tracks.io.log import NotTracks
from fishinfer.tracks.io.points import drop_low_scores, read_parts
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table, key
from fishinfer.tracks.io.tracks import Tracks, concatenated, numbered

TITLE = "SLEAP output"
PIXELS = True

_BLOCK = 10**7  # numbers read at once: fragments make these arrays large and mostly empty


def recognises(source: Source) -> bool:
    if source.sheet:
        return source.table(_fits) is not None
    return {"tracks", "node_names"} <= set(source.store) or _is_project(source)


def read(source: Source) -> list[Tracks]:
    if _is_project(source):
        raise source.log.error(
            "this is a SLEAP project. In SLEAP, choose Export Analysis HDF5.", NotTracks
        )
    if (table := source.table(_fits)) is None:
        nodes = stored.texts(stored.entry(source.store, "node_names", source.log), source.log)
        return [read_parts(source, nodes, partial(_analysis, nodes=nodes))]
    if table.has("node"):
        layout = _layout(table, "", "track")
        tracks = read_rows_of_parts(source, table, replace(layout, part=table.need("node")))
    else:
        load = _instances if table.has("track") else _frames
        tracks = read_parts(source, _nodes(table), partial(load, table=table))
    return [_if_untracked(tracks, source) if tracks.ids == ("1",) else tracks]


def untracked_cautions(source: Source) -> tuple[str, ...]:
    """Without tracks, an export keeps one animal of each frame, and not always the same."""
    if source.reading.group_size == 1:
        return ()
    return (
        "SLEAP did not track these points, so all were read as one fish. If several animals were "
        "filmed, that merges them: run SLEAP's tracking first. If one was, give --group-size 1.",
    )


def _is_project(source: Source) -> bool:
    return {"instances", "videos_json"} <= set(source.store)


def _nodes(table: Table) -> list[str]:
    names = (re.sub(r"(?i)^inst[\W_]*\d+[\W_]*", "", name) for name in point_names(table))
    return list(dict.fromkeys(names))


def _fits(table: Table) -> bool:
    """A row per animal, or in sleap-io's other exports a row per point or per frame."""
    per_point = table.has("track", "node", "x", "y")
    # Anyone's table may have columns such as head_x, but they do not score instances.
    dotted = any(name.lower().endswith(".x") for name in table.bare_names)
    scored = table.find("instancescore", "trackscore", "inst0score") is not None
    named = (
        table.find("track", "inst0track") is not None and (dotted or scored) and bool(_nodes(table))
    )
    return table.has("frameidx") and (per_point or named)


def _layout(table: Table, point: str, track: str) -> Long:
    return Long(
        axes=(table.need(f"{point}x"), table.need(f"{point}y")),
        frame=table.find("frameidx"),
        id=table.find(track),
        confidence=table.find(f"{point}score"),
        no_id=("", "none", "nan"),
    )


def _instances(source: Source, node: str, table: Table) -> Tracks:
    return read_long(source, table, _layout(table, key(node), "track"))


def _frames(source: Source, node: str, table: Table) -> Tracks:
    """Each row lists its animals in any order, every one with the name of its track."""
    slots = [
        name.removesuffix("track") for name in table.keys if re.fullmatch(r"inst\d+track", name)
    ]
    found = [
        read_long(source, table, _layout(table, slot + key(node), f"{slot}track")) for slot in slots
    ]
    whole = concatenated(found)
    codes, names = Labels.chained([Labels(own.fish, own.ids) for own in found])
    tracks = replace(whole, fish=codes, ids=names)
    return tracks.take(np.flatnonzero(np.isfinite(tracks.positions[:, 0]))).sorted_by_id()


def _if_untracked(tracks: Tracks, source: Source) -> Tracks:
    """A table keeps every animal, so several show as repeated frames, unless they take turns."""
    seen = tracks.take(np.flatnonzero(np.isfinite(tracks.positions[:, 0])))
    if len(np.unique(seen.moments)) < len(seen.moments) and not tracks.labels:
        raise source.log.error(
            "frames are repeated, and no ids tell the rows apart: SLEAP did not track these "
            "animals. Run its tracking, then export them again."
        )
    return replace(tracks, cautions=untracked_cautions(source))


def _analysis(source: Source, part: str, nodes: tuple[str, ...]) -> Tracks:
    store, log, node = source.store, source.log, nodes.index(part)
    named = "track_names" in store
    names = stored.texts(stored.entry(store, "track_names", log), log) if named else ()
    axes = _saved_axes(source, len(nodes), max(len(names), 1))
    points = _Reordered(source, "tracks", axes, node)
    scored = source.reading.min_confidence is not None and "point_scores" in store
    score_axes = [axis for axis in axes if axis != "xy"]
    scores = _Reordered(source, "point_scores", score_axes, node) if scored else None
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
    drop_low_scores(positions, confidence, source.reading.min_confidence, log)
    if not len(frame):
        raise log.error("every position is missing. Check the tracking, or try --body-part.")
    tracks = Tracks(
        positions=positions,
        fish=fish,
        ids=names if len(set(names)) == len(names) == count else numbered(count),
        name=source.name.removesuffix(".analysis"),
        log=log,
        frame=frame.astype(float),
        # Predictions on one frame in n are renumbered, which a stated length would prevent.
        frames=frames
        if len(seen := np.unique(frame)) < 6 or np.median(np.diff(seen)) == 1
        else None,
        cautions=() if names else untracked_cautions(source),
    )
    return tracks.take(np.arange(len(frame)))  # without the tracks that hold nothing


def _saved_axes(source: Source, nodes: int, tracks: int) -> list[str]:
    """SLEAP reverses the axes for MATLAB, unless it is told transpose=False."""
    usual = ["track", "xy", "node", "frame"]
    shape = stored.entry(source.store, "tracks", source.log).shape
    fits, fits_reversed = (own[:3] == (tracks, 2, nodes) for own in (shape, shape[::-1]))
    if fits == fits_reversed:
        fits_reversed = shape[1] != 2 or not source.content.attrs.get("transpose", True)
    return usual[::-1] if fits_reversed else usual


class _Reordered:
    """One node of a dataset as (frames, tracks, ...), whichever order it was saved in."""

    def __init__(self, source: Source, name: str, usual: list[str], node: int) -> None:
        self._data = stored.entry(source.store, name, source.log)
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
