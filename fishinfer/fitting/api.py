"""`fit`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from fishinfer.cleaning import preprocess_all
from fishinfer.errors import FishinferError
from fishinfer.fitting.estimate import FIRST_LOOK, describe, maximise, residuals
from fishinfer.fitting.problem import Problem, pose
from fishinfer.fitting.result import Fit
from fishinfer.fitting.scoring import Solution
from fishinfer.kinematics.result import Kinematics
from fishinfer.models.family import Family

METHODS = ("likelihood", "paper")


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
    if method not in METHODS:
        raise FishinferError(f"Unknown method {method!r}. Choose {' or '.join(METHODS)}.")
    problem = pose(batch, model, neighbourhood, fixed)
    if published_form or method == "paper":
        problem = problem.in_published_form()
    solution = maximise(problem, 1.5 * FIRST_LOOK if quick else math.inf)
    result = replace(describe(problem, solution), residuals=residuals(problem, solution))
    return Fitted(result, problem, solution)
