"""Trucco (2023): counter-rotating fish in the three-zone model."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from fishinfer.measures.analysis.counter_rotation import NEAR_CENTROID, WINDOW, criteria, shares
from fishinfer.measures.analysis.group_tracks import evenly
from fishinfer.measures.analysis.rotation import from_centroid, length, period, tracked_mean
from fishinfer.measures.analysis.states import MILLING
from fishinfer.models.model import Model
from fishinfer.models.storage import fingerprint, load_model
from fishinfer.workflows.studies.findings import (
    Estimate,
    Finding,
    above,
    below,
    named,
    within,
    within_errors,
)
from fishinfer.workflows.studies.result import Reproduction
from fishinfer.workflows.studies.runs import Effort, stacked
from fishinfer.workflows.sweeps import sweep
from fishinfer.workflows.sweeps.jobs import seeds_of, simulated_group
from fishinfer.workflows.workers import Row, complete, key_of

# Sections 3.3 and 3.5, tables 3 and 4: the mean and its standard error, for each column.
_MEANS = {
    "milling": ("share of time milling", (0.66, 0.012), (0.35, 0.034)),
    "swarm": ("share of time swarming", (0.08, 0.003), (0.13, 0.026)),
    "transitional": ("share of time transitional", (0.26, 0.001), (0.52, 0.032)),
    "counter_rotations_per_minute": ("counter-rotations a minute", (1.19, 0.07), (6.77, 1.01)),
    "counter_rotation_cycles": ("their length in cycles", (0.40, 0.02), (1.95, 0.35)),
    "counter_rotation_polarisation": ("polarisation during them", (0.26, 0.005), (0.25, 0.008)),
    "counter_rotation_rotation": ("rotation during them", (0.73, 0.003), (0.74, 0.005)),
}
_TORUS = {"torus_radius": (5.773, 2.67), "period": (16.31, 6.28)}
_SHARES = ({"P1": 91.7, "P2": 92.9, "P3": 63.7}, {"P1": 62.2, "P2": 60.9})
_COLUMNS = ("three zones", "attraction only")
_RATE = "counter_rotations_per_minute"


def study(effort: Effort) -> Reproduction:
    mill = load_model("three-zone-mill")
    gentle = mill.with_settings({"repulsion_radius": 0.2, "turn_rate_deg": 20})
    models = {
        "three zones": mill,
        "attraction only": load_model("attraction-mill"),
        "cylinder": gentle.with_settings({"start": "cylinder"}),
        "even cylinder": gentle.with_settings({"start": "even-cylinder"}),
        "random start": gentle,
    }
    runs, swept = effort.runs(100, 30), effort.runs(20, 6)
    each = {name: _runs(name, model, seeds_of(effort.seed, runs)) for name, model in models.items()}
    grids = {"fish": [25, 50, 100, 150, 200], "field_of_view_deg": [225, 240, 255, 270, 285, 295]}
    sweeps = {
        name: sweep(mill, {name: values}, runs=swept, seed=effort.seed).cells()
        for name, values in grids.items()
    }
    findings = [
        *_column(0, each["three zones"]),
        *_column(1, each["attraction only"]),
        *_cylinder("cylinder", each["cylinder"]),
        *_cylinder("even cylinder", each["even cylinder"]),
        *_random_start(each["random start"]),
        *_trends(sweeps["fish"].set_index("fish"), sweeps["field_of_view_deg"]),
    ]
    every = stacked(each, "condition")
    return Reproduction(
        "Trucco 2023",
        f"{runs} runs of 100 fish and 2,500 steps for each condition (the paper has 100), and "
        f"{swept} for each group size and field of view.",
        findings,
        {"runs": every, **{f"sweep_{name}": cells for name, cells in sweeps.items()}},
        "three-zone",
        (findings, sweeps),
    )


def _runs(name: str, model: Model, seeds: range) -> pd.DataFrame:
    jobs = {key_of(fingerprint(model), "counter-rotations", seed): seed for seed in seeds}
    return pd.DataFrame(complete(partial(_measure, model), jobs, name).values())


def _measure(model: Model, seed: int) -> Row:
    group = simulated_group(model, seed)
    motion, order, events = group.motion, group.order, group.events.query("not lasting")
    milling, window = np.flatnonzero(group.states == MILLING), round(WINDOW * motion.fps)
    passing = []
    for start in evenly(milling, 10):
        frames = slice(start, start + window + 1)
        distance = length(from_centroid(motion.position[frames])) / order.radius[frames, None]
        passing.append(np.mean(distance.min(axis=0) <= NEAR_CENTROID))
    # A spell that the mill's own start or end cuts short has no passage there to be found.
    mills, margin = np.r_[False, group.states == MILLING, False], round(motion.fps)
    begun = events.loc[[mills[max(at - margin, 0) : at + 1].all() for at in events["first"]]]
    ended = events.loc[[mills[at + 2 : at + 2 + margin].all() for at in events["last"]]]
    return group.summary | {
        "least_rotation": order.rotation.min(),
        "most_polarisation": order.polarisation.max(),
        "short_window_period": period(motion, milling, 0.2),
        "passing_by_chance": 100 * tracked_mean(np.array(passing)),
        "uncut_P1": shares(begun)["P1"],
        "uncut_P2": shares(ended)["P2"],
        "uncut_P1_count": len(criteria(begun)["P1"]),
        "uncut_P2_count": len(criteria(ended)["P2"]),
        **{f"{name}_count": len(judged) for name, judged in criteria(events).items()},
    }


def _column(column: int, runs: pd.DataFrame) -> list[Finding]:
    def pooled(name: str) -> Estimate:
        return Estimate.weighted(runs[name], runs[f"{name}_count"])

    head, found = _COLUMNS[column], []
    for name, (label, *published) in _MEANS.items():
        found.append(within_errors(f"{head}: {label}", *published[column], _mean(runs, name)))
    notes = {
        "period": "The paper does not state the window of its eq. 2.11. We use 2 s; 0.2 s gives "
        f"{runs['short_window_period'].mean():.3g}."
    }
    for name in ("P1", "P2"):
        uncut, by_run = pooled(f"uncut_{name}"), _mean(runs, name)
        notes[name] = (
            "The paper's share has a sampling error like ours. The mean of the runs' own shares is "
            f"{by_run.value:.1f} ± {by_run.error:.1f}%, and without spells cut short by a break in "
            f"the milling the share is {uncut.value:.1f}%. Of all fish, "
            f"{runs['passing_by_chance'].mean():.0f}% pass as near the centroid in any "
            f"{WINDOW:g} s."
        )
    for name, sizes in _TORUS.items():
        label, size = f"{head}: {name.replace('_', ' ')}", sizes[column]
        found.append(within(label, size, 0.05 * size, _mean(runs, name), notes.get(name, "")))
    for name, share in _SHARES[column].items():
        found.append(within(f"{head}: {name} (%)", share, 5, pooled(name), notes.get(name, "")))
    return found


def _cylinder(name: str, runs: pd.DataFrame) -> list[Finding]:
    least, most = runs["least_rotation"], runs["most_polarisation"]
    uneven = (
        f"The extreme of all runs, of which {np.mean((least <= 0.92) | (most >= 0.18)):.0%} cross "
        "a bound. Fish placed independently start unevenly: compare the two cylinders."
    )
    count = f"The total of {len(runs)} runs."
    return [
        named(f"{name}: counter-rotations", "0", str(runs["counter_rotations"].sum()), count),
        within(f"{name}: share of time milling", 1.0, 0.005, _mean(runs, "milling")),
        above(f"{name}: least rotation", 0.92, Estimate(least.min()), uneven),
        below(f"{name}: greatest polarisation", 0.18, Estimate(most.max()), uneven),
    ]


def _random_start(random: pd.DataFrame) -> list[Finding]:
    milling, rotation = _mean(random, "milling"), _mean(random, "counter_rotation_rotation")
    pooled = Estimate.weighted(random["counter_rotation_rotation"], random["counter_rotations"])
    averaging = (
        "This is the mean of the runs' own means. Over all counter-rotations alike it is "
        f"{pooled.value:.3f} ± {pooled.error:.3f}, and the paper does not say which it took."
    )
    return [
        # The paper gives no error for this share, so it is taken to equal ours.
        within_errors("random start: share of time milling", 0.604, milling.error, milling),
        within_errors("random start: counter-rotations a minute", 2.98, 0.3, _mean(random, _RATE)),
        within_errors("random start: rotation during them", 0.75, 0.006, rotation, averaging),
    ]


def _trends(by_size: pd.DataFrame, by_view: pd.DataFrame) -> list[Finding]:
    def change(cells: pd.DataFrame, name: str, start: int, end: int) -> Estimate:
        first, last = (Estimate(*cells.loc[at, [name, f"{name}_error"]]) for at in (start, end))
        return last.minus(first)

    by_view = by_view.set_index("field_of_view_deg")
    return [
        below("25 to 100 fish: change in time polar", 0, change(by_size, "polar", 25, 100)),
        below("150 to 200 fish: change in time milling", 0, change(by_size, "milling", 150, 200)),
        above("50 to 200 fish: change in counter-rotations", 0, change(by_size, _RATE, 50, 200)),
        above("270° to 240°: change in counter-rotations", 0, change(by_view, _RATE, 270, 240)),
        above("270° to 240°: change in radius", 0, change(by_view, "torus_radius", 270, 240)),
    ]


def _mean(runs: pd.DataFrame, name: str) -> Estimate:
    return Estimate.mean(runs[name])
