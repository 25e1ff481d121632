"""`reproduce` and what it returns."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from fishinfer.errors import FishinferError
from fishinfer.io.write import PathLike, staged, write_json, write_table
from fishinfer.schools.runs import require_counts
from fishinfer.studies.findings import Finding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A study has its family's name, and its module defines `study(effort)`.
_AUTHORS = {
    "escobedo": "separable",
    "zienkiewicz": "speed-turn",
    "gautrais": "persistent-turn",
    "ito": "capacity",
    "trucco": "three-zone",
}


@dataclass(frozen=True)
class Effort:
    """How much a study simulates."""

    quick: bool
    asked_runs: int | None
    seed: int

    def runs(self, full: int, quick: int) -> int:
        return self.asked_runs or (quick if self.quick else full)


def reproduce(
    study: str, *, quick: bool = False, runs: int | None = None, seed: int = 0
) -> Reproduction:
    """Simulate a paper's model, and set our results beside those that it published.

    Args:
        study: separable, speed-turn, persistent-turn, capacity or three-zone; or the paper's
            first author.
        quick: fewer and shorter runs, for about a minute on two cores.
        runs: for each condition, in place of the study's own number.

    Example:
        >>> fishinfer.reproduce("three-zone", quick=True).to_frame()
    """
    name = re.sub(r"[-_ ]?\d{4}$", "", str(study).lower()).replace("_", "-")
    name = _AUTHORS.get(name, name)
    if name not in _AUTHORS.values():
        known = ", ".join(_AUTHORS.values())
        raise FishinferError(f"There is no study {study!r}. Choose one of: {known}.")
    require_counts(1 if runs is None else runs, seed)
    module = import_module(f"fishinfer.studies.{name.replace('-', '_')}")
    return module.study(Effort(quick, runs, seed))


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """A study's findings.

    Attributes:
        method: what exactly was simulated.
        tables: the measures behind the findings, by file name.
        figures: draws the study's figures, by file name.
    """

    reference: str
    method: str
    findings: list[Finding]
    tables: Mapping[str, pd.DataFrame]
    figures: Callable[[], dict[str, Figure]]

    def to_frame(self) -> pd.DataFrame:
        """Quantity, published value and error, ours and its standard error, and the verdict."""
        return pd.DataFrame(self.findings)

    def plot(self) -> Figure:
        """The study's main figure."""
        return next(iter(self.figures().values()))

    def save(self, folder: PathLike) -> Path:
        """Write `comparison.csv`, `summary.json`, the study's tables and its figures."""
        from fishinfer.figures.style import save_figure

        rows = [finding._asdict() for finding in self.findings]
        with staged(folder) as scratch:
            summary = {"reference": self.reference, "method": self.method, "findings": rows}
            write_json(summary, scratch / "summary.json")
            for name, table in {"comparison": self.to_frame(), **self.tables}.items():
                write_table(table, scratch / f"{name}.csv")
            for name, figure in self.figures().items():
                save_figure(figure, scratch / "figures", name)
        return Path(folder)

    def __repr__(self) -> str:
        width = max(len(finding.quantity) for finding in self.findings)
        lines = [*textwrap.wrap(f"{self.reference}. {self.method}", 100), ""]
        lines.append(f"{'':{width}}  {'published':14} ours")
        for quantity, published, stated, ours, error, _, verdict, note in self.findings:
            values = f"{_written(published, stated):14} {_written(ours, error):16}"
            lines.append(f"{quantity:{width}}  {values} {verdict}")
            if verdict != "agrees":
                lines += textwrap.wrap(note, 100, initial_indent="    ", subsequent_indent="    ")
        return "\n".join(lines)


def _written(value: float | str, error: float) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.4g}" + (f" ± {error:.2g}" if math.isfinite(error) else "")
