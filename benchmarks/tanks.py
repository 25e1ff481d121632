"""Tanks of any shape: what their walls cost, and whether fits and `auto` get them right.

python benchmarks/tanks.py speed       CPU time against a round tank; about five minutes
python benchmarks/tanks.py recovery    social terms in an L-shaped and a round tank; ten minutes
python benchmarks/tanks.py finding     what `--arena auto` makes of simulated pairs
"""

import sys
import time
import warnings
from itertools import product

import numpy as np
import pandas as pd
from truths import draw_truth, force_errors, record

import fishinfer
from fishinfer.core.arenas import Circle, Polygon, parse_arena
from fishinfer.tracks.tanks.finding import find_arena

L_SHAPE = "polygon:0,0,55,0,55,25,25,25,25,55,0,55/9,9,16,9,16,16,9,16"
TANKS = {
    "circle": Circle(25.0),
    "rect": parse_arena("rect:55,36"),
    "ring": parse_arena("ring:15,29"),
    "ellipse": parse_arena("ellipse:56,45"),
    "rounded": parse_arena("rounded:56,38,12"),
    "L with a pillar": parse_arena(L_SHAPE),
    "270 vertices": Polygon.of([Circle(26.0).outlines()[0], Circle(7.0).outlines()[0][::2]]),
}
PRESETS = ("rummy-nose", "zebrafish")  # one senses the nearest wall, and one the wall ahead


def cpu(work, repeats=3):
    """The least CPU time of some calls, after one that compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def costs(preset, tank, fits):
    def simulate(**options):
        return lambda: fishinfer.simulate(preset, fish=2, arena=tank, seed=0, **options)

    yield "one run", cpu(simulate(duration=1800))
    yield "32 runs", cpu(simulate(duration=180, runs=32))
    if fits:
        random = np.random.default_rng(0)
        truth = draw_truth(preset, random, tank, spread=0)
        batch = record(truth, random, hours=0.25, fps=25, runs=1)
        yield "fit", cpu(lambda: fishinfer.fit(batch, truth.family), repeats=1)


def speed(fits=True):
    for preset in PRESETS:
        seconds = {name: dict(costs(preset, tank, fits)) for name, tank in TANKS.items()}
        table = pd.DataFrame(seconds).T
        print(f"{preset}, round tank (CPU s):", table.loc["circle"].round(2).to_dict())
        print((table / table.loc["circle"]).round(2), flush=True)


def recovery(repeats=4):
    """Each term's root-mean-square error, as a share of its force, from an hour of a pair."""
    for preset in PRESETS:
        rows = []
        for repeat, name in product(range(repeats), ("circle", "L with a pillar")):
            random = np.random.default_rng(repeat)
            truth = draw_truth(preset, random, TANKS[name])
            batch = record(truth, random, hours=1, fps=25)
            start = time.process_time()
            fit = fishinfer.fit(batch, truth.family)
            seconds, errors = time.process_time() - start, dict(force_errors(truth, fit, batch))
            social = {
                term: errors[term] for term in errors if term in truth.definition.social_terms
            }
            rows.append({"tank": name, "fit (CPU s)": seconds, **social})
        table = pd.DataFrame(rows)
        print(preset, table.round(3), table.groupby("tank").mean().round(3), sep="\n", flush=True)


def finding(runs=4):
    """The kinds found, from 5, 10 and 30 minutes of a pair."""
    for preset in PRESETS:
        for name, tank in TANKS.items():
            batch = fishinfer.simulate(preset, fish=2, arena=tank, duration=1800, runs=runs, seed=2)
            for minutes in (5, 10, 30):
                clips = (run.positions[: round(60 * minutes * run.fps), :, :2] for run in batch)
                print(preset, name, minutes, *(find_arena(clip).kind for clip in clips))


if __name__ == "__main__":
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    {"speed": speed, "recovery": recovery, "finding": finding}[sys.argv[1]](*map(int, sys.argv[2:]))
