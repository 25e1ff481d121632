"""How often `--model auto` picks the true family.

    python benchmarks/kick_selection.py [TRIALS [FIRST]]

Each trial is 20 minutes of a pair. The families take turns, each with parameters, a frame rate and
tracking noise drawn afresh. The kicking fish come from another simulator.
"""

import sys
import warnings

import numpy as np
from kicking_truth import kicking_pair
from truths import draw_truth, record

import fishinfer
from fishinfer.core.arenas import Circle
from fishinfer.inference.fitting.selection import select_family
from fishinfer.models.estimate import FitOptions

MINUTES = 20
SMOOTH = (("rummy-nose", "circle:25"), ("zebrafish", None), ("flagtail", None))


def draw(trial):
    random = np.random.default_rng([13, trial])
    fps, noise = int(random.choice([20, 25, 30, 50])), random.uniform(0.015, 0.06)
    if trial % 4 < len(SMOOTH):
        preset, arena = SMOOTH[trial % 4]
        truth = draw_truth(preset, random, arena)
        batch = record(truth, random, hours=MINUTES / 60, fps=fps, runs=1, noise=noise)
        return truth.family, batch, fps, noise
    glide = random.uniform(0.5, 1.1)
    positions = kicking_pair(60 * MINUTES, trial, fps=fps, noise=noise, glide=glide)[0]
    recording = fishinfer.Recording(positions, fps, ("a", "b"), arena=Circle(25, centre=(0, 0)))
    return "burst-coast", [fishinfer.preprocess(recording)], fps, noise


def main(trials=20, first=20):
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    right = 0
    for trial in range(first, first + trials):
        family, batch, fps, noise = draw(trial)
        found = select_family(batch, None, FitOptions())
        right += found.family.name == family
        print(f"{family}, {fps} frames/s, noise {noise:.3f} cm. {found.reason}", flush=True)
    print(f"right: {right} of {trials}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
