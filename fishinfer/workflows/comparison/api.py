"""`compare`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fishinfer.core.cluster import connected
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import parse_neighbourhood
from fishinfer.models.family import Family, fittable
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.io.write import PathLike
from fishinfer.workflows.comparison.contrast import Contrast, contrast
from fishinfer.workflows.comparison.design_table import read_design_table
from fishinfer.workflows.comparison.fits import Fitting
from fishinfer.workflows.comparison.power import Changes, changes_of
from fishinfer.workflows.comparison.ranking import rank
from fishinfer.workflows.comparison.result import Ranking
from fishinfer.workflows.comparison.trials import designed, two_sets
from fishinfer.workflows.workers import working

FAMILIES = ("separable", "speed-turn", "persistent-turn")
NO_MODEL = "none"


def compare(
    source: object = None,
    against: object = None,
    *,
    design: PathLike | pd.DataFrame | None = None,
    models: str | Family | Sequence[str | Family] | None = None,
    neighbourhoods: str | Sequence[str] | None = None,
    quick: bool = False,
    detect: Changes = None,
    scheduler: str | None = None,
    output: PathLike | None = None,
    **options: Any,
) -> Ranking | Contrast:
    """Compare groups of recordings, or rank families, neighbourhoods and terms on held-out data.

    Args:
        source: anything `read` or `preprocess` takes or returns. With `design`, only the folder of
            the files, if they are not beside the table.
        against: a second set, such as the treatment. Each recording is then one replicate.
        design: a table with a row for each file: `file`, `group`, a `subject` if the same fish
            were tested again, and any covariates.
        models: the families to rank; by default separable, speed-turn and persistent-turn. For
            groups, the one to fit to each recording, or "none"; by default separable with
            `against`, and none with `design`.
        neighbourhoods: those to rank; by default the usual ones. For groups, the one to use.
        quick: use a smaller sample of the frames.
        detect: for groups, changes for which to count the trials needed: "30%" or "alignment=3".
        scheduler: for groups, the address of a Dask scheduler. By default local cores are used.
        output: a folder for the results. Recordings already finished there are not done again.
        options: for reading and cleaning, such as `fps` and `scale`.

    Returns:
        A `Ranking` for one set of recordings, and a `Contrast` for groups.

    Example:
        >>> fishinfer.compare("group.csv").answers
        >>> fishinfer.compare(control_files, against=treated_files).effects.answers
        >>> fishinfer.compare(design="experiment.csv").trials_needed("25%")
    """
    if against is not None and design is not None:
        raise FishinferError("--against and --design both say what to compare. Give one of them.")
    if source is None and design is None:
        raise FishinferError("There is nothing to compare. Give files, or a table with --design.")
    result: Ranking | Contrast
    if against is None and design is None:
        if detect or scheduler:
            flag = "--detect" if detect else "--scheduler"
            raise FishinferError(f"{flag} is for comparing groups. Add --against or --design.")
        families = list(dict.fromkeys(map(fittable, _listed(models) or FAMILIES)))
        rules = list(dict.fromkeys(map(parse_neighbourhood, _listed(neighbourhoods))))
        result = rank(preprocess_all(source, **options), families, rules, quick)
    else:
        names = _listed(models) or [FAMILIES[0] if design is None else NO_MODEL]
        fitting, changes = _fitting(names, _listed(neighbourhoods), quick), changes_of(detect)
        if scheduler:
            with connected(scheduler):  # a wrong address is refused before the reading
                pass
        trials = (
            two_sets(source, against, options)
            if design is None
            else designed(read_design_table(design, _folders(source)), options)
        )
        with working(output, scheduler):
            result = contrast(trials, fitting, changes)
    if output is not None:
        result.save(output)
    return result


def _fitting(models: list[str | Family], neighbourhoods: list[str], quick: bool) -> Fitting | None:
    families = {None if str(each).lower() == NO_MODEL else fittable(each) for each in models}
    rules = set(map(parse_neighbourhood, neighbourhoods))
    if len(families) > 1 or len(rules) > 1:
        raise FishinferError(
            "Two sets are compared under one model. Give at most one family and one neighbourhood."
        )
    if (family := families.pop()) is None:
        if rules:
            raise FishinferError("--neighbourhood is for a fitted model. Add --model separable.")
        return None
    return Fitting(
        family, parse_neighbourhood(rules.pop() if rules else family.neighbourhood), quick
    )


def _folders(source: object) -> list[Path]:
    items = _listed(source)
    if not all(isinstance(item, str | os.PathLike) and Path(item).is_dir() for item in items):
        raise FishinferError(
            "The design table names the files. Give at most the folder that holds them."
        )
    return [Path(str(item)) for item in items]


def _listed(items: object) -> list:
    return list(items) if isinstance(items, list | tuple) else [] if items is None else [items]
