"""The account that cleaning gives of a recording."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arrays import Integers
from fishinfer.tracks.settings import Cleaning

if TYPE_CHECKING:
    import pandas as pd


class PointStatus(IntEnum):
    """What became of a point. A dropped point has the first reason that applied."""

    KEPT = 0
    MISSING = 1
    OUTSIDE = 2
    SPIKE = 3
    INVENTED = 4
    FROZEN = 5
    TOO_FAST = 6
    FRAGMENT = 7


class Event(IntEnum):
    """What happened to a track on its way into a frame."""

    NONE = 0
    JUMP = 1
    CAMERA_SKIP = 2
    SWAP_REPAIRED = 3
    SWAP_SUSPECTED = 4


@dataclass(frozen=True, eq=False)
class Quality:
    """What cleaning dropped and why.

    Attributes:
        statuses: (frames, fish) a `PointStatus` for every point.
        incidents: (frames, fish) an `Event` for every point.
        settings: the thresholds used, with none left open.
        tank_origin: where the tank came from, in words.
        warnings: sentences that the user should read before trusting a result.
        notes: assumptions made, which are no cause for alarm.
    """

    statuses: Integers
    incidents: Integers
    settings: Cleaning
    tank_origin: str
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def counts(self) -> dict[str, int]:
        """Points by status, from "kept" and "missing" on. They add up to frames × fish."""
        return {
            status.name.lower(): int(np.count_nonzero(self.statuses == status))
            for status in PointStatus
        }

    @property
    def shares(self) -> dict[str, float]:
        return {name: count / max(1, self.statuses.size) for name, count in self.counts.items()}

    @property
    def events(self) -> dict[str, int]:
        """How often each thing happened: a skip counts once for all fish, a swap once for two."""
        return {
            "jumps": int(np.sum(self.incidents == Event.JUMP)),
            "camera_skips": int(np.sum((self.incidents == Event.CAMERA_SKIP).any(axis=1))),
            "swaps_repaired": int(np.sum(self.incidents == Event.SWAP_REPAIRED)) // 2,
            "swaps_suspected": int(np.sum(self.incidents == Event.SWAP_SUSPECTED)) // 2,
        }

    def status_names(self) -> pd.Categorical:
        """The name of each point's status, in the order of the tidy table."""
        import pandas as pd

        return pd.Categorical.from_codes(
            self.statuses.ravel(), [status.name.lower() for status in PointStatus]
        )

    def slice(self, start: int, stop: int) -> Quality:
        return replace(
            self, statuses=self.statuses[start:stop], incidents=self.incidents[start:stop]
        )
