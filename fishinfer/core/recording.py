"""The container that readers and simulations both return."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.results import Plottable

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

T = TypeVar("T")

# The columns or attributes under which files keep these with the tracks.
TANK_SHAPE, BODY_LENGTH = "tank_shape", "body_length_cm"


@dataclass(frozen=True, eq=False, repr=False)
class Recording(Plottable):
    """Positions of fish on an even time grid, neither cleaned nor smoothed.

    Attributes:
        positions: (frames, fish, 2 or 3) in `length_unit`; y up, z depth; NaN where missing.
        fps: frames per second.
        ids: one label per fish.
        name: what tables and figures call it.
        arena: the tank, or None to find it from the tracks.
        body_length: in cm, or None if unknown.
        first_frame: the number of the first frame in the source.
        length_unit: cm, unless a model with units of its own made the tracks.
        stimulus: ids of virtual fish or robots, which others react to but which are not fitted.
        origins: where each setting came from, such as {"fps": "the file's time column"}.
        notes: what reading found that the user should know.
    """

    positions: Floats
    fps: float
    ids: tuple[str, ...]
    name: str = "recording"
    arena: Arena | None = None
    body_length: float | None = None
    first_frame: int = 0
    length_unit: str = "cm"
    stimulus: tuple[str, ...] = ()
    origins: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def frames(self) -> int:
        return self.positions.shape[0]

    @property
    def fish(self) -> int:
        return self.positions.shape[1]

    @property
    def dimensions(self) -> int:
        return self.positions.shape[2]

    @property
    def duration(self) -> float:
        return self.frames / self.fps

    def to_frame(self) -> pd.DataFrame:
        """The tidy table: recording, frame, time, id, x, y and, in 3D, z."""
        import pandas as pd

        frame = np.repeat(np.arange(self.frames) + self.first_frame, self.fish)
        ids = pd.array(self.ids, dtype="str").take(np.tile(np.arange(self.fish), self.frames))
        axes = dict(zip("xyz", self.positions.reshape(-1, self.dimensions).T, strict=False))
        return pd.DataFrame(
            {"recording": self.name, "frame": frame, "time": frame / self.fps, "id": ids, **axes}
        )

    def to_xarray(self) -> xr.Dataset:
        """A movement dataset of poses, with one keypoint and y up. `read` takes it back.

        Its `position` is (time, space, keypoint, individual). Before movement 0.17 the last two
        names were plural, so they follow the version that is installed.
        """
        import xarray as xr

        keypoint, individual = (name + _movement_plural() for name in ("keypoint", "individual"))
        position = self.positions.transpose(0, 2, 1)[:, :, None].copy()
        unit = {"space_unit": self.length_unit}
        variables = {
            "position": (("time", "space", keypoint, individual), position, unit),
            "confidence": (("time", keypoint, individual), np.full_like(position[:, 0], np.nan)),
        }
        coordinates: dict[str, object] = {
            "time": (np.arange(self.frames) + self.first_frame) / self.fps,
            "space": list("xyz"[: self.dimensions]),
            keypoint: ["centroid"],
            individual: list(self.ids),
        }
        if self.stimulus:
            coordinates["is_stimulus"] = (individual, np.isin(self.ids, self.stimulus))
        facts = {
            "source_software": "fishinfer",
            "ds_type": "poses",
            "fps": float(self.fps),
            "time_unit": "seconds",
            "y_axis": "up",
            "recording": self.name,
            TANK_SHAPE: self.arena and str(self.arena),
            BODY_LENGTH: self.body_length,
        }
        return xr.Dataset(variables, coordinates, {name: own for name, own in facts.items() if own})

    def __repr__(self) -> str:
        missing = np.isnan(self.positions[..., 0]).mean() if self.positions.size else 0.0
        return (
            f"{self.name}: {self.fish} fish in {self.dimensions}D, {self.frames:,} frames at "
            f"{self.fps:.6g} frames/s ({self.duration:.4g} s), {missing:.1%} missing"
        )


def _movement_plural() -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        major, minor = version("movement").split(".")[:2]
    except PackageNotFoundError:
        return ""
    return "s" if (int(major), int(minor)) < (0, 17) else ""


class Batch(tuple[T, ...], Plottable):
    """Several recordings, raw or preprocessed, that tabulate and plot as one."""

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        items: tuple[Any, ...] = self
        return pd.concat([item.to_frame() for item in items], ignore_index=True)

    def unwrapped(self) -> T | Batch[T]:
        """The item itself if there is just one, which is what users expect of one file."""
        return self[0] if len(self) == 1 else self

    def __repr__(self) -> str:
        return "\n".join(map(repr, self))
