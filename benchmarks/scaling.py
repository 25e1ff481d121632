"""How the time and memory of a fit grow with the data, and how soon the command starts.

python benchmarks/scaling.py
"""

import subprocess
import sys
import time
import tracemalloc
import warnings

import jax
import numpy as np
from truths import draw_truth, record

import fishinfer

CASES = (("rummy-nose", "circle:25", 30), ("zebrafish", None, 30), ("flagtail", None, 12))


def start_up():
    times = []
    for _ in range(5):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "fishinfer", "--help"], check=True, capture_output=True
        )
        times.append(time.perf_counter() - start)
    print(f"--help: {min(times):.2f} s")


def fits():
    compilations = []
    jax.monitoring.register_event_duration_secs_listener(
        lambda event, seconds, **_: compilations.append(event.endswith("backend_compile_duration"))
    )
    for preset, arena, fps in CASES:
        truth = draw_truth(preset, np.random.default_rng(0), arena, spread=0)
        hours = (0.2, 0.5, 1, 5)
        batches = [record(truth, np.random.default_rng(1), hours=h, fps=fps, runs=1) for h in hours]
        fishinfer.fit(batches[0], truth.family)
        compilations.clear()
        for length, batch in zip(hours[1:], batches[1:], strict=True):
            start = time.perf_counter()
            fishinfer.fit(batch, truth.family)
            print(f"{truth.family}, {length:g} h of a pair: {time.perf_counter() - start:.1f} s")
        print(f"  compilations after the first fit: {sum(compilations)}")
    for length, batch in zip(hours[1::2], batches[1::2], strict=True):
        tracemalloc.start()
        fishinfer.fit(batch, truth.family)
        peak, points = tracemalloc.get_traced_memory()[1], batch[0].speed.size
        tracemalloc.stop()
        print(f"  {length:g} h, {points:,} points: {peak / 1e6:.0f} MB beyond the cleaned tracks")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    start_up()
    fits()
