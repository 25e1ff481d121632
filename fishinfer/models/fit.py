"""What a fit returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from fishinfer.core.arrays import Floats
from fishinfer.core.results import Result
from fishinfer.models.model import Model
from fishinfer.models.shapes import grid_of


@dataclass(frozen=True)
class TermTest:
    """Whether the data show one term of the model, such as alignment.

    Attributes:
        p_value: the chance of evidence this strong from fish that lack the term; NaN if untestable.
            Of a social term, it is no less than that of the test against strangers, if that fails.
        strength: the term's root-mean-square acceleration over the visited states, in cm/s².
    """

    term: str
    p_value: float
    strength: float

    @property
    def detected(self) -> bool:
        return self.p_value < 0.01


@dataclass(frozen=True, eq=False)
class Residuals:
    """One-step prediction errors in standard deviations, in time order.

    Attributes:
        values: by direction ("along", "across", "vertical"); NaN between stretches of track.
        partial: by term, its part of the prediction and that plus the residual, (points, 2).
        partial_unit: the unit of those.
    """

    fps: float
    values: Mapping[str, Floats]
    partial: Mapping[str, Floats] = field(default_factory=dict)
    partial_unit: str = "cm/s²"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Result):
    """A fitted model with its 95% intervals.

    Attributes:
        method: "likelihood" or "paper".
        converged: whether the search reached an optimum.
        parameters: name, estimate, lower, upper, unit, note; a note flags what is undetermined.
        functions: function, x, value, lower, upper, density; angles in radians.
        seconds: how much swimming the fit used, summed over fish.
        terms: whether the data show each term.
        residuals: the errors of one-step predictions, in families that have them.
        tables: further results by file name, such as "per_fish" or "kicks".
        equations: the fitted functions in closed form.
        notes: what a reader of the numbers must know.
        family_note: why "auto" chose the family, or advice to try "auto"; else empty.
    """

    model: Model
    method: str
    converged: bool
    parameters: pd.DataFrame
    functions: pd.DataFrame
    seconds: float
    terms: tuple[TermTest, ...] = ()
    residuals: Residuals | None = None
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    equations: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    family_note: str = ""

    def to_frame(self) -> pd.DataFrame:
        return self.parameters.copy()

    def __repr__(self) -> str:
        state = "converged" if self.converged else "did NOT converge"
        lines = [
            f"{self.model.family} model, {self.method} fit to {self.seconds / 60:.1f} "
            f"fish-minutes: {state}"
        ]
        for name, estimate, lower, upper, unit, note in self.parameters.itertuples(index=False):
            interval = f"[{lower:.4g}, {upper:.4g}]" if lower < upper else ""
            lines.append(f"  {name:<19}{estimate:>10.4g} {interval:<24} {unit:<14}{note}".rstrip())
        for test in self.terms:
            verdict = "detected" if test.detected else "not detected"
            lines.append(f"  {test.term}: {verdict} (p = {test.p_value:.2g})")
        return "\n".join([*lines, *self.equations, *self.notes, *filter(None, [self.family_note])])


def function_table(model: Model) -> pd.DataFrame:
    """The model's functions on a grid: function, x, value."""
    rows = [
        (name, x, value)
        for name, curve in model.functions.items()
        for x, value in zip(grid_of(curve), curve(grid_of(curve)), strict=True)
    ]
    return pd.DataFrame(rows, columns=["function", "x", "value"])
