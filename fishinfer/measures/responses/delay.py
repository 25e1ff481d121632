"""The reaction delay: how long after a neighbour changes its velocity a fish begins to follow.

A neighbour's place and heading change slowly, so a response to them seems to start at once. Only
what is new in its movement can time a reaction.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from fishinfer.core.arrays import Floats
from fishinfer.measures.responses.answers import Interval
from fishinfer.measures.responses.curves import Curve, on_common_times
from fishinfer.measures.responses.moments import Moments, Plane
from fishinfer.measures.responses.neighbours import Neighbour
from fishinfer.measures.responses.regression import Controls, Estimate, Regression

_CLEAR = 3.0  # standard errors at the peak, which is the best of a dozen
_DRAWS = 400


def copying(
    controls: Controls,
    moments: Moments,
    groups: Sequence[Sequence[Neighbour]],
    smooth: bool = False,
) -> list[Curve]:
    """For each group of neighbours, the share of their change of velocity that is copied a second.

    The fish's own change in the same step is allowed for, since the neighbour may be answering it.
    `smooth` trades sharpness for less noise, which one pair of a group needs.
    """
    timing, frame = moments.motion.timing, moments.heading.conj()
    own = moments.future[0] * frame - moments.speed
    later = np.diff(moments.future, axis=0) * frame / timing.seconds
    if smooth:
        later[1:-1] = (later[:-2] + 2 * later[1:-1] + later[2:]) / 4
    # (groups, cues, rows); the first cue is the change
    cues = np.array([sum(_cues(other) for other in group) for group in groups])
    courses = []
    for part in (np.real, np.imag):
        known = [*part(cues).swapaxes(0, 1), [own.real, own.imag, abs(own)]]
        causes = np.vstack(known, dtype=np.float32)
        regression = Regression(controls, causes, moments.speeding)
        chosen = np.eye(len(groups), len(causes))
        courses.append(regression.estimates_for(chosen, part(later)))
    first = timing.seconds + timing.gap / timing.fps / 2
    both = Estimate.mean(courses)
    return [on_common_times("copying", first, timing.seconds, both[k]) for k in range(len(groups))]


def _cues(other: Neighbour) -> Plane:
    moments = other.moments
    coming = other.its(moments.motion.future[0]) * moments.heading.conj()
    change = np.where(coming == 0, 0, coming - other.past[0])
    before = [other.past[0] - moments.speed, *np.diff(other.past, axis=0)]
    place = moments.typical_speed * other.bearing * np.clip(other.distance - 1, 0, 1)
    return other.share * other.nearness * np.array([change, *before, place])


def reaction_delay(course: Curve) -> Interval:
    """The time at which copying has risen to half of its peak, in s. NaN if there is no peak."""
    known = ~np.isnan(course.value)
    times, value, error = course.x[known], course.value[known], course.error[known]
    if not known.any() or value.max() <= _CLEAR * error[value.argmax()]:
        return Interval()
    draws = value + error * np.random.default_rng(0).standard_normal((_DRAWS, len(value)))
    lower, upper = np.quantile(_half_rise(times, draws), [0.025, 0.975])
    # Velocities are means over a step, which blurs any onset by about half of the first time.
    delay, blur = float(_half_rise(times, value[None])[0]), times[0] / 2
    below, above = math.hypot(delay - lower, blur), math.hypot(upper - delay, blur)
    return Interval(delay, max(delay - below, 0.0), delay + above)


def _half_rise(times: Floats, courses: Floats) -> Floats:
    """For each of (courses, times), which are zero at time 0."""
    times, courses = np.append(0, times), np.pad(courses, [(0, 0), (1, 0)])
    half, rows = courses.max(axis=1) / 2, np.arange(len(courses))
    after = np.maximum(np.argmax(courses >= half[:, None], axis=1), 1)
    low, high = courses[rows, after - 1], courses[rows, after]
    part = (half - low) / np.maximum(high - low, 1e-12)
    return times[after - 1] + part * np.diff(times)[after - 1]
