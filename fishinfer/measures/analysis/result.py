"""`analyse` and what it returns."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fishinfer.core.caching import cached_property
from fishinfer.core.errors import FishinferError
from fishinfer.core.progress import track
from fishinfer.core.results import Result
from fishinfer.measures.analysis.counter_rotation import shares
from fishinfer.measures.analysis.group import Group
from fishinfer.measures.analysis.group_tracks import group_tracks_of
from fishinfer.measures.analysis.states import STATES
from fishinfer.models.storage import ModelSource, load_model

_FEW_EVENTS = 30


def analyse(
    source: Any,
    *more: Any,
    model: ModelSource | None = None,
    settled_after: float | None = None,
    **options: Any,
) -> Analysis:
    """Measure the order, states, pattern and counter-rotations of real or simulated groups.

    Takes whatever `preprocess` takes, with its options.

    Args:
        source, more: recordings of two or more fish.
        model: the model that made the tracks. It gives the repulsion radius for P3, the capacity
            for occupancy, and the body length.
        settled_after: judge the pattern after this many seconds; by default on the last third.

    Example:
        >>> mill = fishinfer.simulate("three-zone-mill", runs=10)
        >>> fishinfer.analyse(mill, model="three-zone-mill").to_frame()["milling"].mean()
    """
    known = None if model is None else load_model(model)
    motions = group_tracks_of([source, *more] if more else source, **options)
    groups = tuple(Group(motion, known, settled_after) for motion in motions)
    for group in track(groups, "Analysing"):
        _require_group(group)
    return Analysis(groups)


def _require_group(group: Group) -> None:
    recording, after = group.motion.recording, group.settled_after
    if after is not None and not 0 <= after < recording.duration:
        raise FishinferError(
            f"{group.name}: it lasts {recording.duration:g} s, so cannot settle after {after:g} s. "
            "Give a --settled-after within the recording."
        )
    if recording.fish < 2 or group.summary["state"] is None:
        raise FishinferError(
            f"{group.name}: no frame has two usable fish, so there is no group to analyse. Give "
            "a recording of several fish, or see what cleaning drops with `fishinfer inspect`."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Result):
    """The measures of one or more recordings of groups. What one cannot give is NaN.

    With r a fish's place from the centroid and v its velocity, `polarisation` is ‖mean v̂‖, and
    `rotation` is ‖m‖ for m = mean r̂ × v̂. `cohesion` is mean exp(−‖r‖ / 3 body lengths), and
    `elongation` the length along the mean velocity over the width, at most 20. `group_radius` is
    mean ‖r‖, and `torus_radius` the same while milling. `period` comes from the angle that r turns
    in 2 s. `pair_distance` is given for up to 200 fish.

    A school's shape is that of its largest cluster, linked by steps under 7 spacings (mean
    nearest-neighbour distances). `inner_radius` and `outer_radius` are the least and greatest
    distance of a fish from the axis, and `roundness` is 0.5 for a disc and 1 for a sphere. The
    first `pattern` that fits is taken: splitting, if that cluster has under 90% of the fish;
    undetermined, if either order has a standard deviation over 0.15; polarized, over 0.65; then,
    with rotation over 0.5 and polarisation under 0.35, a ring if the inner radius is over 1.4
    spacings, a ball if roundness is over 0.75, or else a torus; a swarm, if both are under 0.35.

    A fish counter-rotates while m · (r̂ × v̂) < −0.3 in a mill, joining spells 1 s apart. Spells
    that fill 80% of the milling are `lasting`, and are left out of rates and shares. `P1` and `P2`
    count a passage within half the radius of the centroid in the 5 s before and after. `P3` counts
    repulsion against the mill before the spell, or with it afterwards.

    Attributes:
        groups: one for each recording. Exact tracks of ten or more fish are not smoothed.
    """

    groups: tuple[Group, ...]

    def to_frame(self) -> pd.DataFrame:
        """One row for each recording."""
        return pd.DataFrame([{"recording": group.name} | group.summary for group in self.groups])

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The detailed tables by file name, each with a `recording` column.

        `order` has each frame, `states` each unbroken stay, and `counter_rotations` each spell. In
        `transitions`, a step is a change between frames, and a switch one through any transitional
        frames; rates are per minute in the state left. `radial_profiles` and
        `radial_autocorrelation` are against the distance from a turning school's axis. `roles` has
        the distributions of real and of stimulus fish apart.
        """
        each = [group.tables() for group in self.groups]
        names = [group.name for group in self.groups]
        return {
            name: pd.concat([tables[name] for tables in each], keys=names, names=["recording"])
            .reset_index(level=0)
            .reset_index(drop=True)
            for name in each[0]
        }

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `summary.json` holds: means over recordings, their errors, and each recording."""
        table = self.to_frame()
        numbers = table.select_dtypes("number")
        events = pd.concat([group.events for group in self.groups])
        mean = numbers.mean().to_dict() | shares(events[~events["lasting"]])
        return {
            "mean": mean,
            "standard_error": numbers.drop(columns=["P1", "P2", "P3"]).sem().to_dict(),
            "patterns": table["pattern"].value_counts().to_dict(),
            "notes": _notes(self.groups),
            "recordings": [_described(group) for group in self.groups],
        }

    def __repr__(self) -> str:
        mean, count = self.summary["mean"], len(self.groups)
        found = self.summary["patterns"].items()
        named = ", ".join(name if count == 1 else f"{name} in {runs}" for name, runs in found)
        lines = {
            "pattern": named,
            "states": ", ".join(f"{name} {mean[name]:.0%}" for name in STATES),
            "order": _listed(mean, "polarisation", "rotation", "cohesion", "elongation"),
            "spacing": _listed(mean, "neighbour_distance", "group_radius"),
            "turning": _listed(mean, "torus_radius", "period", "inner_radius", "outer_radius"),
            "against": _listed(mean, "counter_rotations_per_minute", "P1", "P2", "P3"),
        }
        head = self.groups[0].name if count == 1 else f"Mean of {count} recordings"
        body = [f"  {label:8} {text}" for label, text in lines.items() if text]
        return "\n".join([head, *body, *(f"  Note: {note}" for note in self.summary["notes"])])


def _described(group: Group) -> dict[str, Any]:
    recording = group.motion.recording
    return {
        "name": group.name,
        "fish": recording.fish,
        "dimensions": recording.dimensions,
        "duration": recording.duration,
        "fps": recording.fps,
        "smoothed": group.motion.cleaned is not None,
        **group.summary,
        "notes": group.notes(),
    }


def _notes(groups: tuple[Group, ...]) -> list[str]:
    """The notes that all recordings share, and those on the pooled figures."""
    each = [group.notes() for group in groups]
    shared = [note for note in each[0] if all(note in notes for notes in each)]
    if others := sum(len(notes) > len(shared) for notes in each):
        shared.append(f"{others} of the recordings have notes of their own in summary.json.")
    if 0 < (count := sum(group.summary["counter_rotations"] for group in groups)) < _FEW_EVENTS:
        shared.append(f"P1 to P3 rest on few counter-rotations: {count}.")
    return shared


def _listed(values: dict[str, float], *names: str) -> str:
    known = [name for name in names if math.isfinite(values[name])]
    return ", ".join(f"{name.replace('_', ' ')} {values[name]:.3g}" for name in known)
