"""`responses`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.core.parallel import on_cores
from fishinfer.core.wording import listed
from fishinfer.measures.responses.answers import YES, Evidence, Interval, Response, decide, gather
from fishinfer.measures.responses.curves import Curve, curves_of
from fishinfer.measures.responses.delay import copying, reaction_delay
from fishinfer.measures.responses.influence import MOST_FISH, Network, network_of
from fishinfer.measures.responses.maps import MapScales, ResponseMap, maps_of, pool_maps
from fishinfer.measures.responses.pooling import combine
from fishinfer.measures.responses.result import Responses
from fishinfer.measures.responses.sizes import QUESTIONS, UNITS, Measurement, enough
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics

K = TypeVar("K")
V = TypeVar("V")
_SLOW_VIDEO = 4.5  # frames/s


def responses(source: Any, *more: Any, **options: Any) -> Responses:
    """Whether, how much and how soon fish respond to their neighbours and the wall.

    No model is fitted. With several recordings, each counts as one replicate.

    Args:
        source, more: anything `read` or `preprocess` takes or returns.
        options: for reading and cleaning, such as `fps` and `scale`.

    Returns:
        The four answers, with curves, force maps, the reaction delay and who follows whom.

    Example:
        >>> found = fishinfer.responses(["a.txt", "b.txt"], fps=30, scale=0.0747)
        >>> found.to_frame(), found.influence, found.answers["alignment"].strangers
    """
    return respond_batch(preprocess_all([source, *more] if more else source, **options))


class _Part(NamedTuple):
    """What is kept of one recording once its large arrays are gone."""

    evidence: dict[str, Evidence]
    curves: dict[tuple[str, str], Curve]
    maps: dict[str, ResponseMap]
    network: Network | None
    horizon: float
    seconds: float


def respond_batch(batch: Sequence[Kinematics]) -> Responses:
    scales = MapScales.of(batch)
    body_length = float(np.median([tracks.body_length for tracks in batch]))
    with threadpool_limits(1):  # the products are small, and the other cores have work
        parts = on_cores(
            lambda one: _measure(one, scales, body_length), batch, "Measuring responses"
        )
    curves = {key: _pool_curves(each) for key, each in _by_key(p.curves for p in parts).items()}
    maps = _by_key(part.maps for part in parts)
    course = curves.get(("copying", "time"))
    answers = _answers(batch, [part.evidence for part in parts])
    networks = [part.network for part in parts if part.network]
    # A pull alone also follows a change of velocity, but only as it moves the neighbour: that
    # would pass for a long delay.
    copies = YES in (answers["alignment"].answer, answers["speed_matching"].answer)
    if not copies or min(tracks.fps for tracks in batch) < _SLOW_VIDEO:
        course = None
        networks = [each._replace(delays=np.nan * each.delays) for each in networks]
    return Responses(
        answers=answers,
        each_recording=tuple(
            (tracks.name, _answers([tracks], [part.evidence]))
            for tracks, part in zip(batch, parts, strict=True)
        ),
        curves=tuple(curves.values()),
        delay=reaction_delay(course) if course else Interval(),
        maps={name: pool_maps(each, scales) for name, each in maps.items()},
        networks=tuple(networks),
        horizon=float(np.median([part.horizon for part in parts])),
        seconds=sum(part.seconds for part in parts),
        notes=tuple(_notes(batch, parts)),
    )


def _measure(tracks: Kinematics, scales: MapScales, body_length: float) -> _Part:
    found = Measurement(tracks)
    moments, horizon = found.moments, found.moments.motion.timing.horizon
    grouped = 1 < tracks.recording.fish <= MOST_FISH
    network = network_of(tracks, moments.motion) if grouped else None
    if not enough(moments):
        return _Part({}, {}, {}, network, horizon, 0.0)
    curves = list(curves_of(found, body_length))
    if found.social:
        curves += copying(found.controls, moments, [found.neighbours])
    return _Part(
        gather(found),
        {(each.response, each.variable): each for each in curves},
        {each.name: each for each in maps_of(found, scales)},
        network,
        horizon,
        moments.seconds,
    )


def _by_key(parts: Iterable[Mapping[K, V]]) -> dict[K, list[V]]:
    gathered: dict[K, list[V]] = {}
    for part in parts:
        for key, value in part.items():
            gathered.setdefault(key, []).append(value)
    return gathered


def _pool_curves(curves: Sequence[Curve]) -> Curve:
    values, errors = np.array([(each.value, each.error) for each in curves]).swapaxes(0, 1)
    pooled = combine(values, errors)
    return curves[0]._replace(value=pooled.value, error=pooled.standard_error)


def _answers(
    batch: Sequence[Kinematics], evidence: Sequence[Mapping[str, Evidence]]
) -> dict[str, Response]:
    found = _by_key(evidence)
    return {
        name: decide(name, found[name])
        if name in found
        else Response(question=name, note=_why_unmeasured(batch, name))
        for name in UNITS
        if name in found or name in QUESTIONS
    }


def _why_unmeasured(batch: Sequence[Kinematics], question: str) -> str:
    if question != "wall" and all(tracks.recording.fish == 1 for tracks in batch):
        return "A lone fish has no neighbour."
    if question == "wall" and not any(tracks.arena.has_wall for tracks in batch):
        return "No wall was given or found."
    where = "towards the wall" if question == "wall" else "with a tracked neighbour"
    return f"There is too little swimming {where}. Record for longer."


def _notes(batch: Sequence[Kinematics], parts: Sequence[_Part]) -> Iterator[str]:
    measured = [bool(part.evidence) for part in parts]
    if any(measured) and not all(measured):
        short = [tracks.name for tracks, used in zip(batch, measured, strict=True) if not used]
        yield f"Left out, with under two minutes of usable swimming: {listed(short)}."
    if sum(measured) == 1:
        yield (
            "The answers rest on one recording, so they are about these fish. Give several "
            "recordings for intervals that include how fish differ."
        )
    if slow := [
        t.name
        for t, part in zip(batch, parts, strict=True)
        if t.fps < _SLOW_VIDEO and part.evidence
    ]:
        yield (
            f"At under 5 frames/s ({listed(slow)}) much of a response passes between frames: sizes "
            "are too small, and no delay can be timed."
        )
    if any(tracks.recording.fish > MOST_FISH for tracks in batch):
        yield f"Who follows whom is measured only in groups of up to {MOST_FISH}."
