"""Fitting: cleaned tracks in, a model with intervals out.

`fit` loads on first use, so that the result classes can be imported without JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishinfer.inference.fitting.api import fit

__all__ = ["fit"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fishinfer.inference.fitting' has no attribute {name!r}")
    return getattr(import_module("fishinfer.inference.fitting.api"), name)
