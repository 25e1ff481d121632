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
from fishinfer.inference.held_out import Candidate, Split
from fishinfer.inference.term_effects import share_as_named
from fishinfer.measures.responses.terms import terms_that_strangers_show
from fishinfer.models.dataset import MOST_NEIGHBOURS
from fishinfer.models.tank_family import TankFamily
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.workflows.comparison.result import RANKING_COLUMNS, Ranking

_FRAMES, _QUICK_FRAMES = 100_000, 30_000  # on which each candidate is fitted
_BLIND = round(math.pi / 2, 4)  # the blind zone that Zienkiewicz et al. (2018) tried
BEST, TIED, WORSE, UNKNOWN = "best", "as good", "worse", "too few data"
NEEDED, NOT_NEEDED = "needed", "not needed"


def rank(
    batch: Sequence[Kinematics],
    families: Sequence[TankFamily],
    neighbourhoods: Sequence[Neighbourhood],
    quick: bool,
) -> Ranking:
    if len({batch[0].recording.dimensions in family.dimensions for family in families}) > 1:
        batch = [_flattened(tracks) for tracks in batch]
        notes = ["Depth was left out, because not every family has it."]
    else:
        notes = []
    fish = max(tracks.recording.fish for tracks in batch)
    first = neighbourhoods[0] if neighbourhoods else Neighbourhood("voronoi")
    batch = [tracks for tracks in batch if tracks.usable.any()] or batch
    split = Split(batch, _QUICK_FRAMES if quick else _FRAMES)
    rules = [first, *(r for r in neighbourhoods or _usual_neighbourhoods(fish) if r != first)]

    # A family can win by imitating the right neighbours with the wrong ones. So where other
    # neighbours do better, the families start afresh with those.
    rule = first
    for _ in range(2):
        candidates, failures = _families(split, families, rule)
        best, rows = _ranked("family", split, candidates)
        family = next(each for each in families if each.name == best.name)
        variants = [replace(best, name=str(rule))]
        for other in progress.track([r for r in rules if r != rule], "Trying neighbourhoods"):
            variants.append(split.fitted(str(other), family, other, best.estimate))
        best = split.best(variants)
        rule = best.estimate.model.neighbourhood
        if best is variants[0]:
            break
    notes += failures

    if fish > 1:
        if not neighbourhoods:
            for other in progress.track(_refinements(rule, batch), "Refining the neighbourhood"):
                variants.append(split.fitted(str(other), family, other, best.estimate))
        best, more = _ranked("neighbourhood", split, variants)
        term_rows, remarks = _against_strangers(list(_terms(split, family, best)), batch)
        rows += more + term_rows
        notes += remarks
        candidates += variants[1:]
    if stalled := [each.name for each in candidates if each.estimate.stalled]:
        notes.append(f"The fit of {listed(stalled)} did not converge, so it may rank too low.")
    model = best.estimate.model
    terms = [row[1] for row in rows if row[0] == "term"]
    return Ranking(
        table=pd.DataFrame(rows, columns=RANKING_COLUMNS),
        family=family.name,
        neighbourhood=str(model.neighbourhood),
        directions={term: share_as_named(model, term, batch) for term in terms},
        recordings=tuple(tracks.name for tracks in batch),
        fish=fish,
        notes=tuple(notes),
    )


def _families(
    split: Split, families: Sequence[TankFamily], rule: Neighbourhood
) -> tuple[list[Candidate], list[str]]:
    """Each family fitted with one neighbourhood, and a note on each that could not be."""
    candidates, failures = [], {}
    for family in progress.track(families, "Trying families"):
        try:
            candidates.append(split.fitted(family.name, family, rule))
        except FishinferError as error:
            failures[family.name] = error
    if not candidates:
        raise failures[families[0].name]
    return candidates, [f"The {n} family could not be fitted. {e}" for n, e in failures.items()]


def _ranked(
    question: str, split: Split, candidates: Sequence[Candidate]
) -> tuple[Candidate, list[tuple]]:
    """The best candidate, and every one's row against it."""
    best, rows = split.best(candidates), []
    for each in candidates:
        gap = split.difference(each, best)
        verdict = BEST if each is best else WORSE if gap.upper < 0 else TIED
        rows.append(
            (question, each.name, *astuple(gap), UNKNOWN if np.isnan(gap.score) else verdict)
        )
    return best, sorted(
        rows, key=lambda row: (row[-1] != BEST, -np.nan_to_num(row[2], nan=-np.inf))
    )


def _terms(split: Split, family: TankFamily, full: Candidate) -> Iterator[tuple]:
    """What each social term adds to the score of the model without it."""
    model = full.estimate.model
    terms = [t for t in family.social_terms if model.dimensions == 3 or t not in family.vertical]
    for term in progress.track(terms, "Removing terms"):
        without = split.fitted(term, family, model.neighbourhood, full.estimate, [term])
        gap = split.difference(full, without)
        verdict = UNKNOWN if np.isnan(gap.score) else NEEDED if gap.lower > 0 else NOT_NEEDED
        yield ("term", term, *astuple(gap), verdict)


def _against_strangers(
    rows: list[tuple], batch: Sequence[Kinematics]
) -> tuple[list[tuple], list[str]]:
    """The terms' rows, and notes on them. A social term can raise the score by mending a wrong
    model of the gait, even between fish that never met."""
    needed = [row[1] for row in rows if row[-1] == NEEDED]
    shown = terms_that_strangers_show(batch) if needed else {}
    notes = []
    if doubted := [term for term in needed if term in shown]:
        notes.append(
            f"The score favours {listed(doubted)}, but the fish do not clearly respond more to "
            "their neighbours than to the same neighbours at other times, so that does not count."
        )
    if any(row[-1] == NOT_NEEDED for row in rows):
        notes.append(
            "A term can go undetected because the model does not suit the fish. The responses "
            "command asks the same questions with no model."
        )
    return [(*row[:-1], NOT_NEEDED) if row[1] in doubted else row for row in rows], notes


def _usual_neighbourhoods(fish: int) -> list[Neighbourhood]:
    """Those that differ in a group of this size. Up to three fish all share a Voronoi edge."""
    rules = [Neighbourhood("nearest", k) for k in (1, 2, 3, 6) if k < fish - 1]
    if fish <= MOST_NEIGHBOURS + 1:
        rules += [Neighbourhood("all")] * (fish > 3)
        rules += [Neighbourhood("influential", k) for k in (1, 2) if k < fish - 1]
    return rules


def _refinements(rule: Neighbourhood, batch: Sequence[Kinematics]) -> list[Neighbourhood]:
    """The rule with a blind zone, and with a sum if the number of neighbours varies. Where it does
    not, a sum is only a mean with stronger terms."""
    others = {tracks.recording.fish - 1 for tracks in batch} - {0}
    if rule.kind == "voronoi" and max(others) > 2:
        varies = True
    else:
        most = rule.k if rule.kind in ("nearest", "influential") else math.inf
        varies = len({min(count, most) for count in others}) > 1
    return [replace(rule, blind_angle=_BLIND), *[replace(rule, summed=True)] * varies]


def _flattened(tracks: Kinematics) -> Kinematics:
    flat = {
        name: getattr(tracks, name)[..., :2]
        for name in ("measured", "position", "velocity", "acceleration")
    }
    recording = replace(tracks.recording, positions=tracks.recording.positions[..., :2])
    return replace(tracks, recording=recording, **flat)
