"""The figures of a page. They are most of its cost, so a spare core draws them during the work."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from io import BytesIO
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from fishinfer.core.background import Jobs, in_background
from fishinfer.output.report.page import Picture, save_picture

# A figure, or a picklable function that makes it, and gives None if there is nothing to show.
Drawing = Figure | Callable[[], Figure | None]
Pictures = defaultdict[str, list[Picture]]
_Drawn = tuple[str, Picture] | None


class Drawings:
    """Figures on their way into `folder`/figures. Without `jobs`, `finish` draws them all."""

    def __init__(self, folder: Path, jobs: Jobs[_Drawn] | None = None) -> None:
        self.folder, self._jobs = folder, jobs or Jobs()

    def add(self, group: str, name: str, title: str, caption: str, drawing: Drawing) -> None:
        style = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
        self._jobs.add(partial(_draw, drawing, style, group, self.folder, name, title, caption))

    def finish(self) -> Pictures:
        """The saved pictures of each group, in the order in which they were added."""
        pictures: Pictures = defaultdict(list)
        for group, picture in filter(None, self._jobs.finish("Drawing")):
            pictures[group].append(picture)
        return pictures


@contextmanager
def on_spare_core(folder: Path) -> Iterator[Drawings]:
    with in_background() as jobs:
        jobs.add(_load)
        yield Drawings(folder, jobs)


def _load() -> None:
    """Imports and fonts take the other process a second, which passes while the tracks are read."""
    import_module("fishinfer.output.figures.responses")
    figure = Figure(figsize=(0.1, 0.1))
    figure.text(0, 0, "0")
    figure.savefig(BytesIO(), format="pdf")


def _draw(drawing: Drawing, style: dict, group: str, folder: Path, *labels: str) -> _Drawn:
    with matplotlib.rc_context(style):
        figure = drawing if isinstance(drawing, Figure) else drawing()
        return None if figure is None else (group, save_picture(figure, folder, *labels))
