"""The likelihood method: from a problem to its solution, and from that to a `Fit`."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.core import progress
from fishinfer.core.arrays import Floats
from fishinfer.core.wording import listed
from fishinfer.models.dataset import datasets_of
from fishinfer.models.estimate import Estimate, FitData, FitOptions
from fishinfer.models.fit import Fit, Residuals, TermTest
from fishinfer.models.sde.equations import Equations
from fishinfer.models.sde.fitting.layout import Layout
from fishinfer.models.sde.fitting.likelihood import Likelihood
from fishinfer.models.sde.fitting.penalties import first_penalty
from fishinfer.models.sde.fitting.problem import Problem, set_up
from fishinfer.models.sde.fitting.scoring import ROUGH, TOLERANCE, Objective, Solution, solve
from fishinfer.models.sde.fitting.tables import function_table, parameter_table
from fishinfer.models.sde.fitting.uncertainty import Uncertainty, held_out_support, term_p_value

FIRST_LOOK = 40_000  # frames on which the first, long, steps are taken
_CLEARLY_BETTER = 6.0  # nats; with less, trying several starts would find terms by chance
_MOST = 0.7  # share of the swimming below which a reader is told what was left out
_LITTLE = 600.0  # s of swimming below which results are only indicative


@dataclass(frozen=True, eq=False)
class FilterEstimate(Estimate):
    problem: Problem
    solution: Solution

    def describe(self, detailed: bool = True) -> Fit:
        fit = describe(self.problem, self.solution)
        return replace(fit, residuals=residuals(self.problem, self.solution)) if detailed else fit

    def log_densities(self, data: FitData, most_frames: float = math.inf) -> list[Floats]:
        unseen = replace(self.problem, datasets=datasets_of(data))
        rows = Likelihood(unseen, most_frames).by_row(self.solution.layout, self.solution.vector)
        return [r.reshape(-1, d.frames).T for r, d in zip(rows, unseen.datasets, strict=True)]

    def without_data(self) -> Estimate:
        scores = replace(self.solution.scores, log_likelihood=np.zeros(0))
        problem, solution = (
            replace(self.problem, datasets=()),
            replace(self.solution, scores=scores),
        )
        return replace(self, problem=problem, solution=solution)


def estimate(family: Equations, data: FitData, options: FitOptions) -> FilterEstimate:
    problem, tolerance = set_up(family, data, options.fixed), ROUGH if options.rough else TOLERANCE
    if isinstance(options.near, FilterEstimate):
        solution = _near(problem, options.near.solution, options, tolerance)
    else:
        problem = problem.in_published_form() if options.published_form else problem
        solution = maximise(problem, options.most_frames, tolerance)
    model = replace(solution.layout.model(solution.vector), neighbourhood=data.neighbourhood)
    freedom = int(solution.layout.free.sum())
    return FilterEstimate(model, freedom, solution.remaining > 1, problem, solution)


def _near(problem: Problem, near: Solution, options: FitOptions, tolerance: float) -> Solution:
    likelihood = Likelihood(problem, options.most_frames, settle_at=1 + options.shrink)
    with progress.task("Refitting the model", 1) as advance:
        told = progress.converging(advance, 1)
        if options.shrink:
            weights, centre = near.penalty.weights, near.vector[near.layout.free]
            penalty = replace(near.penalty, centre=centre, limits=np.array([weights, weights]))
            return solve(
                likelihood, near.layout, near.vector, penalty, tolerance=tolerance / 2, on_pass=told
            )
        own = problem.layout
        absent = [term for term in own.structure.terms if not own.start[own.structure.index[term]]]
        layout = near.layout.fixing(dict.fromkeys(absent, 0.0))
        return refit(likelihood, problem, near, layout, tolerance=tolerance, on_pass=told)


def maximise(
    problem: Problem, most_frames: float = math.inf, tolerance: float = TOLERANCE
) -> Solution:
    """Fit on at most `most_frames`, keeping the optional terms that held-out blocks support."""
    title = f"Fitting the {problem.layout.structure.family.name} model"
    # The matrices are small, and BLAS threads that wait for a busy core cost far more than they do.
    with progress.task(title, 1) as advance, threadpool_limits(1):
        stage = partial(progress.converging, advance)
        rough = _first_look(problem, min(FIRST_LOOK, most_frames), lambda part: stage(0.4 * part))
        layout, whole = rough.layout, Likelihood(problem, most_frames)
        optional = [
            name
            for name in layout.structure.family.optional
            if layout.free[layout.structure.index[name]]
        ]
        limit, told = (1.0, stage(0.2)) if optional else (tolerance, stage(0.6))
        solution = solve(whole, layout, rough.vector, rough.penalty, tolerance=limit, on_pass=told)
        if optional:
            unsupported = [name for name in optional if not held_out_support(solution, name)]
            smaller = layout.fixing(dict.fromkeys(unsupported, 0.0))
            solution = refit(
                whole, problem, solution, smaller, tolerance=tolerance, on_pass=stage(0.4)
            )
    return solution


def _first_look(
    problem: Problem, frames: float, stage: Callable[[float], Callable[[float], None]]
) -> Solution:
    """A rough solution on a sample, from the family's start unless another does clearly better."""
    sample = Likelihood(problem, frames, settle_at=5)
    other_starts = problem.layout.structure.family.other_starts(problem.scales)

    def from_start(layout: Layout) -> Solution:
        penalty, told = first_penalty(layout, problem.scales), stage(1 / (1 + len(other_starts)))
        return solve(sample, layout, layout.start, penalty, tolerance=0.5, on_pass=told)

    first = best = from_start(problem.layout)
    needed = _CLEARLY_BETTER * first.scores.dispersion
    for values in other_starts:
        other = from_start(problem.layout.starting(values))
        gain = np.nansum(other.scores.log_likelihood - first.scores.log_likelihood)
        if gain > needed:
            best, needed = other, gain
    return best


def refit(
    objective: Objective, problem: Problem, near: Solution, layout: Layout, **limits: Any
) -> Solution:
    """Solve for other data, or with more held still, starting from a solution nearby."""
    penalty = first_penalty(layout, problem.scales).with_weights_of(near.penalty)
    start = np.where(layout.free, near.vector, layout.start)
    return solve(objective, layout, start, penalty, **limits)


def describe(problem: Problem, solution: Solution, method: str = "likelihood") -> Fit:
    """The model, tables, tests and caveats of a solution."""
    layout, uncertainty = solution.layout, Uncertainty.of(solution)
    model = layout.model(solution.vector)
    provenance = {**model.provenance, "method": method, "converged": solution.converged}
    terms = tuple(
        TermTest(term, term_p_value(solution, term), _strength(problem, solution, [term]))
        for term in layout.structure.terms
        if layout.members(term).any()
    )
    return Fit(
        model=replace(model, provenance=provenance),
        method=method,
        converged=solution.converged,
        parameters=parameter_table(problem, solution, uncertainty),
        functions=function_table(problem, solution, uncertainty),
        seconds=solution.scores.seconds,
        terms=terms,
        notes=(*problem.notes, *_notes(problem, solution, uncertainty)),
    )


def residuals(problem: Problem, solution: Solution) -> Residuals:
    """The prediction errors in a sample of the recordings that share the first one's frame rate."""
    layout, fps = solution.layout, problem.datasets[0].fps
    alike = replace(problem, datasets=[t for t in problem.datasets if math.isclose(t.fps, fps)])
    terms = [term for term in layout.structure.terms if layout.members(term).any()]
    gains = np.array([layout.structure.index[term] for term in terms], int)
    outputs = Likelihood(alike, FIRST_LOOK).outputs(layout, solution.vector, gains, detailed=True)
    scored = np.concatenate([np.isfinite(output.log_likelihood).T.ravel() for output in outputs])
    errors, effects = (
        np.hstack(
            [
                getattr(t, part).transpose(1, 2, 0).reshape(-1, t.log_likelihood.size)
                for t in outputs
            ]
        )
        for part in ("errors", "effects")
    )
    effects = effects[:, scored] * solution.vector[gains, None]
    names = ("along", "across", "vertical")
    return Residuals(
        fps,
        dict(zip(names, np.where(scored, errors[1:], np.nan), strict=False)),
        {t: np.c_[e, e + errors[0, scored]] for t, e in zip(terms, effects, strict=True)},
        "SD",
    )


def _strength(problem: Problem, solution: Solution, terms: Sequence[str]) -> float:
    """The root-mean-square acceleration that some terms cause together."""
    family, model = solution.layout.structure.family, solution.layout.model(solution.vector)
    force = np.sum([family.term_force(term, model, problem.senses) for term in terms], 0)
    # The turning of a fish that has nearly stopped can be unbounded, and is not what is meant.
    moving = problem.senses.body.speed > 0.1 * problem.scales.speed
    return float(np.sqrt((force[:, moving] ** 2).sum(axis=0).mean()))


def _notes(problem: Problem, solution: Solution, uncertainty: Uncertainty) -> list[str]:
    layout, scores, notes = solution.layout, solution.scores, []
    if not solution.converged:
        notes.append(
            f"The fit did not converge: after {solution.passes} passes its estimates were still "
            f"moving by {math.sqrt(solution.remaining):.1f} standard errors. Do not rely on them; "
            "try another family, or fix the parameters that are flagged."
        )
    if scores.seconds < _LITTLE:
        notes.append(
            f"Only {scores.seconds / 60:.1f} minutes of swimming could be used, so the estimates "
            "are a first indication at best."
        )
    tracked = sum(dataset.focal.sum() / dataset.fps for dataset in problem.datasets)
    if scores.seconds < _MOST * scores.share * tracked:
        notes.append(
            f"The fit rests on {scores.seconds / scores.share / tracked:.0%} of the swimming. "
            "In the rest a fish was near the wall, was too slow to have a heading, had just been "
            "found again, or had a neighbour that was lost."
        )
    if uncertainty.between is not None:
        notes.append(
            f"The {uncertainty.recordings} recordings differ by more than chance. The intervals "
            "are for the mean of such recordings, and more recordings would narrow them most."
        )
    elif uncertainty.recordings == 1:
        notes.append("With one recording, the intervals describe these fish and not their species.")
    if scores.dispersion > 2:
        notes.append(
            f"The fish vary {scores.dispersion:.0f} times more from block to block than this "
            "model allows, so it describes them only in part. The intervals are widened to match."
        )
    structure = layout.structure
    walls = [term for term in structure.family.wall_terms if term in structure.terms]
    apart = [_strength(problem, solution, [term]) for term in walls]
    if len(walls) > 1 and _strength(problem, solution, walls) < 0.7 * max(apart):
        notes.append(
            f"The terms {listed(walls)} largely cancel. Fish that keep along the wall show only "
            "their sum, so do not read either alone."
        )
    kept = [name for name in structure.family.optional if layout.free[structure.index[name]]]
    if kept:
        notes.append(
            f"Held-out data support these additions to the published form: {', '.join(kept)}."
        )
    return notes
