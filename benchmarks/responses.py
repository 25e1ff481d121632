"""Are the answers of `responses` right, and how fast do they come?

python benchmarks/responses.py real strangers robots --data ../shared/data
python benchmarks/responses.py simulated --repeats 10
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
from fishinfer.measures.responses import QUESTIONS, response_sizes
from fishinfer.measures.responses.answers import decide, gather
from fishinfer.measures.responses.sizes import Measurement, enough

HOUR_LONG = {"fps": 30, "scale": 0.0747}
LIGHT_DARK = {"fps": 30, "scale": 0.029766}
RING = {"fps": 15, "tank_size": 58}
PAIRS = {"rummy-nose": ("nine", "five", "two"), "zebrafish": ("five", "one", "ten")}
# By preset and question, the terms that make it true.
TERMS = {
    "rummy-nose": {
        "attraction": ["attraction"],
        "alignment": ["alignment"],
        "speed_matching": ["adapt"],
        "wall": ["wall", "rotation"],
    },
    "zebrafish": {question: [question] for question in QUESTIONS},
    "flagtail": {question: [question] for question in ("attraction", "alignment", "wall")},
}
SCHOOLS = {"three-zone-mill": {"attraction": ["attraction"], "alignment": ["orientation"]}}


def answers(tracks):
    """The answers of `responses`, without the cost of its curves and maps."""
    found = Measurement(tracks)
    evidence = gather(found) if enough(found.moments) else {}
    return {q: decide(q, [evidence[q]]).answer if q in evidence else "undecided" for q in QUESTIONS}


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
        sizes = [round(response_sizes(each)["alignment"].value, 1) for each in batch]
        print(light, "alignment", sizes, fishinfer.responses(batch).to_frame(), sep="\n")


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
            counts.update(found[question] for question in QUESTIONS[:3])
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


def filmed(preset, removed, random, minutes):
    """A fresh truth, with its own parameters, group size, frame rate and tracking noise."""
    truth = draw_truth(preset, random).with_settings(dict.fromkeys(removed, 0))
    fish, fps = int(random.choice([2, 2, 4])), int(random.choice([15, 25, 30]))
    recording = fishinfer.simulate(
        truth,
        fish=fish,
        fps=fps,
        duration=60 * minutes * 2 / fish,
        tracking_noise=random.uniform(0.01, 0.05),
        seed=int(random.integers(2**31)),
    )
    positions = recording.positions.copy()
    positions[random.random(positions.shape[:2]) < 0.03] = np.nan
    return fishinfer.preprocess(replace(recording, positions=positions))


def school(preset, removed, random, minutes):
    truth = fishinfer.load_model(preset).with_settings(
        {"error_deg": random.uniform(3, 10), **dict.fromkeys(removed, 0)}
    )
    # Short runs, joined by gaps, because a school without attraction drifts apart.
    runs = fishinfer.simulate(
        truth, fish=6, duration=20, runs=minutes, seed=int(random.integers(2**31))
    )
    positions = np.array([run.positions for run in runs])
    positions[:, -10:] = np.nan
    return fishinfer.preprocess(replace(runs[0], positions=np.concatenate(positions)))


def simulated(options):
    """Each term removed in turn, on an hour of a pair or the like, and on its first parts."""
    random, rows = np.random.default_rng(options.seed), []
    for preset, terms in (TERMS | SCHOOLS).items():
        if options.preset and preset not in options.preset:
            continue
        for _, absent in itertools.product(range(options.repeats), terms):
            tracks = (school if preset in SCHOOLS else filmed)(preset, terms[absent], random, 60)
            for minutes in (60, 20, 2):
                found = answers(tracks.slice(0, tracks.recording.frames * minutes // 60))
                for question in terms:
                    truth = "removed" if question == absent else "present"
                    rows.append((minutes, preset, question, truth, found[question]))
    table = pd.DataFrame(rows, columns=["minutes", "preset", "question", "truth", "answer"])
    hour = table[table.minutes == 60]
    print(pd.crosstab([hour.preset, hour.question], [hour.truth, hour.answer]).to_string())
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
    parser.add_argument("--preset", action="append")
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    for part in arguments.parts:
        parts[part](arguments)
