"""Penalised maximum likelihood, for equations in which each function is linear in its unknowns.

JAX differentiates a row's log likelihood by the values of the functions, and the bases carry that
to the unknowns. The outer products of those scores stand in for the Hessian (Berndt et al. 1974).
How smooth each function is comes from the data too (Wood and Fasiolo 2017).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from fishinfer.core import progress
from fishinfer.core.arrays import Array, Floats
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.form import Outcomes, Values
from fishinfer.models.burst_coast.observations import Sample
from fishinfer.models.burst_coast.unknowns import Unknown
from fishinfer.models.curves import Curve

LogLikelihood = Callable[[Values, Cues, Outcomes], Array]
_CHUNK = 2048  # rows in one compiled call: fixed, so that no amount of data compiles again
_MOST_STEPS = 120
_SMOOTHING_ROUNDS = 2
_SMOOTHING = (0.03, 300.0)  # the range of the factor on a function's penalty


@dataclass(frozen=True, eq=False)
class Maximum:
    """The estimates of one decision.

    Attributes:
        vector: the unknowns, end to end.
        smoothing: the factor on each one's penalty.
        covariance: of `vector`, from the scatter between blocks of time and between recordings.
        remaining: the gain in log likelihood that a further step promised.
        freedom: the effective number of unknowns.
    """

    unknowns: tuple[Unknown, ...]
    vector: Floats
    smoothing: Floats
    covariance: Floats
    blocks: int
    remaining: float
    freedom: float

    def find(self, name: str) -> tuple[Unknown, int]:
        """An unknown, and where its numbers start in `vector`."""
        k = [each.name for each in self.unknowns].index(name)
        return self.unknowns[k], sum(len(each.start) for each in self.unknowns[:k])

    def values(self, vector: Floats | None = None) -> dict[str, Curve | float]:
        parts = _split(self.unknowns, self.vector if vector is None else vector)
        return {
            each.name: each.stored(part) for each, part in zip(self.unknowns, parts, strict=True)
        }


class Evidence(NamedTuple):
    """The log likelihood, its scores (blocks, unknowns), and the information."""

    log_likelihood: float
    scores: Floats
    information: Floats


class Regression:
    """A likelihood and its rows. `constants` are the values that are not estimated."""

    def __init__(
        self,
        log_likelihood: LogLikelihood,
        unknowns: Sequence[Unknown],
        constants: Mapping[str, float],
        sample: Sample,
    ) -> None:
        self.unknowns, self._scored = tuple(unknowns), _compiled_scores(log_likelihood)
        self._constants = {name: np.float64(value) for name, value in constants.items()}
        _, first, block = np.unique(sample.block, return_index=True, return_inverse=True)
        self.counts, self.recordings = np.bincount(block, sample.weight), sample.recording[first]
        self._chunks = [
            (chunk, [each.basis(chunk.cues) for each in unknowns])
            for chunk in _chunks(sample._replace(block=block))
        ]

    def __call__(self, vector: Floats) -> Evidence:
        parts = _split(self.unknowns, vector)
        total, scores = 0.0, np.zeros((len(self.counts), len(vector)))
        information = np.zeros((len(vector), len(vector)))
        for chunk, bases in self._chunks:
            terms = list(zip(self.unknowns, parts, bases, strict=True))
            values = {each.name: each.value(part, basis) for each, part, basis in terms}
            each_row, slopes = self._scored(values, self._constants, chunk.cues, chunk.outcomes)
            rows = np.vstack([u.scores(part, b, slopes[u.name]) for u, part, b in terms])
            weighted, starts = rows * chunk.weight.astype(np.float32), _starts(chunk.block)
            total += chunk.weight @ each_row
            np.add.at(scores, chunk.block[starts], np.add.reduceat(weighted, starts, axis=1).T)
            information += weighted @ rows.T
        return Evidence(float(total), scores, information)


def maximise(
    likelihood: Regression,
    tolerance: float,
    near: Maximum | None,
    shrink: bool,
    advance: progress.Advance,
) -> Maximum:
    """Climb until a step promises less than `tolerance` in log likelihood.

    `near` gives the start and the smoothing. With `shrink` the penalties also draw towards it.
    `advance` is given shares of the work that add up to 1.
    """
    unknowns = likelihood.unknowns
    centre = np.concatenate([each.start for each in unknowns])
    vector = centre
    smoothing: Floats = np.ones(len(unknowns))
    if near is not None:
        parts = zip(near.unknowns, _split(near.unknowns, near.vector), near.smoothing, strict=True)
        known = {each.name: (part, factor) for each, part, factor in parts}
        starts, factors = zip(*(known.get(u.name, (u.start, 1.0)) for u in unknowns), strict=True)
        vector, smoothing = np.concatenate(starts), np.array(factors)
        centre = vector if shrink else centre
    evidence = likelihood(vector)
    rounds = 1 if near else 1 + _SMOOTHING_ROUNDS
    for rounds_left in reversed(range(rounds)):
        penalty = block_diag(*(f * u.penalty for f, u in zip(smoothing, unknowns, strict=True)))
        enough = 10 * tolerance if rounds_left else tolerance
        after_pass = progress.converging(advance, 1 / rounds)
        vector, evidence, remaining = _climb(
            likelihood, vector, evidence, centre, penalty, enough, after_pass
        )
        inverse = np.linalg.inv(evidence.information + penalty)
        freedom = np.diag(inverse @ evidence.information)
        if rounds_left:
            smoothing = _smoothing(unknowns, vector - centre, freedom)
    covariance = inverse @ (_score_variance(likelihood, evidence) + penalty) @ inverse
    blocks = len(likelihood.counts)
    return Maximum(unknowns, vector, smoothing, covariance, blocks, remaining, float(freedom.sum()))


def _climb(
    likelihood: Regression,
    vector: Floats,
    evidence: Evidence,
    centre: Floats,
    penalty: Floats,
    tolerance: float,
    after_pass: Callable[[float], None],
) -> tuple[Floats, Evidence, float]:
    """Levenberg and Marquardt's damped steps."""

    def height(vector: Floats, evidence: Evidence) -> float:
        return evidence.log_likelihood - float((vector - centre) @ penalty @ (vector - centre)) / 2

    damping, gain = 1e-3, np.inf
    for _ in range(_MOST_STEPS):
        slope = evidence.scores.sum(axis=0) - penalty @ (vector - centre)
        curvature = evidence.information + penalty
        step = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), slope)
        gain = float(slope @ step / 2)
        after_pass(gain / tolerance)
        if gain < tolerance:
            break
        tried = likelihood(vector + step)
        achieved = height(vector + step, tried) - height(vector, evidence)
        if achieved > 0 and np.isfinite(tried.information).all():
            vector, evidence = vector + step, tried
        damping = damping / 4 if achieved > gain / 2 else damping * 4 + 1e-5
    return vector, evidence, gain


def _smoothing(unknowns: Sequence[Unknown], offset: Floats, freedom: Floats) -> Floats:
    """Each function's effective unknowns over its roughness, which is Fellner and Schall's rule."""
    parts = zip(unknowns, _split(unknowns, offset), _split(unknowns, freedom), strict=True)
    return np.array(
        [
            np.clip(used.sum() / (part @ u.penalty @ part + 1e-12), *_SMOOTHING)
            if len(part) > 1
            else 1.0
            for u, part, used in parts
        ]
    )


def _score_variance(likelihood: Regression, evidence: Evidence) -> Floats:
    """From the blocks, widened where recordings differ by more than their blocks would suggest."""
    shares, blocks = likelihood.counts / likelihood.counts.sum(), len(likelihood.counts)
    deviations = evidence.scores - np.outer(shares, evidence.scores.sum(axis=0))
    # Few blocks can agree by luck, so the information counts as a few more.
    variance = (blocks * deviations.T @ deviations + 5 * evidence.information) / (blocks + 4)
    chosen = likelihood.recordings == np.unique(likelihood.recordings)[:, None]
    if len(chosen) == 1:
        return variance
    among = ((chosen @ deviations) ** 2).sum(axis=0) / (1 - ((chosen @ shares) ** 2).sum())
    informed = np.diag(variance) > 0
    return variance * max(float(np.median(among[informed] / np.diag(variance)[informed])), 1.0)


@cache
def _compiled_scores(log_likelihood: LogLikelihood) -> Callable:
    def scored(values: dict, constants: dict, cues: Cues, outcomes: Outcomes) -> tuple:
        rows, back = jax.vjp(lambda v: log_likelihood(constants | v, cues, outcomes), values)
        return rows, back(jnp.ones_like(rows))[0]

    return compiled(scored)


def _chunks(sample: Sample) -> Iterator[Sample]:
    count = len(sample.weight)
    order = np.argsort(sample.block, kind="stable")
    for start in range(0, count, _CHUNK):
        rows = np.arange(start, start + _CHUNK)
        chunk = sample.take(order[np.minimum(rows, count - 1)])
        yield chunk._replace(weight=chunk.weight * (rows < count))


def _starts(labels: Array) -> Array:
    return np.flatnonzero(np.diff(labels, prepend=-1))


def _split(unknowns: Sequence[Unknown], vector: Floats) -> list[Floats]:
    ends = accumulate((len(each.start) for each in unknowns), initial=0)
    return [vector[start:stop] for start, stop in pairwise(ends)]
