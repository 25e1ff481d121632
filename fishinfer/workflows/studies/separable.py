"""Escobedo et al. (2025): pairs of rummy-nose tetras in a bowl.

Neither the recordings nor the coefficients are published. Our preset was calibrated to `TARGETS`,
so agreement on those shows that the equations can give them, and is no independent test.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from fishinfer.models.sde.rummy_nose import CONDITIONS, calibrated_preset
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.studies.findings import Estimate, Finding, about, above, below
from fishinfer.workflows.studies.result import Reproduction
from fishinfer.workflows.studies.runs import Effort, Runs, measured, quantiles, stacked, tables
from fishinfer.workflows.workers import Row

# Section 2.1 and figure 2: where each distribution of real pairs peaks.
_PEAKS = {"speed": 5.0, "depth": 4.0, "neighbour_distance": 5.0, "leader_view_deg": 160.0}
# What the preset was calibrated to, all in C1. The wall angle peaks "slightly below 90°".
TARGETS = {
    "peak_speed": _PEAKS["speed"],
    "peak_neighbour_distance": _PEAKS["neighbour_distance"],
    "peak_wall_angle_deg": 85.0,
    "wall_distance": 3.0,
    "acceleration_along": 2.5,
    "acceleration_across": 3.5,
}
_TARGET = "A target of the preset's calibration."


def study(effort: Effort) -> Reproduction:
    runs, duration = effort.runs(12, 8), 300.0 if effort.quick else 1200.0
    swim = partial(Runs.of, calibrated_preset(), runs, effort.seed, duration=duration)
    conditions = {name: swim(settings={"condition": name}) for name in CONDITIONS}
    rows = measured(measure, conditions, "Conditions")
    summaries = tables(rows, "runs")
    return Reproduction(
        "Escobedo et al. 2025",
        f"{runs} runs of {duration / 60:g} minutes of rummy-nose-calibrated in each condition, "
        "smoothed as in the paper. Its coefficients are unpublished, and ours were calibrated to "
        "the peaks of speed, distance and wall angle, the mean wall distance and both "
        "accelerations, which are therefore no test. Units are cm, s and degrees.",
        _findings(summaries),
        {"runs": stacked(summaries, "condition")},
        "separable",
        (tables(rows, "frames"), _PEAKS),
    )


def measure(runs: Runs) -> Row:
    """Each pair's means and peaks, and the distributions over all their frames."""
    pairs = preprocess_all(runs.simulated(), smoothing="gaussian", smoothing_window=0.5)
    each = list(map(_observed, pairs))
    return {"runs": list(map(_summary, each)), "frames": quantiles(pd.concat(each).iloc[::11])}


def _observed(pair: Kinematics) -> pd.DataFrame:
    view = np.degrees(np.abs(pair.viewing_angle))
    columns = {
        "speed": pair.speed,
        "wall_distance": pair.wall_distance,
        "wall_angle_deg": np.degrees(np.abs(pair.wall_angle)),
        "depth": pair.position[..., 2],
        "neighbour_distance": pair.neighbour_distance,
        "depth_difference": np.abs(pair.depth_difference),
        "leader_view_deg": np.where(pair.is_leader, view, np.nan),
        "heading_difference_deg": np.degrees(np.abs(pair.heading_difference)),
        "acceleration_along": np.abs(pair.a_parallel),
        "acceleration_across": np.abs(pair.a_perpendicular),
    }
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def _summary(run: pd.DataFrame) -> dict[str, float]:
    peaks = {f"peak_{name}": _peak(run[name].dropna()) for name in (*_PEAKS, "wall_angle_deg")}
    return run.mean().to_dict() | peaks


def _peak(values: pd.Series) -> float:
    """The middle of the narrowest range that holds a fifth of the values."""
    ordered, width = np.sort(values), len(values) // 5
    start = np.argmin(ordered[width:] - ordered[:-width])
    return float(ordered[start + width // 2])


def _findings(summaries: dict[str, pd.DataFrame]) -> list[Finding]:
    def of(name: str, condition: str = "C1") -> Estimate:
        return Estimate.mean(summaries[condition][name])

    def without_interactions(name: str) -> Estimate:
        return of(name, "C3").minus(of(name, "C2"))

    def published(
        rule: Callable[..., Finding], label: str, value: float, name: str, at: str = "C1"
    ) -> Finding:
        return rule(label, value, of(name, at), _TARGET if name in TARGETS else "")

    return [
        *(
            published(about, f"peak of {name.replace('_', ' ')}", value, f"peak_{name}")
            for name, value in _PEAKS.items()
        ),
        published(below, "peak of wall angle deg", 90, "peak_wall_angle_deg"),
        published(about, "mean wall distance", 3, "wall_distance"),
        published(below, "mean depth difference", 2, "depth_difference"),
        published(about, "mean acceleration along", 2.5, "acceleration_along"),
        published(about, "mean acceleration across", 3.5, "acceleration_across"),
        published(about, "C2: mean speed", 10, "speed", "C2"),
        above("C3 less C2: distance", 0, without_interactions("neighbour_distance")),
        above("C3 less C2: heading difference", 0, without_interactions("heading_difference_deg")),
    ]
