"""A calibration's figure and folder."""

from pathlib import Path

from matplotlib.figure import Figure

from fishinfer.inference.calibration.result import Calibration
from fishinfer.inference.calibration.school import SchoolCalibration
from fishinfer.models.sde.family import function_table
from fishinfer.output.figures.functions import plot_functions, plot_model
from fishinfer.output.figures.groups import plot_school_observables
from fishinfer.output.files import write_all


def plot_calibration(result: Calibration) -> Figure:
    """The functions before and after."""
    if not (result.accepted and result.model.functions):
        return plot_model(result.model)
    return plot_functions(
        function_table(result.start), result.functions, family=result.model.family
    )


def save_calibration(result: Calibration, draft: Path) -> None:
    result.model.save(draft / "model.json")
    write_all(draft, {"calibration": result.moves}, {"calibration": result.plot()})


def plot_school_calibration(result: SchoolCalibration) -> Figure:
    return plot_school_observables(result.observables)


def save_school_calibration(result: SchoolCalibration, draft: Path) -> None:
    result.model.save(draft / "model.json")
    tables = {"calibration": result.moves, "observables": result.observables}
    write_all(draft, tables, {"calibration": result.plot()})
