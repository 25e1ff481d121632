"""Validation: real fish beside simulated ones, observable by observable.

`validate` loads on first use, so that `group_measures` can be imported without the simulator.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishinfer.inference.validation.api import validate

__all__ = ["validate"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fishinfer.inference.validation' has no attribute {name!r}")
    return import_module("fishinfer.inference.validation.api").validate
