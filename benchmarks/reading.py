"""Time and peak memory to read and preprocess a tidy CSV of one million and ten million rows.

    python benchmarks/reading.py [--rows N ...] [--fish N]

Each size runs in a fresh process, so its figures include starting Python and the imports.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

FPS = 30


def write(path: str, rows: int, fish: int) -> None:
    """Fish that circle a round tank unevenly, with tracking noise, gaps and every digit."""
    import numpy as np

    from fishinfer import Recording
    from fishinfer.tracks.io.write import write_table

    random = np.random.default_rng(0)
    seconds = np.arange(rows // fish)[:, None] / FPS
    phase, pace = random.uniform(0, 7, (2, fish)), random.uniform(0.8, 1.2, fish)
    angle = 0.6 * pace * seconds + 0.2 * np.sin(1.3 * pace * seconds + phase[0]) + phase[1]
    radius = 18 + 6 * np.sin(0.37 * pace * seconds + phase[0])
    positions = np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=-1)
    positions += random.normal(0, 0.02, positions.shape)
    positions[random.random(angle.shape) < 0.01] = np.nan
    ids = tuple(map(str, range(fish)))
    write_table(Recording(positions, FPS, ids, "benchmark").to_frame(), path)


def measure(path: str) -> None:
    import resource

    import fishinfer

    recording = fishinfer.read(path)
    reading = time.process_time()
    fishinfer.preprocess(recording)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes = peak if sys.platform == "darwin" else 1024 * peak
    print(json.dumps([reading, time.process_time(), peak_bytes]))


def in_fresh_process(call: str) -> str:
    command = [sys.executable, "-c", f"import reading; reading.{call}"]
    here = Path(__file__).parent
    return subprocess.run(command, cwd=here, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, nargs="+", default=[10**6, 10**7])
    parser.add_argument("--fish", type=int, default=2)
    arguments = parser.parse_args()
    print("      rows  file MB  read CPU s  total CPU s  wall s  peak GB")
    for rows in arguments.rows:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "tracks.csv"
            in_fresh_process(f"write({str(path)!r}, {rows}, {arguments.fish})")
            start = time.perf_counter()
            reading, total, peak = json.loads(in_fresh_process(f"measure({str(path)!r})"))
            wall, size = time.perf_counter() - start, path.stat().st_size
        print(
            f"{rows:10,} {size / 1e6:8.0f} {reading:11.1f} {total:12.1f} {wall:7.1f} "
            f"{peak / 1e9:8.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
