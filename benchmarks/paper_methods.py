"""The published recipes on data made by their own models: bias, honesty of the intervals, time.

    python benchmarks/paper_methods.py [REPEATS]

An interval of a biased recipe is judged against the recipe's own mean over the repeats.
"""

import sys
import time

import numpy as np
import pandas as pd

import fishinfer
from fishinfer.fitting.paper import fit_as_published
from fishinfer.fitting.problem import pose
from fishinfer.models.swimming import rules_of

PRESETS = ("rummy-nose", "zebrafish", "flagtail")
MINUTES, NOISE = 10, 0.05


def pair(truth, minutes, seed):
    tracks = fishinfer.simulate(
        truth, fish=2, duration=60 * minutes, seed=seed, tracking_noise=NOISE
    )
    return fishinfer.preprocess(tracks)


def force_ratios(truth, model, senses):
    """The slope of each fitted term's force on the true one, over the visited states."""
    family = truth.definition
    state = family.states[truth.dimensions].from_body(senses.body)
    for term in family.terms:
        true, found = (family.term_force(term, rules_of(m), state, senses) for m in (truth, model))
        yield term, (true * found).sum() / (true**2).sum()


def share_held(tables, keys, value):
    table = pd.concat(tables).dropna(subset="lower")
    centre = table.groupby(keys)[value].transform("mean")
    return table.assign(held=(table["lower"] <= centre) & (centre <= table["upper"]))


def study(preset, repeats):
    truth, fits, forces = fishinfer.load_model(preset), [], []
    for seed in range(repeats):
        problem = pose([pair(truth, MINUTES, seed)], truth.family).in_published_form()
        fits.append(fit_as_published(problem))
        if truth.functions:
            forces.append(dict(force_ratios(truth, fits[-1].model, problem.senses)))
    table = share_held([fit.parameters for fit in fits], "name", "estimate")
    table["ratio"] = table["estimate"] / table["name"].map(truth.parameters)
    converged = sum(fit.converged for fit in fits)
    print(f"\n{truth.family}: {converged} of {repeats} converged")
    print(table.groupby("name", sort=False)[["ratio", "held"]].mean().round(2).T.to_string())
    print(f"intervals that hold the recipe's mean: {table['held'].mean():.0%} of {len(table)}")
    if forces:
        print(pd.DataFrame(forces).mean().round(2).to_string())
        shared = [f.functions[np.isclose(f.functions["x"] % 0.5, 0)] for f in fits]
        tabulated = [name for name, curve in truth.functions.items() if curve.basis == "table"]
        visited = [f[f["function"].isin(tabulated) & (f["density"] > 0.02)] for f in shared]
        bands = share_held(visited, ["function", "x"], "value")["held"]
        print(f"bands of the tables that hold it, where well visited: {bands.mean():.0%}")

    hour, clocks = pair(truth, 60, repeats), (time.perf_counter, time.process_time)
    before = [clock() for clock in clocks]
    fishinfer.fit(hour, truth.family, method="paper")
    wall, cpu = (clock() - start for clock, start in zip(clocks, before, strict=True))
    print(f"one hour of a pair, once compiled: {wall:.1f} s ({cpu:.1f} s of CPU)")


if __name__ == "__main__":
    for name in PRESETS:
        study(name, int(sys.argv[1]) if sys.argv[1:] else 20)
