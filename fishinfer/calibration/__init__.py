"""Calibration: adjust a model until whole simulations of it match the recordings.

`calibrate` loads on first use, so that `ensemble` can be imported without the simulator.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishinfer.calibration.api import calibrate

__all__ = ["calibrate"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'fishinfer.calibration' has no attribute {name!r}")
    return import_module("fishinfer.calibration.api").calibrate
