"""From recordings to kinematics: find the tank, drop tracking errors, fill short gaps, smooth.

The functions load on first use, so that the command line can read `settings` at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishinfer.tracks.cleaning.steps import preprocess, preprocess_all, preprocess_like

__all__ = ["preprocess", "preprocess_all", "preprocess_like"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fishinfer.tracks.cleaning' has no attribute {name!r}")
    return getattr(import_module("fishinfer.tracks.cleaning.steps"), name)
