"""Errors of a fit, and how often its 95% intervals hold, by length, frame rate and tracking noise.

    python benchmarks/intervals.py [REPEATS]

Every fit has a new truth. `separable` pairs come from an independent simulator with random
functions; the others have each parameter up to 50% from its preset. Nothing in the package may be
set on these seeds or conditions, which are its test.

A cell is the median error of the parameters (the forces, for `separable`), then the share of
intervals that hold the truth (with the bands, by the fish's time). An interval that is a
parameter's whole range says nothing, and is counted apart.
"""

import sys
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from plain_separable import draw_rules, swim
from truths import band_coverage, draw_truth, force_errors, parameter_errors, record

import fishinfer
from fishinfer.tracks.cleaning import preprocess_all

PRESETS = {"separable": None, "speed-turn": "zebrafish", "persistent-turn": "flagtail"}
# minutes, frames a second, cm of tracking noise
SETTINGS = (
    (5, 24, 0.04),
    (20, 24, 0.04),
    (90, 24, 0.04),
    (20, 6, 0.04),
    (20, 12, 0.1),
    (20, 30, 0.25),
)


def recorded(preset, minutes, fps, noise, random):
    if preset:
        truth = draw_truth(preset, random, spread=0.5)
        return truth, record(truth, random, hours=minutes / 60, fps=fps, runs=1, noise=noise)
    truth = draw_rules(random)
    run = swim(truth, 60 * minutes, fps, 240 // fps, int(random.integers(2**31)))
    positions = run.positions + random.normal(0, noise, run.positions.shape)
    positions[random.random(positions.shape[:2]) < 0.03] = np.nan
    return truth, preprocess_all([replace(run, positions=positions)])


def trial(family, setting, random):
    """Rows of a kind of finding and its value."""
    truth, batch = recorded(PRESETS[family], *setting, random)
    try:
        fit = fishinfer.fit(batch, family)
    except fishinfer.FishinferError:
        yield "refused", 1
        return
    notes = fit.parameters.set_index("name")["note"]
    for name, error, held, _ in parameter_errors(truth, fit):
        yield ("whole range", 1) if " limit" in notes[name] else ("interval", held)
        if not truth.functions:
            yield "error", abs(error)
    if truth.functions:
        yield from (("band", share) for _, share in band_coverage(truth, fit))
        for term, error in force_errors(truth, fit, batch):
            yield from (("error", error), (f"force {term}", error))


def main(repeats=4):
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    rows = []
    for place, setting in enumerate(SETTINGS):
        cells = []
        for kind, family in enumerate(PRESETS):
            seeds = ([2718, place, kind, repeat] for repeat in range(repeats))
            found = [row for s in seeds for row in trial(family, setting, np.random.default_rng(s))]
            errors = [value for what, value in found if what == "error"]
            held = [value for what, value in found if what in ("interval", "band")]
            cells.append(f"{np.median(errors):.0%}; {np.mean(held):.0%}" if held else "refused")
            rows += [(setting, what, float(value)) for what, value in found]
        print("", *setting, *cells, "", sep=" | ", flush=True)
    table = pd.DataFrame(rows, columns=["setting", "finding", "value"])
    print(table.groupby("finding")["value"].agg(["count", "mean"]).round(3))
    forces = table[table["finding"].str.startswith("force")]
    print(forces.groupby(["setting", "finding"])["value"].median().unstack().round(2).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
