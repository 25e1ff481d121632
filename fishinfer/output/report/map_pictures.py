"""The figures of the force maps as published."""

from functools import partial

import numpy as np

from fishinfer.core.wording import percent
from fishinfer.measures.maps.result import ForceMaps
from fishinfer.output.figures.maps import SHEETS, Sheet
from fishinfer.output.report.drawings import Drawings

_DETAILED = ("heading", "quadrants", "speed")
_SPECIAL = ("slices", "motion")  # left to `fishinfer maps`
_MOSTLY_NOISE = 0.3  # the share of a map's bins that stand out from zero, under which it says so


def draw_maps(drawings: Drawings, maps: ForceMaps, quick: bool) -> None:
    """A quick look leaves out those that are split by heading or speed."""
    for name in maps.sheets:
        if name not in _SPECIAL and not (quick and name in _DETAILED):
            sheet, drawing = SHEETS[name], partial(maps.plot, name)
            caption = sheet.caption + _noise_warning(maps, sheet)
            drawings.add("maps", f"maps_{name}", sheet.title, caption, drawing)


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
