"""Penalised least squares on accelerations: JAX for the derivatives, optax for the descent."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import optax

from fishinfer.core.arrays import Array, Floats
from fishinfer.core.progress import Advance
from fishinfer.inference.fitting.paper.sample import Sample, chunked
from fishinfer.models.backend import compiled, jax, jnp
from fishinfer.models.curves import Curve, Spline
from fishinfer.models.rules import Rules
from fishinfer.models.sde.fitting.layout import Layout, Structure
from fishinfer.models.sde.fitting.penalties import Penalty, invert
from fishinfer.models.sde.fitting.scores import Scores
from fishinfer.models.sde.fitting.scoring import Solution
from fishinfer.models.senses import Senses

_CHUNK = 2048  # points; fixed, so that no recording compiles again
_ROUNDS, _STEPS = 15, 12
_TOLERANCE = 0.01  # mean square of the step still to go, in standard errors
_LBFGS = optax.scale_by_lbfgs(memory_size=_STEPS, scale_init_precond=False)
_begin, _direction = compiled(_LBFGS.init), compiled(_LBFGS.update)


class _Chunk(NamedTuple):
    """Points along the last axis. `weight` is 0 for those that only pad it."""

    senses: Senses
    observed: Floats
    weight: Floats


def acceleration(structure: Structure, rules: Rules, senses: Senses) -> Array:
    """(dimensions, ...) what the model predicts along the heading, across it and downward."""
    state = structure.state.from_body(senses.body)
    force = state.force(structure.family.drift(rules, state, senses), {})
    return force[: structure.dimensions]


def _traced(curve: Curve, coefficients: Array) -> Callable[[Array], Array]:
    if isinstance(curve, Spline):
        return lambda x: jnp.tensordot(coefficients, curve.splines(x), 1)
    return replace(curve, coefficients=coefficients)


@cache
def _derivatives(structure: Structure) -> tuple[Callable[..., tuple[Floats, Floats]], ...]:
    """Compiled for one chunk: half the squared error with its gradient, and the Jacobian."""

    def predict(vector: Array, rules: Rules, senses: Senses) -> Array:
        functions: dict[str, Any] = {
            name: _traced(rules.functions[name], vector[b]) for name, b in structure.blocks.items()
        }
        return jnp.stack(acceleration(structure, replace(rules, functions=functions), senses))

    def errors(vector: Array, rules: Rules, chunk: _Chunk) -> Array:
        return chunk.weight * (chunk.observed - predict(vector, rules, chunk.senses))

    def squares(vector: Array, rules: Rules, chunk: _Chunk) -> Array:
        return (errors(vector, rules, chunk) ** 2).sum() / 2

    def linearised(vector: Array, rules: Rules, chunk: _Chunk) -> tuple[Array, Array]:
        slopes = jax.vmap(jax.jacrev(predict), (None, None, -1))(vector, rules, chunk.senses)
        return errors(vector, rules, chunk).T, slopes * chunk.weight[:, None, None]

    return compiled(jax.value_and_grad(squares)), compiled(linearised)


class LeastSquares:
    """The squared error of a layout's functions against (dimensions, points) accelerations."""

    def __init__(self, layout: Layout, sample: Sample, senses: Senses, observed: Floats) -> None:
        self.layout, self.sample = layout, sample
        self.rules = layout.rules(layout.start)
        self.chunks = [
            _Chunk(seen, done, weight)
            for (seen, done), weight in chunked((senses, observed), len(sample.block), _CHUNK)
        ]
        self._squares, self._linearised = _derivatives(layout.structure)

    def solve(self, penalty: Penalty, after_round: Advance = lambda left: None) -> Solution:
        """Choose the penalty's strength and descend, in turn, until neither changes the answer.

        `after_round` is told the step still to go, over the tolerance.
        """
        free, vector = self.layout.free, self.layout.start
        for done in range(_ROUNDS):
            evidence, variance = self._evidence(vector)
            penalty = penalty.tuned(vector[free], evidence.score, evidence.information, most=1e3)
            covariance = invert(evidence.information + penalty.matrix)
            slope = evidence.score - penalty.gradient(vector[free])
            remaining = float(slope @ covariance @ slope) / len(slope)
            after_round(remaining / _TOLERANCE)
            if (done and remaining < _TOLERANCE) or done == _ROUNDS - 1:
                break
            # While the strengths are zero the problem is linear, and one step solves it.
            vector = self._descend(vector, penalty, variance, covariance, _STEPS if done else 1)
        return Solution(self.layout, vector, evidence, penalty, remaining, done + 1)

    def _evidence(self, vector: Floats) -> tuple[Scores, float]:
        """Scores by block, and the error variance that independent points would need to match."""
        free, block = self.layout.free, self.sample.block
        information, squares = np.zeros((free.sum(), free.sum())), 0.0
        scores = np.zeros((len(self.sample.recordings), free.sum()))
        for k, chunk in enumerate(self.chunks):
            errors, slopes = map(np.asarray, self._linearised(vector, self.rules, chunk))
            slopes, here = slopes[..., free], block[k * _CHUNK : (k + 1) * _CHUNK]
            flat = slopes.reshape(-1, free.sum())
            information += flat.T @ flat
            starts = np.flatnonzero(np.diff(here, prepend=-1))
            pulls = np.add.reduceat(np.einsum("pd,pdk->pk", errors, slopes), starts)
            np.add.at(scores, here[starts], pulls)
            squares += float((errors**2).sum())

        def weighed(variance: float) -> Scores:
            return Scores(
                log_likelihood=np.array([-squares / 2 / variance]),
                information=information / variance,
                scores=scores / variance,
                counts=np.bincount(block).astype(float),
                recordings=self.sample.recordings,
                seconds=self.sample.seconds,
            )

        variance = max(squares / len(block) / self.layout.structure.dimensions, 1e-12)
        variance *= weighed(variance).dispersion
        return weighed(variance), variance

    def _descend(
        self, start: Floats, penalty: Penalty, variance: float, covariance: Floats, steps: int
    ) -> Floats:
        """L-BFGS in coordinates that are standard errors, where its first step is Newton's."""
        free, scale = self.layout.free, np.sqrt(np.diag(covariance))
        correlation = (covariance + covariance.T) / 2 / np.outer(scale, scale)
        basis = np.zeros((len(start), len(start)))  # of full size, to share compiled code
        basis[np.ix_(free, free)] = scale[:, None] * _root(correlation)

        def cost(point: Floats) -> tuple[float, Floats]:
            vector = start + basis @ point
            parts = [self._squares(vector, self.rules, chunk) for chunk in self.chunks]
            value, gradient = (np.sum(part, axis=0) / variance for part in zip(*parts, strict=True))
            gradient[free] += penalty.gradient(vector[free])
            return value + penalty.cost(vector[free]), gradient @ basis

        point = np.zeros(len(start))
        (value, gradient), state = cost(point), _begin(point)
        for _ in range(steps):
            uphill, state = _direction(gradient, state, point)
            for length in 0.3 ** np.arange(6):
                trial = point - length * np.asarray(uphill)
                if (found := cost(trial))[0] < value:
                    break
            else:
                break
            point, (value, gradient) = trial, found
            if gradient @ gradient < _TOLERANCE * free.sum() / 10:
                break
        return start + basis @ point


def _root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.sqrt(np.maximum(values, 0))
