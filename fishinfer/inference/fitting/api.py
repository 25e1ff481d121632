"""`fit`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.inference.fitting.closed_forms import with_closed_forms
from fishinfer.inference.fitting.separate import units_of, with_separate_fits
from fishinfer.models.family import Family, SchoolFamily, get_family
from fishinfer.models.fit import Fit
from fishinfer.models.sde.fitting.estimate import FIRST_LOOK, describe, maximise, refit, residuals
from fishinfer.models.sde.fitting.likelihood import Likelihood
from fishinfer.models.sde.fitting.problem import Problem, set_up
from fishinfer.models.sde.fitting.scoring import ROUGH, TOLERANCE, Solution
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics

METHODS = ("likelihood", "paper")
_QUICK = 1.5 * FIRST_LOOK  # frames


@dataclass(frozen=True, eq=False)
class Fitted:
    """A fit, with what calibration needs to go on from it. Only the likelihood has a solution."""

    fit: Fit
    problem: Problem
    solution: Solution | None


def fit(
    source: Any,
    model: str | Family = "separable",
    *,
    method: str = "likelihood",
    neighbourhood: str | None = None,
    fixed: Mapping[str, float] | None = None,
    published_form: bool = False,
    by: str | Sequence[str] = (),
    quick: bool = False,
    **options: Any,
) -> Fit:
    """Fit a model family to one or more recordings, pooled.

    Args:
        source: anything `read` or `preprocess` takes or returns.
        model: "separable", "speed-turn", "persistent-turn", or a family of your own.
        method: "likelihood", or "paper" for the family's published, and biased, recipe.
        neighbourhood: "all", "voronoi" or "nearest:K", with an optional ",blind=RADIANS".
        fixed: parameters to hold at given values. A term's name with 0 removes the term.
        published_form: leave out the optional terms, even where the data support them.
        by: "fish", "recording" or both, to add separate fits and their trends to `Fit.tables`.
        quick: use only a sample of the frames.
        options: for reading and cleaning, such as `fps` and `scale`.

    Example:
        >>> result = fishinfer.fit("tracks.csv", "speed-turn", fixed={"r_w": 1.8})
    """
    check_request(model, method, by)  # before any file is read
    return fit_batch(
        preprocess_all(source, **options),
        model,
        method=method,
        neighbourhood=neighbourhood,
        fixed=fixed,
        published_form=published_form,
        by=by,
        quick=quick,
    ).fit


def fit_batch(
    batch: Sequence[Kinematics],
    model: str | Family,
    *,
    method: str = "likelihood",
    neighbourhood: str | None = None,
    fixed: Mapping[str, float] | None = None,
    published_form: bool = False,
    by: str | Sequence[str] = (),
    quick: bool = False,
) -> Fitted:
    units = check_request(model, method, by)
    problem, most_frames = set_up(batch, model, neighbourhood, fixed), _QUICK if quick else math.inf
    if published_form or method == "paper":
        problem = problem.in_published_form()
    if method == "paper":
        from fishinfer.inference.fitting.paper import fit_as_published, with_recipe_tables

        solution, fit_one = None, partial(fit_as_published, most_frames=most_frames)
        result = with_recipe_tables(fit_one(problem), problem, most_frames)
    else:
        solution = maximise(problem, most_frames, ROUGH if quick else TOLERANCE)
        fit_one = partial(_fit_near, solution, most_frames=most_frames)
        result = replace(describe(problem, solution), residuals=residuals(problem, solution))
    result = with_separate_fits(with_closed_forms(result), problem, units, fit_one)
    return Fitted(result, problem, solution)


def check_request(model: str | Family, method: str, by: str | Sequence[str]) -> tuple[str, ...]:
    """Refuse what cannot be done, and return what is to be fitted separately."""
    if method not in METHODS:
        raise FishinferError(f"Unknown method {method!r}. Choose {' or '.join(METHODS)}.")
    family = get_family(model) if isinstance(model, str) else model
    if method == "paper" and not isinstance(family, SchoolFamily):
        from fishinfer.inference.fitting.paper import require_recipe

        require_recipe(family)
    return units_of(by)


def _fit_near(pooled: Solution, part: Problem, most_frames: float) -> Fit:
    """The likelihood's fit of part of the data, in the pooled fit's form so that they compare."""
    index, gains = part.layout.structure.index, part.layout.values(part.layout.start)
    absent = {term: 0.0 for term in part.layout.structure.terms if not gains[index[term]]}
    part = replace(part, layout=pooled.layout.fixing(absent))
    return describe(part, refit(Likelihood(part, most_frames), part, pooled, part.layout))
