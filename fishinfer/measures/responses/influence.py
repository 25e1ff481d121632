"""Who follows whom."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.responses.answers import Interval, Value
from fishinfer.measures.responses.delay import copying, reaction_delay
from fishinfer.measures.responses.moments import Moments, Motion
from fishinfer.measures.responses.neighbours import Neighbour, accompanied
from fishinfer.measures.responses.own_state import own_predictors
from fishinfer.measures.responses.regression import Estimate, Regression
from fishinfer.measures.responses.sizes import FEWEST_MOMENTS, controls_of, enough
from fishinfer.tracks.kinematics.result import Kinematics

MOST_FISH = 20  # the pairs of a larger group are too many to measure, or to read
_MOST_SWAPS = 2  # for each fish
_REPAIRS_PER_MISS = 5  # a guess at how many swaps are repaired for each that goes unseen


class Network(NamedTuple):
    """One recording's fish, and how they respond to each other.

    Attributes:
        sizes: (from, to, 3) size, lower and upper in 1/s: how fast `to` takes up the direction
            and velocity of a near `from`, against its own usual speed. NaN if unmeasured.
        delays: (from, to) in s, or NaN.
        lead: (fish, 3) each one's share of all the influence, with its interval. NaN if the fish
            do not clearly influence each other.
        swaps: how many identity swaps cleaning repaired, and how many it could not.
    """

    recording: str
    ids: tuple[str, ...]
    stimulus: tuple[str, ...]
    sizes: Floats
    delays: Floats
    lead: Floats
    swaps: tuple[int, int]

    @property
    def reliable(self) -> bool:
        """Whether the fish kept their labels well enough for any of this to be believed."""
        repaired, remaining = self.swaps
        return 2 * (remaining + repaired / _REPAIRS_PER_MISS) < _MOST_SWAPS * len(self.ids)


def network_of(tracks: Kinematics, motion: Motion) -> Network:
    fish, recording = tracks.recording.fish, tracks.recording
    sizes, delays = np.full((fish, fish, 3), np.nan), np.full((fish, fish), np.nan)
    given = Estimate(np.zeros(fish), np.zeros((int(motion.block[-1]) + 1, fish)))
    for follower in range(fish):
        moments = motion.moments(np.array([follower]))
        for leader, size, delay in _responses_to_each(moments.where(accompanied(moments))):
            sizes[leader, follower] = interval = Value.of(size).interval()
            delays[leader, follower] = delay if interval.lower > 0 else np.nan
            given.value[leader] += size.value
            given.errors[:, leader] += size.errors
    lead = np.where(np.isnan(sizes[..., 0]).all(axis=1)[:, None], np.nan, _shares(given))
    if fish == 2 and np.isnan(lead).any():  # one direction alone is no share
        lead[:] = np.nan
    labels = recording.name, recording.ids, recording.stimulus
    swaps = tracks.quality.events["swaps_repaired"], tracks.quality.events["swaps_suspected"]
    return Network(*labels, sizes, delays, lead, swaps)


def _responses_to_each(moments: Moments) -> Iterator[tuple[int, Estimate, float]]:
    """All the others are in one regression, so a fish gets no credit for those it swims with."""
    if not enough(moments):
        return
    motion, seen = moments.motion, moments.motion.seen[moments.time]
    others = [
        Neighbour(moments, moments.time, np.full(len(moments), fish), seen[:, fish].astype("f4"))
        for fish in np.flatnonzero(seen.sum(axis=0) >= FEWEST_MOMENTS / 2)
        if fish != moments.fish[0]
    ]
    if not others:
        return
    controls, timing = controls_of(moments, own_predictors(moments)), motion.timing
    change = moments.future[timing.horizon_steps] - moments.future[0]
    # Against its own speed, so that a slow fish or robot does not count as an unresponsive one.
    change *= moments.heading.conj() / (timing.horizon * moments.typical_speed)
    cues = np.array([each.share * _joining(each) for each in others])
    each_way = [Regression(controls, part(cues), part(change)) for part in (np.real, np.imag)]
    sizes = Estimate.mean([regression.estimate(np.eye(len(others))) for regression in each_way])
    courses = copying(controls, moments, [[each] for each in others], smooth=True)
    for k, other in enumerate(others):
        yield int(other.fish[0]), sizes[k], reaction_delay(courses[k]).size


def _joining(other: Neighbour) -> np.ndarray:
    """The way that a fish would accelerate to join the other: to its place, and its velocity."""
    velocity = (other.past[0] - other.moments.speed) / (other.speed + other.moments.speed)
    return other.nearness_beyond_contact * other.bearing + other.nearness * velocity


def _shares(given: Estimate) -> Floats:
    total = Estimate(given.value.sum(), given.errors.sum(axis=1))
    if not total.value > 3 * total.standard_error:
        return np.array([Interval()] * len(given.value))
    shares = np.maximum(given.value, 0) / np.maximum(given.value, 0).sum()
    ratio = Estimate(shares, (given.errors - np.outer(total.errors, shares)) / total.value)
    return np.clip([Value.of(ratio[k]).interval() for k in range(len(shares))], 0, 1)
