"""How many trials would detect a change, if they scattered as these did."""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scipy.special import chdtri, stdtrit

from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.settings import suggestion
from fishinfer.workflows.comparison.measuring import UNITS

POWER = 0.8
MOST_TRIALS = 10_000

Changes = str | Sequence[str] | Mapping[str, float | str] | None


class Change(NamedTuple):
    """In the question's unit or, if `relative`, as a share of the larger of the two means."""

    question: str
    size: float
    relative: bool


class Precision(NamedTuple):
    """Of a difference between groups of `replicates` each, which is tested at `level`."""

    standard_error: float
    freedom: float
    replicates: float
    level: float

    def detectable(self, replicates: float) -> float:
        """The change that groups of this size would show with a chance of `POWER`."""
        freedom = max(self.freedom * (replicates - 1) / (self.replicates - 1), 1)
        reach = stdtrit(freedom, 1 - self.level / 2) + stdtrit(freedom, POWER)
        return float(reach * self.standard_error * math.sqrt(self.replicates / replicates))

    def trials(self, change: float) -> float:
        """For each group; infinite if over `MOST_TRIALS`, and NaN if the scatter is unknown."""
        if math.isnan(self.standard_error + change):
            return math.nan
        sizes = range(2, MOST_TRIALS + 1)
        place = bisect_left(sizes, True, key=lambda size: self.detectable(size) <= abs(change))
        return sizes[place] if place < len(sizes) else math.inf

    def trials_interval(self, change: float) -> tuple[float, float]:
        """The 95% interval of `trials`, as a few recordings show their scatter only roughly."""
        fewest, most = (
            self.trials(change * math.sqrt(chdtri(self.freedom, tail) / self.freedom))
            for tail in (0.025, 0.975)
        )
        return fewest, most


def changes_of(given: Changes) -> list[Change]:
    """From "30%" for every question, from "alignment=3" or "speed=10%", or from a mapping."""
    if isinstance(given, Mapping):
        given = [f"{question}={size}" for question, size in given.items()]
    items = given if isinstance(given, list | tuple) else [] if given is None else [given]
    return [change for item in items for change in _parsed(str(item))]


def _parsed(text: str) -> list[Change]:
    name, _, size = (part.strip() for part in text.rpartition("="))
    name = name.lower().replace("-", "_").replace(" ", "_").replace("ization", "isation")
    if name and name not in UNITS:
        raise FishinferError(f"{name!r} is not a question. {suggestion(name, list(UNITS))}")
    relative = size.endswith("%")
    try:
        value = abs(float(size.removesuffix("%"))) / (100 if relative else 1)
    except ValueError:
        value = math.nan
    if not (0 < value < math.inf and (name or relative)):
        raise FishinferError(
            f"Cannot use {text!r} as a change to detect. Write 30%, speed=10% or alignment=3."
        )
    return [Change(question, value, relative) for question in ([name] if name else UNITS)]
