"""Comparing groups: how often the statistics err, real fish, and the time for forty recordings.

    python benchmarks/experiments.py errors [EXPERIMENTS]
    python benchmarks/experiments.py real FOLDER
    python benchmarks/experiments.py forty [FOLDER] [FLAG...]

`errors` draws each recording's seven values directly, with no tracks. FOLDER holds the pairs of Liu
and Burbano (2025), Pair_L_*.csv and Pair_D_*.csv. `forty` runs the command on forty 10-minute pairs
from a cold cache: simulated ones, or those of FOLDER in four mirror images each.
"""

import itertools
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import fishinfer
from fishinfer.core.parallel import usable_cores
from fishinfer.workflows.comparison.design import Design
from fishinfer.workflows.comparison.measuring import UNITS
from fishinfer.workflows.comparison.power import Precision
from fishinfer.workflows.comparison.statistics import LEVEL, GroupModel, holm

REAL = {"fps": 30, "scale": 0.029766}
DESIGNS = {
    "2 and 2": {"sizes": [2, 2]},
    "3 and 3": {"sizes": [3, 3]},
    "5 and 5": {"sizes": [5, 5]},
    "20 and 20": {"sizes": [20, 20]},
    "4 and 10, the 4 three times as scattered": {"sizes": [4, 10], "spreads": [3, 1]},
    "5 and 5, skewed": {"sizes": [5, 5], "skewed": True},
    "three groups of 5": {"sizes": [5, 5, 5]},
    "6 and 6, unequal in a covariate": {"sizes": [6, 6], "covariate": True},
    "5 subjects tested twice": {"sizes": [5, 5], "subjects": [*range(5)] * 2},
    "7 tested twice, 3 trials lost": {"sizes": [6, 5], "subjects": [*range(6), *range(2, 7)]},
    "4 and 4 subjects, 3 trials each": {"sizes": [12, 12], "subjects": np.arange(24) // 3},
}


def drawn(random, sizes, spreads=None, skewed=False, covariate=False, subjects=None):
    """An experiment with no effect: its design, values (recordings, 7), and standard errors."""
    design = Design.of_sizes(tuple("abc"[: len(sizes)]), sizes)
    shape = (len(design.group), len(UNITS))
    values = random.lognormal(0, 0.8, shape) if skewed else random.normal(size=shape)
    values *= np.c_[np.take(spreads or [1] * 3, design.group)]
    errors = random.uniform(0.2, 0.6, shape) * (np.arange(len(UNITS)) < 4)  # of the responses
    values += errors * random.normal(size=shape)
    if subjects is not None:
        design = replace(design, subject=np.array(subjects))
        values += random.normal(0, 2, shape)[design.subject]
    if covariate:
        warmth = design.group + random.normal(size=len(values))
        design = replace(design, covariates=pd.DataFrame({"warmth": warmth}))
        values += 2 * warmth[:, None]
    return design, values, errors


def differences(design, values, errors):
    models = [GroupModel(design, *each) for each in zip(values.T, errors.T, strict=True)]
    return [model.difference(*pair) for model in models for pair in design.pairs]


def errors(experiments=1000):
    random, experiments = np.random.default_rng(12), int(experiments)
    print(f"| of {experiments} | any question called different | intervals that hold the truth |")
    for name, settings in DESIGNS.items():
        found = [differences(*drawn(random, **settings)) for _ in range(experiments)]
        # The first step of Holm's method decides whether anything is called different.
        wrong = [min(e.p_value for e in each) < LEVEL / len(each) for each in found]
        held = [e.interval[0] < 0 < e.interval[1] for each in found for e in each]
        print(f"| {name} | {np.mean(wrong):.1%} | {np.mean(held):.1%} |")
    for change in (1.0, 2.0, 4.0):
        size = Precision((2 / 10) ** 0.5, 18, 10, LEVEL / len(UNITS)).trials(change)
        design = Design.of_sizes(("a", "b"), [size, size])
        draws = random.normal(change * design.group, 1, (experiments, 2 * size))
        p_values = np.array([GroupModel(design, each).difference(0, 1).p_value for each in draws])
        power = np.mean(p_values < LEVEL / len(UNITS))
        print(f"A change of {change:g} SD: {size} trials advised, which found {power:.0%}")


def real(folder):
    light, dark = (
        list(fishinfer.preprocess(sorted(Path(folder).glob(f"Pair_{mark}_*.csv")), **REAL))
        for mark in "LD"
    )
    result = fishinfer.compare(light, dark, models="none")
    print(result)
    values, spread = (each.to_numpy() for each in (result.effects.values, result.effects.errors))

    def differing(first, second):
        design, rows = Design.of_sizes(("a", "b"), [len(first), len(second)]), [*first, *second]
        found = differences(design, values[rows], spread[rows])
        return holm(np.array([each.p_value for each in found])) < LEVEL

    conditions = {"light": range(len(light)), "dark": range(len(light), len(values))}
    for size in (3, 4):
        subsets = (itertools.combinations(rows, size) for rows in conditions.values())
        found = [differing(*sets)[1] for sets in itertools.product(*subsets)]
        print(f"{size} of each: alignment differs in {sum(found)} of {len(found)} choices")
    for (name, rows), tracks in zip(conditions.items(), (light, dark), strict=True):
        halves = itertools.combinations(rows, len(rows) // 2)
        found = [differing(half, [k for k in rows if k not in half]).any() for half in halves]
        print(f"{name}: some question differs in {sum(found)} of {len(found)} splits of the trials")
        middles = [(each, each.recording.frames // 2) for each in tracks]
        early, late = ([t.slice(k * n, (k + 1) * n) for t, n in middles] for k in (0, 1))
        table = fishinfer.compare(early, late, models="none").effects.answers
        print(f"{name}: early against late halves, smallest p {table['p_value'].min():.2f}")


def forty_pairs(folder):
    if folder is None:
        random = np.random.default_rng(0)
        for run in fishinfer.simulate("rummy-nose", fish=2, runs=40, duration=600, fps=30):
            yield replace(run, positions=random.normal(run.positions, 0.02))
        return
    for each in fishinfer.read(sorted(Path(folder).glob("Pair_*.csv")), **REAL):
        for mirror in itertools.product((1, -1), repeat=2):
            yield replace(each, positions=each.positions[:18_000] * mirror)


def forty(*arguments):
    folder = arguments[0] if arguments and not arguments[0].startswith("-") else None
    with tempfile.TemporaryDirectory() as scratch:
        first, second, output = (Path(scratch, name) for name in ("first", "second", "output"))
        for k, each in enumerate(forty_pairs(folder)):
            (place := first if k < 20 else second).mkdir(exist_ok=True)
            each.to_frame().drop(columns="recording").to_csv(place / f"{k}.csv", index=False)
        command = [sys.executable, "-m", "fishinfer", "compare", first, "--against", second]
        command += ["-o", output, *arguments[bool(folder) :]]
        cold = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), f"{scratch}/cache")
        for name in ("from a cold cache", "again, with every recording kept"):
            start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run(command, check=True, env=os.environ | cold, stdout=subprocess.DEVNULL)
            used = resource.getrusage(resource.RUSAGE_CHILDREN)
            print(
                f"{name}: {time.perf_counter() - start:.0f} s on {usable_cores()} cores, "
                f"{sum(used[:2]) - sum(before[:2]):.0f} s of processor, "
                f"{used.ru_maxrss / 2**20:.2f} GB so far"
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    sys.stdout.reconfigure(line_buffering=True)
    {"errors": errors, "real": real, "forty": forty}[sys.argv[1]](*sys.argv[2:])
