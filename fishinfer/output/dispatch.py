"""Which module draws and writes each kind of result."""

import re
from importlib import import_module
from typing import Any

from fishinfer.tracks.io.write import staged

# For the class `ForceMaps`, its module has `plot_force_maps(result)` and
# `save_force_maps(result, draft)`. Each is loaded on first use, so that tracks draw without JAX.
_MODULES = {
    "Recording": "figures.tracks",
    "Kinematics": "figures.tracks",
    "Batch": "figures.tracks",
    "Responses": "report.responses",
    "ForceMaps": "figures.maps",
    "Analysis": "figures.groups",
    "Model": "models",
    "Fit": "report.outputs",
    "Calibration": "report.calibration",
    "Validation": "report.outputs",
    "Results": "report.outputs",
    "Ranking": "report.comparison",
    "Contrast": "report.comparison",
    "Prediction": "figures.prediction",
    "Sweep": "figures.sweeps",
    "Reproduction": "figures.studies",
}


def dispatch(action: str, result: object, *arguments: Any) -> Any:
    kind = next(each.__name__ for each in type(result).__mro__ if each.__name__ in _MODULES)
    module = import_module(f"fishinfer.output.{_MODULES[kind]}")
    function = getattr(module, action + re.sub("([A-Z])", r"_\1", kind).lower())
    if action != "save":
        return function(result, *arguments)
    with staged(*arguments) as draft:  # so that a failure leaves earlier results whole
        function(result, draft)
    return arguments[0]
