"""Reading several sources as one batch."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.arenas import parse_arena
from fishinfer.errors import FishinferError
from fishinfer.io.settings import Reading
from fishinfer.recording import Recording


def read_configured(sources: Any, **options: Any) -> list[tuple[Recording, dict[str, Any]]]:
    """Each recording, with the cleaning settings that the config file holds for it."""
    reading = Reading(**{name: value for name, value in options.items() if value is not None})
    found: dict[str, Recording] = {}
    for source in _flatten(sources):
        for recording in _read(source, reading):
            name = (
                recording.name
                if recording.name not in found
                else f"{recording.name}_{len(found) + 1}"
            )
            arena = (
                recording.arena if reading.arena in (None, "auto") else parse_arena(reading.arena)
            )
            found[name] = replace(
                recording,
                name=name,
                arena=arena,
                body_length=reading.body_length or recording.body_length,
                stimulus=reading.stimulus or recording.stimulus,
            )
    return [(recording, {}) for recording in found.values()]


def _flatten(sources: Any) -> list[Any]:
    if isinstance(sources, list | tuple):
        return [item for source in sources for item in _flatten(source)]
    return [sources]


def _read(source: Any, reading: Reading) -> list[Recording]:
    name = "recording"
    if isinstance(source, Recording):
        return [source]
    if isinstance(source, str | os.PathLike):
        path = Path(source)
        name = path.stem
        if path.suffix == ".txt":
            values = np.loadtxt(path, skiprows=1)
            if not reading.scale:
                raise FishinferError(f"{path}: the scale is not in the file. Give --scale.")
            return [_array(values.reshape(len(values), -1, 3)[..., :2] * (1, -1), name, reading)]
        source = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path)
    if isinstance(source, pd.DataFrame):
        groups = (
            source.groupby("recording", sort=False) if "recording" in source else [(name, source)]
        )
        return [_tidy(table, str(label), reading) for label, table in groups]
    return [_array(np.asarray(source, float), name, reading)]


def _tidy(table: pd.DataFrame, name: str, reading: Reading) -> Recording:
    axes = [axis for axis in "xyz" if axis in table]
    wide = table.pivot(index="time" if "time" in table else "frame", columns="id", values=axes)
    if "time" in table and not reading.fps:
        reading = replace(reading, fps=round((len(wide) - 1) / np.ptp(wide.index), 6))
    positions = np.stack([wide[axis] for axis in axes], axis=-1)
    return replace(_array(positions, name, reading), ids=tuple(map(str, wide["x"].columns)))


def _array(positions: Any, name: str, reading: Reading) -> Recording:
    if not reading.fps:
        raise FishinferError(f"{name}: the frame rate is not in the file. Give --fps.")
    positions = (positions[:, None] if positions.ndim == 2 else positions) * (reading.scale or 1.0)
    ids = tuple(str(fish + 1) for fish in range(positions.shape[1]))
    return Recording(positions, reading.fps, ids, name)
