"""The kicks that were found, and the rules of kicking at a glance."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fishinfer.output.figures import style
from fishinfer.output.figures.panels import add_legend, label, new_panels
from fishinfer.output.figures.style import BLUE, GREY, INK, VERMILION, plain
from fishinfer.tracks.io.write import staged
from fishinfer.tracks.kicks import find_kicks
from fishinfer.tracks.kicks.traces import MOST_TRACES, speed_traces
from fishinfer.tracks.kinematics.result import Kinematics

# By decision: the question that its row answers, and what is drawn.
_DECISIONS = {
    "rate": ("When does it kick?", "Kicks per second"),
    "aim": ("What does it aim for?", "Share of the kicks"),
    "turn": ("Which way does it turn?", "Left turn (mean sine)"),
    "speed": ("How hard does it kick?", "Speed aimed for (cm/s)"),
}
_AGAINST = {
    "age": "Time since its last kick (s)",
    "wall_time": "Time to the wall ahead (s)",
    "neighbour_ahead": "The neighbour's lead (cm)",
    "wall_distance": "Distance to the wall (cm)",
    "distance": "Distance to the neighbour (cm)",
    "absolute_viewing_angle": "The neighbour is",
    "wall_angle": "The nearby wall is",
    "viewing_angle": "The neighbour is",
    "heading_difference": "The neighbour heads",
    "speed": "Its speed before (cm/s)",
    "neighbour_speed": "The neighbour's speed (cm/s)",
}
_DIRECTIONS = {
    "absolute_viewing_angle": ("ahead", "beside", "behind"),
    "wall_angle": ("behind", "left", "ahead", "right", "behind"),
    "viewing_angle": ("behind", "right", "ahead", "left", "behind"),
    "heading_difference": ("back", "right", "alike", "left", "back"),
}
# From the bottom of the stack: the neighbour's aims are warm, the wall's blue, the others grey.
_AIMS = {
    "turn to the neighbour": VERMILION,
    "copy its heading": style.ORANGE,
    "keep on": style.PALE,
    "turn at random": GREY,
    "reverse along the wall": style.GREEN,
    "follow the wall loosely": style.SKY,
    "follow the wall closely": BLUE,
}
_FISH: dict[str, Any] = {"color": INK, "marker": "o", "ms": 2.5, "ls": ""}
_MODEL: dict[str, Any] = {"color": BLUE, "lw": 1.8}


def kick_figures(tables: Mapping[str, pd.DataFrame]) -> Iterator[tuple[str, str, str, Figure]]:
    """The file name, title, caption and figure of what `Fit.tables` holds about kicks."""
    if (rules := tables.get("kick_rules")) is not None and len(rules):
        caption = (
            "Each row is one decision. Dots are what your fish did, and lines what the fitted "
            "rules would do in their place. Both are plain averages, so a panel shows the effect "
            "of its cue together with whatever goes with that cue."
        )
        yield "kick_rules", "The rules of kicking", caption, plot_kick_rules(rules)
    if (traces := tables.get("kick_traces")) is not None:
        caption = (
            "Typical spells of well-tracked swimming. Check that each rise in speed has its mark. "
            "A mark without a rise is a kick that only turned the fish."
        )
        yield "kicks", "The kicks that were found", caption, plot_kicks(traces)


def plot_kicks(traces: pd.DataFrame) -> Figure:
    """A panel for each spell of `speed_traces`."""
    spells = traces.groupby(["recording", "id"], sort=False)
    figure, grid = style.new_figure(len(spells), panel=(8.4, 1.5 + 0.6 / len(spells)))
    for axes, ((name, fish), rows) in zip(grid.flat, spells, strict=True):
        axes.plot(rows["time"], rows["speed"], ".", color=INK, ms=2.5, label="measured")
        axes.plot(rows["time"], rows["fitted_speed"], color=BLUE, lw=1, label="kicks and glides")
        starts, across = rows.loc[rows["kick"], "time"], axes.get_xaxis_transform()
        axes.vlines(starts, 0, 1, VERMILION, lw=0.6, transform=across, label="start of a kick")
        axes.set_title(plain(f"{name}, fish {fish}"), loc="left", size=9)
        axes.set(ylabel="Speed (cm/s)", ylim=(0, None))
        axes.margins(x=0)
    axes.set_xlabel("Time (s)")
    handles = axes.get_legend_handles_labels()
    figure.legend(*handles, loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure


def plot_kick_rules(rules: pd.DataFrame) -> Figure:
    """A row for each decision of the table `kick_rules`, and a panel for each cue."""
    decisions = rules.groupby("decision", sort=False)
    columns = int(decisions["against"].nunique().max())
    figure, panels = new_panels(len(decisions) * columns, columns)
    rows = (panels[k : k + columns] for k in range(0, len(decisions) * columns, columns))
    for row, (decision, table) in zip(rows, decisions, strict=True):
        (question, value), cues = _DECISIONS[str(decision)], table.groupby("against", sort=False)
        for axes, (against, rows) in zip(row, cues, strict=False):
            (_draw_aims if decision == "aim" else _draw_means)(axes, rows)
            label(axes, question if axes is row[0] else "", _AGAINST[str(against)], value)
            if words := _DIRECTIONS.get(str(against)):
                ticks = np.pi - np.pi / 2 * np.arange(len(words))[::-1]
                axes.set_xticks(ticks, words)
        for axes in row[len(cues) :]:
            axes.remove()
    fish = Line2D([], [], label="your fish, with 95% limits", **_FISH)
    aims = [Patch(color=c, label=aim) for aim, c in _AIMS.items() if aim in set(rules["series"])]
    add_legend(figure, [fish, Line2D([], [], label="model", **_MODEL)])
    if aims:
        width, height = figure.get_size_inches()
        figure.set_size_inches(width + 1.7, height)
        scale, margins = width / (width + 1.7), figure.subplotpars
        figure.subplots_adjust(left=margins.left * scale, right=margins.right * scale)
        top = panels[columns].get_position().y1
        figure.legend(
            handles=aims[::-1],
            loc="upper left",
            bbox_to_anchor=(scale - 0.01, top),
            frameon=False,
            fontsize=8,
        )
    return figure


def save_kicks_figure(batch: Sequence[Kinematics], folder: str | Path) -> None:
    """Write figures/kicks for the first few recordings, if they have any."""
    if found := [kicks for kicks in map(find_kicks, batch[:MOST_TRACES]) if len(kicks)]:
        with staged(folder) as draft:
            style.save_figure(plot_kicks(speed_traces(found)), draft / "figures", "kicks")


def _draw_means(axes: Axes, rows: pd.DataFrame) -> None:
    fish, model = (rows[rows["series"] == name] for name in ("fish", "model"))
    axes.plot(model["x"], model["value"], **_MODEL)
    axes.vlines(fish["x"], fish["lower"], fish["upper"], color=INK, lw=0.7)
    axes.plot(fish["x"], fish["value"], **_FISH)
    axes.axhline(0, color=style.PALE, lw=0.8, zorder=0)


def _draw_aims(axes: Axes, rows: pd.DataFrame) -> None:
    shares = rows.pivot_table("value", "x", "series")
    aims = [aim for aim in _AIMS if aim in shares]
    axes.stackplot(shares.index, shares[aims].T, colors=[_AIMS[aim] for aim in aims], lw=0)
    axes.set_ylim(0, 1)
    axes.margins(x=0)
