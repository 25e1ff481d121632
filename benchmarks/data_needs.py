"""The error of a fit against the length, frame rate and tracking noise of a pair's recording.

    python benchmarks/data_needs.py [REPEATS]

A cell is the median error, then the worst, of the parameters (the forces, for `separable`), and
the share of 95% intervals that hold the truth.
"""

import sys
import warnings

import numpy as np
from truths import band_coverage, draw_truth, force_errors, parameter_errors, record

import fishinfer

PRESETS = (("rummy-nose", "circle:25"), ("zebrafish", None), ("flagtail", None))
# minutes, frames a second, cm of tracking noise
SETTINGS = (
    *((minutes, 25, 0.05) for minutes in (3, 10, 30)),
    *((30, fps, 0.05) for fps in (5, 10, 60)),
    (30, 25, 0.01),
    (30, 25, 0.3),
)


def cell(preset, arena, minutes, fps, noise, repeats):
    errors, held = [], []
    for repeat in range(repeats):
        random = np.random.default_rng([3, repeat])
        truth = draw_truth(preset, random, arena)
        batch = record(truth, random, hours=minutes / 60, fps=fps, runs=1, noise=noise)
        try:
            fit = fishinfer.fit(batch, truth.family)
        except fishinfer.FishinferError:
            return "refused"
        if truth.functions:
            errors += [error for _, error in force_errors(truth, fit, batch)]
            held += [share for _, share in band_coverage(truth, fit)]
        else:
            rows = list(parameter_errors(truth, fit))
            errors += [abs(row[1]) for row in rows]
            held += [row[2] for row in rows]
    return f"{np.median(errors):.0%}, {max(errors):.0%}; {np.mean(held):.0%}"


def main(repeats=3):
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    for setting in SETTINGS:
        cells = [cell(*preset, *setting, repeats) for preset in PRESETS]
        print("", *setting, *cells, "", sep=" | ", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
