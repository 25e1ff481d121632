"""The force maps' figures. They are most of a report's drawing, so a spare core takes them."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np

from fishinfer.core.parallel import in_background
from fishinfer.core.wording import percent
from fishinfer.measures.maps.result import ForceMaps
from fishinfer.output.figures.maps import SHEETS, Sheet
from fishinfer.output.report.page import Picture, save_picture

_DETAILED = ("heading", "quadrants", "speed")
_MOSTLY_NOISE = 0.3  # the share of a map's bins that stand out from zero, under which it says so

Drawn = Callable[[], list[Picture]]


def drawing(maps: ForceMaps, quick: bool, folder: Path) -> AbstractContextManager[Drawn]:
    """Begin all of them, or for a quick look those that are not split by heading or speed."""
    style = {key: matplotlib.rcParams[key] for key in matplotlib.rcParams if key != "backend"}
    return in_background(partial(_draw, maps, quick, folder, style))


def _draw(maps: ForceMaps, quick: bool, folder: Path, style: Any) -> list[Picture]:
    with matplotlib.rc_context(style):
        return [
            save_picture(
                maps.plot(name),
                folder,
                f"maps_{name}",
                SHEETS[name].title,
                SHEETS[name].caption + _noise_warning(maps, SHEETS[name]),
            )
            for name in maps.sheets
            if not (quick and name in _DETAILED)
        ]


def _noise_warning(maps: ForceMaps, sheet: Sheet) -> str:
    """Smooth colours make chance look like structure, and an image has no error bars."""
    clear = [
        (np.abs(found.mean[response]) > 2 * found.standard_error[response])[~found.thin]
        for name, response in sheet.panels
        if name in maps and response != "density" and len((found := maps[name]).axes) == 2
    ]
    bins = np.concatenate([[], *clear])
    if not bins.size or bins.mean() >= _MOSTLY_NOISE:
        return ""
    return (
        f" Only {percent(bins.mean())} of the coloured bins are over two standard errors from "
        "zero, so read broad patterns and not single spots."
    )
