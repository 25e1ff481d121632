"""`reproduce` and what it returns."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING

import pandas as pd

from fishinfer.core.errors import FishinferError
from fishinfer.core.results import Result, to_output
from fishinfer.simulation.api import check_counts
from fishinfer.tracks.io.write import PathLike, staged
from fishinfer.workflows.studies.findings import Finding
from fishinfer.workflows.studies.runs import Effort
from fishinfer.workflows.workers import working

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


def reproduce(
    study: str,
    *,
    quick: bool = False,
    runs: int | None = None,
    seed: int = 0,
    output: PathLike | None = None,
    scheduler: str | None = None,
) -> Reproduction:
    """Simulate a paper's model, and set our results beside those that it published.

    Args:
        study: separable, speed-turn, persistent-turn, capacity or three-zone; or the paper's
            first author.
        quick: fewer and shorter runs, for about a minute on two cores.
        runs: for each condition, in place of the study's own number.
        seed: of all the runs.
        output: a folder for the results. Finished runs are kept there, so the same call goes on
            after an interrupt.
        scheduler: the address of a Dask scheduler, to do the runs on its workers.

    Returns:
        The findings. Ours agrees with a published value within three combined standard errors
        or, if the paper gives no error, within a stated margin; and with a direction or a bound
        if it is on that side by three standard errors. Otherwise it differs, or is unresolved if
        our own error is too large to tell.

    Example:
        >>> fishinfer.reproduce("three-zone", quick=True).to_frame()
    """
    name = re.sub(r"[-_ ]?\d{4}$", "", str(study).lower()).replace("_", "-")
    name = _AUTHORS.get(name, name)
    if name not in _AUTHORS.values():
        known = ", ".join(_AUTHORS.values())
        raise FishinferError(f"There is no study {study!r}. Choose one of: {known}.")
    check_counts(1 if runs is None else runs, seed)
    module = import_module(f"fishinfer.workflows.studies.{name.replace('-', '_')}")
    if output is not None:
        with staged(output):  # an unusable folder is refused before the work
            pass
    with working(output, scheduler):
        result = module.study(Effort(quick, runs, seed))
    if output is not None:
        result.save(output)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """A study's findings.

    Attributes:
        method: what exactly was simulated.
        tables: the measures behind the findings, by file name.
        study, drawn: the study's name, and the measures that its figures show.
    """

    reference: str
    method: str
    findings: list[Finding]
    tables: Mapping[str, pd.DataFrame]
    study: str
    drawn: tuple[object, ...]

    def figures(self) -> dict[str, Figure]:
        """The study's figures, by file name."""
        return to_output("draw", self)

    def to_frame(self) -> pd.DataFrame:
        """Quantity, published value and error, ours and its standard error, and the verdict."""
        return pd.DataFrame(self.findings)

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
