"""The speed of smoothing, kinematics and neighbours beside trajectorytools, and of `inspect`.

    pip install trajectorytools
    python benchmarks/kinematics.py

Times are the best of several runs, in seconds of wall clock and of processor.
"""

import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import trajectorytools
from scipy.signal import lfilter
from trajectorytools.socialcontext import neighbour_indices

import fishinfer
from fishinfer.tracks.kinematics.nearest import nearest_neighbour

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


def processor_time():
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def best_of(repeats, work):
    times = []
    for _ in range(repeats):
        wall, processor = time.perf_counter(), processor_time()
        work()
        times.append((time.perf_counter() - wall, processor_time() - processor))
    return np.min(times, axis=0)


def show(work, ours, theirs=None):
    line = f"{work}: {ours[0]:.2f} s ({ours[1]:.2f} s of processor)"
    if theirs is not None:
        ratio = theirs / ours
        line += f"; trajectorytools {theirs[0]:.2f} s ({theirs[1]:.2f} s)"
        line += f"; {ratio[0]:.1f} ({ratio[1]:.1f}) times faster"
    print(line)


def pair_kinematics():
    """Both smooth with the same Gaussian, and give the same five quantities."""
    recording = wandering(6 * 3600 * FPS, 2)
    cleaned = fishinfer.preprocess(recording)
    joined = recording.positions.copy()
    trajectorytools.interpolate_nans(joined)
    sigma = cleaned.smoother.window * FPS / np.sqrt(2)

    def quantities(tracks):
        names = ("speed", "a_parallel", "a_perpendicular", "neighbour_ahead", "neighbour_left")
        return [getattr(tracks, name) for name in names]

    def ours():
        motion = cleaned.smoother.smooth(joined, cleaned.breaks)
        return quantities(replace(cleaned, **motion._asdict()))

    def theirs():
        tracks = trajectorytools.Trajectories.from_positions(
            joined, interpolate_nans=False, smooth_params={"sigma": sigma}
        )
        place = trajectorytools.fixed_to_comoving(tracks.s[:, ::-1] - tracks.s, tracks.v)
        return tracks.speed, tracks.tg_acceleration, tracks.normal_acceleration, place

    difference = np.abs(ours()[3][1:-1] - theirs()[3][..., 1])
    print(f"median difference in the neighbour's place: {np.nanmedian(difference):.3f} cm")
    show("6 hours of a pair", best_of(7, ours), best_of(7, theirs))
    show("the same, with cleaning", best_of(3, lambda: quantities(fishinfer.preprocess(recording))))


def nearest_of_a_hundred():
    positions = wandering(600 * FPS, 100).positions[30:]
    trajectorytools.interpolate_nans(positions)
    agree = nearest_neighbour(positions)[:500] == neighbour_indices(positions[:500], 1)[..., 1]
    print(f"the same nearest neighbour: {agree.mean():.2%}")
    ours = best_of(3, lambda: nearest_neighbour(positions))
    show("100 fish for 10 minutes", ours, best_of(1, lambda: neighbour_indices(positions, 1)))


def inspect_an_hour():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "pair.csv"
        wandering(3600 * FPS, 2).to_frame().round(4).to_csv(path, index=False)
        command = [sys.executable, "-m", "fishinfer", "inspect", str(path)]
        taken = best_of(3, lambda: subprocess.run(command, check=True, capture_output=True))
    show("inspect, an hour of a pair", taken)


if __name__ == "__main__":
    pair_kinematics()
    nearest_of_a_hundred()
    inspect_an_hour()
