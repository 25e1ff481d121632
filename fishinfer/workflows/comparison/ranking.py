"""Three questions in turn: which family, which neighbours, and which social terms."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

import numpy as np
import pandas as pd

from fishinfer.core import progress
from fishinfer.core.errors import FishinferError
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.core.wording import listed
from fishinfer.inference.term_effects import share_as_named
from fishinfer.models.sde.family import SwimmingFamily
from fishinfer.models.sde.fitting.dataset import MOST_NEIGHBOURS, Dataset
from fishinfer.models.sde.fitting.problem import set_up
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.comparison.held_out import Candidate, Split
from fishinfer.workflows.comparison.result import RANKING_COLUMNS, Ranking

_FRAMES, _QUICK_FRAMES = 100_000, 30_000  # on which each candidate is fitted
_BLIND = round(math.pi / 2, 4)  # the blind zone that Zienkiewicz et al. (2018) tried
_SHARED_SLOTS = 12
BEST, TIED, WORSE, UNKNOWN = "best", "as good", "worse", "too few data"


def rank(
    batch: Sequence[Kinematics],
    families: Sequence[SwimmingFamily],
    neighbourhoods: Sequence[Neighbourhood],
    quick: bool,
) -> Ranking:
    if len({batch[0].recording.dimensions in family.states for family in families}) > 1:
        batch = [_flattened(tracks) for tracks in batch]
        notes = ["Depth was left out, because not every family has it."]
    else:
        notes = []
    fish = max(tracks.recording.fish for tracks in batch)
    first = neighbourhoods[0] if neighbourhoods else Neighbourhood("voronoi")
    datasets = [_widened(dataset) for dataset in set_up(batch, families[0], first).datasets]
    batch = [dataset.tracks for dataset in datasets]
    split = Split(datasets, _QUICK_FRAMES if quick else _FRAMES)
    rules = [first, *(r for r in neighbourhoods or _usual_neighbourhoods(fish) if r != first)]

    # A family can win by imitating the right neighbours with the wrong ones. So where other
    # neighbours do better, the families start afresh with those.
    rule = first
    for _ in range(2):
        candidates, failures = _families(split, families, datasets, rule)
        best, rows = _ranked("family", split, candidates)
        family_name, variants = best.name, [replace(best, name=str(rule))]
        for other in progress.track([r for r in rules if r != rule], "Trying neighbourhoods"):
            variants.append(_with_neighbours(split, best, other))
        best = _ranked("", split, variants)[0]
        rule = best.problem.datasets[0].neighbourhood
        if best is variants[0]:
            break
    notes += failures

    if fish > 1:
        if not neighbourhoods:
            variants.append(_with_neighbours(split, best, replace(rule, blind_angle=_BLIND)))
        best, more = _ranked("neighbourhood", split, variants)
        rows += more + list(_terms(split, best))
        candidates += variants[1:]
    if stalled := [each.name for each in candidates if each.solution.remaining > 1]:
        notes.append(f"The fit of {listed(stalled)} did not converge, so it may rank too low.")
    rule = best.problem.datasets[0].neighbourhood
    model = replace(best.solution.layout.model(best.solution.vector), neighbourhood=rule)
    terms = [row[1] for row in rows if row[0] == "term"]
    return Ranking(
        table=pd.DataFrame(rows, columns=RANKING_COLUMNS),
        family=family_name,
        neighbourhood=str(rule),
        directions={term: share_as_named(model, term, batch) for term in terms},
        recordings=tuple(tracks.name for tracks in batch),
        fish=fish,
        notes=tuple(notes),
    )


def _families(
    split: Split,
    families: Sequence[SwimmingFamily],
    datasets: Sequence[Dataset],
    rule: Neighbourhood,
) -> tuple[list[Candidate], list[str]]:
    """Each family fitted with one neighbourhood, and a note on each that could not be."""
    if datasets[0].neighbourhood != rule:
        datasets = [_widened(dataset.with_neighbourhood(rule)) for dataset in datasets]
    batch, candidates, failures = [dataset.tracks for dataset in datasets], [], {}
    for family in families:
        try:
            candidates.append(
                split.fitted(family.name, set_up(batch, family, rule, datasets=datasets))
            )
        except FishinferError as error:
            failures[family.name] = error
    if not candidates:
        raise failures[families[0].name]
    return candidates, [f"The {n} family could not be fitted. {e}" for n, e in failures.items()]


def _ranked(
    question: str, split: Split, candidates: Sequence[Candidate]
) -> tuple[Candidate, list[tuple]]:
    """The best scorer, unless a simpler candidate is as good, and every one's row against it."""
    top = candidates[0]
    for each in candidates[1:]:
        top = each if split.difference(each, top).score > 0 else top
    tied = [each for each in candidates if each is top or split.difference(each, top).upper >= 0]
    simplest = min(map(_complexity, tied))
    best = top if _complexity(top) == simplest else None
    for each in (each for each in tied if _complexity(each) == simplest):
        best = each if best is None or split.difference(each, best).score > 0 else best
    assert best is not None
    rows = []
    for each in candidates:
        gap = split.difference(each, best)
        verdict = BEST if each is best else WORSE if gap.upper < 0 else TIED
        rows.append(
            (question, each.name, *astuple(gap), UNKNOWN if np.isnan(gap.score) else verdict)
        )
    return best, sorted(
        rows, key=lambda row: (row[-1] != BEST, -np.nan_to_num(row[2], nan=-np.inf))
    )


def _complexity(candidate: Candidate) -> int:
    return candidate.freedom + bool(candidate.problem.datasets[0].neighbourhood.blind_angle)


def _terms(split: Split, full: Candidate) -> Iterator[tuple]:
    """What each social term adds to the score of the model without it."""
    layout = full.solution.layout
    terms = [
        term for term in layout.structure.family.social_terms if term in layout.structure.terms
    ]
    for term in progress.track(terms, "Removing terms"):
        without = split.refitted(term, full.problem, full, layout.fixing({term: 0.0}))
        gap = split.difference(full, without)
        verdict = UNKNOWN if np.isnan(gap.score) else "needed" if gap.lower > 0 else "not needed"
        yield ("term", term, *astuple(gap), verdict)


def _usual_neighbourhoods(fish: int) -> list[Neighbourhood]:
    """Those that differ in a group of this size. Up to three fish all share a Voronoi edge."""
    nearest = [Neighbourhood("nearest", k) for k in (1, 2, 3, 6) if k < fish - 1]
    return [*nearest, *([Neighbourhood("all")] if 3 < fish <= MOST_NEIGHBOURS + 1 else ())]


def _with_neighbours(split: Split, near: Candidate, rule: Neighbourhood) -> Candidate:
    datasets = tuple(
        _widened(dataset.with_neighbourhood(rule)) for dataset in near.problem.datasets
    )
    return split.refitted(
        str(rule), replace(near.problem, datasets=datasets), near, near.solution.layout
    )


def _widened(dataset: Dataset) -> Dataset:
    """With as many slots for neighbours as other rules need, so that all share compiled code."""
    spare = min(dataset.tracks.recording.fish - 1, _SHARED_SLOTS) - dataset.neighbours.shape[1]
    padding = [(0, 0), (0, max(spare, 0))]
    return replace(dataset, neighbours=np.pad(dataset.neighbours, padding, constant_values=-1))


def _flattened(tracks: Kinematics) -> Kinematics:
    flat = {
        name: getattr(tracks, name)[..., :2]
        for name in ("measured", "position", "velocity", "acceleration")
    }
    recording = replace(tracks.recording, positions=tracks.recording.positions[..., :2])
    return replace(tracks, recording=recording, **flat)
