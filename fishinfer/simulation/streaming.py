"""Long runs that go to disk as they are made, and resume after an interrupt."""

import os
import shutil
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import cast
from zipfile import BadZipFile

import numpy as np
import pyarrow as pa
from pyarrow import csv, parquet

from fishinfer.core import progress
from fishinfer.core.errors import FishinferError
from fishinfer.core.parallel import as_finished
from fishinfer.models.model import Model
from fishinfer.models.schools.family import Checkpoint, SchoolFamily
from fishinfer.models.storage import fingerprint
from fishinfer.simulation.api import check_counts, run_seed
from fishinfer.tracks.io.write import PathLike, check_table_path, staged

_SAVE_EVERY = 2.0  # s
_ROWS_PER_BATCH = 500_000
_POINT_BYTES = 24
_ROW_BYTES = {".csv": 90, ".parquet": 30}


def simulate_to_file(model: Model, path: PathLike, *, runs: int = 1, seed: int = 0) -> Path:
    """Simulate a school model into a tidy .csv or .parquet table, in little memory.

    Unfinished work is kept beside it, in a folder ending in `.partial`. The same call goes on from
    there, and ends with the table that an unbroken run gives.
    """
    path = check_table_path(path)
    if not model.definition.resumable:
        raise FishinferError(f"The {model.family} model cannot stream. Use `simulate`.")
    check_counts(runs, seed)
    model.definition.check_run(model)
    partial = path.with_name(path.name + ".partial")
    work = partial / fingerprint(model, seed)
    _require_room(path, work, runs * model.frames * model.fish)
    work.mkdir(parents=True, exist_ok=True)
    stems = {work / f"run{run + 1}": run_seed(seed, run) for run in range(runs)}
    with progress.task("Simulating", runs * model.frames) as advance:
        list(as_finished(lambda stem: _extend(model, stems[stem], stem), stems, advance))
    with staged(path.parent) as scratch:
        _write(model, list(stems), scratch / path.name)
    shutil.rmtree(work)
    with suppress(OSError):  # it may hold the unfinished work of other settings
        partial.rmdir()
    return path


def _require_room(path: Path, work: Path, points: int) -> None:
    home = next(folder for folder in path.absolute().parents if folder.exists())
    held = sum(file.stat().st_size for file in work.glob("*.positions"))
    needed = points * (_POINT_BYTES + _ROW_BYTES[path.suffix.lower()]) - held
    if needed > (free := shutil.disk_usage(home).free):
        raise FishinferError(
            f"{path}: {points:,} positions need about {needed / 1e9:,.1f} GB, and "
            f"{free / 1e9:,.1f} GB are free. Lower the frame rate, or write .parquet or elsewhere."
        )


def _extend(model: Model, seed: int, stem: Path) -> None:
    """Bring one run's file of positions to its end."""
    positions, frame_bytes = stem.with_suffix(".positions"), model.fish * _POINT_BYTES
    positions.touch()
    done, checkpoint = _load(stem, positions.stat().st_size // frame_bytes)
    family, saved = cast("SchoolFamily", model.definition), time.monotonic()
    with positions.open("r+b") as file, progress.task("") as advance:
        advance(done)
        file.seek(done * frame_bytes)
        for frames, reached in family.resume(model, seed, checkpoint):
            file.write(frames.tobytes())
            done, due = done + len(frames), True  # and so it stays if `advance` ends the run
            try:
                advance(len(frames))
                due = done == model.frames or time.monotonic() > saved + _SAVE_EVERY
            finally:
                if due:
                    file.flush()
                    os.fsync(file.fileno())  # a checkpoint must never be ahead of its frames
                    draft = stem.with_suffix(".draft.npz")
                    np.savez(draft, frames=done, blocks=reached.blocks, state=reached.state)
                    draft.replace(stem.with_suffix(".npz"))
                    saved = time.monotonic()


def _load(stem: Path, frames_held: int) -> tuple[int, Checkpoint | None]:
    """The frames done and the checkpoint after them. A missing or damaged one starts afresh."""
    with (
        suppress(OSError, ValueError, KeyError, EOFError, BadZipFile),
        stem.with_suffix(".npz").open("rb") as file,
    ):
        saved = np.load(file)
        if saved["frames"] <= frames_held:
            return int(saved["frames"]), Checkpoint(int(saved["blocks"]), saved["state"])
    return 0, None


def _write(model: Model, stems: list[Path], path: Path) -> None:
    text, real = pa.string(), pa.float64()
    columns = {"recording": text, "frame": pa.int64(), "time": real, "id": text}
    schema = pa.schema(columns | dict.fromkeys("xyz"[: model.dimensions], real))
    with path.open("wb") as file, progress.task("Writing", len(stems) * model.frames) as done:
        if path.suffix.lower() == ".csv":
            file.write(",".join(schema.names).encode() + b"\n")
            plain = csv.WriteOptions(include_header=False, quoting_style="none")
            writer = csv.CSVWriter(file, schema, write_options=plain)
        else:
            writer = parquet.ParquetWriter(file, schema, use_dictionary=list(columns))
        with writer:
            for stem in stems:
                for batch in _batches(model, stem):
                    writer.write_table(pa.table(batch[: len(schema)], schema=schema))
                    done(len(batch[0]) / model.fish)


def _batches(model: Model, stem: Path) -> Iterator[list[pa.Array]]:
    fish, frames = model.fish, model.frames
    ids, length = pa.array(np.arange(1, fish + 1)).cast(pa.string()), -(-_ROWS_PER_BATCH // fish)
    with stem.with_suffix(".positions").open("rb") as file:
        for first in range(0, frames, length):
            numbers = np.arange(first, min(first + length, frames))
            frame = np.repeat(numbers, fish)
            points = np.fromfile(file, count=3 * len(frame)).reshape(-1, 3)
            labels = ids.take(np.tile(np.arange(fish), len(numbers)))
            yield [pa.repeat(stem.name, len(frame)), frame, frame / model.fps, labels, *points.T]
