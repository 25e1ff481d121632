"""Escobedo et al. (2025): pairs of rummy-nose tetras in a bowl.

Neither the recordings nor the coefficients are published. The preset's coefficients were chosen to
follow the paper, so agreement here shows that it does, and is no independent test of the model.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from fishinfer.core.progress import track
from fishinfer.simulation.api import simulate_all
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.studies.findings import Estimate, Finding, about, above, below
from fishinfer.workflows.studies.result import Effort, Reproduction

# Section 2.1 and figure 2: where each distribution of real pairs peaks.
_PEAKS = {"speed": 5.0, "depth": 4.0, "neighbour_distance": 5.0, "leader_view_deg": 160.0}
_OWN = "The preset's coefficients are our own, so this is a limit of the preset."


def study(effort: Effort) -> Reproduction:
    runs, duration = effort.runs(12, 8), 300.0 if effort.quick else 1200.0
    samples, summaries = {}, {}
    for condition in track(("C1", "C2", "C3"), "Conditions"):
        pairs = simulate_all(
            "rummy-nose",
            runs=runs,
            duration=duration,
            seed=effort.seed,
            settings={"condition": condition},
        )
        smoothed = preprocess_all(pairs, smoothing="gaussian", smoothing_window=0.5)
        each = [_observed(pair) for pair in smoothed]
        samples[condition] = pd.concat(each).iloc[::11]
        summaries[condition] = pd.DataFrame([_summary(run) for run in each])
    return Reproduction(
        "Escobedo et al. 2025",
        f"{runs} runs of {duration / 60:g} minutes of the rummy-nose preset in each condition, "
        "smoothed as in the paper. Its coefficients are unpublished, and the preset's were chosen "
        "to follow its figures: agreement is no independent test. Units are cm, s and degrees.",
        _findings(summaries),
        {"runs": pd.concat(summaries, names=["condition"]).reset_index(level=0)},
        "separable",
        (samples, _PEAKS),
    )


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

    return [
        *(
            about(f"peak of {name.replace('_', ' ')}", value, of(f"peak_{name}"), _OWN)
            for name, value in _PEAKS.items()
        ),
        below("peak of wall angle deg", 90, of("peak_wall_angle_deg"), _OWN),
        about("mean wall distance", 3, of("wall_distance"), _OWN),
        below("mean depth difference", 2, of("depth_difference"), _OWN),
        about("mean acceleration along", 2.5, of("acceleration_along"), _OWN),
        about("mean acceleration across", 3.5, of("acceleration_across"), _OWN),
        about("C2: mean speed", 10, of("speed", "C2"), _OWN),
        above("C3 less C2: distance", 0, without_interactions("neighbour_distance")),
        above("C3 less C2: heading difference", 0, without_interactions("heading_difference_deg")),
    ]
