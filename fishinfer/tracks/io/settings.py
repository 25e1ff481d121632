"""What a user can say about files. Each field is a keyword, a flag and a key in a config file."""

# ruff: noqa: RUF009 (`_option` is `field`)
from __future__ import annotations

import difflib
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from fishinfer.core.errors import FishinferError

if TYPE_CHECKING:
    from fishinfer.core.arenas import Arena

DATE_ORDERS = ("day-first", "month-first")


def _option(metavar: str, help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"metavar": metavar, "help": help})


@dataclass(frozen=True)
class Reading:
    """How to read recordings. None leaves a value to the file."""

    fps: float | None = _option("F", "Frames per second. Overrides the file's own rate.")
    scale: float | None = _option(
        "CM",
        "Centimetres per file unit, such as cm per pixel. For TRex: cm per pixel if an .npz holds "
        "cm_per_pixel, and otherwise a factor on its cm.",
    )
    tank_size: float | None = _option(
        "CM", "Diameter or longer side of the tank. Gives the scale from the tank found."
    )
    body_length: float | None = _option("CM", "Body length of the fish. Default: 3.")
    y_axis: str | None = _option(
        "up|down", "Where y points in the file. Default: down in pixel formats, else up."
    )
    arena: str | Arena | None = _option(
        "TANK",
        "auto (the default: found from the tracks), open, circle:R[,CX,CY], rect:W,H[,CX,CY], "
        "ring:INNER,OUTER[,CX,CY], ellipse:W,H[,CX,CY], rounded:W,H,CORNER, "
        "polygon:FILE (vertices or a mask image) or bowl:R0,DEPTH, in cm.",
    )
    stimulus: tuple[str, ...] = _option(
        "ID", "A virtual fish or robot: others react to it, but it is not fitted. Repeatable.", ()
    )
    group_size: int | None = _option(
        "N",
        "How many fish there are, stimuli included, where the tracker gave them more ids than "
        "that. The shortest ids are dropped where too many remain.",
    )
    format: str | None = _option("NAME", "The file format. Default: told from the content.")
    columns: str | Mapping[str, object] | None = _option(
        "ROLE=NAME,...", "Which columns hold what, such as time=t,id=animal,x=east,y=north."
    )
    body_part: str | None = _option(
        "NAME",
        "The tracked point to use, where a file has several. Default: the body's centre. "
        "A+B reads two points as two fish.",
    )
    min_confidence: float | None = _option(
        "P", "Points that the tracker scored below this are missing. DeepLabCut default: 0.6."
    )
    date_order: str | None = _option(
        "day-first|month-first", "How to read a date such as 01/02/2025, where it matters."
    )
    config: str | os.PathLike[str] | None = _option(
        "FILE.toml", "Any of these settings from a file, with a section per recording if wanted."
    )

    def __post_init__(self) -> None:
        for name in ("fps", "scale", "tank_size", "body_length"):
            self._check_number(name, "a positive number", 1e-12, 1e12)
        self._check_number("min_confidence", "a number from 0 to 1", 0, 1)
        self._check_number("group_size", "a whole number from 1", 1, 1e12, int)
        for name in ("y_axis", "format", "body_part", "date_order"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)).strip().lower())
        if self.arena is not None and str(self.arena).strip().lower() == "auto":
            object.__setattr__(self, "arena", "auto")
        elif self.arena is not None:
            from fishinfer.core.arenas import parse_arena, polygon_file  # they need NumPy

            if polygon_file(self.arena) is None:
                parse_arena(self.arena)
        if not isinstance(self.config, str | os.PathLike | None):
            raise FishinferError(f"config is {self.config!r}. Give the path of a TOML file.")
        if self.y_axis not in (None, "up", "down"):
            raise FishinferError(f"--y-axis is {self.y_axis!r}. Give up or down.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise FishinferError(
                f"--date-order is {self.date_order!r}. Give {' or '.join(DATE_ORDERS)}."
            )
        if self.scale and self.tank_size:
            raise FishinferError("--scale and --tank-size both set the scale. Give one of them.")
        several = isinstance(self.stimulus, Collection) and not isinstance(self.stimulus, str)
        stimulus = self.stimulus if several else [self.stimulus]
        object.__setattr__(self, "stimulus", tuple(map(str, stimulus)))

    def _check_number(
        self, name: str, wanted: str, low: float, high: float, kind: type = float
    ) -> None:
        value = getattr(self, name)
        if value is None:
            return
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not low <= number <= high or kind(number) != number:
            raise FishinferError(f"--{name.replace('_', '-')} is {value!r}. Give {wanted}.")
        object.__setattr__(self, name, kind(number))


READING_OPTIONS = tuple(item.name for item in fields(Reading))


def suggestion(word: str, choices: Collection[str]) -> str:
    """The fix for a name that is not among `choices`."""
    close = difflib.get_close_matches(word, choices, n=1, cutoff=0.75)
    listed = ", ".join(list(choices)[:30]) + (", ..." if len(choices) > 30 else "")
    return f"Did you mean {close[0]}?" if close else f"Choose from {listed}."
