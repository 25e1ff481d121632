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
from fishinfer.core.neighbours import Neighbourhood, parse_neighbourhood
from fishinfer.core.wording import listed
from fishinfer.models.estimate import FitData, FitOptions
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.comparison.result import Contrast

_FRAMES, _QUICK_FRAMES = 200_000, 40_000  # of the pooled fit, and of each recording's
_LEVEL = 0.05
SETS = ("first", "second")


def contrast(
    first: Sequence[Kinematics],
    second: Sequence[Kinematics],
    family: TankFamily,
    neighbourhood: Neighbourhood | None,
    quick: bool,
) -> Contrast:
    _check(first, second)
    data = FitData([*first, *second], parse_neighbourhood(neighbourhood or family.neighbourhood))
    options = FitOptions(most_frames=_QUICK_FRAMES if quick else _FRAMES, rough=True)
    pooled, estimates, notes = family.fit(data, options), {}, []
    for tracks in progress.track(data.recordings, "Fitting each recording"):
        try:
            alone = replace(data, recordings=[tracks])
            estimates[tracks] = family.fit(alone, replace(options, near=pooled, shrink=True))
        except FishinferError:
            notes.append(f"{tracks.name} has too little swimming to fit, and was left out.")
    sets = [[tracks for tracks in each if tracks in estimates] for each in (first, second)]
    _check(*sets)
    if stalled := [tracks.name for tracks, each in estimates.items() if each.stalled]:
        notes.append(f"The fit of {listed(stalled)} did not converge, which adds to the scatter.")
    models = [estimates[tracks].model for each in sets for tracks in each]
    in_second = np.arange(len(models)) >= len(sets[0])

    described, rows = pooled.describe(detailed=False), []
    estimated = set(described.parameters.dropna(subset="estimate")["name"])
    for parameter in (each for each in family.parameters if each.name in estimated):
        values = np.array([[model.parameters[parameter.name]] for model in models])
        positive = parameter.lower >= 0 and parameter.name not in family.optional and values.all()
        mean = stats.gmean if positive else np.mean
        means = [mean(values[chosen, 0]) for chosen in (~in_second, in_second)]
        p_value = welch_p_value(np.log(values) if positive else values, in_second)
        rows.append((parameter.name, parameter.unit, *means, p_value))
    table = described.functions
    units, curves = {shape.name: shape.unit for shape in family.shapes_of(pooled.model)}, []
    for name, part in table.groupby("function", sort=False):
        values = np.array([model.functions[name](part["x"].to_numpy()) for model in models])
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
        family=family.name,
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
        if same := next(
            (t for t in seen if np.array_equal(t.recording.positions, own, equal_nan=True)), None
        ):
            raise FishinferError(
                f"{tracks.name} and {same.name} are the same recording. Give each one once."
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
