"""idTracker (Pérez-Escudero et al. 2014): trajectories.txt and trajectories.mat."""

import re

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.tracks.io import stored
from fishinfer.tracks.io.layout import read_wide
from fishinfer.tracks.io.points import drop_estimated, drop_low_scores
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import Table
from fishinfer.tracks.io.tracks import Tracks, natural, side_by_side

TITLE = "idTracker output"
PIXELS = True


def recognises(source: Source) -> bool:
    if source.sheet:
        forced = source.reading.format == "idtracker"
        return source.table(lambda table: _fits(table, forced)) is not None
    return "trajectories" in source.store and (source.container == "mat" or _is_matlab(source))


def read(source: Source) -> list[Tracks]:
    tracks, scores = _text(source) if source.sheet else _matlab(source)
    if len(scores) == len(tracks.positions):
        # The no-gaps files mark what they filled in with a probability of −1 or −2.
        drop_estimated(tracks.positions, np.isin(scores, (-1, -2)), source.log)
        known = np.where(scores >= 0, scores, np.nan)
        drop_low_scores(tracks.positions, known, source.reading.min_confidence, source.log)
    return [tracks]


def _fits(table: Table, forced: bool = True) -> bool:
    numbered = any(re.fullmatch(r"[xy]\d+", name) for name in table.keys)
    return numbered and (forced or _is_scored(table))


def _is_scored(table: Table) -> bool:
    broken_off = table.keys[:2] == ["x1", "y1"] and table.keys[2:] in (["p"], ["pr"], ["pro"])
    return broken_off or table.has_trace_of("probid")


def _text(source: Source) -> tuple[Tracks, Floats]:
    table = source.table(_fits)
    assert table is not None
    matches = (re.fullmatch(r"(?:x|y|probid)(\d+)", name) for name in table.keys)
    ids = sorted({match[1] for match in matches if match}, key=natural)
    fish = {name: (table.need(f"x{name}"), table.need(f"y{name}")) for name in ids}
    scores = [table.need(f"probid{name}") for name in ids if _is_scored(table)]
    return read_wide(source, table, fish, table.find("frame"), table.find("time"), scores)


def _is_matlab(source: Source) -> bool:
    entry = stored.entry(source.store, "trajectories", source.log)
    return "MATLAB_class" in getattr(entry, "attrs", ())


def _matlab(source: Source) -> tuple[Tracks, Floats]:
    def variable(name: str) -> Floats:
        values = stored.array(source.store, name, source.log)
        return values.T if source.container == "hdf5" else values  # MATLAB 7.3 reverses the axes

    positions = variable("trajectories")
    positions = positions[:, None] if positions.ndim == 2 else positions
    scores = variable("probtrajectories") if "probtrajectories" in source.store else np.empty(0)
    return side_by_side(positions, name=source.name, log=source.log), scores.ravel()
