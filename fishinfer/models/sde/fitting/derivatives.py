"""Derivatives of a family's drift with respect to its state and to every unknown.

A function is linear in its coefficients. So it is enough to differentiate with respect to its
value, and to multiply by its basis, however many coefficients there are.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fishinfer.core.arrays import Array
from fishinfer.models.backend import jax, jnp
from fishinfer.models.curves import Curve, Fourier, Spline, Table
from fishinfer.models.sde.family import Rules, State
from fishinfer.models.sde.fitting.layout import Structure
from fishinfer.models.senses import Senses

_FINE = 512  # points in the table that stands in for a spline


def with_tables(rules: Rules) -> Rules:
    """The rules with each spline replaced by a fine table, which is cheaper to evaluate."""

    def quick(curve: Curve) -> Curve:
        if not isinstance(curve, Spline):
            return curve
        step = curve.reach / (_FINE - 1)
        return Table(curve(step * np.arange(_FINE)), step)

    return replace(rules, functions={name: quick(c) for name, c in rules.functions.items()})


@dataclass
class _Probe:
    """Stands in for a function: adds `shift` to its value, and remembers where it was asked."""

    curve: Any
    shift: Array = 0.0
    asked: Array = None

    def __call__(self, x: Array) -> Array:
        self.asked = x
        return self.curve(x) + self.shift

    def of_cosine(self, cosine: Array) -> Array:
        self.asked = cosine
        return self.curve.of_cosine(cosine) + self.shift


def per_point(structure: Structure, rules: Rules, width: int) -> list[Array]:
    """One copy of each parameter and gain per point, so one gradient gives every point's own."""
    return [jnp.broadcast_to(value, width) for value in structure.numbers(rules)]


def differentiate(
    structure: Structure,
    rules: Rules,
    quick: Rules,
    state: State,
    senses_of: Callable[[State], Senses],
) -> tuple[State, list[State], Array]:
    """The drift, the rows of its Jacobian, and its sensitivity (forced, unknowns, points)."""
    family, width = structure.family, len(state.x)
    probes: dict[str, Any] = {name: _Probe(curve) for name, curve in quick.functions.items()}
    drift = family.drift(replace(quick, functions=probes), state, senses_of(state))
    bases = {name: _basis(rules.functions[name], probe.asked) for name, probe in probes.items()}

    def component(name: str, numbers: list[Array], shifts: dict, state: State) -> Array:
        shifted: Any = {k: _Probe(quick.functions[k], shift) for k, shift in shifts.items()}
        probed = replace(structure.with_numbers(numbers, quick), functions=shifted)
        return getattr(family.drift(probed, state, senses_of(state)), name).sum()

    numbers = per_point(structure, rules, width)
    shifts = {name: jnp.zeros_like(probe.asked) for name, probe in probes.items()}
    jacobian, sensitivity = [], []
    for name in state._fields:
        if name not in state.forced():
            jacobian.append(jax.grad(partial(component, name, numbers, shifts))(state))
            continue
        by_number, by_value, by_state = jax.grad(partial(component, name), (0, 1, 2))(
            numbers, shifts, state
        )
        jacobian.append(by_state)
        sensitivity += [jnp.zeros(width), *by_number]  # the zero is for the tracking noise
        sensitivity += _over_neighbours(bases[s.name] * by_value[s.name] for s in structure.shapes)
    return drift, jacobian, jnp.vstack(sensitivity).reshape(-1, structure.size, width)


def _over_neighbours(blocks: Iterable[Array]) -> list[Array]:
    return [block.sum(axis=1) if block.ndim == 3 else block for block in blocks]


def _basis(curve: Curve, asked: Array) -> Array:
    if isinstance(curve, Spline):
        return curve.splines(asked)
    count = len(curve.coefficients)
    each = replace(curve, coefficients=np.eye(count).reshape(count, count, *[1] * asked.ndim))
    return each.of_cosine(asked) if isinstance(each, Fourier) else each(asked)
