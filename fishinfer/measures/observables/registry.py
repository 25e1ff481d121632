"""Every observable that validation compares. A new one is one more entry here.

Angles are folded to [0, π], as in Escobedo et al. (2025): the models cannot tell left from right.
In a group, "the neighbour" is the nearest one.
"""

import copyreg
from functools import partial

import numpy as np

from fishinfer.measures import group_order as group
from fishinfer.measures.observables import u_turns
from fishinfer.measures.observables.kinds import (
    Correlation,
    Displacement,
    Distribution,
    ForceMap,
    Observable,
    Survival,
    Wait,
)
from fishinfer.measures.observables.segment import Segment, Signals

HEADLINE = (
    "speed",
    "wall_distance",
    "wall_angle",
    "pair_distance",
    "viewing_angle",
    "heading_difference",
)
GAIT = ("turn_rate", "acceleration_along", "acceleration_across")

_Angle = partial(Distribution, upper=np.pi)
_Share = partial(Distribution, upper=1.0)
_Signed = partial(Distribution, lower=None)

# fmt: off
_ENTRIES: tuple[Observable, ...] = (
    Distribution(
        "speed", "Speed", "cm/s", "How fast the fish swim, horizontally.",
        (), lambda m: m.tracks.speed),
    Distribution(
        "wall_distance", "Distance to the wall", "cm", "How closely they keep to the wall.",
        ("wall",), lambda m: m.tracks.wall_distance),
    _Angle(
        "wall_angle", "Angle to the wall", "rad",
        "Whether they head at the wall (0), along it (π/2) or away from it (π).",
        ("wall",), lambda m: np.abs(m.tracks.wall_angle)),
    Distribution(
        "pair_distance", "Distance to the neighbour", "cm", "How far apart they swim.",
        ("partner",), lambda m: m.tracks.neighbour_distance),
    _Angle(
        "viewing_angle", "Viewing angle", "rad",
        "Whether the neighbour is ahead (0), alongside (π/2) or behind (π).",
        ("partner",), lambda m: np.abs(m.tracks.viewing_angle)),
    _Angle(
        "heading_difference", "Heading difference", "rad",
        "Whether neighbours swim the same way (0) or opposite ways (π).",
        ("partner",), lambda m: np.abs(m.tracks.heading_difference)),
    _Signed(
        "turn_rate", "Turn rate", "rad/s",
        "How sharply they turn: positive away from the wall, or to the left in open water.",
        (), lambda m: m.tracks.turn_rate * m.away_from_wall),
    _Signed(
        "acceleration_along", "Forward acceleration", "cm/s²", "How they speed up and slow down.",
        (), lambda m: m.tracks.a_parallel),
    _Signed(
        "acceleration_across", "Sideways acceleration", "cm/s²",
        "How hard they swerve: positive away from the wall, or to the left in open water.",
        (), lambda m: m.tracks.a_perpendicular * m.away_from_wall),
    _Angle(
        "leader_viewing_angle", "Leader's viewing angle", "rad",
        "Where the fish in front has its follower.",
        ("partner",), lambda m: np.where(m.tracks.is_leader, abs(m.tracks.viewing_angle), np.nan)),
    _Angle(
        "follower_viewing_angle", "Follower's viewing angle", "rad",
        "Where the fish behind has its leader.",
        ("partner",),
        lambda m: np.where(m.tracks.is_follower, abs(m.tracks.viewing_angle), np.nan)),
    _Signed(
        "depth", "Depth", "cm", "How far below the surface they swim.",
        ("depth",), lambda m: m.tracks.position[..., 2]),
    _Signed(
        "pitch", "Pitch", "rad", "How steeply they rise (positive) and dive.",
        ("depth",), lambda m: m.tracks.pitch),
    Distribution(
        "vertical_offset", "Depth difference", "cm", "How far apart neighbours are in depth.",
        ("depth", "partner"), lambda m: np.abs(m.tracks.depth_difference)),
    Distribution(
        "pitch_difference", "Pitch difference", "rad", "Whether neighbours rise and dive together.",
        ("depth", "partner"),
        lambda m: np.abs(m.tracks.of_neighbour(m.tracks.pitch) - m.tracks.pitch)),
    _Share(
        "polarisation", "Polarisation", "", "Whether the whole group swims the same way (1).",
        ("partner",), lambda m: group.polarisation(m.group.velocity)),
    _Share(
        "milling", "Milling", "", "Whether the group circles its own centre (1).",
        ("partner",), lambda m: group.milling(*m.group)),
    _Share(
        "cohesion", "Cohesion", "", "Whether the group is tight (1) or scattered (0).",
        ("partner",), lambda m: group.cohesion(m.group.position, 3 * m.tracks.body_length)),
    Distribution(
        "elongation", "Elongation", "",
        "The group's length over its width: single file is high, side by side is low.",
        ("partner",), lambda m: group.elongation(*m.group)),
    Distribution(
        "neighbour_distance", "Mean nearest distance", "cm", "How dense the group is.",
        ("group",), lambda m: group.neighbour_distance(m.group.position)),
    Distribution(
        "mean_pair_distance", "Mean distance of all pairs", "cm", "How widely the group spreads.",
        ("group",), lambda m: group.mean_pair_distance(m.group.position)),
    Displacement(
        "displacement", "Mean squared displacement", "cm²", "How far a fish gets in a given time.",
        (), lambda m: Signals(m.position, m.position), 15.0),
    Correlation(
        "heading_autocorrelation", "Heading autocorrelation", "",
        "How long a fish keeps its direction, and whether it laps the tank.",
        (), lambda m: Signals(m.direction, m.direction), 10.0),
    Correlation(
        "velocity_autocorrelation", "Velocity autocorrelation", "",
        "How long a fish keeps both its direction and its speed.",
        (), lambda m: Signals(m.velocity, m.velocity), 10.0),
    Correlation(
        "speed_autocorrelation", "Speed autocorrelation", "",
        "How long fast and slow spells last.",
        (), Segment.speed_then_speed, 10.0),
    Correlation(
        "speed_distance_correlation", "Speed–distance correlation", "",
        "Whether the pair speeds up after a gap has opened (a peak at a positive lag).",
        ("partner",), Segment.distance_then_speed, 3.0, both_ways=True),
    Correlation(
        "leader_follower_lag", "Leader–follower correlation", "",
        "How long the follower takes to adopt the leader's direction (the lag of the peak).",
        ("partner",), Segment.leader_then_follower, 3.0, both_ways=True),
    Wait(
        "u_turn_interval", "Time between U-turns", "s",
        "How often a fish turns by over 100° within half a second.",
        (), u_turns.intervals),
    Survival(
        "u_turn_survival", "Time without a U-turn", "s",
        "The share of fish that have not yet turned back again: a straight line if it is random.",
        (), u_turns.intervals),
    Wait(
        "u_turn_partner_lag", "Neighbour's U-turn lag", "s",
        "How soon after a U-turn the neighbour makes one.",
        ("partner",), u_turns.partner_lags),
    ForceMap(
        "speeding_map", "Forward acceleration map", "cm/s²",
        "How a fish speeds up or brakes, by where its neighbour is, away from the wall.",
        ("partner",), lambda m: m.tracks.a_parallel),
    ForceMap(
        "turning_map", "Leftward acceleration map", "cm/s²",
        "How a fish turns, by where its neighbour is, away from the wall.",
        ("partner",), lambda m: m.tracks.a_perpendicular),
)
# fmt: on

OBSERVABLES = {observable.name: observable for observable in _ENTRIES}


def _named(name: str) -> Observable:
    return OBSERVABLES[name]


# Lambdas cannot be pickled, and results must be able to come back from a worker process.
for _kind in {type(observable) for observable in _ENTRIES}:
    copyreg.pickle(_kind, lambda observable: (_named, (observable.name,)))
