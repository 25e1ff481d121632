"""A calibration's figure and folder."""

from pathlib import Path

from matplotlib.figure import Figure

from fishinfer.inference.calibration.result import Calibration
from fishinfer.models.fit import function_table
from fishinfer.output.figures.functions import plot_functions, plot_model
from fishinfer.output.figures.groups import plot_school_observables
from fishinfer.output.figures.saving import write_all


def plot_calibration(result: Calibration) -> Figure:
    """The functions, or a school's observables, before and after."""
    if result.observables is not None:
        return plot_school_observables(result.observables)
    if not (result.accepted and result.model.functions):
        return plot_model(result.model)
    return plot_functions(
        function_table(result.start), result.functions, family=result.model.family
    )


def save_calibration(result: Calibration, draft: Path) -> None:
    result.model.save(draft / "model.json")
    tables = {"observables": result.observables, "calibration_responses": result.responses}
    more = {name: table for name, table in tables.items() if table is not None}
    write_all(draft, {"calibration": result.moves, **more}, {"calibration": result.plot()})
