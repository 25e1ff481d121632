"""Each family's published way of fitting, kept so that results can be set beside the papers'."""

import math
from collections.abc import Callable
from dataclasses import replace

from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.inference.fitting.paper import persistent_turn, separable, speed_turn
from fishinfer.models.family import Family, get_family
from fishinfer.models.fit import Fit
from fishinfer.models.sde.fitting.problem import Problem

_RECIPES: dict[str, Callable[[Problem, float], Fit]] = {
    "separable": separable.fit,
    "speed-turn": speed_turn.fit,
    "persistent-turn": persistent_turn.fit,
}


def require_recipe(family: Family) -> None:
    if family.name not in _RECIPES or family is not get_family(family.name):
        raise FishinferError(
            f"The {family.name} model has no published recipe here: only the built-in "
            f"{listed(list(_RECIPES))} do. Fit one of those, or use --method likelihood."
        )


def fit_as_published(problem: Problem, most_frames: float = math.inf) -> Fit:
    """Fit by the recipe of the family's paper, on at most about `most_frames`."""
    result = _RECIPES[problem.layout.structure.family.name](problem, most_frames)
    provenance = {**result.model.provenance, "method": "paper", "converged": result.converged}
    notes = tuple(dict.fromkeys((*problem.notes, *result.notes)))
    return replace(result, model=replace(result.model, provenance=provenance), notes=notes)


def with_recipe_tables(result: Fit, problem: Problem, most_frames: float) -> Fit:
    """`result` with the further tables that its paper gives for a whole data set."""
    if result.model.family != "speed-turn":
        return result
    sweep = speed_turn.window_sweep(problem, most_frames, result)
    return replace(result, tables={**result.tables, "window_sweep": sweep})
