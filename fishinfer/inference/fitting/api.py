"""`fit`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.inference.fitting.closed_forms import with_closed_forms
from fishinfer.inference.fitting.separate import units_of, with_separate_fits
from fishinfer.models.estimate import FitData, FitOptions
from fishinfer.models.family import Family, fittable
from fishinfer.models.fit import Fit
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.cleaning import preprocess_all

METHODS = ("likelihood", "paper")
_QUICK = 60_000  # frames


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
    units, family = check_request(model, method, by), fittable(model)  # before any file is read
    rule = parse_neighbourhood(neighbourhood or family.neighbourhood)
    data, most_frames = (
        FitData(preprocess_all(source, **options), rule),
        _QUICK if quick else math.inf,
    )
    how = FitOptions(fixed=fixed or {}, published_form=published_form, most_frames=most_frames)
    if method == "paper":
        from fishinfer.inference.fitting.paper import fit_as_published

        result = fit_as_published(family, data, how, with_tables=True)
        fit_part = partial(fit_as_published, family, options=how)
    else:
        pooled = family.fit(data, replace(how, rough=quick))
        result = pooled.describe()
        fit_part = partial(_fit_near, family, replace(how, near=pooled))
    return with_separate_fits(with_closed_forms(result), data, units, fit_part)


def _fit_near(family: TankFamily, options: FitOptions, part: FitData) -> Fit:
    return family.fit(part, options).describe(detailed=False)


def check_request(model: str | Family, method: str, by: str | Sequence[str]) -> tuple[str, ...]:
    """Refuse what cannot be done, and return what is to be fitted separately."""
    if method not in METHODS:
        raise FishinferError(f"Unknown method {method!r}. Choose {' or '.join(METHODS)}.")
    if method == "paper":
        from fishinfer.inference.fitting.paper import require_recipe  # slow to load, with optax

        require_recipe(model if isinstance(model, Family) else fittable(model))
    fittable(model)
    return units_of(by)
