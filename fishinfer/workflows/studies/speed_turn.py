"""Zienkiewicz et al. (2018): force maps, ablations and groups of five zebrafish.

The paper's recordings are unpublished, and it reports its simulations in figures and words. Each
finding puts a number on one of its statements.
"""

from __future__ import annotations

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.recording import Batch
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.group_tracks import exact_tracks
from fishinfer.measures.analysis.rotation import tracked_mean
from fishinfer.measures.analysis.states import MILLING, POLAR
from fishinfer.measures.maps import force_maps
from fishinfer.measures.maps.samples import select
from fishinfer.models.storage import load_model
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.studies.findings import Estimate, Finding, about, above, below, within
from fishinfer.workflows.studies.result import Reproduction
from fishinfer.workflows.studies.runs import Effort, Runs, measured, quantiles, stacked, tables
from fishinfer.workflows.workers import Row

_BLIND = "k_v = 0, blind zone"
_ABLATIONS: dict[str, Row] = {
    "k_p = 0": {"k_p": 0},
    "k_v = 0": {"k_v": 0},
    _BLIND: {"k_v": 0, "neighbourhood": f"voronoi,blind={np.pi / 2}"},
}
_GROUPS: dict[str, tuple[int, Row]] = {
    "pair": (2, {"k_v": 8}),
    "five": (5, {"k_v": 14}),
    "pair, k_v = 0": (2, {"k_v": 0}),
    "pair, k_p = 0": (2, {"k_v": 8, "k_p": 0}),
    "pair, k_s = 0": (2, {"k_v": 8, "k_s": 0}),
    "pair, no interactions": (2, {"k_v": 0, "k_p": 0, "k_s": 0}),
}
OBSERVABLES = ("polarisation", "rotation", "cohesion", "neighbour_distance", "elongation")
_ALIGNED = 0.95
_PROFILE_REACH = 7  # body lengths, to which the paper follows its profiles (section S6.2)
_PROFILES = {
    "speeding": ("ahead_slice", "a_parallel"),
    "turning": ("left_slice", "a_perpendicular"),
    "aligning": ("heading", "angular_acceleration"),
}
_FLAT = 0.25  # of the nominal response: our reading of "essentially flat" and "marginally"


def study(effort: Effort) -> Reproduction:
    runs, duration = effort.runs(18, 8), 300.0 if effort.quick else 1200.0
    model = load_model("zebrafish")
    swim = partial(Runs.of, model, runs, effort.seed, duration=duration)
    ablated = {name: swim(settings=settings) for name, settings in _ABLATIONS.items()}
    sized = {name: swim(fish=fish, settings=settings) for name, (fish, settings) in _GROUPS.items()}
    rows, groups = measured(_ablated, ablated, "Ablations"), measured(_grouped, sized, "Groups")
    # These maps are kept whole, which a row cannot do. So they come last, where least is lost.
    pairs = _smoothed(swim())
    nominal = force_maps(pairs, extent=4 * pairs[0].body_length, model=model)
    rows = {"nominal": _mapped(pairs), **rows}
    responses, profiles = tables(rows, "responses"), tables(rows, "profiles")
    means = tables(groups, "runs")
    return Reproduction(
        "Zienkiewicz et al. 2018",
        f"{runs} runs of {duration / 60:g} minutes for each condition (the paper has 18 of 20). "
        "Maps use a Savitzky-Golay filter of 15 frames. Accelerations are in cm/s² and rad/s².",
        [*_forces(responses["nominal"]), *_ablations(responses, profiles), *_groups(means)],
        {
            "responses": stacked(responses, "condition"),
            "profiles": stacked(profiles, "condition"),
            "groups": stacked(means, "condition"),
            "maps": nominal.to_frame(),
        },
        "speed-turn",
        (nominal, profiles, tables(groups, "frames")),
    )


def _smoothed(runs: Runs) -> Batch[Kinematics]:
    return preprocess_all(runs.simulated(), smoothing="savgol", smoothing_window=0.5)


def _ablated(runs: Runs) -> Row:
    return _mapped(_smoothed(runs))


def _mapped(pairs: Batch[Kinematics]) -> Row:
    """Each pair's responses, and the three profiles of figure S5 over all pairs."""
    maps, profiles = force_maps(pairs, bins=30, extent=_PROFILE_REACH * pairs[0].body_length), []
    for name, (which, response) in _PROFILES.items():
        found = maps[which]
        bins = zip(
            *found.centres, found.mean[response], found.standard_error[response], strict=True
        )
        profiles += [{"profile": name, "x": x, "mean": mean, "error": e} for x, mean, e in bins]
    return {"responses": list(map(_responses, pairs)), "profiles": profiles}


def _grouped(runs: Runs) -> Row:
    each = [_observed(Group(exact_tracks(run))) for run in runs.simulated()]
    frames = pd.concat(each)[list(OBSERVABLES)].iloc[::10]
    return {"runs": [run.mean().to_dict() for run in each], "frames": quantiles(frames)}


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


def _share(ablated: pd.DataFrame, nominal: pd.DataFrame, name: str) -> Estimate:
    """The factor on the nominal slice that best matches the ablated one, over all their bins."""
    columns = np.hstack(
        [table.loc[table["profile"] == name, ["mean", "error"]] for table in (ablated, nominal)]
    )
    left, left_error, whole, error = columns[np.isfinite(columns).all(axis=1)].T
    power = np.sum(whole**2 - error**2)  # noise would add to it, and lower the share
    share = left @ whole / power
    variance = np.sum((whole * left_error) ** 2 + ((left - 2 * share * whole) * error) ** 2)
    return Estimate(float(share), float(variance**0.5 / power))


def _ablations(
    responses: dict[str, pd.DataFrame], profiles: dict[str, pd.DataFrame]
) -> list[Finding]:
    def left(condition: str, name: str) -> Estimate:
        nominal = Estimate.mean(responses["nominal"][name])
        return Estimate.mean(responses[condition][name]).over(nominal)

    def kept(condition: str, name: str, share: float) -> Finding:
        found, note = left(condition, f"{name}_profile"), ""
        if name != "aligning":
            note = f"Over the whole slice. In one body length of its rise it is {found.value:.2f}."
            found = _share(profiles[condition], profiles["nominal"], name)
        return within(f"{condition}: share of {name} left", share, _FLAT, found, note)

    def emergent(name: str) -> Estimate:
        return left(_BLIND, name).minus(left("k_v = 0", name))

    diluted = (
        "Ablated pairs spend more time out of each other's range, which dilutes this mean. The row "
        "above is the same measure within 3 body lengths."
    )
    return [
        kept("k_p = 0", "turning", 0),
        kept("k_p = 0", "aligning", 1),
        within("k_p = 0: the same at any distance", 1, _FLAT, left("k_p = 0", "aligning"), diluted),
        kept("k_v = 0", "aligning", 0),
        kept("k_v = 0", "turning", 1),
        kept("k_v = 0", "speeding", 1),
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
        about("five: cohesion while milling", 0.25, of("five", "milling_cohesion")),
        below("pair: change in polarisation at k_v = 0", 0, alignment),
    ]
