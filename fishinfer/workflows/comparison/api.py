"""`compare`."""

from collections.abc import Sequence
from typing import Any

from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.models.family import Family, fittable
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.workflows.comparison.ranking import rank
from fishinfer.workflows.comparison.result import Contrast, Ranking
from fishinfer.workflows.comparison.sets import contrast

FAMILIES = ("separable", "speed-turn", "persistent-turn")


def compare(
    source: Any,
    against: Any = None,
    *,
    models: str | Family | Sequence[str | Family] | None = None,
    neighbourhoods: str | Sequence[str] | None = None,
    quick: bool = False,
    **options: Any,
) -> Ranking | Contrast:
    """Rank families, neighbourhoods and terms on held-out data, or compare two sets of recordings.

    Args:
        source: anything `read` or `preprocess` takes or returns.
        against: a second set, such as the treatment. Both sets then get the same model, and its
            functions and parameters are compared, with each recording as one replicate.
        models: the families to rank; by default all three. For two sets, the one to use.
        neighbourhoods: those to rank; by default the usual ones. For two sets, the one to use.
        quick: use a smaller sample of the frames.
        options: for reading and cleaning, such as `fps` and `scale`.

    Example:
        >>> fishinfer.compare("group.csv").answers
        >>> fishinfer.compare(control_files, against=treated_files).different
    """
    families = list(dict.fromkeys(fittable(each) for each in _listed(models)))
    rules = list(dict.fromkeys(parse_neighbourhood(each) for each in _listed(neighbourhoods)))
    if against is None:
        families = families or [fittable(name) for name in FAMILIES]
        return rank(preprocess_all(source, **options), families, rules, quick)
    if len(families) > 1 or len(rules) > 1:
        raise FishinferError(
            "Two sets are compared under one model. Give at most one family and one neighbourhood."
        )
    sets = (preprocess_all(source, **options), preprocess_all(against, **options))
    family = families[0] if families else fittable(FAMILIES[0])
    return contrast(*sets, family, rules[0] if rules else None, quick)


def _listed(items: Any) -> list[Any]:
    return list(items) if isinstance(items, list | tuple) else [] if items is None else [items]
