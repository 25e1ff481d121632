"""One model fitted to each recording, and the groups compared function by function."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from uuid import uuid4

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Floats
from fishinfer.core.cluster import ClusterError
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.core.wording import listed
from fishinfer.models.estimate import FEWEST_FRAMES, SHORTEST, FitData, FitOptions
from fishinfer.models.family import register_family
from fishinfer.models.shapes import Shape
from fishinfer.models.storage import from_json, to_json
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.comparison.design import Design
from fishinfer.workflows.comparison.effects import PAIR_COLUMNS
from fishinfer.workflows.comparison.statistics import LEVEL, GroupModel, holm
from fishinfer.workflows.comparison.trials import SETS, Trials
from fishinfer.workflows.workers import RETRY, Row, complete, keep, kept, key_of

_FRAMES, _QUICK_FRAMES = 200_000, 40_000  # of the pooled fit, and the most of a recording's
# With many recordings, how they differ matters more than the error of each, so each gets less.
_ALL_FRAMES, _FEWEST_FRAMES = 640_000, 16_000
_MOST_POOLED = 8  # recordings: the pooled fit only gives the others their form and their start
_COLUMNS = ["name", "unit", *SETS, "p_value", "adjusted_p_value", "different"]
_FUNCTION_COLUMNS = ["function", "x", "value", "lower", "upper", "density", "set"]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The fitted model's part of a `Contrast`, which is empty if no model was fitted.

    Attributes:
        parameters: a row for each fitted recording, indexed by the place of its group.
        shapes: what each function means, by name.
    """

    table: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=_COLUMNS).astype({"different": bool})
    )
    functions: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=_FUNCTION_COLUMNS))
    parameters: pd.DataFrame = field(default_factory=pd.DataFrame)
    shapes: Mapping[str, Shape] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Fitting:
    family: TankFamily
    neighbourhood: Neighbourhood
    quick: bool


def compare_fits(trials: Trials, keys: list[str], spacing: Floats, how: Fitting) -> Fitted:
    """A fit that fails becomes a note, so that it does not cost the answers that need no model.

    Args:
        keys, spacing: of each recording, its `content_key` and how far apart its fish swam.
    """
    try:
        form, rows = _fit_all(trials.tracks, keys, spacing, how)
        return _compared(trials, how.family, form, rows)
    except ClusterError:
        raise
    except Exception as error:
        note = f"The {how.family.name} model could not be compared: {_cause(error)}"
        warn(note)
        return Fitted(notes=(note,))


def _fit_all(
    tracks: Sequence[Kinematics], keys: list[str], spacing: Floats, how: Fitting
) -> tuple[Row, list[Row]]:
    """The form of the pooled fit, and each recording's row."""
    if len({each.recording.dimensions for each in tracks}) > 1:
        raise FishinferError("some recordings are 2D and others 3D. Compare them separately.")
    most = _QUICK_FRAMES if how.quick else _FRAMES
    own_most = min(max(_ALL_FRAMES // len(tracks), _FEWEST_FRAMES), most)
    most = min(most, _MOST_POOLED * own_most)
    # Chosen blind to the groups, and so that the functions span every distance that fish kept.
    ranks = np.linspace(0, len(tracks) - 1, min(len(tracks), _MOST_POOLED)).round().astype(int)
    pooled = np.lexsort((np.array(keys), spacing))[ranks]
    # A family of the user's own may have been edited since, and no key could show that.
    family = how.family.name if how.family.built_in else uuid4()
    form_key = key_of("pooled", family, str(how.neighbourhood), most, [keys[k] for k in pooled])
    own_keys = [key_of(form_key, own_most, key) for key in keys]
    jobs = dict(zip(own_keys, tracks, strict=True))
    rows = kept({form_key, *jobs})
    if len(rows) <= len(jobs):
        options = FitOptions(most_frames=most, rough=True)
        sample = FitData([replace(tracks[k]) for k in pooled], how.neighbourhood)
        estimate = how.family.fit(sample, options)
        fit = estimate.describe(detailed=False)
        form = {
            "parameters": fit.parameters.dropna(subset="estimate")["name"].tolist(),
            "model": to_json(estimate.model),
            "functions": fit.functions.to_dict("list"),
        }
        grids = {name: part["x"].to_numpy() for name, part in fit.functions.groupby("function")}
        options = replace(options, most_frames=own_most, near=estimate.without_data(), shrink=True)
        rows = complete(partial(_fit_one, how, options, grids), jobs, "Fitting each recording")
        rows[form_key] = keep(form_key, form)
    return rows[form_key], [rows[key] for key in own_keys]


def _fit_one(
    how: Fitting, options: FitOptions, grids: dict[str, Floats], tracks: Kinematics
) -> Row:
    register_family(how.family)  # a worker on another machine has not met the user's own
    try:
        estimate = how.family.fit(FitData([replace(tracks)], how.neighbourhood), options)
    except FishinferError as error:
        if tracks.usable.sum() < max(SHORTEST * tracks.fps, FEWEST_FRAMES):
            return {"failure": "has too little swimming to fit"}
        return {"failure": f"could not be fitted ({_cause(error)})"}
    except (ArithmeticError, ValueError, MemoryError) as error:
        return {"failure": f"could not be fitted ({_cause(error)})", RETRY: True}
    return {
        "parameters": dict(estimate.model.parameters),
        "functions": {
            name: np.asarray(estimate.model.functions[name](x)) for name, x in grids.items()
        },
        "stalled": bool(estimate.stalled),
    }


def _compared(trials: Trials, family: TankFamily, form: Row, rows: list[Row]) -> Fitted:
    named = list(zip((each.name for each in trials.tracks), rows, strict=True))
    notes = [
        f"{name} {row['failure']}, and was left out." for name, row in named if "failure" in row
    ]
    if stalled := [name for name, row in named if row.get("stalled")]:
        notes.append(f"The fit of {listed(stalled)} did not converge, which adds to the scatter.")
    design = trials.design.take(np.array(["failure" not in row for row in rows]))
    rows = [row for row in rows if "failure" not in row]
    if (design.replicates >= 2).sum() < 2:
        raise FishinferError(" ".join(["too few recordings could be fitted.", *notes[:3]]))

    tests, curves, constant = [], [], []
    parameters = pd.DataFrame([row["parameters"] for row in rows], index=design.group)
    shapes = {shape.name: shape for shape in family.shapes_of(from_json(form["model"]))}
    for parameter in (each for each in family.parameters if each.name in form["parameters"]):
        values = parameters[parameter.name].to_numpy(dtype=float)
        constant += [parameter.name] * bool(np.ptp(values) <= 1e-9 * abs(values).max())
        positive = parameter.lower >= 0 and parameter.name not in family.optional and values.all()
        model = GroupModel(design, np.log(values) if positive else values)
        means = np.array([model.mean(k).value[0] for k in range(len(design.groups))])
        tests += _tests(parameter.name, parameter.unit, model, np.exp(means) if positive else means)
    if constant:
        notes.append(
            f"The fits cannot show a difference in {listed(constant)}: all recordings share one "
            "value, or sit at the same limit."
        )
    grid = pd.DataFrame(form["functions"])
    for name, part in grid.groupby("function", sort=False):
        values = np.array([row["functions"][name] for row in rows])
        model = GroupModel(
            design, values * np.sqrt(part["density"] / part["density"].sum()).to_numpy()
        )
        sizes = np.array([np.linalg.norm(model.mean(k).value) for k in range(len(design.groups))])
        tests += _tests(name, shapes[name].unit, model, sizes)
        curves += _bands(part, design, values)

    table = pd.DataFrame(tests, columns=[*_COLUMNS[:5], *PAIR_COLUMNS])
    table["adjusted_p_value"] = holm(table["p_value"].to_numpy())
    table["different"] = table["adjusted_p_value"] < LEVEL
    functions = pd.concat(curves, ignore_index=True) if curves else grid.assign(set="")
    table = table[_COLUMNS + PAIR_COLUMNS * (len(design.groups) > 2)]
    return Fitted(table, functions, parameters, shapes, tuple(notes))


def _tests(name: str, unit: str, model: GroupModel, sizes: Floats) -> list[tuple]:
    groups = model.design.groups
    return [
        (name, unit, sizes[i], sizes[j], model.difference(i, j).p_value, groups[i], groups[j])
        for i, j in model.design.pairs
    ]


def _bands(grid: pd.DataFrame, design: Design, values: Floats) -> list[pd.DataFrame]:
    model, labels = GroupModel(design, values), SETS if len(design.groups) == 2 else design.groups
    return [
        grid.assign(value=mean.value, lower=mean.interval[0], upper=mean.interval[1], set=label)
        for k, label in enumerate(labels)
        for mean in [model.mean(k)]
    ]


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split())[:300]
    return text if isinstance(error, FishinferError) else f"{type(error).__name__}: {text}"
