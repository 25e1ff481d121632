"""Who follows whom, as arrows among the fish."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from fishinfer.output.figures.style import BLUE, GREY, INK, PALE, SKY, new_figure, plain

if TYPE_CHECKING:
    from fishinfer.measures.responses.influence import Network

MOST_NETWORKS = 12
_LONGEST_NAME = 28


def plot_networks(networks: Sequence[Network]) -> Figure | None:
    """The first `MOST_NETWORKS` that could be measured, with arrows on one scale."""
    shown = [each for each in networks if not np.isnan(each.sizes).all()][:MOST_NETWORKS]
    if not shown:
        return None
    most = max(len(each.ids) for each in shown)
    columns = min(len(shown), 3 if most < 5 else 2)
    panel = (2.8, 1.5) if most == 2 else (2.8, 2.8) if most < 5 else (4.2, 4.2)
    figure, grid = new_figure(-(-len(shown) // columns), columns, panel=panel)
    strongest = max(float(np.nanmax(each.sizes[..., 0])) for each in shown)
    for axes in grid.flat:
        axes.set(xlim=(-1.5, 1.5), ylim=(-0.6, 0.6) if most == 2 else (-1.45, 1.45), aspect="equal")
        axes.set_axis_off()
    for axes, network in zip(grid.flat, shown, strict=False):
        _draw_network(axes, network, strongest)
    return figure


def _draw_network(axes: Axes, network: Network, strongest: float) -> None:
    fish = len(network.ids)
    turns = np.pi * (1 - 2 * np.arange(fish) / fish)
    places = np.c_[np.cos(turns), np.sin(turns)]
    radius = min(19, 150 / fish + 3)  # points
    for leader, follower in np.argwhere(network.sizes[..., 1] > 0):
        share = network.sizes[leader, follower, 0] / strongest
        arrow = FancyArrowPatch(
            places[leader],
            places[follower],
            arrowstyle="-|>,head_length=5,head_width=2.5",
            connectionstyle="arc3,rad=0.13",
            shrinkA=radius + 2,
            shrinkB=radius + 2,
            lw=0.3 + 3.5 * share,
            color=BLUE if network.reliable else GREY,
            alpha=0.3 + 0.7 * share,
            joinstyle="miter",
        )
        axes.add_patch(arrow)
    for name, (x, y), share in zip(network.ids, places, network.lead[:, 0], strict=True):
        marker, colour = ("s", PALE) if name in network.stimulus else ("o", SKY)
        axes.plot(x, y, marker, ms=2 * radius, color=colour, alpha=0.45, mec=INK, mew=0.6)
        lead = f"\n{share:.0%}" if np.isfinite(share) else ""
        axes.text(x, y, _short(name, 8) + lead, ha="center", va="center", size=min(8, radius / 2))
    doubt = "" if network.reliable else "\n(identities unreliable)"
    axes.set_title(_short(network.recording, _LONGEST_NAME) + doubt, size=9)


def _short(text: str, most: int) -> str:
    return plain(text if len(text) <= most else f"…{text[1 - most :]}")
