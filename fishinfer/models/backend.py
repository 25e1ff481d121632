"""JAX as this package needs it: float64, a compile cache on disk, and our classes as pytrees."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields
from functools import cache
from pathlib import Path
from threading import Lock
from typing import Any

import jax
import jax.numpy as jnp

from fishinfer.core.arenas import Arena, Bowl, Circle, Periodic, Rectangle
from fishinfer.models.curves import Fourier, Modulation, Polynomial, Spline, Table

__all__ = ["compiled", "compiled_for_threads", "jax", "jnp"]

# On the small arrays of a filter or a simulation, these compile sooner and run twice as fast.
_TUNING: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False, "xla_cpu_prefer_vector_width": 512}


def compiled(function: Callable[..., Any]) -> Any:
    """`jax.jit`, with whichever of our compiler options this version of XLA knows."""
    return jax.jit(function, compiler_options=_known_options())


def compiled_for_threads(function: Callable[..., Any]) -> Callable[..., Any]:
    """As `compiled`. JAX would let every thread that meets new shapes compile them for itself."""
    jitted, lock, met = compiled(function), Lock(), set()

    def call(*arguments: Any) -> Any:
        leaves, tree = jax.tree.flatten(arguments)
        shapes = (tree, *(getattr(leaf, "shape", ()) for leaf in leaves))
        if shapes not in met:
            with lock:
                if shapes not in met:
                    result = jitted(*arguments)
                    met.add(shapes)
                    return result
        return jitted(*arguments)

    return call


@cache
def _known_options() -> dict[str, Any]:
    known = {}
    for name, value in _TUNING.items():
        with suppress(jax.errors.JaxRuntimeError):
            jax.jit(abs).lower(1.0).compile({name: value})
            known[name] = value
    return known


def _cache_compilations() -> None:
    if jax.config.values["jax_compilation_cache_dir"]:
        return
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fishinfer")
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return  # with no home to write to, every process compiles for itself
    jax.config.update("jax_compilation_cache_dir", str(folder))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.0)


def _compile_loops_whole() -> None:
    """Have XLA make one function of a time loop, and not dispatch each operation of each step.

    A single run is about five times faster so. The option can only be set before JAX first runs.
    """
    flags = os.environ.get("XLA_FLAGS", "")
    if "xla_backend_extra_options" not in flags:
        option = "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000000"
        os.environ["XLA_FLAGS"] = f"{flags} {option}".strip()


jax.config.update("jax_enable_x64", True)
jax.config.update("jax_cpu_enable_async_dispatch", False)  # our own threads share out the work
_compile_loops_whole()
_cache_compilations()
_ARENAS = (Arena, Periodic, Circle, Bowl, Rectangle)
for _kind in (*_ARENAS, Polynomial, Fourier, Modulation, Table, Spline):
    jax.tree_util.register_dataclass(_kind, [field.name for field in fields(_kind)], [])
