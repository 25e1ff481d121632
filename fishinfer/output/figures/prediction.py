"""Recorded stretches beside a model's runs from the same starts."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fishinfer.output.figures import style
from fishinfer.output.figures.saving import write_all
from fishinfer.workflows.prediction import Prediction

_LABELS = {"polarisation": "polarisation", "pair_distance": "mean pair distance (cm)"}


def save_prediction(prediction: Prediction, draft: Path) -> None:
    tables = {"prediction": prediction.to_frame()}
    write_all(draft, tables, {"prediction": plot_prediction(prediction)})


def plot_prediction(prediction: Prediction) -> Figure:
    figure, (row,) = style.new_figure(1, 2, panel=(4.6, 3.4))
    for axes, (name, label) in zip(row, _LABELS.items(), strict=True):
        rows = prediction.table[prediction.table["measure"] == name]
        x = 1 + np.arange(len(rows))
        axes.vlines(x, rows["lower"], rows["upper"], color=style.BLUE, label="95% of runs")
        axes.plot(x, rows["predicted"], "_", ms=10, color=style.BLUE, label="their mean")
        axes.plot(x, rows["null"], "x", color=style.GREY, label="no interactions")
        axes.plot(x, rows["observed"], "o", ms=4, color=style.VERMILION, label="real fish")
        axes.set(xlabel=f"stretch of {prediction.duration:g} s", ylabel=label, ylim=(0, None))
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    figure.legend(
        *row[0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False
    )
    return figure
