"""What `calibrate` returns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishinfer.core.results import Result
from fishinfer.models.model import Model
from fishinfer.models.sde.family import function_table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Result):
    """A model before and after calibration.

    Attributes:
        start: the model that was given.
        model: the calibrated model if it was accepted, or else `start`.
        held_out_before, held_out_after: the mean Hellinger distance to blocks of the recordings
            that the search did not see; NaN where it was not measured.
        moves: name, before, after, relative_change, large. A term is given by its root-mean-square
            acceleration, and its change is that of the acceleration in each visited state.
    """

    start: Model
    model: Model
    accepted: bool
    held_out_before: float
    held_out_after: float
    moves: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def functions(self) -> pd.DataFrame:
        """The functions of `model`: function, x, value."""
        return function_table(self.model)

    def to_frame(self) -> pd.DataFrame:
        return self.moves.copy()

    def __repr__(self) -> str:
        lines = [f"Calibration was {'kept' if self.accepted else 'not kept'}."]
        if np.isfinite(self.held_out_after):
            lines[0] += (
                f" On blocks that it had not seen, the distance went from "
                f"{self.held_out_before:.3f} to {self.held_out_after:.3f}."
            )
        for name, before, after, change, large in self.moves.itertuples(index=False):
            mark = "  a large move" if large else ""
            lines.append(f"  {name:<20}{before:>9.3g} to {after:<9.3g} {change:>5.0%}{mark}")
        return "\n".join([*lines, *self.notes])
