"""What a user may set about cleaning and smoothing. Imports nothing heavy: `--help` reads it."""

import math
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from fishinfer.core.errors import FishinferError


def _setting(help: str, *choices: str) -> Any:
    return field(default=None, metadata={"help": help, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """Thresholds in cm and s. None means that the value follows the data."""

    smoothing: str | None = _setting(
        "The smoother: gaussian (the default) or savgol (cubic Savitzky-Golay).",
        "gaussian",
        "savgol",
    )
    smoothing_window: float | None = _setting(
        "In s: h of the Gaussian kernel exp(-(t/h)^2), or the whole Savitzky-Golay window. "
        "Default: the least h, from 0.05 to 0.5, that keeps the acceleration's noise under 30% of "
        "the cruising speed per second. It may span 2,000 frames."
    )
    max_gap: float | None = _setting(
        "The longest gap to fill, in s. 0 fills none. Default: 0.2, and at least one frame."
    )
    max_speed: float | None = _setting(
        "Steps faster than this, in cm/s, are tracking errors. Default: four times the top speed, "
        "and at least 50 body lengths a second."
    )
    spike_size: float | None = _setting(
        "The smallest leap off the path, in cm, that is a tracking error. Default: six times the "
        "tracking noise, and at least 0.1 body lengths."
    )
    frozen_speed: float | None = _setting(
        "A fish that stays slower than this, in cm/s, is frozen. 0 keeps frozen fish. Default: 8% "
        "of the cruising speed, above which half the distance is swum, held between 0.08 and 0.33 "
        "body lengths a second."
    )
    frozen_time: float | None = _setting("The shortest frozen spell, in s. Default: 4.")
    invented_time: float | None = _setting(
        "The shortest noiseless straight run, in s, that the tracker invented. 0 keeps them all. "
        "Default: longer than chance would give, about 8 frames."
    )
    wall_margin: float | None = _setting(
        "How far outside the tank a point may lie, in cm. Default: half a body length, and at "
        "least five times the tracking noise."
    )
    swaps: str | None = _setting(
        "At a likely identity swap: repair (the default), or break the tracks and keep the labels. "
        "Those of a stimulus never move.",
        "repair",
        "break",
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            value, choices = getattr(self, setting.name), setting.metadata["choices"]
            if value is not None and (wanted := _unmet(setting.name, value, choices)):
                flag = setting.name.replace("_", "-")
                raise FishinferError(f"Cannot use {value!r} for --{flag}. Give {wanted}.")


_MAY_BE_ZERO = ("max_gap", "frozen_speed", "invented_time", "wall_margin")


def _unmet(name: str, value: Any, choices: tuple[str, ...]) -> str | None:
    """What the setting should have been, or None if it is fine."""
    if choices:
        return None if value in choices else " or ".join(choices)
    is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    if name in _MAY_BE_ZERO:
        return None if is_number and value >= 0 else "a number that is 0 or more"
    return None if is_number and value > 0 else "a positive number"
