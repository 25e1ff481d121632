"""Gautrais et al. (2012): polarisation rises with swimming speed.

The paper's recordings are unpublished, so these are the predictions of its model alone.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.recording import Recording
from fishinfer.measures.analysis.group_tracks import exact_tracks
from fishinfer.measures.analysis.rotation import from_centroid, length
from fishinfer.measures.analysis.states import HIGH
from fishinfer.measures.group_order import mean_pair_distance, polarisation
from fishinfer.models.model import Model
from fishinfer.models.storage import load_model
from fishinfer.simulation.api import run_seed
from fishinfer.simulation.continuation import continued
from fishinfer.tracks.kinematics.nearest import nearest_neighbours
from fishinfer.workflows.studies.findings import (
    Estimate,
    Finding,
    about,
    above,
    below,
    within_errors,
)
from fishinfer.workflows.studies.result import Reproduction
from fishinfer.workflows.studies.runs import Effort, Runs, measured, stacked, tables
from fishinfer.workflows.workers import Row

_SPEEDS = (20, 40, 60, 80, 100)  # cm/s: the range of the paper's ramp
_DISCARDED = 20.0  # s
_RAMP_FISH = 10
_FLASH_FISH, _FLASH_FPS = 30, 20.0
_FLASH = (("20..360", 0.2), ("360..20", 15.0), ("20", 30.0))  # video S8: cm/s, and for how long


def study(effort: Effort) -> Reproduction:
    model, runs, seed = load_model("flagtail"), effort.runs(64, 16), effort.seed
    conditions: dict[str, tuple[Model, dict[str, Any]]] = {
        "pair": (model, {"fish": 2}),
        "five": (model, {"fish": 5}),
        "pair, no interactions": (model.without_interactions(), {"fish": 2}),
        "ten, open water": (model, {"fish": _RAMP_FISH, "arena": "open"}),
    }
    steady = {
        (name, speed): Runs.of(fish, runs, seed, settings={"speed": speed}, **staging)
        for name, (fish, staging) in conditions.items()
        for speed in _SPEEDS
    }
    in_the_open = partial(Runs.of, model, seed=seed, arena="open")
    ramped = {
        name: in_the_open(runs, fish=_RAMP_FISH, duration=60, settings={"speed": speeds})
        for name, speeds in {"speeding up": "20..100", "slowing down": "100..20"}.items()
    }
    slowly = partial(in_the_open, duration=20, settings={"speed": 20})
    shoal = {"flash": slowly(max(runs // 2, 2), fish=_FLASH_FISH, fps=_FLASH_FPS)}
    table = stacked(tables(measured(_means, steady, "Speeds"), "runs"), "condition", "speed")
    ramps = stacked(tables(measured(_ramp, ramped, "Ramps"), "parts"), "condition")
    flash = pd.DataFrame(measured(_flash_expansion, shoal, "Flash expansion")["flash"])
    return Reproduction(
        "Gautrais et al. 2012",
        f"{runs} runs of 120 s at each speed (the paper has 10,000), without their first 20 s. The "
        f"ramps take {_RAMP_FISH} fish in open water between 20 and 100 cm/s in 60 s, with the "
        f"parameters of pairs, and the flash expansion takes {_FLASH_FISH}; the paper's videos "
        "have 100 fish and other parameters.",
        [*_findings(table, ramps, model.body_length or np.nan), *_flash_findings(flash)],
        {"runs": table, "ramps": ramps, "flash_expansion": flash},
        "persistent-turn",
        (table, ramps, flash),
    )


def _means(runs: Runs) -> Row:
    def means(run: Recording) -> dict[str, float]:
        motion, kept = exact_tracks(run), slice(round(_DISCARDED * run.fps), None)
        nearest = nearest_neighbours(motion.position[kept]).distance
        return {
            "polarisation": polarisation(motion.velocity[kept]).mean(),
            "pair_distance": mean_pair_distance(motion.position[kept]).mean(),
            "neighbour_distance": nearest.mean(),
            "median_neighbour_distance": float(np.median(nearest)),
        }

    return {"runs": list(map(means, runs.simulated()))}


def _ramp(runs: Runs) -> Row:
    """Each run's polarisation in ten parts of a ramp of speed."""
    speeds, parts = np.linspace(*runs.model.ramps["speed"], 21)[1::2], []
    for run in runs.simulated():
        values = np.array_split(polarisation(exact_tracks(run).velocity), len(speeds))
        parts += [
            {"speed": at, "polarisation": v.mean()} for at, v in zip(speeds, values, strict=True)
        ]
    return {"parts": parts}


def _flash_expansion(runs: Runs) -> Row:
    """The frames of a slow shoal in open water whose speed leaps and then falls back."""
    shoal = runs.model
    path = np.stack([run.positions for run in runs.simulated()], axis=2)
    start = len(path) - 1
    for stage, (speeds, seconds) in enumerate(_FLASH, 1):
        # One more frame, since the first is the last of the stage before.
        now = replace(shoal, duration=seconds + 1 / _FLASH_FPS).with_settings({"speed": speeds})
        seeds = [run_seed(runs.seed, stage * runs.count + run) for run in range(runs.count)]
        velocity = (path[-1] - path[-2]) * _FLASH_FPS
        path = np.concatenate([path[:-1], continued(now, path[-1], velocity, seeds)])
    each = []
    for run, position in enumerate(np.moveaxis(path, 2, 0), 1):
        velocity = np.gradient(position, axis=0) * _FLASH_FPS
        columns = {
            "run": run,
            "time": (np.arange(len(position)) - start) / _FLASH_FPS,
            "speed": length(velocity).mean(axis=1),
            "radius": length(from_centroid(position)).mean(axis=1),
            "polarisation": polarisation(velocity),
        }
        each.append(pd.DataFrame(columns).query("time > -5"))
    return pd.concat(each).to_dict("list")


def _flash_findings(flash: pd.DataFrame) -> list[Finding]:
    def during(name: str, first: float, last: float) -> pd.Series:
        return flash[flash["time"].between(first, last)].groupby("run")[name].mean()

    growth = during("radius", 1, 2) / during("radius", -5, 0)
    kept = during("polarisation", 0.2, 0.4)
    after = during("polarisation", 35, 45) - during("polarisation", 5, 15)
    return [
        above("flash: radius after 1 to 2 s over that before", 1, Estimate.mean(growth)),
        below("flash: polarisation just after the dash", HIGH, Estimate.mean(kept)),
        below("flash: change in polarisation once slow again", 0, Estimate.mean(after)),
    ]


def _findings(table: pd.DataFrame, ramps: pd.DataFrame, body: float) -> list[Finding]:
    def rise(runs: pd.DataFrame, condition: str) -> Estimate:
        by_speed = runs[runs["condition"] == condition].groupby("speed")["polarisation"]
        slowest, *_, fastest = (Estimate.mean(values) for _, values in by_speed)
        return fastest.minus(slowest)

    def at(condition: str, speed: int, name: str = "polarisation") -> pd.Series:
        return table[name][(table["condition"] == condition) & (table["speed"] == speed)]

    null, free = Estimate.mean(at("pair, no interactions", 40)), "ten, open water"
    median, mean = (
        Estimate.median(at(free, 60, name) / body)
        for name in ("median_neighbour_distance", "neighbour_distance")
    )
    skewed = (
        "The paper calls its two body lengths both typical and average. Stragglers raise the mean "
        f"over the median. Its text gives no body length, and the preset's is {body:g} cm."
    )
    return [
        *(
            above(f"{name}: rise in polarisation, 20 to 100 cm/s", 0, rise(table, name))
            for name in ("pair", "five", free)
        ),
        *(
            above(f"{name}: polarisation, fastest less slowest", 0, rise(ramps, name))
            for name in ramps["condition"].unique()
        ),
        above("pair at 100 cm/s: polarisation", 0.9, Estimate.mean(at("pair", 100))),
        above("pair at 40 cm/s: gain over the null", 0, Estimate.mean(at("pair", 40)).minus(null)),
        within_errors("null pair: polarisation, 2/π in theory", 2 / np.pi, 0, null),
        about("open water, 60 cm/s: nearest neighbour (BL)", 2, median, "A run's median."),
        about("the same, as a run's mean", 2, mean, skewed),
    ]
