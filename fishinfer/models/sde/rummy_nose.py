"""The `rummy-nose` presets of the separable family, and its closed-loop conditions.

Escobedo et al. (2025) drew their functions but did not publish the coefficients. These follow the
published shapes and closed forms, and the coefficients are ours.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fishinfer.core.arenas import Bowl
from fishinfer.core.arrays import Floats
from fishinfer.models.curves import TABLE_LENGTH, Curve, Fourier, Polynomial, Table
from fishinfer.models.model import Model

# The ratios of C2 to C1 in the paper's Table S1. Its comfort speed is not a parameter of the
# equations, so `pace` stands for it. That ratio is 12/7.2, but `rummy-nose` needs 2.7 to reach the
# published 10 cm/s, so each model holds its own.
_FAST: dict[str, float | str] = {
    "pace": "fast_pace",
    "spacing": 40 / 30,  # of the distance at which attraction changes sign
    "water": 0.5,
    "vertical_water": 0.75,
    "wall": 3.9 / 0.6,
    "attraction": 3.5 / 2,
    "alignment": 2 / 1.4,
    "vertical_attraction": 2.0,
    "sigma_along": 3.3 / 3.4,
    "sigma_across": 2.8 / 2.9,
    "sigma_z": 2.35 / 2.9,
}
_ALONE = dict.fromkeys(("adapt", "attraction", "alignment", "vertical_attraction"), 0.0)
CONDITIONS: dict[str, dict[str, float | str]] = {"C1": {}, "C2": _FAST, "C3": _FAST | _ALONE}

# From `python benchmarks/rummy_nose.py`: factors on functions and parameters of `rummy-nose`. That
# on `rotation_angle` is on its cosines only, since the paper does not describe its shape.
CALIBRATION = {
    "water": 0.98,
    "adapt": 0.6,
    "wall": 0.1,
    "rotation": 1.6,
    "rotation_angle": 29.88,
    "attraction": 0.82,
    "alignment": 1.28,
    "pace": 1.4,
    "sigma_along": 2.07,
    "sigma_across": 0.62,
}


def preset(equilibrium: float = 2.0) -> Model:
    """`equilibrium` is the distance at which attraction changes sign, in cm."""
    x = 0.5 * np.arange(TABLE_LENGTH)

    def wall(c1: float, c2: float, c3: float) -> Table:
        return Table(np.maximum(c1 * np.exp(-x / c2 - (x / c3) ** 2) - 0.01, 0), 0.5)

    def social(c1: float, c2: float, c3: float, c4: float) -> Floats:
        return (x - c3) / c1 * (1 + (x / c2) ** 2) ** -c4

    contact = 1.5
    repulsion = np.maximum((contact / np.maximum(x, 0.1)) ** 2 - 1, 0) * contact / 1.2
    functions: dict[str, Curve] = {
        "water": Polynomial(np.array([-3.2, 1.55, -0.222, 0.0116]), 0.0, 14.0),
        "adapt": Polynomial(np.array([0.0, 0.6, 0.0, 0.0]), -8.0, 8.0),
        "wall": wall(3.0, 8.0, 6.5),
        "wall_angle": _angular(0.55, 0.1),
        "rotation": wall(2.2, 10.0, 6.5),
        "rotation_angle": _angular(0.7, -0.1),
        "attraction": Table(np.maximum(social(1.3, 7.0, equilibrium, 1.15) - repulsion, -5.0), 0.5),
        "attraction_view": _angular(0.54, -0.5, 0.18),
        "attraction_heading": _angular(-0.3),
        "alignment": Table(social(1.5, 12.0, -1.0, 1.5), 0.5),
        "alignment_view": _angular(1.7, 0.25),
        "alignment_heading": _angular(0.45),
        "vertical_water": Polynomial(np.array([0.0, 2.2, 0.0, 0.01]), -6.0, 6.0),
        "comfort_depth": Polynomial(np.array([-4.2, 1.7, -0.18, 0.0074]), 0.0, 14.0),
        "vertical_attraction": Table(1.3 / (1 + (x / 8.0) ** 4), 0.5),
        "vertical_offset": Polynomial(np.array([0.0, 1.0, 0.0, -0.006]), -7.0, 7.0),
        "vertical_view": _angular(0.1),
        "vertical_heading": _angular(0.1),
    }
    return Model(
        family="separable",
        functions=functions,
        arena=Bowl(26.19, depth=14.73),
        dimensions=3,
        duration=3600.0,
        body_length=3.1,
        provenance={
            "preset": "rummy-nose",
            "note": "Follows the shapes in Escobedo et al. (2025). The coefficients are "
            "fishinfer's own, because the paper gives none.",
        },
    )


def calibrated_preset(factors: Mapping[str, float] = CALIBRATION) -> Model:
    """The same shapes, in sizes that bring pairs near the paper's distributions of real fish."""
    model = preset(equilibrium=3.0)  # Table S1 has 30, which we read as mm
    functions = {
        name: replace(curve, coefficients=factors.get(name, 1.0) * curve.coefficients)
        for name, curve in model.functions.items()
    }
    modes = functions["rotation_angle"].coefficients
    functions["rotation_angle"] = _angular(*factors["rotation_angle"] * modes[1:] / modes[0])
    parameters = {name: factors.get(name, 1.0) * v for name, v in model.parameters.items()}
    parameters["fast_pace"] = 12 / 7.2  # Table S1
    note = (
        "fishinfer's own, not the model of Escobedo et al. (2025): their shapes, in sizes "
        "calibrated to the peaks and means that they report for real pairs."
    )
    provenance = {"preset": "rummy-nose-calibrated", "note": note}
    return replace(
        model, functions=functions, parameters=parameters, calibrated=True, provenance=provenance
    )


def _angular(*modes: float) -> Fourier:
    series = np.zeros(7)
    series[: len(modes) + 1] = 1.0, *modes
    return Fourier(series / Fourier(series).root_mean_square)
