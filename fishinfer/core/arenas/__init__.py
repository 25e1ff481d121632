"""Tanks. `Arena` lists what every one answers, and `SHAPES` the shapes that there are.

A new shape is a frozen dataclass that extends `Arena`, and an entry in `SHAPES`. Its fields are
numbers or arrays, which compiled code receives as arguments.
"""

import math
import re
from contextlib import suppress

from fishinfer.core.arenas.base import Arena, Disc, Oblong, Periodic, Wall, WallAhead
from fishinfer.core.arenas.polygon import Polygon
from fishinfer.core.arenas.rectangles import Rectangle, RoundedRectangle
from fishinfer.core.arenas.round import Bowl, Circle, Ellipse, Ring
from fishinfer.core.errors import FishinferError

__all__ = [
    "SHAPES",
    "Arena",
    "Bowl",
    "Circle",
    "Disc",
    "Ellipse",
    "Oblong",
    "Periodic",
    "Polygon",
    "Rectangle",
    "Ring",
    "RoundedRectangle",
    "Wall",
    "WallAhead",
    "parse_arena",
    "polygon_file",
]

SHAPES: dict[str, type[Arena]] = {
    shape.kind: shape
    for shape in (
        Arena,
        Circle,
        Rectangle,
        Ring,
        Ellipse,
        RoundedRectangle,
        Polygon,
        Bowl,
        Periodic,
    )
}


def parse_arena(text: str | Arena) -> Arena:
    """Read what `str` writes of an arena, such as `circle:25` or `rect:60,30,0,0,angle=0.1`.

    Sizes come first, then any centre, then `depth=D` for a flat bottom and `angle=A` in radians.
    No file is opened: `tracks.io.given_tank.load_arena` reads `polygon:FILE`.
    """
    kind, _, rest = str(text).lower().replace(" ", "").partition(":")
    items = rest.split(",")
    try:
        shape = SHAPES[kind]
        options = {k: float(v) for k, v in (item.split("=") for item in items if "=" in item)}
        sound = all(map(math.isfinite, options.values())) and options.get("depth", 1) > 0
        if sound and set(options) <= set(shape.option_names):
            return shape.from_text(",".join(item for item in items if "=" not in item), options)
    except FishinferError:
        raise
    except (KeyError, ValueError):
        pass
    *usages, last = (shape.usage for shape in SHAPES.values())
    shown = str(text) if len(str(text)) < 100 else f"{str(text)[:60]}…"
    raise FishinferError(
        f"Cannot use the arena {shown!r}. Write {', '.join(usages)} or {last}, with positive "
        "sizes in cm."
    )


def polygon_file(text: str | Arena) -> tuple[str, dict[str, float]] | None:
    """The file's name and the options of `polygon:FILE[,scale=CM][,depth=D]`, or else None."""
    kind, _, name = str(text).partition(":")
    options = {}
    while option := re.search(r",\s*(scale|depth)\s*=([^,]*)$", name, re.IGNORECASE):
        name, options[option[1].lower()] = name[: option.start()], option[2].strip()
    if kind.strip().lower() != Polygon.kind or re.fullmatch(r"[-+\d.,/\seE]*", name):
        return None
    with suppress(ValueError):
        numbers = {key: float(value) for key, value in options.items()}
        if all(0 < number < math.inf for number in numbers.values()):
            return name.strip(), numbers
    raise FishinferError(f"Cannot use the arena {text!r}. Give a positive scale and depth, in cm.")
