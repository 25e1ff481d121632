"""Tracker files as one tidy table."""

import os
from typing import Any

import numpy as np

from fishinfer.core.errors import FishinferError
from fishinfer.core.recording import Batch, Recording
from fishinfer.tracks.io.batch import flattened, read_configured
from fishinfer.tracks.io.write import PathLike, check_table_path, write_table


def convert(sources: Any, output: PathLike, **options: Any) -> Batch[Recording]:
    """Write what `read` takes as one tidy .csv or .parquet table, and return what was read.

    If there are stimuli, the table gets a `role` column of `fish` and `stimulus`.
    """
    path, items = check_table_path(output), list(flattened(sources))
    files = [item for item in items if isinstance(item, str | os.PathLike)]
    if any(os.path.realpath(file) == os.path.realpath(path) for file in files):
        raise FishinferError(f"{path} is also being read and would be lost. Choose another output.")
    recordings = Batch(recording for recording, _ in read_configured(items, **options))
    table = recordings.to_frame()
    if any(recording.stimulus for recording in recordings):
        marks = [np.tile(np.isin(own.ids, own.stimulus), own.frames) for own in recordings]
        table["role"] = np.where(np.concatenate(marks), "stimulus", "fish")
    write_table(table, path)
    return recordings
