"""Numbers and lists as they are written in a sentence."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any


def number(value: Any) -> str:
    """Three significant digits, with a true minus sign. Text stays as it is."""
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if type(value).__name__ == "bool":
        return "yes" if value else "no"
    if not isinstance(value, Real):
        return str(value)
    whole = isinstance(value, Integral) or 999.5 <= abs(float(value)) < 1e9
    text = f"{float(value):,.0f}" if whole else f"{float(value):.3g}"
    return text.replace("-", "−").replace("inf", "∞")


def interval(lower: float, upper: float) -> str:
    """Both ends, with digits enough to tell them apart."""
    if not lower < upper:
        return "–"
    if number(lower) != number(upper):
        return f"{number(lower)} to {number(upper)}"
    digits = next((n for n in range(4, 17) if f"{lower:.{n}g}" != f"{upper:.{n}g}"), 17)
    return f"{lower:.{digits}g} to {upper:.{digits}g}".replace("-", "−")


def percent(share: float) -> str:
    if 0 < share < 0.001:
        return "<0.1%"
    return f"{share:.0%}" if share == 0 or 0.1 <= share < 0.99 or share == 1 else f"{share:.1%}"


def span(seconds: float) -> str:
    """A duration in the unit that suits it."""
    if seconds < 120:
        return f"{number(float(seconds))} s"
    return f"{seconds / 60:.3g} min" if seconds < 7200 else f"{number(seconds / 3600)} h"


def listed(items: Sequence[str], most: int = 8) -> str:
    """A list in a sentence: a, b and c. A long one ends in "and 7 more"."""
    shown = [*items[: most - 1], f"{len(items) - most + 1} more"] if len(items) > most else items
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
