"""What a reader must know before trusting a validation."""

from collections.abc import Iterator, Mapping, Sequence

from fishinfer.core.wording import listed, percent
from fishinfer.inference.validation.verdicts import FEWEST_SECONDS, LARGE, Comparison, finite_mean
from fishinfer.measures.observables.registry import HEADLINE
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.quality import PointStatus

_USUALLY_KEPT = 0.9
_SELDOM_FROZEN = 0.1


def frozen_share(tracks: Kinematics) -> float:
    statuses = tracks.quality.statuses
    return float(
        (statuses == PointStatus.FROZEN).sum() / max(1, (statuses != PointStatus.MISSING).sum())
    )


def about_recordings(
    given: Sequence[Kinematics],
    used: Sequence[Kinematics],
    fitted_to: Sequence[str],
    comparisons: Mapping[str, Comparison],
) -> Iterator[str]:
    if fitted_to:
        which = "these same recordings" if len(used) > 1 else "this same recording"
        yield (
            f"The model was fitted to {which if len(fitted_to) == len(used) else listed(fitted_to)}"
            ", which flatters it. For a fair test, validate it on recordings that it has not seen."
        )
    if left_out := [tracks.name for tracks in given if tracks not in used]:
        yield f"Left out for having no usable swimming: {listed(left_out)}."
    shares = [(tracks.name, frozen_share(tracks)) for tracks in used]
    if frozen := [
        f"{percent(share)} of {name}" for name, share in shares if share > _SELDOM_FROZEN
    ]:
        yield f"Only swimming is compared, and the fish were frozen for {listed(frozen)}."
    if not comparisons["speed"].enough_data:
        yield f"A verdict needs at least {FEWEST_SECONDS:g} s of swimming, summed over fish."
    elif not comparisons["speed"].between_recordings:
        yield (
            "With no second recording of a useful length, the yardstick is the distance between "
            "thirds of one. It is noisy, and says nothing of how other fish would differ."
        )
    spread = finite_mean([each.real_distance for n, each in comparisons.items() if n in HEADLINE])
    if spread > 0.75 * LARGE and comparisons["speed"].enough_data:
        yield (
            f"The real fish differ widely among themselves (distance {spread:.2f}), which makes "
            "the test lenient. One model may not describe them all."
        )
    if len({tracks.recording.fish for tracks in used}) > 1:
        yield "The groups differ in size, which widens the yardstick. Validate each size alone too."
    if any(tracks.recording.stimulus for tracks in used):
        yield (
            "Only the real fish are judged. Model fish swam with the recorded stimulus, which "
            "did not react to them as it may have to the real fish."
        )
    if excused := [each.observable.label.lower() for each in comparisons.values() if each.excused]:
        yield (
            f"Measures that differ but involve the stimulus are left undecided: "
            f"{listed(excused, 4)}. If the stimulus followed a fixed path, count them as failures."
        )


def about_simulations(
    used: Sequence[Kinematics], kept: float, comparisons: Mapping[str, Comparison]
) -> Iterator[str]:
    if kept < _USUALLY_KEPT:
        yield (
            f"Cleaning dropped up to {percent(1 - kept)} of the simulated swimming as frozen, "
            "too fast or otherwise unlike tracked fish. Only the rest is compared."
        )
    if "depth" not in comparisons and any(tracks.recording.dimensions == 3 for tracks in used):
        yield "Only horizontal motion is judged, because the model or the tank has no depth."
