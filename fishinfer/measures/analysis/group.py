"""Everything that is measured on one recording of a group. Each part is computed on first use."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Floats, Integers
from fishinfer.core.caching import cached_property
from fishinfer.measures import group_order as group_measures
from fishinfer.measures.analysis import counter_rotation, patterns, radial, roles, states
from fishinfer.measures.analysis.group_tracks import FEWEST_IN_SCHOOL, GroupTracks, evenly
from fishinfer.measures.analysis.rotation import (
    PERIOD_WINDOW,
    Order,
    length,
    order_of,
    period,
    tracked_mean,
)
from fishinfer.models.model import Model

_COHESION_REACH = 3.0  # body lengths
_MOST_FOR_ALL_PAIRS = 200
_SAMPLED_POINTS = 20_000
_FEWEST_TO_OPPOSE = 5  # fewer fish cannot be milling while one of them circles the other way


@dataclass(frozen=True, eq=False)
class Group:
    """One recording under analysis.

    Attributes:
        model: the school model that made it, if known.
        settled_after: in s from its first frame; the pattern is judged on what follows.
        sampled: take the summary's distances from a sample of frames, as sweeps do.
    """

    motion: GroupTracks
    model: Model | None = None
    settled_after: float | None = None
    sampled: bool = False

    @property
    def name(self) -> str:
        return self.motion.recording.name

    @property
    def body_length(self) -> float | None:
        others = (self.model, self.motion.cleaned)
        lengths = [source.body_length for source in (self.motion.recording, *others) if source]
        return next(filter(None, lengths), None)

    @cached_property
    def order(self) -> Order:
        return order_of(self.motion)

    @cached_property
    def states(self) -> Integers:
        return states.states_of(self.order.polarisation, self.order.rotation)

    @cached_property
    def settled(self) -> Integers:
        """The tracked frames after `settled_after`, by default the last third of them."""
        tracked = np.flatnonzero(self.states != states.UNKNOWN)
        if self.settled_after is None:
            return tracked[2 * len(tracked) // 3 :]
        return tracked[tracked >= self.settled_after * self.motion.fps]

    @cached_property
    def turning(self) -> Integers:
        """A school's settled frames with an axis or, failing those, all its frames with one."""
        school = self.motion.recording.fish >= FEWEST_IN_SCHOOL
        frames = np.flatnonzero(patterns.turning(self.order) & school)
        late = np.intersect1d(frames, self.settled)
        return late if len(late) else frames

    @cached_property
    def shape(self) -> patterns.SchoolShape:
        return patterns.shape_of(self.motion, self.order, self.settled)

    @cached_property
    def pattern(self) -> str | None:
        polarisation, rotation = self.order.polarisation, self.order.rotation
        return patterns.pattern_of(self.shape, polarisation[self.settled], rotation[self.settled])

    @cached_property
    def period(self) -> float:
        """NaN if the mills are shorter than the window, or turn past half a circle within it."""
        stays = states.spells(self.states, self.motion.time, self.motion.fps)
        mills = stays["duration"][stays["state"] == "milling"]
        fleeting = mills[mills < PERIOD_WINDOW].sum() > mills.sum() / 2
        if fleeting or self.shape.orbit_period < 2 * PERIOD_WINDOW:
            return np.nan
        return period(self.motion, np.flatnonzero(self.states == states.MILLING))

    @cached_property
    def repulsion_radius(self) -> Floats | None:
        model, name, fish = self.model, "repulsion_radius", self.motion.recording.fish
        if not (model and model.parameters.get(name) and model.gains["repulsion"]):
            return None
        own = model.individual.get(name, ())
        return np.array(own) if len(own) == fish else np.full(fish, model.parameters[name])

    @cached_property
    def events(self) -> pd.DataFrame:
        milling = self.states == states.MILLING
        radius = self.repulsion_radius
        return counter_rotation.counter_rotations(self.motion, self.order, milling, radius)

    @cached_property
    def distances(self) -> pd.DataFrame:
        """Cohesion, elongation, distances and speed in each frame, or in a sample of frames."""
        motion, fish = self.motion, self.motion.recording.fish
        frames: Integers = np.arange(len(motion.position))
        if self.sampled:
            frames = evenly(frames, max(_SAMPLED_POINTS // fish, 20))
        reach, parts = _COHESION_REACH * (self.body_length or np.nan), []
        for piece in motion.pieces(frames):
            position, velocity = motion.position[piece], motion.velocity[piece]
            few = fish <= _MOST_FOR_ALL_PAIRS
            measures = {
                "cohesion": group_measures.cohesion(position, reach),
                "elongation": group_measures.elongation(position, velocity),
                "neighbour_distance": group_measures.neighbour_distance(position),
                "pair_distance": group_measures.mean_pair_distance(position) if few else np.nan,
                "speed": tracked_mean(length(velocity), axis=1),
            }
            parts.append(pd.DataFrame(measures, index=piece))
        return pd.concat(parts)

    @cached_property
    def profiles(self) -> pd.DataFrame:
        capacity = (3, 1.5 * self.body_length) if self.body_length else None
        if self.model and "n_u" in self.model.parameters:
            capacity = round(self.model.parameters["n_u"]), self.model.parameters["r_e"]
        return radial.profiles(self.motion, self.order, self.turning, capacity)

    @cached_property
    def autocorrelation(self) -> pd.DataFrame:
        return radial.autocorrelation(self.motion, self.order, self.turning)

    @cached_property
    def roles(self) -> pd.DataFrame:
        return roles.distributions(self.motion.cleaned)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """One flat row of numbers, NaN where the recording cannot give one."""
        order, tracked = self.order, self.states != states.UNKNOWN
        means = {
            "polarisation": order.polarisation,
            "rotation": order.rotation,
            "group_radius": order.radius,
            **{name: column.to_numpy() for name, column in self.distances.items()},
            **{name: self.states[tracked] == k for k, name in enumerate(states.STATES)},
            "torus_radius": order.radius[self.states == states.MILLING],
            "settled_polarisation": order.polarisation[self.settled],
            "settled_rotation": order.rotation[self.settled],
        }
        row: dict[str, Any] = {name: float(tracked_mean(value)) for name, value in means.items()}
        likeliest = max(states.STATES, key=row.__getitem__) if tracked.any() else None
        words = {"state": likeliest, "pattern": self.pattern}
        return words | row | {"period": self.period} | asdict(self.shape) | self._against()

    def _against(self) -> dict[str, float]:
        events = self.events[~self.events["lasting"]]
        minutes = np.sum(self.states == states.MILLING) / self.motion.fps / 60
        duration = (events["last"] - events["first"] + 1).mean() / self.motion.fps
        possible = minutes and self.motion.recording.fish >= _FEWEST_TO_OPPOSE
        return {
            "counter_rotations": len(events),
            "counter_rotations_per_minute": len(events) / minutes if possible else np.nan,
            "counter_rotation_cycles": duration / self.period,
            "counter_rotation_polarisation": events["polarisation"].mean(),
            "counter_rotation_rotation": events["rotation"].mean(),
            **counter_rotation.shares(events),
        }

    def notes(self) -> list[str]:
        """What limits the meaning of the numbers."""
        recording, cleaned = self.motion.recording, self.motion.cleaned
        count, untracked = self.summary["counter_rotations"], np.mean(self.states == states.UNKNOWN)
        assumed = cleaned and not (recording.body_length or self.model)
        notes = {
            "The tracks are whole and nearly noiseless, and were not smoothed.": not cleaned,
            f"{untracked:.0%} of frames have under two usable fish, and are left out.": (
                untracked >= 0.005
            ),
            f"A pattern and radial profiles need {FEWEST_IN_SCHOOL} fish tracked at once. Smaller "
            "groups also reach high polarisation or rotation by chance.": self.pattern is None,
            "Cohesion and occupancy need --body-length or --model.": not self.body_length,
            f"Cohesion assumes a body length of {self.body_length}. Give --body-length.": assumed,
            "P3 needs a repulsion radius. Give --model with a three-zone model that has one.": (
                count and self.repulsion_radius is None
            ),
        }
        return [note for note, applies in notes.items() if applies]

    def tables(self) -> dict[str, pd.DataFrame]:
        motion, order, events = self.motion, self.order, self.events
        frames = {
            "time": motion.time,
            "state": states.state_names(self.states),
            "polarisation": order.polarisation,
            "rotation": order.rotation,
            "group_radius": order.radius,
        }
        duration = (events["last"] - events["first"] + 1).to_numpy() / motion.fps
        named = {
            "id": pd.array(motion.recording.ids, dtype="str").take(events["fish"].to_numpy()),
            "start": motion.time[events["first"]],
            "duration": duration,
            "cycles": duration / self.period,
        }
        return {
            "order": pd.DataFrame(frames).join(self.distances),
            "states": states.spells(self.states, motion.time, motion.fps),
            "transitions": states.transitions(self.states, motion.fps),
            "radial_profiles": self.profiles,
            "radial_autocorrelation": self.autocorrelation,
            "roles": self.roles,
            "counter_rotations": pd.DataFrame(named).join(events.iloc[:, 3:]),
        }
