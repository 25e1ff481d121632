"""Derivatives of a family's drift with respect to its state and to every unknown.

A function is linear in its coefficients. So it is enough to differentiate with respect to its
value at each call, and to multiply by its basis.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fishinfer.core.arrays import Array
from fishinfer.models.backend import jax, jnp
from fishinfer.models.curves import Curve, Spline, Table
from fishinfer.models.rules import Rules
from fishinfer.models.sde.fitting.layout import Structure
from fishinfer.models.senses import Senses, State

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
class _Shifted:
    """Stands in for a function. Each call is noted, and gets the next of `shifts` added."""

    curve: Curve
    shifts: Sequence[Array] = ()
    calls: list[tuple[str, Array]] = field(default_factory=list)

    def __call__(self, x: Array) -> Array:
        return self._value("__call__", x)

    def of_cosine(self, cosine: Array) -> Array:
        return self._value("of_cosine", cosine)

    def _value(self, method: str, x: Array) -> Array:
        shift = self.shifts[len(self.calls)] if self.shifts else 0.0
        self.calls.append((method, x))
        return getattr(self.curve, method)(x) + shift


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
    noted: dict[str, Any] = {name: _Shifted(curve) for name, curve in quick.functions.items()}
    drift = family.drift(replace(quick, functions=noted), state, senses_of(state))
    # For each call of each function, (coefficients, ..., points).
    bases = {
        name: [_basis(rules.functions[name], method, x + jnp.zeros(width)) for method, x in f.calls]
        for name, f in noted.items()
    }

    def component(name: str, numbers: list[Array], shifts: dict, state: State) -> Array:
        shifted: Any = {k: _Shifted(quick.functions[k], shift) for k, shift in shifts.items()}
        probed = replace(structure.with_numbers(numbers, quick), functions=shifted)
        return getattr(family.drift(probed, state, senses_of(state)), name).sum()

    numbers = per_point(structure, rules, width)
    shifts = jax.tree.map(lambda basis: jnp.zeros(basis.shape[1:]), bases)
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
        for function, block in structure.blocks.items():
            total = jnp.zeros((block.stop - block.start, width))
            for basis, slope in zip(bases[function], by_value[function], strict=True):
                total += (basis * slope).sum(axis=tuple(range(1, basis.ndim - 1)))
            sensitivity.append(total)
    return drift, jacobian, jnp.vstack(sensitivity).reshape(-1, structure.size, width)


def _basis(curve: Curve, method: str, asked: Array) -> Array:
    if isinstance(curve, Spline):
        return curve.splines(asked)
    count = len(curve.coefficients)
    each = replace(curve, coefficients=np.eye(count).reshape(count, count, *[1] * asked.ndim))
    return getattr(each, method)(asked)
