"""Two sets of recordings, function by function. Each recording is one replicate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.multitest import multipletests

from fishinfer.core import progress
from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.core.wording import listed
from fishinfer.models.family import Family
from fishinfer.models.sde.fitting.dataset import Dataset
from fishinfer.models.sde.fitting.estimate import maximise
from fishinfer.models.sde.fitting.likelihood import Likelihood
from fishinfer.models.sde.fitting.problem import Problem, set_up
from fishinfer.models.sde.fitting.scoring import ROUGH, Solution, solve
from fishinfer.models.sde.fitting.tables import function_table, function_values
from fishinfer.models.sde.fitting.uncertainty import Uncertainty
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.comparison.result import Contrast

_FRAMES, _QUICK_FRAMES = 200_000, 40_000  # of the pooled fit, and of each recording's
_LEVEL = 0.05
SETS = ("first", "second")


def contrast(
    first: Sequence[Kinematics],
    second: Sequence[Kinematics],
    family: str | Family,
    neighbourhood: Neighbourhood | None,
    quick: bool,
) -> Contrast:
    _check(first, second)
    problem = set_up([*first, *second], family, neighbourhood)
    most_frames = _QUICK_FRAMES if quick else _FRAMES
    pooled, solutions, notes = maximise(problem, most_frames, tolerance=ROUGH), {}, [*problem.notes]
    for dataset in progress.track(problem.datasets, "Fitting each recording"):
        try:
            solutions[dataset.tracks] = _alone(problem, dataset, pooled, most_frames)
        except FishinferError:
            notes.append(f"{dataset.tracks.name} has too little swimming to fit, and was left out.")
    sets = [[tracks for tracks in each if tracks in solutions] for each in (first, second)]
    _check(*sets)
    if stalled := [tracks.name for tracks, each in solutions.items() if each.remaining > 1]:
        notes.append(f"The fit of {listed(stalled)} did not converge, which adds to the scatter.")
    vectors = np.array([solutions[tracks].vector for each in sets for tracks in each])
    in_second = np.arange(len(vectors)) >= len(sets[0])

    layout, rows = pooled.layout, []
    for k, parameter in enumerate(layout.structure.parameters):
        # The first is the tracking noise, which is the camera's.
        if k and layout.free[k] and parameter.name not in layout.structure.family.unsimulated:
            means = [layout.values(vectors[s].mean(axis=0))[k] for s in (~in_second, in_second)]
            p_value = welch_p_value(vectors[:, [k]], in_second)
            rows.append((parameter.name, parameter.unit, *means, p_value))
    table = function_table(problem, pooled, Uncertainty.of(pooled))
    units, curves = {shape.name: shape.unit for shape in layout.structure.shapes}, []
    for name, part in table.groupby("function", sort=False):
        grid = {name: part["x"].to_numpy()}
        values = np.array([function_values(layout, vector, grid) for vector in vectors])
        weighted = values * np.sqrt(part["density"].to_numpy() / part["density"].sum())
        sizes = [np.linalg.norm(weighted[s].mean(axis=0)) for s in (~in_second, in_second)]
        rows.append((name, units[name], *sizes, welch_p_value(weighted, in_second)))
        for label, chosen in zip(SETS, (~in_second, in_second), strict=True):
            curves.append(part.assign(**_band(values[chosen]), set=label))

    tests = pd.DataFrame(rows, columns=["name", "unit", *SETS, "p_value"])
    tests["adjusted_p_value"] = multipletests(tests["p_value"], method="holm")[1]
    tests["different"] = tests["adjusted_p_value"] < _LEVEL
    return Contrast(
        table=tests,
        functions=pd.concat(curves, ignore_index=True) if curves else table.assign(set=""),
        family=layout.structure.family.name,
        recordings=tuple(tuple(tracks.name for tracks in each) for each in sets),
        notes=(*notes, *_caveats(*sets)),
    )


def welch_p_value(values: Floats, in_second: Flags) -> float:
    """Whether two sets of rows share a mean. For one column this is Welch's t test.

    For curves it is the ratio of squared lengths, with Box's approximation to its distribution.
    """
    sets = (values[~in_second], values[in_second])
    spreads = [(each - each.mean(axis=0)) / np.sqrt(len(each) * (len(each) - 1)) for each in sets]
    variances = [float((spread**2).sum()) for spread in spreads]
    gap = float(((sets[0].mean(axis=0) - sets[1].mean(axis=0)) ** 2).sum())
    if sum(variances) < 1e-24:
        return 1.0  # every recording sits at a limit of the parameter: no scatter to judge by
    both = np.vstack(spreads)
    directions = sum(variances) ** 2 / ((both @ both.T) ** 2).sum()
    freedom = sum(variances) ** 2 / sum(
        variance**2 / (len(each) - 1) for variance, each in zip(variances, sets, strict=True)
    )
    return float(stats.f.sf(gap / sum(variances), directions, directions * freedom))


def _alone(problem: Problem, dataset: Dataset, pooled: Solution, most_frames: float) -> Solution:
    """One recording's fit, shrunk towards the pooled one, so that a short one is not biased."""
    layout, weights = pooled.layout, pooled.penalty.weights
    penalty = replace(
        pooled.penalty, centre=pooled.vector[layout.free], limits=np.array([weights, weights])
    )
    likelihood = Likelihood(replace(problem, datasets=(dataset,)), most_frames, settle_at=2)
    return solve(likelihood, layout, pooled.vector, penalty, tolerance=0.1)


def _band(values: Floats) -> dict[str, Floats]:
    mean, reach = values.mean(axis=0), stats.t.isf(0.025, len(values) - 1) * stats.sem(values)
    return {"value": mean, "lower": mean - reach, "upper": mean + reach}


def _check(first: Sequence[Kinematics], second: Sequence[Kinematics]) -> None:
    if min(len(first), len(second)) < 2:
        raise FishinferError(
            f"The sets hold {len(first)} and {len(second)} usable recordings. Give at least 2 in "
            "each: frames of one recording cannot show how much fish differ among themselves."
        )
    seen: list[Kinematics] = []
    for tracks in (*first, *second):
        own = tracks.recording.positions
        if twin := next(
            (t for t in seen if np.array_equal(t.recording.positions, own, equal_nan=True)), None
        ):
            raise FishinferError(
                f"{tracks.name} and {twin.name} are the same recording. Give each one once."
            )
        seen.append(tracks)


def _caveats(first: Sequence[Kinematics], second: Sequence[Kinematics]) -> list[str]:
    notes = []
    if min(len(first), len(second)) < 4:
        notes.append("With under 4 recordings in a set, only very large differences can show.")
    for what, value in {
        "frame rate": lambda tracks: round(tracks.fps),
        "group size": lambda tracks: tracks.recording.fish,
        "shape of tank": lambda tracks: tracks.arena.kind,
    }.items():
        if set(map(value, first)) != set(map(value, second)):
            notes.append(f"The sets also differ in {what}, which may be the cause of a difference.")
    return notes
