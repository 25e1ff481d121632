"""JAX as this package needs it: float64, a compile cache on disk, and our classes as pytrees.

Both hold only inside `compiled` functions, so a program's own use of JAX stays as it was.
"""

import math
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import cache, wraps
from itertools import accumulate, pairwise
from threading import Lock
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from fishinfer.core.arenas import SHAPES
from fishinfer.core.arrays import Array, Floats
from fishinfer.models.compile_cache import compile_or_load
from fishinfer.models.curves import Fourier, Modulation, Polynomial, Sine, Spline, Table

__all__ = ["Packing", "compiled", "flattened", "in_one_piece", "jax", "jnp"]

# On the small arrays of a filter or a simulation, these compile sooner and run twice as fast.
_TUNING: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_prefer_vector_width": 512}
# XLA makes one function of a time loop, which is five times faster than dispatching each operation.
# A short loop that it unrolls is not vectorised.
_WHOLE_LOOPS = (
    "--xla_backend_extra_options="
    "xla_cpu_small_while_loop_byte_threshold=1000000000,xla_cpu_disable_loop_unrolling=true"
)
_starting = Lock()


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit` in float64, from pytrees of arrays to pytrees of read-only NumPy arrays.

    Each set of shapes is compiled once, however many threads meet it, and is kept on disk.
    """
    executables: dict[tuple, jax.stages.Compiled] = {}
    lock = Lock()

    @wraps(function)
    def call(*arguments: Any) -> Any:
        leaves, tree = jax.tree.flatten(arguments)
        key = (tree, *((getattr(a, "shape", ()), getattr(a, "dtype", type(a))) for a in leaves))
        with jax.enable_x64(True):
            if key not in executables:
                with _starting:
                    options = _start_jax()
                with lock:
                    if key not in executables:
                        flat = jax.jit(lambda *leaves: function(*jax.tree.unflatten(tree, leaves)))
                        executables[key] = compile_or_load(flat.lower(*leaves), options)
            return jax.tree.map(np.asarray, executables[key](*leaves))

    return call


def in_one_piece(function: Callable[..., Any]) -> Callable[..., Any]:
    """`function` as a loop of one turn, which XLA compiles whole. It takes arrays of floats.

    Otherwise hundreds of small operations are handed to a pool of threads, one by one.
    """

    def looped(vector: Array, *rest: Any) -> Any:
        traced = jax.jit(function)
        blank = jax.tree.map(jnp.zeros_like, traced.eval_shape(vector, *rest))
        # The compiler must not see that there is one turn, nor that the turn changes nothing.
        turns = 1 + (vector[0] != vector[0]).astype(int)

        def turn(k: Array, _: Any) -> Any:
            return traced(*jax.tree.map(lambda a: a + k, (vector, *rest)))

        return jax.lax.fori_loop(0, turns, turn, blank)

    return looped


def flattened(tree: Any) -> Floats:
    """All the numbers of a pytree. One vector enters compiled code far sooner than sixty arrays."""
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)], dtype=float)


class Packing(NamedTuple):
    """The way back from `flattened`."""

    tree: Any
    shapes: tuple[tuple[int, ...], ...]
    dtypes: tuple[np.dtype, ...]

    @classmethod
    def of(cls, tree: Any) -> "Packing":
        leaves = [np.asarray(leaf) for leaf in jax.tree.leaves(tree)]
        shapes, dtypes = zip(*((leaf.shape, leaf.dtype) for leaf in leaves), strict=True)
        return cls(jax.tree.structure(tree), shapes, dtypes)

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes))

    def leaves(self, vector: Array) -> list[Array]:
        spans = pairwise(accumulate(map(math.prod, self.shapes), initial=0))
        parts = zip(spans, self.shapes, self.dtypes, strict=True)
        return [vector[a:b].reshape(shape).astype(dtype) for (a, b), shape, dtype in parts]

    def unflatten(self, vector: Array) -> Any:
        return self.tree.unflatten(self.leaves(vector))


@cache
def _start_jax() -> dict[str, Any]:
    """Start JAX, unless the program has, and return those of our compiler options that it knows.

    The settings for loops and dispatch are read only then, so they are made for it and put back.
    """
    flags, dispatch = os.environ.get("XLA_FLAGS"), "jax_cpu_enable_async_dispatch"
    asynchronous, known = jax.config.values[dispatch], {}
    if "xla_backend_extra_options" not in (flags or ""):
        os.environ["XLA_FLAGS"] = f"{flags or ''} {_WHOLE_LOOPS}".strip()
    jax.config.update(dispatch, False)  # our own threads share out the work
    try:
        for name, value in _TUNING.items():
            with suppress(jax.errors.JaxRuntimeError):
                jax.jit(abs).lower(1.0).compile({name: value})
                known[name] = value
    finally:
        jax.config.update(dispatch, asynchronous)
        del os.environ["XLA_FLAGS"]
        os.environ.update({} if flags is None else {"XLA_FLAGS": flags})
    return known


for _kind in (*SHAPES.values(), Polynomial, Fourier, Sine, Modulation, Table, Spline):
    jax.tree_util.register_dataclass(_kind, [field.name for field in fields(_kind)], [])
