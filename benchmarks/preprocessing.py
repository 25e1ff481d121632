"""Time and memory to read and preprocess one and ten million rows of a tidy CSV table.

python benchmarks/preprocessing.py
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv
from scipy.signal import lfilter

import fishinfer

FPS = 30


def wandering(frames, fish):
    """Smooth paths at about 8 cm/s in a tank of radius 25 cm, with noise and gaps."""
    rng = np.random.default_rng(0)
    paths = lfilter([1], np.poly([0.97] * 3), rng.normal(size=(frames, fish, 2)), axis=0)
    paths /= paths.std()
    radius = np.linalg.norm(paths, axis=-1, keepdims=True) + 1e-9
    positions = 25 * paths * np.tanh(radius) / radius + rng.normal(0, 0.02, paths.shape)
    positions[rng.random((frames, fish)) < 0.03] = np.nan
    return fishinfer.Recording(positions, FPS, tuple(map(str, range(fish))))


def write(path, rows, fish):
    table = wandering(rows // fish, fish).to_frame()[["time", "id", "x", "y"]].round(4)
    csv.write_csv(pa.Table.from_pandas(table), path, csv.WriteOptions(quoting_style="none"))


def measure(path):
    start = time.perf_counter()
    recording = fishinfer.read(path)
    read = time.perf_counter()
    kept = fishinfer.preprocess(recording).quality.shares["kept"]
    end, usage = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF)
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return (
        f"{end - start:.1f} s, of which reading {read - start:.1f} s; "
        f"{usage.ru_utime + usage.ru_stime:.1f} s of processor; {gigabytes:.2f} GB; {kept:.1%} kept"
    )


def in_new_process(work, *arguments):
    """So that the peak of memory is this work's alone."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "tracks.csv"
        for rows, fish in ((10**6, 2), (10**7, 2), (10**7, 100)):
            in_new_process(write, path, rows, fish)
            print(f"{rows:,} rows of {fish} fish: {in_new_process(measure, path)}", flush=True)
