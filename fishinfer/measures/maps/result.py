"""Force maps as arrays, as a table and as figures."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.core.results import Result, to_output
from fishinfer.measures.maps.binning import Tally
from fishinfer.measures.maps.kinds import KINDS, QUANTITIES, SIZES, Kind

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_FEWEST_SAMPLES, _FEWEST_BLOCKS = 20, 5


@dataclass(frozen=True, eq=False, repr=False)
class Map:
    """One map. Its arrays are indexed by the bins of `axes`, in that order.

    Attributes:
        mean, standard_error: by response. They are NaN where a bin is `thin`. The response
            "density" is the share of the samples per unit of bin size, and is never masked.
        count: samples, each one fish in one frame.
        visits: the number of separate blocks of time that the samples are worth.
    """

    name: str
    axes: tuple[str, ...]
    edges: tuple[Floats, ...]
    mean: Mapping[str, Floats]
    standard_error: Mapping[str, Floats]
    count: Integers
    visits: Floats
    thin: Flags

    @classmethod
    def of(cls, name: str, kind: Kind, edges: tuple[Floats, ...], tally: Tally) -> Map:
        shape = tuple(len(edge) - 1 for edge in edges)
        count, visits = tally.means[0].total.reshape(shape), tally.means[0].blocks.reshape(shape)
        thin = (count < _FEWEST_SAMPLES) | (visits < _FEWEST_BLOCKS)
        size = math.prod(edge[1] - edge[0] for edge in edges)
        mean = {"density": tally.share.mean.reshape(shape) / size}
        error = {"density": tally.share.standard_error.reshape(shape) / size}
        for response, ratio in zip(kind.responses, tally.means, strict=True):
            mean[response] = np.where(thin, np.nan, ratio.mean.reshape(shape))
            error[response] = np.where(thin, np.nan, ratio.standard_error.reshape(shape))
        for response, parts in SIZES.items():
            if kind.axes == KINDS["spatial"].axes and parts[0] in mean:
                mean[response] = np.hypot(*(mean[part] for part in parts))
                along = np.hypot(*(mean[part] * error[part] for part in parts))
                error[response] = along / np.maximum(mean[response], 1e-300)
        return cls(name, kind.axes, edges, mean, error, count.astype(int), visits, thin)

    @property
    def centres(self) -> tuple[Floats, ...]:
        return tuple((edge[1:] + edge[:-1]) / 2 for edge in self.edges)

    def __repr__(self) -> str:
        return (
            f"{self.name}: {' × '.join(self.axes)}, {self.count.sum():,} samples, "
            f"{np.sum(~self.thin)} of {self.thin.size} bins filled"
        )


@dataclass(frozen=True)
class Sampling:
    """How many samples passed each stage of `Selection`."""

    recordings: int
    swimming: int
    accompanied: int
    in_range: int
    clear: int

    def __str__(self) -> str:
        text = f"{self.swimming:,} samples of swimming fish in {self.recordings} recording"
        text += "." if self.recordings == 1 else "s."
        if not self.accompanied:
            return f"{text} None has a neighbour, so there are no social maps."
        stages = np.array([self.swimming, self.accompanied, self.in_range, self.clear])
        alone, off_speed, near_wall = -np.diff(stages) / self.swimming
        return (
            f"{text} Social maps use {self.clear / self.swimming:.0%} of them: {alone:.0%} had no "
            f"tracked neighbour, {off_speed:.0%} a speed out of range, and {near_wall:.0%} a fish "
            "near the wall."
        )


@dataclass(frozen=True, eq=False, repr=False)
class ForceMaps(Mapping[str, Map], Result):
    """Every map that the recordings could fill, by name.

    Attributes:
        maps: by name, such as "spatial" or "wall"; the result is itself this mapping.
        sampling: how many samples were left after each rule for choosing frames.
        length_unit: of the axes and the accelerations.
    """

    maps: Mapping[str, Map]
    sampling: Sampling
    length_unit: str = "cm"

    def __getitem__(self, name: str) -> Map:
        return self.maps[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.maps)

    def __len__(self) -> int:
        return len(self.maps)

    @property
    def warnings(self) -> tuple[str, ...]:
        if all(found.thin.all() for found in self.values()):
            return ("There are too few data for any bin of the force maps. Record for longer.",)
        if self.sampling.accompanied and ("spatial" not in self or self["spatial"].thin.all()):
            return (
                f"The map of the neighbour's place is empty. {self.sampling} Add recordings, or "
                "give `fishinfer maps` another --bins, --wall-clearance or --speed-range.",
            )
        if self.sampling.clear < 0.2 * self.sampling.in_range:
            return (
                f"The fish kept to the wall, so the social maps rest on the "
                f"{self.sampling.clear / self.sampling.in_range:.0%} of the time they spent away "
                "from it. `fishinfer maps` with a lower --wall-clearance uses more, with the "
                "wall's effect mixed in.",
            )
        return ()

    def unit(self, quantity: str) -> str:
        return QUANTITIES[quantity].unit.replace("L", self.length_unit)

    def to_frame(self) -> pd.DataFrame:
        """One row for each bin of each response of each map: the content of maps.csv."""
        import pandas as pd

        tables = [pd.DataFrame(self._rows(m, r)) for m in self.values() for r in m.mean]
        return pd.concat(tables, ignore_index=True)

    def _rows(self, found: Map, response: str) -> dict[str, object]:
        x, *y = (grid.ravel() for grid in np.meshgrid(*found.centres, indexing="ij"))
        per_bin = " ".join(f"per {self.unit(axis)}" for axis in found.axes)
        return {
            "map": found.name,
            "response": response,
            "x_name": found.axes[0],
            "x": x,
            "y_name": found.axes[1] if y else "",
            "y": y[0] if y else np.nan,
            "mean": found.mean[response].ravel(),
            "standard_error": found.standard_error[response].ravel(),
            "count": found.count.ravel(),
            "visits": found.visits.ravel().round(1),
            "unit": per_bin if response == "density" else self.unit(response),
        }

    @property
    def sheets(self) -> list[str]:
        """The figures that have something to show."""
        return to_output("list", self)

    def figures(self) -> dict[str, Figure]:
        """Each of `sheets`, by the name of its file."""
        return {f"maps_{name}": self.plot(name) for name in self.sheets}

    def plot(self, figure: str | None = None) -> Figure:
        """One of `sheets`, such as spatial, projections or wall. By default the first."""
        choices = self.sheets
        if not choices:
            raise FishinferError(self.warnings[0])
        if figure not in (None, *choices):
            raise FishinferError(f"There is no figure {figure!r}. Choose {' or '.join(choices)}.")
        return to_output("plot", self, figure or choices[0])

    def __repr__(self) -> str:
        return "\n".join([str(self.sampling), *(f"  {found!r}" for found in self.values())])
