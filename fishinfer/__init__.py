"""From tracking files of swimming fish to the rules the fish follow.

The names listed here are the public interface. Each is imported on first use, so that
`import fishinfer` stays instant.
"""

from importlib import import_module
from typing import Any

from fishinfer.version import __version__

_HOMES = {
    "read": "io",
    "convert": "io.conversion",
    "preprocess": "cleaning",
    "force_maps": "maps",
    "fit": "fitting",
    "simulate": "simulation",
    "validate": "validation",
    "run": "pipeline",
    "demo": "pipeline",
    "compare": "comparison",
    "calibrate": "calibration",
    "analyse": "analysis",
    "sweep": "sweeps",
    "reproduce": "studies",
    "animate": "figures.animation",
    "serve": "live.server",
    "replay": "live.client",
    "VirtualFish": "live.virtual",
    "load_model": "models.storage",
    "Recording": "recording",
    "Model": "models.model",
    "SwimmingFamily": "models.swimming",
    "Noise": "models.swimming",
    "Parameter": "models.family",
    "register_family": "models.family",
    "FishinferError": "errors",
    "FishinferWarning": "errors",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fishinfer' has no attribute {name!r}")
    return getattr(import_module(f"fishinfer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
