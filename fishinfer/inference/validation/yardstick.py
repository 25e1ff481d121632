"""How much of the social behaviour that a network can predict do the readable rules explain?

Social behaviour is what the neighbours add to a forecast of the change in a fish's velocity, over
one from its own motion and the wall. Both learn from two blocks of time in three, and are scored
on the third. Only the rules' form is judged: their overall strength is chosen to suit.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.models.dataset import datasets_of
from fishinfer.models.estimate import FitData, FitOptions
from fishinfer.models.family import fittable
from fishinfer.models.learned.examples import Examples, Path, examples_of, scales_for
from fishinfer.models.learned.social import Forecasts, social_forecasts
from fishinfer.models.model import Model
from fishinfer.models.senses import Senses
from fishinfer.tracks.kicks import gait_of
from fishinfer.tracks.kinematics.result import Kinematics

HORIZON = 0.3  # s
_BLOCKS, _SHORTEST_BLOCK = 120, 10.0
_SHORTEST = 120.0  # s of held-out swimming, summed over fish
_MOST_SEEN, _MOST_UNSEEN, _MOST_FITTED = 100_000, 50_000, 100_000
_RESAMPLES = 400
_NEGLIGIBLE = 0.005  # of the variance
_TRUE_RULES = 0.85  # they score 0.9 or so: the network also foresees how the scene will change
_CLOSE, _FAR, _AT_WALL = 1.5, 4.0, 1.0  # body lengths
_OUTCOMES = ("changes of speed", "turns")


class Situation(NamedTuple):
    """Some of the held-out moments.

    Attributes:
        time: their share of all.
        speeding, turning: the share of each that the rules explain; NaN if there is none.
        missed: their share of all that the rules miss.
    """

    label: str
    time: float
    speeding: float
    turning: float
    missed: float


@dataclass(frozen=True)
class Yardstick:
    """Readable rules against a network, on held-out swimming.

    Attributes:
        family: that of the rules.
        obstacle: why no share can be given, if none can.
        predictable: the share of a blind forecast's squared error that the neighbours remove.
        share, lower, upper: how much of that the rules explain, with its 95% interval.
        seconds: the held-out swimming, summed over fish.
        horizon: how far ahead the forecasts look, in s.
        situations: all the moments, and then their kinds.
    """

    family: str
    obstacle: str = ""
    predictable: float = np.nan
    share: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    seconds: float = 0.0
    horizon: float = HORIZON
    situations: tuple[Situation, ...] = ()

    @property
    def sentence(self) -> str:
        if self.obstacle:
            return f"The {self.family} rules could not be set against a network: {self.obstacle}"
        found = (
            f"On held-out swimming, the {self.family} rules explain {self.share:.0%} "
            f"({self.lower:.0%} to {self.upper:.0%}) of the social behaviour that a network can "
            "predict."
        )
        if self.lower > _TRUE_RULES:
            return f"{found} True rules would score little more."
        whole, *kinds = self.situations
        worst = max(kinds, key=lambda each: each.missed - each.time)
        parts = [
            f"{share:.0%} of the {outcome}"
            for share, outcome in zip((whole.speeding, whole.turning), _OUTCOMES, strict=True)
            if np.isfinite(share)
        ]
        return (
            f"{found} That is {' and '.join(parts)}. Of what they miss, {worst.missed:.0%} comes "
            f"{worst.label}, which is {worst.time:.0%} of the time."
        )


def measure_yardstick(model: Model, recordings: Sequence[Kinematics], refit: bool) -> Yardstick:
    """With `refit`, the rules are fitted afresh without the held-out blocks.

    A model that is itself a network has no rules, so a readable family stands in for it.
    """
    name = _readable(recordings) if model.weights else model.family
    groups = [tracks for tracks in recordings if tracks.recording.fish > 1]
    if not groups:
        return Yardstick(name, "the fish swam alone.")
    if any(tracks.recording.dimensions == 3 for tracks in groups):
        return Yardstick(name, "the network does not know of depth.")
    seen, unseen = _split(FitData(groups, model.neighbourhood))
    datasets = [datasets_of(data) for data in (seen, unseen)]
    if min(sum((d.focal & d.informed).sum() / d.fps for d in ds) for ds in datasets) < _SHORTEST:
        return Yardstick(name, f"that needs {3 * _SHORTEST / 60:g} minutes, summed over fish.")
    if refit or model.weights:
        try:
            model = fittable(name).fit(seen, _like(model)).model
        except FishinferError as error:
            return Yardstick(name, f"they could not be fitted to part of the swimming. {error}")

    scales = scales_for(datasets[0])
    paths, ahead = [Path.smooth(tracks, scales) for tracks in groups], [HORIZON] * len(groups)
    training, _ = examples_of(datasets[0], paths, ahead, _MOST_SEEN)
    test, seconds = examples_of(datasets[1], paths, ahead, _MOST_UNSEEN)
    if min(training.size, test.size) < _SHORTEST:
        return Yardstick(name, "the tracks are too broken.")
    forces = _social_force(model, training), _social_force(model, test)
    forecasts = social_forecasts(training, test, forces, scales)
    kinds = dict(_situations(test.senses, float(scales.length)))
    return judge_forecasts(name, forecasts, test.block, kinds, seconds)


def judge_forecasts(
    family: str, forecasts: Forecasts, block: Integers, kinds: dict[str, Flags], seconds: float
) -> Yardstick:
    """`block` labels the independent stretches of time, and `kinds` marks moments by name."""
    surprise, rules, network = forecasts
    labels = np.unique(block, return_inverse=True)[1]
    blocks = labels.max() + 1
    counts = np.random.default_rng(0).multinomial(blocks, np.full(blocks, 1 / blocks), _RESAMPLES)

    def resampled(gains: Floats) -> Floats:
        return counts @ np.bincount(labels, gains) / len(gains)

    def clear(gains: Floats) -> bool:
        """Whether their mean is three standard errors above 0."""
        return bool(gains.mean() > 3 * resampled(gains).std())

    # The network is given the rules' forecast too, so that it cannot know less than they do.
    by_rules, by_network, by_both = (
        np.array([_gains(y, *each) for y, *each in zip(surprise, *used, strict=True)])
        for used in ([rules], [network], [rules, network])
    )
    explained, total = by_rules.mean(axis=0), by_both.mean(axis=0)
    if not (total.mean() > _NEGLIGIBLE and clear(total)):
        return Yardstick(family, "neither can predict these fish from their neighbours.")
    if not clear(by_network.mean(axis=0)) or clear(explained - by_network.mean(axis=0)):
        return Yardstick(family, "it learned less than they did. It needs more swimming.")

    def situation(label: str, now: Flags) -> Situation:
        shares = [
            float(np.clip(part[now].sum() / whole[now].sum(), 0, 1))
            if clear(whole * now)
            else np.nan
            for part, whole in zip(by_rules, by_both, strict=True)
        ]
        missed = (total - explained)[now].sum() / max((total - explained).sum(), 1e-12)
        return Situation(
            label, float(now.mean()), shares[0], shares[1], float(np.clip(missed, 0, 1))
        )

    limits = np.clip(np.quantile(resampled(explained) / resampled(total), [0.025, 0.975]), 0, 1)
    kinds = {"at all times": np.ones(len(total), bool)} | kinds
    return Yardstick(
        family,
        predictable=float(total.mean()),
        share=float(explained.sum() / total.sum()),
        lower=float(limits[0]),
        upper=float(limits[1]),
        seconds=seconds,
        situations=tuple(situation(*each) for each in kinds.items() if each[1].mean() > 0.02),
    )


def _gains(surprise: Floats, *forecasts: Floats) -> Floats:
    """The squared error that each moment is spared, as a share of the variance.

    No forecast may be turned round: rules with the wrong sign explain nothing.
    """
    design = np.column_stack(forecasts)
    errors = surprise - design @ nnls(design, surprise)[0]
    return (surprise**2 - errors**2) / np.mean(surprise**2)


def _readable(recordings: Sequence[Kinematics]) -> str:
    kicking = [gait.kind == "kick" and gait.resolved for gait in map(gait_of, recordings)]
    return "burst-coast" if np.mean(kicking) > 0.5 else "separable"


def _split(data: FitData) -> tuple[FitData, FitData]:
    length = max(sum(t.recording.duration for t in data.recordings) / _BLOCKS, _SHORTEST_BLOCK)
    held = {t: np.indices(t.usable.shape)[0] / t.fps // length % 3 == 1 for t in data.recordings}
    return data.only({tracks: ~mask for tracks, mask in held.items()}), data.only(held)


def _like(model: Model) -> FitOptions:
    """For a fit with the model's terms and form."""
    family, made = model.definition, model.provenance
    plain = bool(family.optional) and not any(model.parameters[name] for name in family.optional)
    return FitOptions(
        fixed={} if model.weights else {term: 0.0 for term, g in model.gains.items() if not g},
        published_form=plain or made.get("form") == "published",
        most_frames=_MOST_FITTED,
        rough=True,
    )


def _social_force(model: Model, examples: Examples) -> Floats:
    """(2, examples) forward and leftward. Terms are removed in turn, as they need not add up."""
    family, force = fittable(model.definition), np.zeros((2, examples.size))
    for term in family.social_terms:
        if model.gains.get(term):
            force += np.nan_to_num(family.term_force(term, model, examples.senses)[:2])
            model = model.with_settings({term: 0.0})
    return force


def _situations(senses: Senses, body_length: float) -> Iterator[tuple[str, Flags]]:
    """By the nearest neighbour that counts, and by the wall."""
    others = senses.neighbours
    distances = np.where(others.weight > 0, others.distance / body_length, np.inf)
    distance, ahead, parallel = (
        np.take_along_axis(each, distances.argmin(axis=0)[None], axis=0)[0]
        for each in (distances, others.cos_viewing_angle, others.cos_heading_difference)
    )
    there = np.isfinite(distance)
    for words, now in {
        f"is within {_CLOSE:g} body lengths": distance < _CLOSE,
        f"is {_CLOSE:g} to {_FAR:g} body lengths away": (distance >= _CLOSE) & (distance < _FAR),
        f"is over {_FAR:g} body lengths away": distance >= _FAR,
        "is ahead": ahead > 0.5,
        "is alongside": abs(ahead) <= 0.5,
        "is behind": ahead < -0.5,
        "swims the same way": parallel > 0.5,
        "swims across or against": parallel <= 0.5,
    }.items():
        yield f"when the neighbour {words}", now & there
    if (at_wall := senses.wall_distance < _AT_WALL * body_length).any():
        yield "within a body length of the wall", at_wall
        yield "away from the wall", ~at_wall
