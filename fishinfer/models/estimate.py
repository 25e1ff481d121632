"""What any family's fit takes and gives."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.neighbours import Neighbourhood
from fishinfer.models.family import Parameter
from fishinfer.models.fit import Fit
from fishinfer.models.model import Model
from fishinfer.tracks.kinematics.result import Kinematics

SHORTEST = 30.0  # s of swimming, summed over fish, below which no fit is tried
FEWEST_FRAMES = 600
TRACKING_NOISE = Parameter(
    "tracking_noise", 0.05, "cm", "error of one measured coordinate", lower=1e-4, upper=100
)


@dataclass(frozen=True, eq=False)
class FitData:
    """Recordings, and which of their frames are to be explained.

    Attributes:
        masks: (frames, fish) by recording. Frames that they leave out still serve as the past of
            others and as neighbours. A recording without a mask is explained whole.
        slots: the least room to leave for neighbours, so that variants can share compiled code.
        prepared: what a family has derived from a recording, kept for all parts and variants.
    """

    recordings: Sequence[Kinematics]
    neighbourhood: Neighbourhood
    masks: Mapping[Kinematics, Flags] = field(default_factory=dict)
    slots: int = 0
    prepared: dict[Any, Any] = field(default_factory=dict)

    def explained(self, tracks: Kinematics) -> Flags:
        """(frames, fish): usable, not masked, and not of a stimulus."""
        responds = ~np.isin(tracks.recording.ids, tracks.recording.stimulus)
        return tracks.usable & responds & self.masks.get(tracks, True)

    def only(self, masks: Mapping[Kinematics, Flags]) -> FitData:
        """The recordings in `masks`, each with its mask."""
        return replace(self, recordings=list(masks), masks=masks)


@dataclass(frozen=True, kw_only=True, eq=False)
class FitOptions:
    """How to fit.

    Attributes:
        fixed: parameters and gains to hold. A term at 0 is removed.
        published_form: leave out whatever the family adds to its paper's model.
        most_frames: use a sample of about this many fish-frames, if there are more.
        rough: stop sooner, as quick fits and comparisons may.
        near: an estimate from other frames or neighbours. The fit keeps its form, so that the two
            compare, and starts from it.
        shrink: also draw the fit towards `near`, so that a short recording is not biased.
    """

    fixed: Mapping[str, float] = field(default_factory=dict)
    published_form: bool = False
    most_frames: float = math.inf
    rough: bool = False
    near: Estimate | None = None
    shrink: bool = False


@dataclass(frozen=True, eq=False)
class Estimate(ABC):
    """The maximum of a likelihood.

    Attributes:
        freedom: how many numbers were estimated.
        stalled: whether the search ended more than a standard error from the maximum.
    """

    model: Model
    freedom: int
    stalled: bool

    @abstractmethod
    def describe(self, detailed: bool = True) -> Fit:
        """Intervals, tests of the terms and caveats; if `detailed`, also what a report needs."""

    @abstractmethod
    def log_densities(self, data: FitData, most_frames: float = math.inf) -> list[Floats]:
        """By recording, (frames, fish): the log density of each raw position (per cm², or cm³),
        given all earlier frames. NaN where it is not explained, or the family cannot score it."""

    def without_data(self) -> Estimate:
        """A copy that is small enough to send to another machine, and serves only as `near`."""
        return self
