"""What `responses` returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fishinfer.core.results import Result, to_output
from fishinfer.measures.responses.answers import Interval, Response
from fishinfer.measures.responses.curves import Curve
from fishinfer.measures.responses.influence import Network
from fishinfer.measures.responses.maps import ResponseMap
from fishinfer.measures.responses.sizes import QUESTIONS, UNITS

_ANSWER = ["question", "answer", "size", "lower", "upper", "unit", "p_value"]
_INTERVAL = list(Interval._fields)
_X_UNITS = {"distance": "cm", "viewing_angle": "deg", "time": "s"}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Responses(Result):
    """How the fish respond to their neighbours and the wall.

    Attributes:
        answers: by question, for all the recordings. Beyond the four of `to_frame`, there may be
            "keeping_up" (speeding towards a neighbour ahead) and, in 3D, "depth_matching".
        each_recording: the name of each recording, and its own answers.
        curves: each response over distance, viewing angle and time; and "copying" over time.
        delay: in s, from a neighbour's change of velocity until the fish is copying it.
        maps: force maps by name.
        networks: who follows whom, in each recording of a small group.
        horizon: the time over which a response is measured, in s.
        seconds: the swimming that was used, summed over fish.
        notes: what the reader must know.
    """

    answers: Mapping[str, Response]
    each_recording: tuple[tuple[str, Mapping[str, Response]], ...]
    curves: tuple[Curve, ...]
    delay: Interval
    maps: Mapping[str, ResponseMap]
    networks: tuple[Network, ...]
    horizon: float
    seconds: float
    notes: tuple[str, ...]

    def to_frame(self) -> pd.DataFrame:
        """The four answers: the content of answers.csv."""
        return pd.DataFrame([_row(self.answers[name]) for name in QUESTIONS])[_ANSWER]

    @property
    def details(self) -> pd.DataFrame:
        """Every response, with that of strangers: for all the recordings, and for each."""
        sets = [("(all)", self.answers), *self.each_recording]
        rows = [{"recording": name, **_row(one)} for name, each in sets for one in each.values()]
        return pd.DataFrame(rows)

    @property
    def influence(self) -> pd.DataFrame:
        """How strongly `to` responds to `from`, in 1/s, and after what delay, in s."""
        rows = [
            (each.recording, each.ids[i], each.ids[j], *each.sizes[i, j], each.delays[i, j])
            for each in self.networks
            for i, j in np.argwhere(~np.eye(len(each.ids), dtype=bool))
        ]
        return pd.DataFrame(rows, columns=["recording", "from", "to", *_INTERVAL, "delay"])

    @property
    def lead(self) -> pd.DataFrame:
        """Each fish's share of the influence in its recording."""
        rows = [
            (each.recording, name, *share, each.reliable)
            for each in self.networks
            for name, share in zip(each.ids, each.lead, strict=True)
        ]
        return pd.DataFrame(rows, columns=["recording", "id", "share", *_INTERVAL[1:], "reliable"])

    def tables(self) -> dict[str, pd.DataFrame]:
        """By file name. Empty ones are there too, so that none of an earlier run is left over."""
        return {
            "answers": self.to_frame(),
            "responses": self.details,
            "response_curves": self._curve_table(),
            "response_maps": self._map_table(),
            "influence": self.influence,
            "lead": self.lead,
        }

    def _curve_table(self) -> pd.DataFrame:
        rows = [
            (each.response, each.variable, x, _X_UNITS[each.variable], size, error, unit)
            for each in self.curves
            for unit in [UNITS.get(each.response, "1/s")]
            for x, size, error in zip(each.x, each.value, each.error, strict=True)
        ]
        columns = ["response", "variable", "x", "x_unit", "size", "standard_error", "unit"]
        return pd.DataFrame(rows, columns=columns)

    def _map_table(self) -> pd.DataFrame:
        rows = [
            (
                *(name, *each.distances[i : i + 2], each.variable, *each.edges[j : j + 2]),
                *(each.mean[i, j], each.standard_error[i, j], round(float(each.count[i, j]))),
                "deg/s" if each.outcome == "turning" else "cm/s²",
            )
            for name, each in self.maps.items()
            for i, j in np.ndindex(each.mean.shape)
        ]
        bins = ["map", "distance_from", "distance_to", "variable", "x_from", "x_to"]
        return pd.DataFrame(rows, columns=[*bins, "mean", "standard_error", "count", "unit"])

    def __repr__(self) -> str:
        return to_output("describe", self)


def _row(response: Response) -> dict[str, object]:
    strangers = ("strangers", "strangers_lower", "strangers_upper")
    return {
        **{name: getattr(response, name) for name in (*_ANSWER, "negligible")},
        **dict(zip(strangers, response.strangers, strict=True)),
        "note": response.note,
    }
