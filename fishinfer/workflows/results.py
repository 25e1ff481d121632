"""What `run` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fishinfer.core.results import Result, to_output

if TYPE_CHECKING:
    import pandas as pd

    from fishinfer.core.recording import Batch
    from fishinfer.inference.calibration.result import Calibration
    from fishinfer.inference.validation.result import Validation
    from fishinfer.measures.maps.result import ForceMaps
    from fishinfer.measures.responses import Responses
    from fishinfer.models.fit import Fit
    from fishinfer.models.model import Model
    from fishinfer.tracks.kinematics.result import Kinematics


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results(Result):
    """Every step from the tracks to the validated model.

    Attributes:
        kinematics: the cleaned tracks.
        responses: the four answers and who follows whom, measured with no model.
        maps: the force maps as published; those of all the swimming are in `responses`.
        calibration: None if it was not tried.
        model: the one to export: the fit's, or the calibrated one if that was accepted.
        validation: of `model`, on the same recordings.
        notes: what the reader must know about the run as a whole.
    """

    kinematics: Batch[Kinematics]
    responses: Responses
    maps: ForceMaps
    fit: Fit
    calibration: Calibration | None = None
    model: Model
    validation: Validation
    notes: Sequence[str] = ()

    def to_frame(self) -> pd.DataFrame:
        """The fitted parameters with their intervals."""
        return self.fit.to_frame()

    def __repr__(self) -> str:
        return to_output("describe", self)
