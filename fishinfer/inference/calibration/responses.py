"""The four responses that `responses` measures, as a report on calibration and as its target."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Floats
from fishinfer.inference.validation.responses import end_to_end, sizes_of
from fishinfer.measures.responses import QUESTIONS, UNITS
from fishinfer.measures.responses.pooling import combine
from fishinfer.measures.responses.sizes import sizes_by_part
from fishinfer.tracks.kinematics.result import Kinematics

RESPONSES = "responses"
_JOINED = 16  # runs measured as one recording: up to an hour, to bound the memory
_WILDEST = 3.0  # relative error, past which a short run's estimate is taken for chance


class RealResponses(NamedTuple):
    """Each of `QUESTIONS`, pooled over the recordings as `responses` does; NaN if unmeasurable."""

    value: Floats
    standard_error: Floats

    @classmethod
    def of(cls, recordings: Sequence[Kinematics]) -> "RealResponses":
        sizes = np.reshape([sizes_of(tracks) for tracks in recordings], (-1, len(QUESTIONS), 2))
        return cls(*combine(sizes[..., 0], sizes[..., 1])[:2])

    def errors(self, tally: Floats) -> Floats:
        """(..., `QUESTIONS`) against each response's size, or its uncertainty if that is large."""
        errors = (mean_of(tally) - self.value) / np.hypot(self.value, 3 * self.standard_error)
        return np.clip(np.nan_to_num(errors), -_WILDEST, _WILDEST)

    def beside(self, before: Floats, after: Floats | None) -> pd.DataFrame:
        """The table of `Calibration.responses`, from the tallies of two models."""
        table = {
            "question": QUESTIONS,
            "real": self.value,
            "standard_error": self.standard_error,
            "before": mean_of(before),
            "after": np.nan if after is None else mean_of(after),
            "unit": [UNITS[question] for question in QUESTIONS],
        }
        return pd.DataFrame(table).dropna(subset="real", ignore_index=True)


def tally_responses(runs: Sequence[Kinematics]) -> Floats:
    """(runs, 2, `QUESTIONS`): each response, or 0, and whether it was measured."""
    joined = (runs[k : k + _JOINED] for k in range(0, len(runs), _JOINED))
    sizes = np.concatenate([sizes_by_part(end_to_end(each), len(each)) for each in joined])
    return np.stack([np.nan_to_num(sizes), np.isfinite(sizes)], axis=1)


def mean_of(tally: Floats) -> Floats:
    total, count = np.moveaxis(tally, -2, 0)
    return total / np.where(count > 0, count, np.nan)
