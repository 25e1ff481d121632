"""What `run` returns."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from fishinfer.report import findings

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from fishinfer.calibration.result import Calibration
    from fishinfer.fitting.result import Fit
    from fishinfer.kinematics.result import Kinematics
    from fishinfer.maps.result import ForceMaps
    from fishinfer.models.model import Model
    from fishinfer.recording import Batch
    from fishinfer.validation.result import Validation


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Results:
    """Every step from the tracks to the validated model.

    Attributes:
        calibration: None if it was not tried.
        model: the one to export: the fit's, or the calibrated one if that was accepted.
        notes: what the reader must know about the run as a whole.
    """

    kinematics: Batch[Kinematics]
    maps: ForceMaps
    fit: Fit
    calibration: Calibration | None = None
    model: Model
    validation: Validation
    notes: Sequence[str] = ()

    def to_frame(self) -> pd.DataFrame:
        """The fitted parameters with their intervals."""
        return self.fit.to_frame()

    def plot(self) -> Figure:
        """The fitted functions, before and after any calibration that was kept."""
        from fishinfer.report.pictures import plot_fit

        return plot_fit(self.fit, self.calibration)

    def save(self, folder: str | Path) -> None:
        """Write the report, the model, every table and every figure: all of them, or none."""
        from fishinfer.report.outputs import save_run

        save_run(self, folder)

    def __repr__(self) -> str:
        found = [*findings.alarms(self), findings.verdict(self.validation)]
        lines = [f"{finding.headline} {finding.detail}" for finding in found]
        lines += [f"  {each.question} {each.answer}." for each in findings.answers(self)]
        lines += [*findings.caveats(self)]
        return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)
