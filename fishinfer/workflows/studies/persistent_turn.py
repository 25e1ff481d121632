"""Gautrais et al. (2012): polarisation rises with swimming speed.

The paper's recordings are unpublished, so these are the predictions of its model alone.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.progress import track
from fishinfer.core.recording import Recording
from fishinfer.measures.analysis.group_tracks import exact_tracks
from fishinfer.measures.group_order import mean_pair_distance, neighbour_distance, polarisation
from fishinfer.models.model import Model
from fishinfer.models.storage import load_model
from fishinfer.simulation.api import simulate_all
from fishinfer.workflows.studies.findings import Estimate, Finding, about, above, within_errors
from fishinfer.workflows.studies.result import Effort, Reproduction

_SPEEDS = (20, 40, 60, 80, 100)  # cm/s: the range of the paper's ramp
_DISCARDED = 20.0  # s
_RAMP_FISH = 10


def study(effort: Effort) -> Reproduction:
    model, runs = load_model("flagtail"), effort.runs(64, 16)
    conditions: dict[str, tuple[Model, dict[str, Any]]] = {
        "pair": (model, {"fish": 2}),
        "five": (model, {"fish": 5}),
        "pair, no interactions": (model.without_interactions(), {"fish": 2}),
        "ten, open water": (model, {"fish": _RAMP_FISH, "arena": "open"}),
    }
    rows = [
        {"condition": name, "speed": speed} | _means(run)
        for name, (fish, staging) in track(conditions.items(), "Speeds")
        for speed in _SPEEDS
        for run in simulate_all(
            fish, runs=runs, seed=effort.seed, settings={"speed": speed}, **staging
        )
    ]
    table, ramps = pd.DataFrame(rows), _ramps(model, runs, effort.seed)
    return Reproduction(
        "Gautrais et al. 2012",
        f"{runs} runs of 120 s at each speed (the paper has 10,000), without their first 20 s. The "
        f"ramps take {_RAMP_FISH} fish in open water between 20 and 100 cm/s in 60 s, with the "
        "parameters of pairs; the paper's video has 100 fish and others.",
        _findings(table, ramps, model.body_length or np.nan),
        {"runs": table, "ramps": ramps},
        "persistent-turn",
        (table, ramps),
    )


def _means(run: Recording) -> dict[str, float]:
    motion, kept = exact_tracks(run), slice(round(_DISCARDED * run.fps), None)
    return {
        "polarisation": polarisation(motion.velocity[kept]).mean(),
        "pair_distance": mean_pair_distance(motion.position[kept]).mean(),
        "neighbour_distance": neighbour_distance(motion.position[kept]).mean(),
    }


def _ramps(model: Model, runs: int, seed: int) -> pd.DataFrame:
    """Each run's polarisation in ten parts of a rising and of a falling ramp."""
    rows = []
    swim = partial(simulate_all, model, fish=_RAMP_FISH, arena="open", duration=60, seed=seed)
    for name, ends in {"speeding up": (20, 100), "slowing down": (100, 20)}.items():
        speeds = np.linspace(*ends, 21)[1::2]
        for run in swim(runs=runs, settings={"speed": "{}..{}".format(*ends)}):
            parts = np.array_split(polarisation(exact_tracks(run).velocity), len(speeds))
            rows += [(name, at, part.mean()) for at, part in zip(speeds, parts, strict=True)]
    return pd.DataFrame(rows, columns=["condition", "speed", "polarisation"])


def _findings(table: pd.DataFrame, ramps: pd.DataFrame, body: float) -> list[Finding]:
    def rise(runs: pd.DataFrame, condition: str) -> Estimate:
        by_speed = runs[runs["condition"] == condition].groupby("speed")["polarisation"]
        slowest, *_, fastest = (Estimate.mean(values) for _, values in by_speed)
        return fastest.minus(slowest)

    def at(condition: str, speed: int, name: str = "polarisation") -> pd.Series:
        return table[name][(table["condition"] == condition) & (table["speed"] == speed)]

    null, free = Estimate.mean(at("pair, no interactions", 40)), "ten, open water"
    spacing = Estimate.mean(at(free, 60, "neighbour_distance") / body)
    unsure = (
        f"This is {spacing.value * body:.0f} cm, in the preset's body length of {body:g} cm. The "
        "paper's text gives no body length, and its figure is a rough one for larger groups."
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
        about("open water, 60 cm/s: nearest neighbour (BL)", 2, spacing, unsure),
    ]
