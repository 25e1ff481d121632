"""Penalties that keep a fit well posed, and the choice of their strength from the data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Legendre
from numpy.polynomial import Polynomial as Powers

from fishinfer.core.arrays import Floats
from fishinfer.models.curves import Curve, Fourier, Polynomial
from fishinfer.models.sde.equations import Scales
from fishinfer.models.sde.fitting.layout import Layout


@dataclass(frozen=True, eq=False)
class Penalty:
    """A Gaussian prior on the free unknowns.

    Attributes:
        centre, precision: a wide prior on each unknown. It only matters where the data are silent.
        roughness: (forms, free, free) quadratic forms that measure the functions' wiggles.
        names, ranks, weights: (forms,) each form's name, its rank, and its strength.
        limits: (2, forms) the weakest and strongest weights allowed.
    """

    centre: Floats
    precision: Floats
    roughness: Floats
    names: tuple[str, ...]
    ranks: Floats
    weights: Floats
    limits: Floats

    @property
    def matrix(self) -> Floats:
        return np.diag(self.precision) + np.tensordot(self.weights, self.roughness, 1)

    def gradient(self, free: Floats) -> Floats:
        return self.matrix @ (free - self.centre)

    def cost(self, free: Floats) -> float:
        return float((free - self.centre) @ self.gradient(free) / 2)

    def with_weights_of(self, other: Penalty) -> Penalty:
        known = dict(zip(other.names, other.weights, strict=True))
        weights = [known.get(*own) for own in zip(self.names, self.weights, strict=True)]
        return replace(self, weights=np.array(weights))

    def tuned(
        self, free: Floats, score: Floats, information: Floats, most: float = np.inf
    ) -> Penalty:
        """The weights that make the data most likely, by the Fellner–Schall iteration.

        None changes by a larger factor than `most`.
        """
        penalty, limits = self, np.clip(self.weights * [[1 / most], [most]], *self.limits)
        for _ in range(12 if len(self.weights) else 0):
            covariance = invert(information + penalty.matrix)
            best = free + covariance @ (score - penalty.gradient(free)) - self.centre
            freedom = self.ranks - penalty.weights * (self.roughness * covariance).sum(axis=(1, 2))
            # The constants keep a weight where it is while the data say nothing of its function.
            weights = (np.maximum(freedom, 0) + 0.05) / (
                self.roughness @ best @ best + 0.05 / penalty.weights
            )
            penalty = replace(penalty, weights=np.clip(weights, *limits))
        return penalty


def invert(matrix: Floats) -> Floats:
    """The inverse of a positive definite matrix whose entries differ widely in scale."""
    scale = np.outer(*[np.diag(matrix) ** -0.5] * 2)
    return np.linalg.inv(matrix * scale + 1e-12 * np.eye(len(matrix))) * scale


def first_penalty(layout: Layout, scales: Scales) -> Penalty:
    """The prior around `layout.start`, with every function's weight at a middling value."""
    structure, free = layout.structure, layout.free
    width = np.ones(structure.size)
    for k, parameter in enumerate(structure.parameters):
        if layout.logarithmic[k]:
            width[k] = 1.0 if parameter.terms else 3.0
        else:
            width[k] = 30 * abs(parameter.default) or 1.0
    forms, limits = {}, []
    for shape in structure.shapes:
        block, size = structure.blocks[shape.name], scales.acceleration if shape.unit else 1.0
        width[block], operators, weights = _shape_prior(layout.curves[shape.name], size)
        for part, operator in enumerate(operators if free[block].any() else ()):
            whole = np.zeros((len(operator), structure.size))
            whole[:, block] = operator
            forms[f"{shape.name} {part}"] = whole[:, free].T @ whole[:, free]
            limits.append(weights)
    bounds = np.array(limits).reshape(-1, 2).T
    return Penalty(
        layout.start[free],
        width[free] ** -2,
        np.array(list(forms.values())).reshape(-1, free.sum(), free.sum()),
        tuple(forms),
        np.array([_rank(form) for form in forms.values()]),
        np.sqrt(bounds[0] * bounds[1]),
        bounds,
    )


def _rank(form: Floats) -> int:
    used = np.diag(form) > 0
    scale = np.diag(form)[used] ** -0.5
    return int(np.linalg.matrix_rank(form[np.ix_(used, used)] * np.outer(scale, scale)))


def _shape_prior(curve: Curve, size: float) -> tuple[Floats, list[Floats], tuple[float, float]]:
    """Each coefficient's prior width, sets of rows whose squares measure roughness, and limits.

    Each set gets its own weight, so that a sharp repulsion does not leave a table's tail rough.
    """
    order = np.arange(len(curve.coefficients))
    if isinstance(curve, Fourier):
        return np.full(len(order), 1.5), [np.diag(order.astype(float) ** 2.5)[1:]], (0.1, 5.0)
    if isinstance(curve, Polynomial):
        unit = max(-curve.lower, curve.upper) ** -order.astype(float)
        size = size if curve.coefficients[1] == 0 else 1 / unit[1]
        # Powers can be large and cancel. Legendre's polynomials measure the bend that is left.
        span = [curve.lower, curve.upper]
        powers = [Powers.basis(k).convert(span, Legendre).coef for k in order]
        bends = np.array([np.pad(each, (0, len(order) - len(each))) for each in powers]).T[2:]
        return 100 * size * unit, [bends / size], (0.03, 100.0)
    curvature = np.diff(np.eye(len(order)), 2, axis=0) / size
    return np.full(len(order), 10 * size), np.array_split(curvature, 3), (0.1, 1e4)
