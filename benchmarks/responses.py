"""Are the answers of `responses` right, and how fast do they come?

python benchmarks/responses.py real strangers robots --data ../shared/data
python benchmarks/responses.py simulated --repeats 5 --data ../shared/data
python benchmarks/responses.py time --data ../shared/data
"""

import argparse
import itertools
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from truths import draw_truth

import fishinfer
from fishinfer.measures.responses import QUESTIONS
from fishinfer.measures.responses.answers import Response, decide, gather
from fishinfer.measures.responses.sizes import Measurement, enough

HOUR_LONG = {"fps": 30, "scale": 0.0747}
LIGHT_DARK = {"fps": 30, "scale": 0.029766}
RING = {"fps": 15, "tank_size": 58}
PAIRS = {"rummy-nose": ("nine", "five", "two"), "zebrafish": ("five", "one", "ten")}
SAME = {question: [question] for question in ("attraction", "alignment", "wall")}
ADAPT = {"speed_matching": ["adapt"]}
ZONES = {"attraction": ["attraction"], "alignment": ["orientation"]}
# By truth and question, the terms that make it true. A family is first fitted to the tetras.
TERMS = {
    "rummy-nose": SAME | ADAPT | {"wall": ["wall", "rotation"]},
    "zebrafish": SAME | {"speed_matching": ["speed_matching"]},
    "flagtail": SAME,
    # Without its wall term, the published form still redraws kicks that would hit the wall.
    "rummy-nose-kicks": {"attraction": ["attraction"], "alignment": ["alignment"]},
    "burst-coast": SAME | ADAPT,
    "learned": SAME | ADAPT,
    "three-zone-mill": ZONES,
    "giant-torus": ZONES,
}
SCHOOLS = {"three-zone-mill": ("error_deg", 3, 10), "giant-torus": ("lambda", 4, 11)}
RIGHT = {"removed": "no", "present": "yes"}
MINUTES = (60, 10, 2)  # of a pair; a larger group swims for less


def answers(tracks):
    """The answers of `responses`, without the cost of its curves and maps."""
    found = Measurement(tracks)
    evidence = gather(found) if enough(found.moments) else {}
    return {
        q: decide(q, [evidence[q]]) if q in evidence else Response(question=q) for q in QUESTIONS
    }


def pairs(data, species):
    return [
        fishinfer.preprocess(data / species / f"pair_{name}.txt", **HOUR_LONG)
        for name in PAIRS[species]
    ]


def real(options):
    for species in PAIRS:
        for name, found in fishinfer.responses(pairs(options.data, species)).each_recording:
            cells = [f"{q} {found[q].answer} {found[q].size:.3g}" for q in QUESTIONS]
            print(species, name, *cells, sep="; ")
    for light in "LD":
        trials = sorted(options.data.glob(f"light-dark/Pair_{light}_*.csv"))
        batch = fishinfer.preprocess(trials, **LIGHT_DARK)
        found = fishinfer.responses(batch)
        table = found.details.pivot(index="recording", columns="question")
        print(light, table["size"].round(2).to_string(), table["answer"].to_string(), sep="\n")
    for name in ("fish_two", "fish_three"):
        print(name, fishinfer.responses(options.data / f"ring/{name}.txt", **RING), sep="\n")


def laid_together(first, second):
    """Two (tracks, fish, start) in one tank: that of the first, with the other scaled to fit."""
    frames = min(tracks.recording.frames for tracks, *_ in (first, second))
    home, paths = first[0], []
    for tracks, fish, start in (first, second):
        path = tracks.arena.to_tank(np.roll(tracks.recording.positions[:, fish], start, axis=0))
        paths.append(path[:frames] * home.arena.inradius / tracks.arena.inradius)
    return fishinfer.Recording(np.stack(paths, 1), home.fps, ("1", "2"), arena=home.arena.centred())


def strangers(options):
    """Fish of different recordings, and the two of one recording some minutes apart."""
    for species in PAIRS:
        batch, counts = pairs(options.data, species), Counter()
        meetings = [
            ((one, i, 0), (other, j, 0))
            for one, other in itertools.combinations(batch, 2)
            for i, j in itertools.product((0, 1), repeat=2)
        ]
        meetings += [((one, 0, 0), (one, 1, 1800 * late)) for one in batch for late in (3, 17)]
        for meeting in meetings:
            found = answers(fishinfer.preprocess(laid_together(*meeting)))
            counts.update(found[question].answer for question in QUESTIONS[:3])
        print(species, dict(counts))


def robots(options):
    for name, robot in (("despotic_1", "1"), ("follower_1", "6")):
        table = fishinfer.responses(options.data / f"ring/{name}.txt", **RING).influence
        its, theirs = (
            table[table.to == robot],
            table[(table.to != robot) & (table["from"] != robot)],
        )
        print(
            f"{name}: the robot responds {its['size'].mean() / theirs['size'].mean():.2f} times as "
            f"much as fish to each other, and clearly to {(its.lower > 0).sum()} of {len(its)}"
        )


def base_model(name, options):
    if name not in ("burst-coast", "learned"):
        return fishinfer.load_model(name)
    stored = options.models / f"{name}.json"
    if not stored.exists():
        fishinfer.fit(pairs(options.data, "rummy-nose"), name).model.save(stored)
    return fishinfer.load_model(stored)


def filmed(name, model, removed, random):
    """A fresh truth, with its own strengths, group size, frame rate and tracking noise."""
    if name in ("rummy-nose", "zebrafish", "flagtail"):
        model = draw_truth(name, random)
    else:
        model = model.with_settings({term: random.uniform(0.7, 1.3) for term in model.gains})
    fish, skip = int(random.choice([2, 2, 2, 4, 8])), int(random.choice([1, 2, 2, 3, 4, 6]))
    recording = fishinfer.simulate(
        model.with_settings(dict.fromkeys(removed, 0)),
        fish=fish,
        fps=60,
        duration=120 * MINUTES[0] / fish,
        tracking_noise=random.uniform(0.01, 0.08),
        seed=int(random.integers(2**31)),
    )
    positions = recording.positions[::skip].copy()
    positions[random.random(positions.shape[:2]) < 0.03] = np.nan
    return fishinfer.preprocess(replace(recording, positions=positions, fps=60 / skip))


def school(name, model, removed, random):
    """Short runs, joined by gaps, because a school without attraction drifts apart."""
    varied, *limits = SCHOOLS[name]
    truth = model.with_settings({varied: random.uniform(*limits), **dict.fromkeys(removed, 0)})
    runs = fishinfer.simulate(
        truth, fish=6, duration=20, fps=10, runs=MINUTES[0], seed=int(random.integers(2**31))
    )
    positions = np.array([run.positions for run in runs])
    positions[:, -10:] = np.nan
    return fishinfer.preprocess(replace(runs[0], positions=np.concatenate(positions)))


def simulated(options):
    """Each term removed in turn. Every answer on the whole recording that is not right is shown."""
    rows = []
    for name in options.truth or TERMS:
        model, terms = base_model(name, options), TERMS[name]
        random = np.random.default_rng([options.seed, list(TERMS).index(name)])
        for _, absent in itertools.product(range(options.repeats), terms):
            tracks = (school if name in SCHOOLS else filmed)(name, model, terms[absent], random)
            case = f"{name} less {absent}, {tracks.recording.fish} fish, {tracks.fps:g} frames/s"
            for minutes in MINUTES:
                found = answers(tracks.slice(0, tracks.recording.frames * minutes // MINUTES[0]))
                for question in terms:
                    one, truth = found[question], "removed" if question == absent else "present"
                    rows.append((minutes, name, question, truth, one.answer))
                    if minutes == MINUTES[0] and one.answer != RIGHT[truth]:
                        size = f"{one.size:.3g} ({one.lower:.3g} to {one.upper:.3g})"
                        print(f"{case}: {question} {one.answer}, {size}. {one.note}", flush=True)
    table = pd.DataFrame(rows, columns=["minutes", "model", "question", "truth", "answer"])
    hour = table[table.minutes == MINUTES[0]]
    print(pd.crosstab([hour.model, hour.question], [hour.truth, hour.answer]).to_string())
    print(pd.crosstab(table.minutes, [table.truth, table.answer]).to_string())


def timing(options):
    path = options.data / "rummy-nose/pair_nine.txt"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "fishinfer", "responses", str(path), "-o", folder]
        start = time.perf_counter()
        subprocess.run([*command, "--fps=30", "--scale=0.0747"], check=True, capture_output=True)
        print(f"the command, on an hour of a pair: {time.perf_counter() - start:.1f} s")
    hour = fishinfer.read(path, **HOUR_LONG)
    for hours in (0.5, 1, 2, 4):
        positions = np.resize(hour.positions, (int(hours * hour.frames), 2, 2))
        tracks = fishinfer.preprocess(replace(hour, positions=positions))
        start, clock = time.perf_counter(), time.process_time()
        fishinfer.responses(tracks)
        wall, cpu = time.perf_counter() - start, time.process_time() - clock
        tracemalloc.start()
        fishinfer.responses(tracks)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(f"the function, on {hours} h: {wall:.1f} s, {cpu:.1f} s of CPU, {peak / 1e6:.0f} MB")


if __name__ == "__main__":
    parts = {f.__name__: f for f in (real, strangers, robots, simulated)} | {"time": timing}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--truth", action="append", choices=TERMS)
    parser.add_argument(
        "--models", type=Path, default=Path(tempfile.gettempdir()), help="kept fits"
    )
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    for part in arguments.parts:
        parts[part](arguments)
