"""The look that all figures share. Figures are made without pyplot, so none opens a window."""

from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# The palette of Okabe and Ito (2008), which stays distinct under the common colour blindnesses.
BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
SKY, VERMILION, YELLOW = "#56B4E9", "#D55E00", "#F0E442"
INK, GREY, PALE = "#222222", "#8A8A8A", "#DDDDDD"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION, YELLOW, INK)
DIVERGING, SEQUENTIAL = "RdBu_r", "viridis"
DPI = 150


class _NotebookFigure(Figure):
    """A figure that a notebook displays although pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        image = BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (3.2, 2.6), **options: Any
) -> tuple[Figure, Any]:
    """A figure and its (rows, columns) array of axes, each `panel` inches wide and high.

    Other options, such as `sharex`, go to `Figure.subplots`.
    """
    figure = _NotebookFigure(figsize=(panel[0] * columns, panel[1] * rows), layout="constrained")
    grid = figure.subplots(rows, columns, squeeze=False, **options)
    for axes in grid.flat:
        _dress(axes)
    return figure, grid


def _dress(axes: Axes) -> None:
    axes.set_prop_cycle(color=PALETTE)
    for side in {"top", "right"} & set(axes.spines):
        axes.spines[side].set_visible(False)
    axes.tick_params(labelsize=8, length=3, color=GREY)
    axes.xaxis.label.set_fontsize(9)
    axes.yaxis.label.set_fontsize(9)


def plain(text: str) -> str:
    """A user's text, escaped so that matplotlib does not read it as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, folder: str | Path, name: str) -> Path:
    """Write `name`.png and `name`.pdf into `folder`, and return the path of the PNG."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=DPI)
    # The layout is settled by now. With any engine, even "none", matplotlib would draw twice.
    with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)
    figure.savefig(folder / f"{name}.pdf", dpi=2 * DPI, metadata={"CreationDate": None})
    return folder / f"{name}.png"
