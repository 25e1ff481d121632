"""A methods paragraph for a paper, which states only what this run did."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from fishinfer.core.wording import counted, listed, number, percent, span
from fishinfer.output.report.findings import words_for
from fishinfer.output.report.responses import method
from fishinfer.version import __version__

if TYPE_CHECKING:
    from fishinfer.inference.validation.result import Validation
    from fishinfer.workflows.results import Results

_SMOOTHERS = {
    "gaussian": "a Gaussian kernel exp(−(t/h)²) with h = {} s",
    "savgol": "a cubic Savitzky–Golay filter of {} s",
}
_METHODS = {
    "likelihood": "maximising the likelihood of the unsmoothed positions, given tracking noise",
    "paper": "the method of that paper, on the smoothed tracks",
}


def methods(results: Results) -> str:
    parts = (
        _tracks(results),
        method(results.responses),
        _fit(results),
        _calibration(results),
        _validation(results.validation),
    )
    return " ".join(sentence for part in parts for sentence in part)


def _tracks(results: Results) -> Iterator[str]:
    recordings = results.kinematics
    raw = [tracks.recording for tracks in recordings]
    settings = [tracks.quality.settings for tracks in recordings]
    usable = sum(tracks.usable.sum() for tracks in recordings)
    yield (
        f"We analysed {counted(len(raw), 'recording')} of {_range(each.fish for each in raw)} fish "
        f"({span(sum(each.duration for each in raw))} in all, at "
        f"{_range(each.fps for each in raw)} frames/s) with fishinfer {__version__}."
    )
    if any(each.stimulus for each in raw):
        yield "Stimulus fish were taken as given, and were neither fitted nor judged."
    frozen = ""
    if all(each.frozen_speed for each in settings):
        frozen = (
            f" and spells slower than {_range(each.frozen_speed for each in settings)} cm/s for "
            f"{_range(each.frozen_time for each in settings)} s or more"
        )
    gaps = ""
    if any(each.max_gap for each in settings):
        gaps = f", and gaps of up to {_range(each.max_gap for each in settings)} s were filled"
    yield f"Tracking errors{frozen} were removed{gaps}."
    smoothers = [
        words.format(_range(t.smoother.window for t in recordings if t.smoother.kind == kind))
        for kind, words in _SMOOTHERS.items()
        if any(tracks.smoother.kind == kind for tracks in recordings)
    ]
    yield (
        f"For validation, tracks were smoothed with {' or '.join(smoothers)}, which left "
        f"{percent(usable / sum(tracks.usable.size for tracks in recordings))} of the positions."
    )


def _fit(results: Results) -> Iterator[str]:
    fit = results.fit
    reference = fit.model.definition.reference
    yield (
        f"We fitted the {fit.model.family} model{f' ({reference})' if reference else ''} to "
        f"{span(fit.seconds)} of swimming, summed over fish, by "
        f"{_METHODS.get(fit.method, f'the {fit.method} method')}."
    )
    optional = fit.model.definition.optional
    if added := [words_for(results, name) for name in optional if fit.model.parameters[name]]:
        yield f"Beyond its published form, the model had {listed(added)}."
    if not fit.converged:
        yield "The fit did not converge."


def _calibration(results: Results) -> Iterator[str]:
    calibration = results.calibration
    if calibration is not None:
        change = f"{calibration.held_out_before:.3f} to {calibration.held_out_after:.3f}"
        yield (
            "The model was then calibrated by matching statistics of its simulations to the data, "
            f"which took the distance on held-out blocks of time from {change}."
            if calibration.accepted
            else "Calibration by simulation was tried and not kept."
        )
        before, after = results.fit.model.parameters, results.model.parameters
        optional = results.model.definition.calibration_steps
        if added := [
            words_for(results, name) for name in optional if after[name] and not before[name]
        ]:
            yield f"Calibration added {listed(added)} to the model."


def _validation(validation: Validation) -> Iterator[str]:
    yield (
        f"We simulated {span(validation.simulated_seconds)} of swimming in {validation.runs} runs "
        f"(seed {validation.seed}), with each recording's tank, group size, frame rate and "
        "tracking noise, and cleaned and smoothed them like the real tracks."
    )
    labels = [each.observable.label.lower() for each in validation.headline]
    between = "recordings" if validation.between_recordings else "thirds of a recording"
    model, real, null = (
        f"{value:.3f}" if math.isfinite(value) else "–"
        for value in (validation.distance, validation.real_distance, validation.null_distance)
    )
    seen = len(validation.fitted_to)
    yield (
        f"Over {listed(labels)}, the mean Hellinger distance between real and simulated "
        f"distributions was {model}, against {real} between {between}"
        f"{f' and {null} for the same model without interactions' if null != '–' else ''}."
    )
    if seen:
        which = "the" if seen == len(validation.recordings) else "some"
        yield f"This comparison used {which} data that the model was fitted to."
    if any(each.calibration_target for each in validation.headline):
        yield "These distributions were among the targets of calibration."
    if validation.failures:
        yield f"The model did not reproduce {listed(validation.failures)}."


def _range(values: Iterable[float | None]) -> str:
    known = [value for value in values if value is not None]
    low, high = number(min(known)), number(max(known))
    return low if low == high else f"{low} to {high}"
