"""What `calibrate` returns."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fishinfer.core.results import Result
from fishinfer.models.fit import function_table
from fishinfer.models.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Result):
    """A model before and after calibration.

    Attributes:
        start: the model that was given.
        model: the calibrated model if it was accepted, or else `start`.
        held_out_before, held_out_after: the mean Hellinger distance to blocks of the recordings
            that the search did not see; NaN where it was not measured.
        moves: name, before, after, relative_change, large. A term is given by its root-mean-square
            acceleration, and its change is that of the acceleration in each visited state.
        responses: question, real, standard_error, before, after, unit: the responses that
            `responses` measures, in the real fish and in simulations of `start` and of `model`.
            `after` is NaN if the calibration was not accepted. None if nothing was simulated.
        observables: of a school, each held-out stretch as recorded, and as simulated before and
            after. Its distances are then root-mean-square mismatches in tolerances, 1 or less being
            a match, and its moves are name, before, after and note, whether accepted or not.
    """

    start: Model
    model: Model
    accepted: bool
    held_out_before: float
    held_out_after: float
    moves: pd.DataFrame
    notes: tuple[str, ...] = ()
    observables: pd.DataFrame | None = None
    responses: pd.DataFrame | None = None

    @property
    def functions(self) -> pd.DataFrame:
        """The functions of `model`: function, x, value."""
        return function_table(self.model)

    def to_frame(self) -> pd.DataFrame:
        return self.moves.copy()

    def __repr__(self) -> str:
        lines = [f"Calibration was {'kept' if self.accepted else 'not kept'}."]
        if np.isfinite(self.held_out_after):
            lines[0] += (
                f" On blocks that it had not seen, the distance went from "
                f"{self.held_out_before:.3f} to {self.held_out_after:.3f}."
            )
        for name, before, after, *more in self.moves.itertuples(index=False):
            remark = more[0] if len(more) == 1 else f"{more[0]:>5.0%}{'  a large move' * more[1]}"
            lines.append(f"  {name:<20}{before:>9.3g} to {after:<9.3g} {remark}".rstrip())
        return "\n".join([*lines, *self._response_lines(), *self.notes])

    def _response_lines(self) -> Iterator[str]:
        if self.responses is None or self.responses.empty:
            return
        yield "Responses of the simulated fish, beside the real ones' with their standard error:"
        for question, real, error, before, after, unit in self.responses.itertuples(index=False):
            change = f"{before:>9.3g} to {after:<9.3g}" if self.accepted else f"{before:>9.3g}"
            yield f"  {question:<20}{change} real {real:.3g} ± {error:.2g} {unit}"


def marked_calibrated(
    model: Model, recordings: Sequence[str], seed: int, **record: object
) -> Model:
    earlier = model.provenance.get("recordings")
    names = [*(earlier if isinstance(earlier, list) else ()), *recordings]
    record |= {"recordings": list(dict.fromkeys(map(str, names))), "calibration_seed": int(seed)}
    return replace(model, calibrated=True, provenance={**model.provenance, **record})
