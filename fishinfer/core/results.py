"""Results are plain data. This is their one way up to figures and files."""

from __future__ import annotations

from importlib import import_module
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def to_output(action: str, result: object, *arguments: Any) -> Any:
    """Have `fishinfer.output` do `action` with a result. It is loaded only now."""
    return import_module("fishinfer.output.dispatch").dispatch(action, result, *arguments)


class Plottable:
    def plot(self) -> Figure:
        """The main figure."""
        return to_output("plot", self)


class Result(Plottable):
    def save(self, folder: str | PathLike[str]) -> Path:
        """Write the tables, figures and pages into `folder`: all of them, or none."""
        return to_output("save", self, Path(folder))
