"""`fit`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.core.memory import release_memory
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.core.wording import listed
from fishinfer.inference.fitting.closed_forms import with_closed_forms
from fishinfer.inference.fitting.selection import AUTO, select_family, suggestion
from fishinfer.inference.fitting.separate import units_of, with_separate_fits
from fishinfer.measures.responses.terms import terms_that_strangers_show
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
        model: "separable", "speed-turn", "persistent-turn", "burst-coast", "learned", or a family
            of your own. "auto" takes the readable one that best predicts held-out swimming, and
            gives its reason in `Fit.family_note` and its scores in `Fit.tables["families"]`.
        method: "likelihood", or "paper" for the family's published, and biased, recipe.
        neighbourhood: "all", "voronoi", "nearest:K" or "influential:K", with an optional ",sum"
            and ",blind=RADIANS".
        fixed: parameters to hold at given values. A term's name with 0 removes the term.
        published_form: fit the paper's equations, without what fishinfer adds to them.
        by: "fish", "recording" or both, to add separate fits and their trends to `Fit.tables`.
        quick: use only a sample of the frames.
        options: for reading and cleaning, such as `fps` and `scale`.

    Example:
        >>> result = fishinfer.fit("tracks.csv", "speed-turn", fixed={"r_w": 1.8})
    """
    units = check_request(model, method, by)  # before any file is read
    rule = parse_neighbourhood(neighbourhood) if neighbourhood else None
    batch = preprocess_all(source, **options)
    release_memory()
    most_frames = _QUICK if quick else math.inf
    how = FitOptions(fixed=fixed or {}, published_form=published_form, most_frames=most_frames)
    if _is_auto(model):
        family, family_note, scores = select_family(batch, rule, how)
        tables = {"families": scores}
    else:
        family, tables = fittable(model), {}
        family_note = suggestion(family, batch)
    data = FitData(batch, rule or parse_neighbourhood(family.neighbourhood))
    if method == "paper":
        from fishinfer.inference.fitting.paper import fit_as_published

        result = fit_as_published(family, data, how, with_tables=True)
        fit_part = partial(fit_as_published, family, options=how)
    else:
        pooled = family.fit(data, replace(how, rough=quick))
        result = pooled.describe()
        fit_part = partial(_fit_near, family, replace(how, near=pooled))
    release_memory()
    found = any(test.detected and test.term in family.social_terms for test in result.terms)
    chances = terms_that_strangers_show(batch) if found else {}
    result = replace(result, tables={**result.tables, **tables}, family_note=family_note)
    return with_separate_fits(
        with_closed_forms(_against_strangers(result, chances)),
        data,
        units,
        lambda part: _against_strangers(fit_part(part), chances),
    )


def _fit_near(family: TankFamily, options: FitOptions, part: FitData) -> Fit:
    return family.fit(part, options).describe(detailed=False)


def _against_strangers(fit: Fit, chances: Mapping[str, float]) -> Fit:
    """A likelihood trusts its model of the gait. Where that is wrong, a social term can earn its
    place by mending it, even between fish that never met. `chances` are the p values of the terms
    that the fish show no more than strangers do."""
    doubted = [test.term for test in fit.terms if test.detected and test.term in chances]
    if not doubted:
        return fit
    note = (
        f"The likelihood favours {listed(doubted)}, but the fish do not clearly respond more to "
        "their neighbours than to the same neighbours at other times. So that is not counted as "
        "detected, and its estimates are no evidence of an interaction."
    )
    terms = (replace(t, p_value=chances[t.term]) if t.term in doubted else t for t in fit.terms)
    return replace(fit, terms=tuple(terms), notes=(*fit.notes, note))


def _is_auto(model: str | Family) -> bool:
    return isinstance(model, str) and model.lower() == AUTO


def check_request(model: str | Family, method: str, by: str | Sequence[str]) -> tuple[str, ...]:
    """Refuse what cannot be done, and return what is to be fitted separately."""
    if method not in METHODS:
        raise FishinferError(f"Unknown method {method!r}. Choose {' or '.join(METHODS)}.")
    if _is_auto(model):
        if method == "paper":
            raise FishinferError(
                "--model auto compares likelihoods, and --method paper has none. Name a family, or "
                "leave out --method."
            )
        return units_of(by)
    if method == "paper":
        from fishinfer.inference.fitting.paper import require_recipe  # slow to load, with optax

        require_recipe(model if isinstance(model, Family) else fittable(model))
    fittable(model)
    return units_of(by)
