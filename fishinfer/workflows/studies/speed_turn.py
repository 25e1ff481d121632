"""Zienkiewicz et al. (2018): force maps, ablations and groups of five zebrafish.

The paper's recordings are unpublished, and it reports its simulations in figures and words. Each
finding puts a number on one of its statements.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.progress import track
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.group_tracks import exact_tracks
from fishinfer.measures.analysis.rotation import tracked_mean
from fishinfer.measures.analysis.states import MILLING, POLAR
from fishinfer.measures.maps import force_maps
from fishinfer.measures.maps.samples import select
from fishinfer.simulation.api import simulate_all
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.studies.findings import Estimate, Finding, about, above, below, within
from fishinfer.workflows.studies.result import Effort, Reproduction

_BLIND = "k_v = 0, blind zone"
_MAPPED: dict[str, dict[str, Any]] = {
    "nominal": {},
    "k_p = 0": {"k_p": 0},
    "k_v = 0": {"k_v": 0},
    _BLIND: {"k_v": 0, "neighbourhood": f"voronoi,blind={np.pi / 2}"},
}
_GROUPS: dict[str, tuple[int, dict[str, Any]]] = {
    "pair": (2, {"k_v": 8}),
    "five": (5, {"k_v": 14}),
    "pair, k_v = 0": (2, {"k_v": 0}),
    "pair, k_p = 0": (2, {"k_v": 8, "k_p": 0}),
    "pair, k_s = 0": (2, {"k_v": 8, "k_s": 0}),
    "pair, no interactions": (2, {"k_v": 0, "k_p": 0, "k_s": 0}),
}
OBSERVABLES = ("polarisation", "rotation", "cohesion", "neighbour_distance", "elongation")
_ALIGNED = 0.95
_WIDE = "Our five seldom mill, and then in circles wider than their range of interaction."
_FLAT = 0.25  # of the nominal response: our reading of "essentially flat" and "marginally"


def study(effort: Effort) -> Reproduction:
    runs, duration = effort.runs(18, 8), 300.0 if effort.quick else 1200.0
    swim = partial(simulate_all, "zebrafish", runs=runs, duration=duration, seed=effort.seed)
    maps, responses, frames, means = {}, {}, {}, {}
    for name, settings in track(_MAPPED.items(), "Force maps"):
        pairs = preprocess_all(swim(settings=settings), smoothing="savgol", smoothing_window=0.5)
        maps[name] = force_maps(pairs, extent=4 * pairs[0].body_length)
        responses[name] = pd.DataFrame(map(_responses, pairs))
    for name, (fish, settings) in track(_GROUPS.items(), "Groups"):
        each = [_observed(Group(exact_tracks(run))) for run in swim(fish=fish, settings=settings)]
        frames[name] = pd.concat(each)[list(OBSERVABLES)].iloc[::10]
        means[name] = pd.DataFrame([run.mean() for run in each])
    return Reproduction(
        "Zienkiewicz et al. 2018",
        f"{runs} runs of {duration / 60:g} minutes for each condition (the paper has 18 of 20). "
        "Maps use a Savitzky-Golay filter of 15 frames. Accelerations are in cm/s² and rad/s².",
        [*_forces(responses["nominal"]), *_ablations(responses), *_groups(means)],
        {
            "responses": pd.concat(responses, names=["condition"]).reset_index(level=0),
            "groups": pd.concat(means, names=["condition"]).reset_index(level=0),
            "maps": maps["nominal"].to_frame(),
        },
        "speed-turn",
        (maps, frames),
    )


def _responses(pair: Kinematics) -> dict[str, float]:
    """One pair's mean responses in the regions of the maps that the paper describes."""
    clear = select(pair, None, None).clear
    ahead, left = pair.neighbour_ahead / pair.body_length, pair.neighbour_left / pair.body_length
    in_line, abreast = np.abs(left) < 0.5, np.abs(ahead) < 0.5
    towards, fast = pair.a_perpendicular * np.sign(left), pair.speed > np.nanmedian(pair.speed)

    def mean(response: Floats, place: Floats, low: float, high: float, where: Flags) -> float:
        return float(tracked_mean(response[clear & where & (low < place) & (place < high)]))

    def profile(response: Floats, place: Floats, edges: Floats, where: Flags) -> float:
        """Bins count equally, because an ablation also changes where the neighbour tends to be."""
        return float(np.mean([mean(response, place, *ends, where) for ends in pairwise(edges)]))

    turned, distance = pair.heading_difference, pair.neighbour_distance / pair.body_length
    askew = np.abs(np.abs(turned) - np.pi / 2) < np.pi / 4
    aligning = pair.angular_acceleration * np.sign(turned)
    quick, slow = (mean(pair.a_parallel, ahead, 1, 1.5, in_line & part) for part in (fast, ~fast))
    return {
        "close_ahead": mean(pair.a_parallel, ahead, 0, 1, in_line),
        "far_ahead": mean(pair.a_parallel, ahead, 2, 4, in_line),
        "close_behind": mean(pair.a_parallel, ahead, -1, 0, in_line),
        "far_behind": mean(pair.a_parallel, ahead, -4, -2, in_line),
        "close_beside": mean(towards, np.abs(left), 0, 0.5, abreast),
        "far_beside": mean(towards, np.abs(left), 1, 4, abreast),
        "aligning": mean(aligning, np.abs(turned), np.pi / 4, 3 * np.pi / 4, clear),
        "fast_less_slow": quick - slow,
        "speeding_profile": profile(pair.a_parallel, ahead, np.linspace(2, 3, 3), in_line),
        "turning_profile": profile(towards, np.abs(left), np.linspace(1, 2, 3), abreast),
        "aligning_profile": profile(aligning, distance, np.linspace(0, 3, 4), askew),
    }


def _observed(group: Group) -> pd.DataFrame:
    cohesion = group.distances["cohesion"]
    return group.distances.assign(
        polarisation=group.order.polarisation,
        rotation=group.order.rotation,
        polar_cohesion=cohesion.where(group.states == POLAR),
        aligned_cohesion=cohesion.where(group.order.polarisation > _ALIGNED),
        milling_cohesion=cohesion.where(group.states == MILLING),
    )


def _forces(runs: pd.DataFrame) -> list[Finding]:
    signs = {
        "close_ahead": (below, "speeding, neighbour under 1 BL ahead"),
        "far_ahead": (above, "speeding, neighbour 2 to 4 BL ahead"),
        "close_behind": (above, "speeding, neighbour under 1 BL behind"),
        "far_behind": (below, "speeding, neighbour 2 to 4 BL behind"),
        "close_beside": (below, "turning to a neighbour under 0.5 BL aside"),
        "far_beside": (above, "turning to a neighbour 1 to 4 BL aside"),
        "aligning": (above, "angular acceleration to its heading"),
        "fast_less_slow": (below, "speeding at 1 to 1.5 BL ahead, fast less slow"),
    }
    return [side(label, 0, Estimate.mean(runs[name])) for name, (side, label) in signs.items()]


def _ablations(responses: dict[str, pd.DataFrame]) -> list[Finding]:
    def left(condition: str, name: str) -> Estimate:
        nominal = Estimate.mean(responses["nominal"][name])
        return Estimate.mean(responses[condition][name]).over(nominal)

    def kept(condition: str, name: str, share: float, note: str = "") -> Finding:
        found = left(condition, f"{name}_profile")
        return within(f"{condition}: share of {name} left", share, _FLAT, found, note)

    def emergent(name: str) -> Estimate:
        return left(_BLIND, name).minus(left("k_v = 0", name))

    diluted = "Ablated pairs spend more time out of each other's range, which dilutes this mean."
    indirect = (
        "An acceleration also depends on the pair's speeds and headings, which alignment changes."
    )
    return [
        kept("k_p = 0", "turning", 0),
        kept("k_p = 0", "aligning", 1),
        within("k_p = 0: the same at any distance", 1, _FLAT, left("k_p = 0", "aligning"), diluted),
        kept("k_v = 0", "aligning", 0),
        kept("k_v = 0", "turning", 1, indirect),
        kept("k_v = 0", "speeding", 1, indirect),
        above("blind zone: aligning that it adds", 0, emergent("aligning_profile")),
        above("blind zone: the same at any distance", 0, emergent("aligning"), diluted),
        below("blind zone: share of aligning", 0.5, left(_BLIND, "aligning_profile")),
    ]


def _groups(means: dict[str, pd.DataFrame]) -> list[Finding]:
    def of(condition: str, name: str) -> Estimate:
        return Estimate.mean(means[condition][name])

    alignment = of("pair, k_v = 0", "polarisation").minus(of("pair", "polarisation"))
    looser = (
        f"The paper's figure is for sustained high polarisation. Ours is over the polar state, "
        f"from 0.65; over {_ALIGNED} it is {of('five', 'aligned_cohesion').value:.2f}."
    )
    return [
        *(
            below(
                f"five less pair: {name.replace('_', ' ')}",
                0,
                of("five", name).minus(of("pair", name)),
            )
            for name in ("cohesion", "neighbour_distance", "elongation")
        ),
        about("five: cohesion while polarised", 0.7, of("five", "polar_cohesion"), looser),
        about("five: cohesion while milling", 0.25, of("five", "milling_cohesion"), _WIDE),
        below("pair: change in polarisation at k_v = 0", 0, alignment),
    ]
