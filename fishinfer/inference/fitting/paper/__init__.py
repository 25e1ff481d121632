"""Each family's published way of fitting, kept so that results can be set beside the papers'."""

from collections.abc import Callable
from dataclasses import replace
from typing import cast

from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.inference.fitting.paper import persistent_turn, separable, speed_turn
from fishinfer.models.estimate import FitData, FitOptions
from fishinfer.models.family import Family, get_family
from fishinfer.models.fit import Fit
from fishinfer.models.sde.equations import Equations
from fishinfer.models.sde.fitting.problem import Problem, set_up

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


def fit_as_published(
    family: Family, data: FitData, options: FitOptions, with_tables: bool = False
) -> Fit:
    """Fit by the recipe of the family's paper; `with_tables` that it gives for a whole data set."""
    problem = set_up(cast(Equations, family), data, options.fixed).in_published_form()
    result = _RECIPES[family.name](problem, options.most_frames)
    if with_tables and family.name == "speed-turn":
        sweep = speed_turn.window_sweep(problem, options.most_frames, result)
        result = replace(result, tables={**result.tables, "window_sweep": sweep})
    provenance = {**result.model.provenance, "method": "paper", "converged": result.converged}
    notes = tuple(dict.fromkeys((*problem.notes, *result.notes)))
    return replace(result, model=replace(result.model, provenance=provenance), notes=notes)
