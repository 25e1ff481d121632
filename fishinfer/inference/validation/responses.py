"""The four responses of simulated fish, beside those of the real ones."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.inference.validation.verdicts import CLOSE, DIFFERS, MATCHES, UNDECIDED
from fishinfer.measures.responses import QUESTIONS, UNITS, response_sizes
from fishinfer.measures.responses.pooling import combine
from fishinfer.tracks.kinematics.result import PER_FRAME, Kinematics

_ALIKE = 0.25  # of the real response
_LABELS = {
    "attraction": "Turning to a neighbour",
    "alignment": "Aligning with a neighbour",
    "speed_matching": "Matching a neighbour's speed",
    "wall": "Turning from the wall",
}


class ResponseComparison(NamedTuple):
    """One response, pooled over the recordings and over their simulations, with standard errors."""

    question: str
    real: float
    real_error: float
    model: float
    model_error: float
    unit: str

    @property
    def label(self) -> str:
        return _LABELS[self.question]

    @property
    def verdict(self) -> str:
        """matches within a quarter, or else is undecided within chance, or close within a half."""
        gap, chance = abs(self.model - self.real), 2 * np.hypot(self.real_error, self.model_error)
        if gap <= _ALIKE * abs(self.real) and chance < abs(self.real):
            return MATCHES
        if not gap > chance:
            return UNDECIDED
        return CLOSE if gap <= 2 * _ALIKE * abs(self.real) else DIFFERS


def sizes_of(tracks: Kinematics) -> Floats:
    """(`QUESTIONS`, 2) each response and its standard error; NaN if it cannot be measured."""
    sizes = response_sizes(tracks)
    return np.array([sizes[question][:2] for question in QUESTIONS], float)


def end_to_end(runs: Sequence[Kinematics]) -> Kinematics:
    """Runs as one recording, with a break between each and the next."""
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(run, name) for run in runs]) for name in PER_FRAME
    }
    arrays["breaks"][np.cumsum([0, *(run.recording.frames for run in runs[:-1])])] = True
    recording = replace(runs[0].recording, positions=arrays["measured"])
    return replace(runs[0], recording=recording, **arrays)


def compare_responses(
    real: Sequence[Floats], simulated: Sequence[Floats]
) -> dict[str, ResponseComparison]:
    """From the `sizes_of` each recording, for the responses that both sides can show."""
    both = np.isfinite(np.add(real, simulated))
    pooled = [combine(*np.moveaxis(np.where(both, s, np.nan), -1, 0)) for s in (real, simulated)]
    numbers = np.array([each[:2] for each in pooled]).reshape(4, -1).T.tolist()
    return {
        question: ResponseComparison._make([question, *row, UNITS[question]])
        for question, row in zip(QUESTIONS, numbers, strict=True)
        if np.isfinite(row).all()
    }
