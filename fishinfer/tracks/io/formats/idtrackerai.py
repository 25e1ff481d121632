"""idtracker.ai (Romero-Ferrero et al. 2019): .h5, .npy, .pickle, the CSV folder and tidy tables."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.io import stored
from fishinfer.tracks.io.formats.wide import fish_columns
from fishinfer.tracks.io.layout import Long, read_long, read_wide
from fishinfer.tracks.io.log import Log
from fishinfer.tracks.io.points import drop_estimated, drop_low_scores
from fishinfer.tracks.io.source import Source, opened
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks, numbered, side_by_side

TITLE = "idtracker.ai output"
PIXELS = True


def recognises(source: Source) -> bool:
    if not source.sheet:
        return "trajectories" in source.store and source.container != "mat"
    if source.table(lambda table: _is_tidy(table) or table.has("trajectories1", "trajectories2")):
        return True
    # Its wide table looks like anyone's, so only its surroundings can tell.
    path = source.path
    at_home = (
        path is not None
        and path.stem.lower() == "trajectories"
        and bool(_attributes_path(source) or path.parent.name.endswith("_csv"))
    )
    return (at_home or source.reading.format == "idtrackerai") and bool(source.table(_fish))


def read(source: Source) -> list[Tracks]:
    if table := source.table(_is_tidy):
        tracks, facts = _tidy(source, table), _attributes(source)
    else:
        tracks, scores, facts = _wide(source) if source.sheet else _arrays(source)
        if len(scores) == len(tracks.positions):
            drop_estimated(tracks.positions, _unscored(scores, tracks.positions), source.log)
            drop_low_scores(tracks.positions, scores, source.reading.min_confidence, source.log)
        elif re.search("wo_gaps|without_gaps", source.name):
            source.log.warn("Interpolated positions are not marked here. Use the file with gaps.")
    return [_described(tracks, facts, source)]


def _unscored(scores: Floats, positions: Floats) -> Flags:
    """An animal alone in its blob gets a probability. One placed within a crossing gets none.

    With no identity network, as for a single animal, no position has one; lost frames have 0.
    """
    return np.isnan(scores) & np.isfinite(scores[np.isfinite(positions[:, 0])]).any()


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
    return read_long(source, table, layout)


def _wide(source: Source) -> tuple[Tracks, Floats, Mapping[str, object]]:
    table = source.table(_fish)
    assert table is not None
    tracks, _ = read_wide(source, table, _fish(table), time=table.find("time", "seconds"))
    scores: Floats = np.empty(0)
    if source.path and (path := source.path.with_name("id_probabilities.csv")).is_file():
        with opened(path, source.reading) as (other, *_):
            for own in other.tables[:1]:
                columns = [i for i, name in enumerate(own.keys) if name[-1:].isdigit()]
                scores = own.load(columns).stack(columns).ravel() if columns else scores
    return tracks, scores, _attributes(source)


def _arrays(source: Source) -> tuple[Tracks, Floats, Mapping[str, object]]:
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


def _attributes(source: Source) -> Mapping[str, object]:
    """From a Parquet file's schema, or from the JSON file beside a CSV file."""
    path, text = _attributes_path(source), source.metadata.get(b"idtrackerai_attributes")
    if text is None and path is not None:
        text = path.read_bytes()
    try:
        return {} if text is None else dict(json.loads(text))
    except (ValueError, TypeError, RecursionError):
        what = path.name if path else "Its metadata"
        source.log.warn(f"{what} is damaged, so its frame rate and scale are not used.")
        return {}


def _labelled(tracks: Tracks, facts: Mapping[str, object], log: Log) -> Tracks:
    """With the names that the user gave the animals, which tidy tables count from 0."""
    given = facts.get("identities_labels")
    labels = stored.texts(given, log) if isinstance(given, list | tuple | np.ndarray) else ()
    if labels == numbered(len(labels)):
        return tracks
    first = 0 if "0" in tracks.ids else 1
    names = {str(number): label for number, label in enumerate(labels, first)}
    ids = tuple(names.get(name, "") for name in tracks.ids)
    if all(ids) and len(set(ids)) == len(ids):
        return replace(tracks, ids=ids)
    log.warn("Its identities_labels do not name each animal once, so numbers are used.")
    return tracks


def _described(tracks: Tracks, facts: Mapping[str, object], source: Source) -> Tracks:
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
    tracks = _labelled(tracks, facts, log)
    return replace(tracks, fps=fps, scale=1 / pixels if pixels else None, body_length=length)
