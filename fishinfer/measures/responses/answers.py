"""Yes, no or undecided, for each response."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from fishinfer.measures.responses.neighbours import causes_of_speeding
from fishinfer.measures.responses.pooling import combine
from fishinfer.measures.responses.regression import Estimate
from fishinfer.measures.responses.sizes import UNITS, Measurement, SocialRegression

YES, NO, UNDECIDED = "yes", "no", "undecided"
_LEVEL = 0.01  # of the test behind a yes; intervals are of 95%
_SLOWEST_STEP = 0.3  # s: in a slower video a whole response may pass between two frames
_LEAST_NEAR = 60.0  # s beside a neighbour, for a no
_SMALL_TURN, _SMALL_WALL_TURN = 5.0, 8.0  # °/s
_SMALL_MATCHING, _SMALL_SLOWING = 0.1, 0.2  # 1/s
_METHOD_ERROR = 0.3  # as a share of those: what simulated fish without a term still show
_STOPPED_KICKS = 0.5  # 1/s: as `_SMALL_SLOWING`, for fish that kick blindly into the wall
_STRONG_KEEPING_UP = 0.15  # typical speeds a second
_SLIDING_WIDTH = 0.1  # body lengths
_ALIGNMENT_LEAK = 600.0  # °/s. Both fish align within the horizon, so the leak goes as the square.

_ONLY_TOUCH = "They turn on touching it, as any fish must. The size is of the turn before that."
_FEW_RECORDINGS = "Every recording shows it, but they are too few to fix its size."
_MAYBE_TOUCH = "Whether they react before they touch it cannot be told."
_SLIDING = "They slide along it most of the time, and so turn whether they would or not."
_THROUGH_PLACE = (
    "They change speed to keep their place ahead of or behind a neighbour, which by itself makes "
    "speeds alike. No more is shown."
)
_MAYBE_ATTRACTION = "It is small beside their attraction, which in a group can pass for alignment."


class Interval(NamedTuple):
    size: float = math.nan
    lower: float = math.nan
    upper: float = math.nan


@dataclass(frozen=True, kw_only=True)
class Response:
    """The answer to one question.

    Attributes:
        answer: "yes" if fish respond this way, and more than to strangers; "no" if the interval
            excludes any such response above `negligible`; else "undecided".
        size, lower, upper: with a 95% interval that allows for chance, for how recordings differ,
            and for what one response may leak into another.
        strangers: the same size, with the neighbours taken from other times.
        note: what must be read with the answer.
    """

    question: str
    answer: str = UNDECIDED
    size: float = math.nan
    lower: float = math.nan
    upper: float = math.nan
    p_value: float = math.nan
    negligible: float = math.nan
    strangers: Interval = Interval()  # noqa: RUF009
    note: str = ""

    @property
    def unit(self) -> str:
        return UNITS[self.question]

    @property
    def reversed(self) -> bool:
        """Whether the fish clearly do the opposite, such as repel each other."""
        return self.size < -self.negligible and self.p_value < _LEVEL


class Value(NamedTuple):
    """A number, its standard error, and the degrees of freedom of that."""

    size: float
    error: float
    freedom: float

    @classmethod
    def of(cls, estimate: Estimate) -> Value:
        # Satterthwaite's count: where a few blocks hold most of the error, it is poorly known.
        squares = estimate.errors**2 + 1e-150
        blocks = min(3 * squares.sum() ** 2 / (squares**2).sum(), np.count_nonzero(estimate.errors))
        return cls(float(estimate.value), math.sqrt(squares.sum()), max(float(blocks) - 1, 1))

    @classmethod
    def among(cls, values: Sequence[Value]) -> Value:
        """For fish like these, with each recording as a replicate."""
        if len(values) == 1:
            return values[0]
        pooled = combine(*np.array(values).T[:2])
        return cls(float(pooled.value), float(pooled.standard_error), len(values) - 1)

    @classmethod
    def within(cls, values: Sequence[Value]) -> Value:
        """For these very fish."""
        sizes, errors, freedoms = np.array(values).T
        weights = errors**-2.0
        return cls(float(np.average(sizes, weights=weights)), weights.sum() ** -0.5, freedoms.sum())

    def interval(self, allowance: float = 0.0) -> Interval:
        margin = math.hypot(stdtrit(self.freedom, 0.975) * self.error, allowance)
        return Interval(self.size, self.size - margin, self.size + margin)

    def p_value(self, allowance: float = 0.0) -> float:
        """Two-sided, and under 0.05 just when `interval` excludes zero."""
        beyond = math.sqrt(max(self.size**2 - allowance**2, 0))
        return float(2 * stdtr(self.freedom, -beyond / self.error))


class Evidence(NamedTuple):
    """What one recording says about one response.

    Attributes:
        excess: the response less that to strangers.
        allowance: the error that the method may have, whatever the amount of data.
        negligible: the size under which a response does not matter.
        conclusive: whether a response that matters could have been seen.
        doubted: whether what was seen may be something else, which `note` then names.
        before_touch: of the wall, the turn and the slowing of fish that cannot yet touch it.
    """

    real: Value
    allowance: float
    negligible: float
    conclusive: bool
    strangers: Value | None = None
    excess: Value | None = None
    before_touch: tuple[Value, ...] = ()
    doubted: bool = False
    note: str = ""


def gather(found: Measurement) -> dict[str, Evidence]:
    """By response, for those that the recording can measure."""
    evidence, motion = {}, found.moments.motion
    fast_enough = motion.timing.seconds <= _SLOWEST_STEP
    sliding = "wall" in found.estimates and _slide(found)
    if found.social:
        near = np.max([(each.share > 0) & (each.nearness > 0.5) for each in found.neighbours], 0)
        conclusive = fast_enough and not sliding and near.sum() * motion.interval >= _LEAST_NEAR
        for name, (negligible, allowance) in _tolerances(found).items():
            real, strangers = found.estimates[name], found.of_strangers[name]
            values = Value.of(strangers), Value.of(real - strangers)
            evidence[name] = Evidence(Value.of(real), allowance, negligible, conclusive, *values)
        evidence["speed_matching"] = _beside_keeping_up(evidence["speed_matching"], found)
        attraction, alignment = (evidence[name] for name in ("attraction", "alignment"))
        small = alignment.allowance < alignment.real.size < attraction.real.size / 2
        if small and len(found.neighbours) > 1:
            evidence["alignment"] = alignment._replace(doubted=True, note=_MAYBE_ATTRACTION)
    if "wall" in found.estimates:
        before = tuple(map(Value.of, found.before_wall or ())) if fast_enough else ()
        early = bool(before) and _before_touch(before[0], before[1], _STOPPED_KICKS)
        evidence["wall"] = Evidence(
            Value.of(found.estimates["wall"]),
            _METHOD_ERROR * _SMALL_WALL_TURN,
            _SMALL_WALL_TURN,
            conclusive=False,  # fish that hug a wall need hardly turn from it
            before_touch=before,
            doubted=sliding,
            note=_SLIDING if sliding else "" if early else _MAYBE_TOUCH,
        )
    return evidence


def _tolerances(found: Measurement) -> dict[str, tuple[float, float]]:
    """By social response, the size that is negligible, and the allowance for method error."""
    sizes = {name: abs(float(each.value)) for name, each in found.estimates.items()}
    speed = found.moments.typical_speed
    differences = np.concatenate([each.faster[each.share > 0] for each in found.neighbours])
    # Where speeds hardly differ, what is left of their difference is tracking noise.
    matching = float(np.clip(0.01 * speed / (differences.std() + 1e-9), _SMALL_MATCHING, 1))
    small = {"speed_matching": matching, "keeping_up": 0.03 * speed, "depth_matching": 0.03 * speed}
    tolerances = {name: (size, _METHOD_ERROR * size) for name, size in small.items()}
    # Gaits differ in how far ahead a pull acts, by about half of what is assumed.
    unmoved = found.regress_turning(found.neighbours, 0.0).estimates()["alignment"]
    pull = abs(float(unmoved.value - found.estimates["alignment"].value)) / 2
    for name, other, leak in (
        ("attraction", "alignment", sizes["alignment"] ** 2 / _ALIGNMENT_LEAK),
        ("alignment", "attraction", pull),
    ):
        negligible = max(_SMALL_TURN, 0.2 * sizes[other])
        tolerances[name] = negligible, max(_METHOD_ERROR * _SMALL_TURN, leak)
    return {name: tolerances[name] for name in UNITS if name in sizes and name != "wall"}


def _before_touch(turn: Value, slowing: Value, small_slowing: float = _SMALL_SLOWING) -> bool:
    """Whether fish clearly turn or slow down while they cannot yet touch the wall.

    A kick can take a fish there sooner than its speed foretold, hence the double allowance.
    """
    tests = (turn, _SMALL_WALL_TURN), (slowing, small_slowing)
    return any(each.p_value(2 * _METHOD_ERROR * small) < _LEVEL for each, small in tests)


def _slide(found: Measurement) -> bool:
    """Whether the fish are pressed against the wall, which then steers them."""
    near, far = np.quantile(found.moments.wall.distance, [0.05, 0.75])
    return bool(far - near < _SLIDING_WIDTH * found.moments.motion.body_length)


def _beside_keeping_up(matching: Evidence, found: Measurement) -> Evidence:
    """A faster neighbour gets ahead, so a fish that keeps its place also follows its speed.

    Where keeping up is strong, that is how these fish match speeds. Where it is weak, it is a leak.
    """
    keeping_up = found.estimates["keeping_up"]
    if abs(keeping_up.value) < 3 * keeping_up.standard_error:
        return matching
    ahead = 2 * found.moments.motion.timing.look_ahead
    moved = [replace(other, look_ahead=ahead) for other in found.neighbours]
    later = SocialRegression(found.controls, moved, causes_of_speeding, found.moments.speeding)
    beyond = later.estimates()["speed_matching"]
    if beyond.value > matching.allowance + 2 * beyond.standard_error:
        return matching
    if keeping_up.value > _STRONG_KEEPING_UP * found.moments.typical_speed:
        return matching._replace(conclusive=False, note=_THROUGH_PLACE)
    if beyond.value < 2 / 3 * matching.real.size:
        return matching._replace(doubted=True, note=_THROUGH_PLACE)
    return matching


def decide(question: str, evidence: Sequence[Evidence]) -> Response:
    """The answer for one recording, or for fish like those of several."""
    if untouched := _only_on_touch(evidence):
        return untouched
    real = Value.among([each.real for each in evidence])
    allowance = float(np.mean([each.allowance for each in evidence]))
    strangers = [each.strangers for each in evidence if each.strangers]
    found = Response(
        question=question,
        p_value=real.p_value(allowance),
        negligible=float(np.mean([each.negligible for each in evidence])),
        note=evidence[0].note if len({each.note for each in evidence}) == 1 else "",
        strangers=Value.within(strangers).interval(allowance) if strangers else Interval(),
        **real.interval(allowance)._asdict(),
    )
    these = Value.within([each.real for each in evidence])
    if these.size > 0 and these.p_value(allowance) < _LEVEL:
        doubted = all(each.doubted for each in evidence)
        return found if doubted else _present(found, evidence)
    conclusive = all(each.conclusive for each in evidence)
    if conclusive and found.upper < found.negligible:
        small = found.lower > -found.negligible
        return replace(found, answer=NO if small or found.upper < 0 else UNDECIDED)
    return found


def _present(found: Response, evidence: Sequence[Evidence]) -> Response:
    """The fish that were recorded show the response. Is it theirs, and would others show it?"""
    if excesses := [each.excess for each in evidence if each.excess]:
        excess = Value.within(excesses)
        if excess.size < 0 or excess.p_value() > 0.05:
            return replace(found, note="Strangers show much the same, so it may not be social.")
    if found.lower > 0:
        return replace(found, answer=YES)
    alone = [decide(found.question, [each]) for each in evidence]
    if any(each.answer != YES for each in alone):
        return replace(found, note="These fish show it on average, but the recordings disagree.")
    # Every recording shows it, so the doubt is about its size. That is taken on a log scale.
    return replace(
        found,
        answer=YES,
        lower=found.size * math.exp(found.lower / found.size - 1),
        p_value=max(each.p_value for each in alone),
        note=f"{_FEW_RECORDINGS} {found.note}".strip(),
    )


def _only_on_touch(evidence: Sequence[Evidence]) -> Response | None:
    """The answer on the wall for fish that bounce off it, and neither turn nor slow before."""
    if not all(each.before_touch for each in evidence):
        return None
    turn, slowing = (Value.among([each.before_touch[k] for each in evidence]) for k in (0, 1))
    allowance, whole = evidence[0].allowance, np.mean([each.real.size for each in evidence])
    negligible = float(np.clip(whole / 6, allowance, _SMALL_WALL_TURN))
    interval = turn.interval(allowance)
    largest = max(
        np.abs(interval).max() / negligible, np.abs(slowing.interval()).max() / _SMALL_SLOWING
    )
    if largest > 1 and (largest > 1.5 or _before_touch(turn, slowing)):
        return None
    return Response(
        question="wall",
        answer=NO if largest <= 1 else UNDECIDED,
        p_value=turn.p_value(allowance),
        negligible=negligible,
        note=_ONLY_TOUCH,
        **interval._asdict(),
    )
