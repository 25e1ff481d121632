"""The two school models against plain versions of the same rules, which also check them.

python benchmarks/schools.py three-zone [RUNS]
python benchmarks/schools.py capacity [FISH ...]
python benchmarks/schools.py calibration [TRIALS]

With no argument, the first two run.
Times leave out compiling. The plain versions use one core, and fishinfer all that it may.
"""

import math
import sys
import time
from dataclasses import replace
from operator import itemgetter

import numpy as np
from numba import get_num_threads, njit
from scipy.spatial import KDTree

import fishinfer
from fishinfer.core.parallel import usable_cores
from fishinfer.models.schools import capacity_kernel, capacity_state
from fishinfer.models.schools.capacity import rules_of
from fishinfer.models.schools.family import Block, Checkpoint
from fishinfer.simulation.api import run_seed


def timed(function, *arguments, **options):
    """The result, and an array of the wall and CPU seconds."""
    start = np.array([time.perf_counter(), time.process_time()])
    result = function(*arguments, **options)
    return result, np.array([time.perf_counter(), time.process_time()]) - start


@njit
def scalar_run(r, v, steps, repulsion, orientation, attraction, view, turn, stride):
    """The three-zone rules, one pair at a time."""
    fish, cos_view = len(r), math.cos(view / 2)
    path = np.empty((steps, fish, 3))
    for step in range(steps):
        path[step] = r
        for i in np.random.permutation(fish):  # noqa: NPY002
            crowded, ax, ay, az, x, y, z = False, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            for j in range(fish):
                if j == i:
                    continue
                dx, dy, dz = r[j, 0] - r[i, 0], r[j, 1] - r[i, 1], r[j, 2] - r[i, 2]
                d = math.sqrt(dx * dx + dy * dy + dz * dz)
                if d < repulsion:
                    crowded, ax, ay, az = True, ax - dx / d, ay - dy / d, az - dz / d
                elif d < attraction and dx * v[i, 0] + dy * v[i, 1] + dz * v[i, 2] >= cos_view * d:
                    if d < orientation:
                        x, y, z = x + v[j, 0], y + v[j, 1], z + v[j, 2]
                    else:
                        x, y, z = x + dx / d, y + dy / d, z + dz / d
            if crowded:
                x, y, z = ax, ay, az
            size = math.sqrt(x * x + y * y + z * z)
            if size > 0:
                x, y, z = x / size, y / size, z / size
                cos = x * v[i, 0] + y * v[i, 1] + z * v[i, 2]
                if cos < math.cos(turn):
                    new = math.sin(turn) / math.sqrt(1 - cos * cos)
                    old = math.cos(turn) - new * cos
                    x, y = old * v[i, 0] + new * x, old * v[i, 1] + new * y
                    z = old * v[i, 2] + new * z
                v[i, 0], v[i, 1], v[i, 2] = x, y, z
            for axis in range(3):
                r[i, axis] += stride * v[i, axis]
    return path


def three_zone(runs: int = 100) -> None:
    model = fishinfer.load_model("three-zone-mill")

    def scalar(run, steps=2500):
        state = model.definition.start(model, np.random.default_rng([run_seed(0, run), 0]))
        r, v = state[:3].T.copy(), state[3:].T.copy()
        return scalar_run(r, v, steps, 1.0, 3.5, 16.0, math.radians(270), math.radians(4), 0.3)

    def radius(paths):
        late = np.array([path[1500::50] for path in paths])
        return np.linalg.norm(late - late.mean(axis=2, keepdims=True), axis=3).mean()

    scalar(0, 2), fishinfer.simulate(model, duration=1)
    plain, plain_time = timed(lambda: [scalar(run) for run in range(runs)])
    ours, our_time = timed(fishinfer.simulate, model, runs=runs)
    print(f"{runs} runs of 100 fish and 2,500 steps, {usable_cores()} cores: wall s, CPU s, radius")
    print("scalar loop", *plain_time.round(2), f"{radius(plain):.2f}")
    print("fishinfer  ", *our_time.round(2), f"{radius(run.positions for run in ours):.2f}")
    print("speed-up   ", *(plain_time / our_time).round(2))


def tree_step(state, rules):
    """One Runge–Kutta step of the capacity model in open water, in place."""
    r, fish = state[:3].T, state.shape[1]
    tree = KDTree(r)
    found = tree.query(r, rules.n_u + 1, distance_upper_bound=rules.r_e)[1][:, 1:]
    linked = found < fish
    found, links = np.where(linked, found, 0), linked.sum(axis=1)
    left = state[capacity_state.STEPS_LEFT]
    left[(left == 0) & (links < rules.n_u)] = rules.burst_steps
    on = np.flatnonzero(left)
    left[on] -= 1
    pairs = KDTree(r[on]).sparse_distance_matrix(tree, rules.r_a, output_type="ndarray")
    pairs = pairs[pairs["v"] > rules.r_e]
    i, towards = on[pairs["i"]], (r[pairs["j"]] - r[on[pairs["i"]]]) / pairs["v"][:, None]
    members = np.bincount(i, minlength=fish)
    strength = (state[capacity_state.LAMBDA] * (members > 0))[:, None]
    target = np.stack([np.bincount(i, axis, fish) for axis in towards.T], axis=1)
    target = target * rules.v_a / np.maximum(members, 1)[:, None]
    weight = linked / np.maximum(links, 1)[:, None]

    def rates(now):
        r, v = now
        away = r[:, None] - r[found]
        distance = np.sqrt(np.einsum("ijk,ijk->ij", away, away)) + 1e-300
        wanted = v[found] + rules.v_r * away / distance[..., None] - 2 * v[:, None]
        social = np.einsum("ij,ijk->ik", weight * np.maximum(rules.r_b / distance, 1), wanted)
        drive = (state[capacity_state.V0] / np.sqrt(np.einsum("ik,ik->i", v, v)) - 1)[:, None] * v
        return np.array([v, (drive + social + strength * (target - v)) / rules.tau0])

    now, step = np.array([r, state[3:6].T]), rules.time_step
    a = rates(now)
    b = rates(now + step / 2 * a)
    c = rates(now + step / 2 * b)
    d = rates(now + step * c)
    state[:6] = np.hstack(now + step / 6 * (a + 2 * b + 2 * c + d)).T


def capacity(*sizes: int) -> None:
    """Balls of equal density from t = 1, timed to t = 2; the best of several tries if small."""
    print(f"{get_num_threads()} threads; µs per fish-step, as wall and CPU time")
    for fish in sizes or (3000, 10_000, 100_000):
        model = replace(fishinfer.load_model("giant-torus"), fish=fish, duration=2.0)
        run = model.definition
        start = last_checkpoint(run.resume(model, 0))
        later = replace(model, duration=3.0)
        tries = [run.resume(later, 0, start) for _ in range(max(30_000 // fish, 1))]
        ours = min((timed(last_checkpoint, each)[1] for each in tries), key=itemgetter(0))
        ours = ours * 1e6 / (200 * fish)
        rules = rules_of(model, Block(0, np.empty(0), 0.0, np.random.default_rng(0)))
        steps, plain, compiled = max(200_000 // fish, 2), start.state.copy(), start.state.copy()
        tree = sum(timed(tree_step, plain, rules)[1] for _ in range(steps)) * 1e6 / (steps * fish)
        capacity_kernel.swim(compiled, rules, steps, np.empty(0), 1)
        error = np.abs(plain - compiled)[3:6].max() / (steps * rules.time_step)
        print(
            f"{fish:>7,} fish: fishinfer {ours.round(3)}, k-d tree {tree.round(2)}, ratio "
            f"{(tree / ours).round(1)}; accelerations differ by at most {error:.0e}"
        )


def calibration(trials: int = 6) -> None:
    """Recover truths drawn up to 40% from the presets, from one recording each."""
    zones = ["repulsion_radius", "orientation_radius", "turn_rate_deg", "speed"]
    cases = {
        "three-zone-mill": (zones, {"fish": 50, "tracking_noise": 0.02}, {}),
        "giant-torus": (["lambda", "v0"], {"fish": 200, "duration": 120}, {"time_step": 0.025}),
    }
    for preset, (names, staging, settings) in cases.items():
        model, errors = fishinfer.load_model(preset).with_settings(settings), []
        for trial in range(trials):
            factors = np.random.default_rng(trial).uniform(0.6, 1.4, len(names))
            truth = factors * [model.parameters[name] for name in names]
            true_model = model.with_settings(dict(zip(names, truth, strict=True)))
            school = fishinfer.simulate(true_model, seed=trial, **staging)
            result = fishinfer.calibrate(model, school, parameters=names, seed=trial)
            errors.append([result.model.parameters[name] for name in names] / truth - 1)
            doubted = [name for name, note in result.moves[["name", "note"]].to_numpy() if note]
            print(preset, errors[-1].round(3), "kept" if result.accepted else "not kept", doubted)
        print("  median error", names, np.median(np.abs(errors), axis=0).round(3), flush=True)


def last_checkpoint(blocks) -> Checkpoint:
    return [reached for _, reached in blocks][-1]


if __name__ == "__main__":
    chosen = {"three-zone": three_zone, "capacity": capacity, "calibration": calibration}
    for name in sys.argv[1:2] or ("three-zone", "capacity"):
        chosen[name](*map(int, sys.argv[2:]))
