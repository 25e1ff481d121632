"""A published figure or statement, our estimate, and the rule that compares them."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats.mstats import mjci

_ERRORS = 3.0
_ABOUT = 0.2


class Estimate(NamedTuple):
    """A value and its standard error, which is NaN if there was one run."""

    value: float
    error: float = math.nan

    @classmethod
    def mean(cls, runs: ArrayLike) -> "Estimate":
        values = np.asarray(runs, dtype=float)
        return cls.weighted(values, np.ones(len(values)))

    @classmethod
    def median(cls, runs: ArrayLike) -> "Estimate":
        """With the standard error of Maritz and Jarrett, which needs no normal distribution."""
        values = np.asarray(runs, dtype=float)
        return cls(
            float(np.median(values)), float(mjci(values, 0.5)[0]) if len(values) > 2 else math.nan
        )

    @classmethod
    def weighted(cls, runs: ArrayLike, counts: ArrayLike) -> "Estimate":
        """The mean over events, whose error treats only whole runs as independent."""
        values, weights = np.asarray(runs, dtype=float), np.asarray(counts, dtype=float)
        values, weights = values[np.isfinite(values)], weights[np.isfinite(values)]
        if len(values) < 2:
            return cls(float(values[0]) if len(values) else math.nan)
        mean = np.average(values, weights=weights)
        variance = np.sum((weights * (values - mean)) ** 2) * len(values) / (len(values) - 1)
        return cls(float(mean), float(np.sqrt(variance) / weights.sum()))

    def minus(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, math.hypot(self.error, other.error))

    def over(self, other: "Estimate") -> "Estimate":
        ratio = self.value / other.value
        return Estimate(ratio, math.hypot(self.error, ratio * other.error) / abs(other.value))


class Finding(NamedTuple):
    """One row of a comparison. The verdict is agrees, differs, or unresolved by so few runs."""

    quantity: str
    published: float | str
    published_error: float
    ours: float | str
    error: float
    criterion: str
    verdict: str
    note: str = ""


def within_errors(
    quantity: str, published: float, error: float, ours: Estimate, note: str = ""
) -> Finding:
    gap, allowed = abs(ours.value - published), _ERRORS * math.hypot(error, ours.error)
    verdict = _verdict(gap <= allowed, gap > allowed)
    return Finding(quantity, published, error, *ours, "3 combined standard errors", verdict, note)


def within(
    quantity: str, published: float, margin: float, ours: Estimate, note: str = ""
) -> Finding:
    gap = abs(ours.value - published)
    verdict = _verdict(gap <= margin, gap > margin and not gap <= _ERRORS * ours.error)
    return Finding(quantity, published, math.nan, *ours, f"within {margin:.2g}", verdict, note)


def about(quantity: str, published: float, ours: Estimate, note: str = "") -> Finding:
    """For a figure that the paper gives only roughly."""
    found = within(quantity, published, _ABOUT * abs(published), ours, note)
    return found._replace(criterion=f"within {_ABOUT:.0%}")


def above(quantity: str, bound: float, ours: Estimate, note: str = "") -> Finding:
    return _bounded(quantity, "over", bound, ours.value - bound, ours, note)


def below(quantity: str, bound: float, ours: Estimate, note: str = "") -> Finding:
    return _bounded(quantity, "under", bound, bound - ours.value, ours, note)


def named(quantity: str, published: str, ours: str, note: str = "") -> Finding:
    verdict = _verdict(ours == published, ours != published)
    return Finding(quantity, published, math.nan, ours, math.nan, "the same", verdict, note)


def _bounded(
    quantity: str, side: str, bound: float, lead: float, ours: Estimate, note: str
) -> Finding:
    known = math.isfinite(ours.error)
    margin = _ERRORS * ours.error if known else 0.0
    criterion = "by 3 standard errors" if known else "the bound"
    verdict = _verdict(lead > margin, lead <= -margin)
    return Finding(quantity, f"{side} {bound:g}", math.nan, *ours, criterion, verdict, note)


def _verdict(agrees: bool, differs: bool) -> str:
    return "agrees" if agrees else "differs" if differs else "unresolved"
