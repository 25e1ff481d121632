"""A model as a file and as a figure."""

from pathlib import Path

from fishinfer.models.model import Model
from fishinfer.models.storage import to_json
from fishinfer.output.figures.functions import plot_model
from fishinfer.tracks.io.write import write_json

__all__ = ["plot_model", "write_model"]


def write_model(model: Model, path: Path) -> None:
    write_json(to_json(model), path)
