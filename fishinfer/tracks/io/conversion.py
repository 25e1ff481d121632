"""Tracker files as one tidy table, or as a netCDF file for movement."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.recording import BODY_LENGTH, TANK_SHAPE, Batch, Recording
from fishinfer.tracks.io.batch import flattened, read_configured
from fishinfer.tracks.io.write import PathLike, check_table_path, staged, write_table

_LONGEST_REPEATED = 100  # characters: a polygon stands in its recording's first row only


def convert(
    sources: object, output: PathLike, *, keep_tank: bool = False, **options: Any
) -> Batch[Recording]:
    """Write what `read` takes in cm and s, and return what was read.

    Args:
        sources: whatever `read` takes.
        output: a tidy .csv or .parquet table, which gets a `role` column if there are stimuli, or
            for one recording a .nc file that movement opens.
        keep_tank: add the columns tank_shape and body_length_cm, which reading then uses. A .nc
            file always keeps them.
        options: as for `read`.

    Returns:
        The recordings, neither cleaned nor smoothed.
    """
    path, items = check_table_path(output, (".nc",)), list(flattened(sources))
    files = [Path(item).resolve() for item in items if isinstance(item, str | os.PathLike)]
    if path.resolve() in files or (path.exists() and path.resolve().parent in files):
        raise FishinferError(f"{path} is also being read and would be lost. Choose another output.")
    recordings = Batch(recording for recording, _ in read_configured(items, **options))
    if path.suffix.lower() == ".nc":
        _write_netcdf(recordings, path)
        return recordings
    table = recordings.to_frame()
    if any(recording.stimulus for recording in recordings):
        marks = [np.tile(np.isin(own.ids, own.stimulus), own.frames) for own in recordings]
        table["role"] = np.where(np.concatenate(marks), "stimulus", "fish")
    write_table(table.assign(**_tank_columns(recordings)) if keep_tank else table, path)
    return recordings


def _tank_columns(recordings: Batch[Recording]) -> dict[str, object]:
    shapes = []
    for recording in recordings:
        shape = np.full(recording.frames * recording.fish, None)
        if recording.arena is None:
            warn(f"{recording.name}: no tank is known, so none is kept. Give it with --arena.")
        else:
            text = str(recording.arena)
            shape[: 1 if len(text) > _LONGEST_REPEATED else None] = text
        shapes.append(shape)
    lengths = [recording.body_length or np.nan for recording in recordings]
    return {
        TANK_SHAPE: pd.array(np.concatenate(shapes), dtype="string"),
        BODY_LENGTH: np.repeat(lengths, list(map(len, shapes))),
    }


def _write_netcdf(recordings: Batch[Recording], path: Path) -> None:
    if len(recordings) > 1:
        raise FishinferError(
            f"{path}: a movement dataset holds one recording, and {len(recordings)} were read. "
            "Convert them one by one, or write .csv or .parquet."
        )
    with staged(path.parent) as scratch:
        recordings[0].to_xarray().to_netcdf(scratch / path.name, engine="h5netcdf")
