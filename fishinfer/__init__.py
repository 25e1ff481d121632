"""From tracking files of swimming fish to the rules the fish follow.

The names listed here are the public interface. Each is imported on first use, so that
`import fishinfer` stays instant.
"""

from importlib import import_module
from typing import Any

from fishinfer.version import __version__

_HOMES = {
    "read": "tracks.io",
    "convert": "tracks.io.conversion",
    "preprocess": "tracks.cleaning",
    "responses": "measures.responses",
    "force_maps": "measures.maps",
    "fit": "inference.fitting",
    "simulate": "simulation",
    "validate": "inference.validation",
    "predict": "workflows.prediction",
    "run": "pipeline",
    "demo": "pipeline",
    "compare": "workflows.comparison",
    "calibrate": "inference.calibration",
    "analyse": "measures.analysis",
    "sweep": "workflows.sweeps",
    "reproduce": "workflows.studies",
    "animate": "output.figures.animation",
    "serve": "workflows.live.server",
    "replay": "workflows.live.client",
    "VirtualFish": "workflows.live.virtual",
    "load_model": "models.storage",
    "Recording": "core.recording",
    "Model": "models.model",
    "SwimmingFamily": "models.sde.family",
    "Shape": "models.shapes",
    "Noise": "models.sde.equations",
    "Parameter": "models.family",
    "register_family": "models.family",
    "FishinferError": "core.errors",
    "FishinferWarning": "core.errors",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fishinfer' has no attribute {name!r}")
    return getattr(import_module(f"fishinfer.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
