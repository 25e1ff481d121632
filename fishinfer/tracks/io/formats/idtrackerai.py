"""idtracker.ai (Romero-Ferrero et al. 2019): .h5, .npy, .pickle, the CSV folder and tidy tables."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.tracks.io import stored
from fishinfer.tracks.io.formats.wide import fish_columns
from fishinfer.tracks.io.layout import Long, read_long, read_wide
from fishinfer.tracks.io.points import drop_doubtful, drop_estimated
from fishinfer.tracks.io.source import Source, opened
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks, side_by_side

TITLE = "idtracker.ai output"
PIXELS = True


def recognises(source: Source) -> bool:
    if not source.sheet:
        return "trajectories" in source.store and source.container != "mat"
    if source.table(lambda table: _is_tidy(table) or table.has("trajectories1", "trajectories2")):
        return True
    # Its wide table looks like anyone's, so only its surroundings can tell.
    path = source.path
    at_home = path is not None and path.stem.lower() == "trajectories"
    at_home = at_home and bool(_attributes_path(source) or path.parent.name.endswith("_csv"))  # type: ignore[union-attr]
    return (at_home or source.reading.format == "idtrackerai") and bool(source.table(_fish))


def read(source: Source) -> list[Tracks]:
    if table := source.table(_is_tidy):
        tracks, facts = _tidy(source, table), _attributes(source)
    else:
        tracks, scores, facts = _wide(source) if source.sheet else _arrays(source)
        if len(scores) == len(tracks.positions):
            drop_estimated(tracks.positions, _unscored(scores), source.log)
            drop_doubtful(tracks.positions, scores, source.reading.min_confidence, source.log)
        elif re.search("wo_gaps|without_gaps", source.name):
            source.log.warn("Interpolated positions are not marked here. Use the file with gaps.")
    return [_described(tracks, facts, source)]


def _unscored(scores: Floats) -> np.ndarray:
    """An animal alone in its blob gets a probability. One placed within a crossing gets none."""
    return np.isnan(scores) & np.isfinite(scores).any()


def _is_tidy(table: Table) -> bool:
    return table.has("frame", "individual", "x", "y") and table.has_trace_of("probability")


def _fish(table: Table) -> dict[str, tuple[int, ...]]:
    if table.has("trajectories1", "trajectories2"):
        return {"1": (table.need("trajectories1"), table.need("trajectories2"))}
    return fish_columns(table)


def _tidy(source: Source, table: Table) -> Tracks:
    layout = Long(
        axes=(table.need("x"), table.need("y")),
        frame=table.find("frame"),
        time=table.find("time"),
        id=table.find("individual"),
        confidence=table.need("probability"),
        status=table.need("probability"),
        estimated=_unscored,
    )
    return read_long(source, table, layout)[0]


def _wide(source: Source) -> tuple[Tracks, Floats, Mapping[str, Any]]:
    table = source.table(_fish)
    assert table is not None
    tracks, _ = read_wide(source, table, _fish(table), time=table.find("time", "seconds"))
    scores = np.empty(0)
    if source.path and (path := source.path.with_name("id_probabilities.csv")).is_file():
        with opened(path, source.reading) as (other, *_):
            for own in other.tables[:1]:
                columns = [i for i, name in enumerate(own.keys) if name[-1:].isdigit()]
                scores = own.load(columns).stack(columns).ravel() if columns else scores
    return tracks, scores, _attributes(source)


def _arrays(source: Source) -> tuple[Tracks, Floats, Mapping[str, Any]]:
    store, log = source.store, source.log
    tracks = side_by_side(stored.array(store, "trajectories", log), name=source.name, log=log)
    scored = "id_probabilities" in store and hasattr(store.get("id_probabilities"), "shape")
    scores = stored.array(store, "id_probabilities", log).ravel() if scored else np.empty(0)
    return tracks, scores, getattr(store, "attrs", store)


def _attributes_path(source: Source) -> Path | None:
    if source.path is None:
        return None
    names = ("attributes_tidy.json", "attributes.json")
    return next(filter(Path.is_file, map(source.path.with_name, names)), None)


def _attributes(source: Source) -> Mapping[str, Any]:
    if (path := _attributes_path(source)) is None:
        return {}
    try:
        return dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError, RecursionError):
        source.log.warn(f"{path.name} is damaged, so its frame rate and scale are not used.")
        return {}


def _described(tracks: Tracks, facts: Mapping[str, Any], source: Source) -> Tracks:
    log, reading = source.log, source.reading
    fps, pixels, length = (
        stored.positive(facts.get(name))
        for name in ("frames_per_second", "length_unit", "body_length")
    )
    if fps:
        log.origins["fps"] = "the file's frames_per_second"
    if length:
        log.origins["body_length"] = "the file's body_length, which is rough"
    if pixels:
        log.origins["scale"] = "the file's length_unit"
        if not (reading.scale or reading.tank_size):
            log.warn(
                "The calibration names no unit and is taken to be cm. If it is not, give --scale."
            )
    return replace(tracks, fps=fps, scale=1 / pixels if pixels else None, body_length=length)
