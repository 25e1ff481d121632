"""18 `speed-turn` pairs of 20 minutes, beside a plain numba loop on as many cores.

python benchmarks/peer_simulation.py
"""

import math
import time

import numba
import numpy as np

import fishinfer

RUNS, FRAMES, FPS, SUBSTEPS, RADIUS = 18, 36_000, 30, 4, 45.0


@numba.njit(parallel=True)
def loop(seed):
    step, tracks = 1 / (FPS * SUBSTEPS), np.empty((RUNS, FRAMES, 2, 2))
    for run in numba.prange(RUNS):
        np.random.seed(RUNS * seed + run)  # noqa: NPY002
        x, y, heading = np.array([0.0, 4.0]), np.zeros(2), np.zeros(2)
        speed, turn = np.full(2, 11.42), np.zeros(2)
        for now in range(FRAMES * SUBSTEPS):
            for i in range(2):
                cos, sin = math.cos(heading[i]), math.sin(heading[i])
                dx, dy = x[1 - i] - x[i], y[1 - i] - y[i]
                d = math.sqrt(dx * dx + dy * dy) + 1e-9
                offset = x[i] * sin - y[i] * cos
                ahead = math.sqrt(max(RADIUS**2 - offset**2, 0.0)) - x[i] * cos - y[i] * sin
                wanted = math.copysign(5 * math.exp(-0.15 * max(ahead, 0.0)), offset)
                push = 0.0
                if d < 21:
                    spacing = 4 * (d - 3.6 * speed[i] / 11.42) * (dx * cos + dy * sin) / d
                    push = (1 - math.exp((d - 21) / 22.5)) * spacing
                if d < 18:
                    attraction = 6 * (d - 1.8) * (dy * cos - dx * sin) / d / speed[i]
                    alignment = 12 * math.sin(heading[1 - i] - heading[i]) / 3.58
                    wanted += (1 - math.exp((d - 18) / 6)) * (attraction + alignment)
                kicks = math.sqrt(step) * np.random.randn(), math.sqrt(step) * np.random.randn()  # noqa: NPY002
                turn[i] += 3.58 * (wanted - turn[i]) * step
                turn[i] = min(max(turn[i] + 11.81 * math.exp(-0.11 * speed[i]) * kicks[0], -20), 20)
                speed[i] += (0.21 * (11.42 - speed[i]) + push) * step + 2.59 * kicks[1]
                speed[i] = min(max(speed[i], 1e-6), 30.0)
                heading[i] += turn[i] * step
                to_x, to_y = x[i] + speed[i] * cos * step, y[i] + speed[i] * sin * step
                if to_x**2 + to_y**2 < RADIUS**2:
                    x[i], y[i] = to_x, to_y
                else:
                    heading[i] = math.atan2(y[i], x[i]) + math.copysign(1.69, offset)
                tracks[run, now // SUBSTEPS, i] = x[i], y[i]
    return tracks


def ours(seed):
    return np.array(
        [run.positions for run in fishinfer.simulate("zebrafish", runs=RUNS, seed=seed)]
    )


def main():
    for name, simulate in (("fishinfer", ours), ("numba loop", loop)):
        times = []
        for seed in range(5):
            start = time.perf_counter(), time.process_time()
            tracks = simulate(seed)
            times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
        speed = np.linalg.norm(np.diff(tracks, axis=1), axis=-1).mean() * FPS
        distance = np.median(np.linalg.norm(tracks[:, :, 0] - tracks[:, :, 1], axis=-1))
        wall, processor = np.min(times, axis=0)
        print(
            f"{name}: {wall:.2f} s ({processor:.2f} s of processor); mean speed {speed:.2f} cm/s, "
            f"median distance {distance:.2f} cm"
        )


if __name__ == "__main__":
    main()
