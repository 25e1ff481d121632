"""The tables and figures of a result folder."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from fishinfer.output.figures.style import save_figure
from fishinfer.tracks.io.write import write_table


def write_all(
    folder: Path, tables: Mapping[str, pd.DataFrame], figures: Mapping[str, Figure]
) -> None:
    """Each table as NAME.csv, and each figure as figures/NAME.png and .pdf."""
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
    for name, figure in figures.items():
        save_figure(figure, folder / "figures", name)
