"""Fits of data whose truth is known: errors, and how often the intervals hold.

    python benchmarks/recovery.py RESULTS.csv [CASE[:CONDITION][=REPEATS]]...

Each finished repeat is added to RESULTS.csv and never run again. With no case named, all are run,
which takes about two hours. `summary` names none and only prints.
"""

import sys
import time
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from truths import band_coverage, draw_truth, force_errors, parameter_errors, record

import fishinfer

# preset, tank, hours, fish, frame rates
CASES = {
    "speed-turn": ("zebrafish", None, 2, 2, (25, 30)),
    "persistent-pairs": ("flagtail", None, 1, 2, (12,)),
    "persistent-fives": ("flagtail", None, 1, 5, (12,)),
    "separable": ("rummy-nose", "circle:25", 2, 2, (25, 30)),
    "separable-bowl": ("rummy-nose", None, 2, 2, (25, 30)),
}
CONDITIONS = {"usual": 20, "noisy": 3, "faults": 3, "paper": 3, "ignoring": 3}
COLUMNS = ["case", "condition", "repeat", "kind", "name", "value", "held", "flagged"]


def trial(case, condition, repeat):
    """Every condition of one repeat has the same truth, and `paper` the same data as `usual`."""
    preset, arena, hours, fish, rates = CASES[case]
    random = np.random.default_rng([zlib.crc32(case.encode()), repeat])
    truth = draw_truth(preset, random, arena)
    batch = record(
        truth.without_interactions() if condition == "ignoring" else truth,
        random,
        hours=hours,
        fish=fish,
        fps=rates[repeat % len(rates)],
        noise=0.15 if condition == "noisy" else 0.05,
        faults=condition == "faults",
    )
    start = time.process_time()
    fit = fishinfer.fit(
        batch, truth.family, method="paper" if condition == "paper" else "likelihood"
    )
    yield "fit", "cpu", time.process_time() - start, fit.converged, None
    if condition == "ignoring":
        social = [test for test in fit.terms if test.term in truth.definition.social_terms]
        yield from (("detected", test.term, test.p_value, test.detected, None) for test in social)
        return
    yield from (("parameter", *row) for row in parameter_errors(truth, fit))
    if truth.functions:
        errors = force_errors(truth, fit, batch, together=True)
        yield from (("force", *row, None, None) for row in errors)
        yield from (("band", *row, None, None) for row in band_coverage(truth, fit))
        kept = set(fit.parameters["name"]) & set(truth.definition.optional)
        yield "fit", "optional terms kept", len(kept), None, None


def over_15_percent(errors):
    return (errors > 0.15).sum()


def summarise(table):
    for (case, condition), rows in table.groupby(["case", "condition"]):
        kinds = dict(list(rows.groupby("kind")))
        fits = kinds["fit"][kinds["fit"]["name"] == "cpu"]
        print(
            f"\n{case}, {condition}: {len(fits)} repeats, {fits['held'].sum():.0f} converged, "
            f"median {fits['value'].median():.0f} s of CPU"
        )
        if "detected" in kinds:
            found = kinds["detected"]
            print(f"  absent terms detected: {found['held'].sum():.0f} of {len(found)}")
            continue
        found = kinds["parameter"].dropna(subset="value").assign(size=lambda t: t["value"].abs())
        excused = (found["held"] == 1) & (found["flagged"] == 1)
        print(
            f"  median error {found['size'].median():.1%}, worst repeat's median "
            f"{found.groupby('repeat')['size'].median().max():.1%}, worst {found['size'].max():.1%}"
            f", over 25% unexcused {((found['size'] > 0.25) & ~excused).sum()}, "
            f"intervals hold {found['held'].mean():.1%}"
        )
        by_name = {"bias": ("value", "mean"), "worst": ("size", "max"), "held": ("held", "mean")}
        print(found.groupby("name", sort=False).agg(**by_name).T.round(3).to_string())
        if "force" in kinds:
            forces = (
                kinds["force"]
                .groupby("name", sort=False)["value"]
                .agg(["median", "max", over_15_percent])
            )
            print(forces.T.round(3).to_string())
            kept = kinds["fit"].loc[kinds["fit"]["name"] != "cpu", "value"].sum()
            print(f"  bands hold {kinds['band']['value'].mean():.1%}; {kept:.0f} false additions")


def main(path, *requests):
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    if not path.exists():
        pd.DataFrame(columns=COLUMNS).to_csv(path, index=False)
    everything = [f"{case}:{condition}" for case in CASES for condition in CONDITIONS]
    for request in [] if requests == ("summary",) else requests or everything:
        name, _, repeats = request.partition("=")
        case, condition = (*name.split(":"), "usual")[:2]
        for repeat in range(int(repeats or CONDITIONS[condition])):
            key = (case, condition, repeat)
            if key not in set(pd.read_csv(path).iloc[:, :3].itertuples(index=False, name=None)):
                rows = pd.DataFrame([(*key, *row) for row in trial(*key)], columns=COLUMNS)
                rows = rows.astype({"held": float, "flagged": float})
                rows.to_csv(path, mode="a", header=False, index=False)
    summarise(pd.read_csv(path))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
