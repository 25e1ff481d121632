"""Array types, for geometry that is written once and runs on NumPy and on JAX."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Integers: TypeAlias = NDArray[np.integer]
Array: TypeAlias = Any  # a number, a NumPy array or a JAX array


def namespace(*arrays: Array) -> Any:
    """`jax.numpy` if any argument is a JAX array, else `numpy`. Never imports JAX."""
    for array in arrays:
        if hasattr(array, "__array_namespace__") and array.__array_namespace__() is not np:
            return array.__array_namespace__()
    return np


def wrap(angle: Array) -> Array:
    """An angle in radians, wrapped to (−π, π]."""
    return np.pi - (np.pi - angle) % (2 * np.pi)


def once(value: Array) -> Array:
    """The same finite value, computed once however many use it.

    XLA repeats cheap arithmetic in every user, and does not vectorise what it merges with a
    table's look-up. It stops at a division.
    """
    return value if namespace(value) is np else value / (1 + 0 * value)
