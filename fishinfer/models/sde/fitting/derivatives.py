"""Derivatives of a family's drift with respect to its state and to every unknown.

A function is linear in its coefficients. So it is enough to differentiate with respect to its
value at each call, and to multiply by its basis.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fishinfer.core.arrays import Array, once
from fishinfer.models.backend import jax, jnp
from fishinfer.models.curves import Curve, Modulation, Spline, Table
from fishinfer.models.rules import Rules
from fishinfer.models.sde.fitting.layout import Structure
from fishinfer.models.senses import Senses, State

_FINE = 512  # points in the table that stands in for a spline


def with_tables(rules: Rules) -> Rules:
    """The rules in forms that are cheaper to evaluate: plain series, and tables for splines."""

    def quick(curve: Curve) -> Curve:
        if isinstance(curve, Modulation):
            return curve.plain()
        if not isinstance(curve, Spline):
            return curve
        step = curve.reach / (_FINE - 1)
        return Table(curve(step * np.arange(_FINE)), step)

    return replace(rules, functions={name: quick(c) for name, c in rules.functions.items()})


class _Call(NamedTuple):
    """A function where the equations call it. `basis` is (coefficients, ..., points)."""

    value: Array
    slope: Array
    basis: Array


class _StandIn(NamedTuple):
    """Takes the place of a function in the equations, and has `answer` give its values."""

    answer: Callable[[str, Array], Array]

    def __call__(self, x: Array) -> Array:
        return self.answer("__call__", x)

    def of_cosine(self, cosine: Array) -> Array:
        return self.answer("of_cosine", cosine)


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
    calls: dict[str, list[_Call]] = {name: [] for name in quick.functions}

    def note(name: str, method: str, x: Array) -> Array:
        x = x + jnp.zeros(width)
        value, slope = jax.jvp(getattr(quick.functions[name], method), [x], [jnp.ones_like(x)])
        basis = _basis(rules.functions[name], method, x)
        calls[name].append(_Call(once(value), once(slope), basis))
        return calls[name][-1].value

    def tangent(waiting: Iterator[tuple[Array, _Call]], method: str, x: Array) -> Array:
        value, call = next(waiting)
        return value + call.slope * (x - jax.lax.stop_gradient(x))

    noting: Any = {name: _StandIn(partial(note, name)) for name in calls}
    drift = family.drift(replace(quick, functions=noting), state, senses_of(state))

    @jax.jit  # traced once for all components
    def linear_drift(numbers: list[Array], values: dict[str, list[Array]], state: State) -> State:
        tangents: Any = {
            name: _StandIn(partial(tangent, zip(values[name], calls[name], strict=True)))
            for name in calls
        }
        probed = replace(structure.with_numbers(numbers, quick), functions=tangents)
        return family.drift(probed, state, senses_of(state))

    def component(name: str, *point: Any) -> Array:
        return getattr(linear_drift(*point), name).sum()

    numbers = per_point(structure, rules, width)
    values = {name: [call.value for call in each] for name, each in calls.items()}
    jacobian, sensitivity = [], []
    for name in state._fields:
        if name not in state.forced():
            jacobian.append(jax.grad(partial(component, name, numbers, values))(state))
            continue
        by_number, by_value, by_state = jax.grad(partial(component, name), (0, 1, 2))(
            numbers, values, state
        )
        jacobian.append(by_state)
        sensitivity += [jnp.zeros(width), *by_number]  # the zero is for the tracking noise
        for function, block in structure.blocks.items():
            total = jnp.zeros((block.stop - block.start, width))
            for call, slope in zip(calls[function], by_value[function], strict=True):
                total += (call.basis * slope).sum(axis=tuple(range(1, call.basis.ndim - 1)))
            sensitivity.append(total)
    return drift, jacobian, jnp.vstack(sensitivity).reshape(-1, structure.size, width)


def _basis(curve: Curve, method: str, asked: Array) -> Array:
    if isinstance(curve, Spline):
        return curve.splines(asked)
    count = len(curve.coefficients)
    each = replace(curve, coefficients=np.eye(count).reshape(count, count, *[1] * asked.ndim))
    return getattr(each, method)(asked)
