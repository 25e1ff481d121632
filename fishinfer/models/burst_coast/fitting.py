"""From recordings to a `burst-coast` model.

The three decisions have no unknown in common, so each has a likelihood of its own, given the
detected kicks. The shape of a kick comes from detection, and the noise from the forecast.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from fishinfer.core import progress
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.models.burst_coast import forecast
from fishinfer.models.burst_coast.choice import CHOICE
from fishinfer.models.burst_coast.estimate import KickEstimate, Measured
from fishinfer.models.burst_coast.form import Decision, Form
from fishinfer.models.burst_coast.observations import (
    Observed,
    Sample,
    Samples,
    observed_in,
    samples_of,
)
from fishinfer.models.burst_coast.published import PUBLISHED
from fishinfer.models.burst_coast.regression import Maximum, Regression, maximise
from fishinfer.models.burst_coast.unknowns import Number, Unknown, absent, unknown_function
from fishinfer.models.curves import Curve
from fishinfer.models.estimate import SHORTEST, TRACKING_NOISE, FitData, FitOptions
from fishinfer.models.model import Model
from fishinfer.models.tank_family import TankFamily
from fishinfer.version import __version__

FEWEST_KICKS = 60
_TOLERANCE, _ROUGH = 0.1, 1.0  # in log likelihood
_NOISE_FRAMES = 12_000  # from which the wobble and the glide's noise are estimated
_NOISES = ("wobble", "glide_noise", TRACKING_NOISE.name)


def fit_kicks(family: TankFamily, data: FitData, options: FitOptions) -> KickEstimate:
    near = options.near if isinstance(options.near, KickEstimate) else None
    form = near.form if near else PUBLISHED if options.published_form else CHOICE
    _check_recordings(data)
    maxima: list[Maximum | None] = []
    likelihoods = form.timing_log_likelihood, form.turn_log_likelihood, form.strength_log_likelihood
    with progress.task("Fitting the kicks", 5) as advance:
        samples = samples_of(data, form, options.most_frames)
        _check_amount(data, samples)
        model, fixed = _starting_model(family, form, data, samples, options.fixed, near)
        advance(1)
        for k, sample in enumerate((samples.frames, samples.turns, samples.kicks)):
            earlier = near.maxima[k] if near else None
            if unknowns := _unknowns(form.decisions[k], model, fixed, sample, earlier):
                constants = _constants(form.decisions[k], model, unknowns)
                sample = sample if form is PUBLISHED else _stressing_far_neighbours(sample)
                regression = Regression(likelihoods[k], unknowns, constants, sample)
                tolerance = _ROUGH if options.rough else _TOLERANCE
                maximum = maximise(regression, tolerance, earlier, options.shrink, advance)
                model = with_values(model, maximum.values())
                maxima.append(maximum)
            else:
                maxima.append(None)
                advance(1)
        model = replace(model, functions=family.normalised(model.functions, form.functions))
        course = _course(observed_in(data))
        model = _with_measured(model, course, fixed)
        noise = near.noise if near else _noise(family, form, model, data, fixed)
        model = _with_measured(model, noise, fixed)
        advance(1)
    found = [each for each in maxima if each]
    freedom = round(sum(each.freedom for each in found)) + len(course) + len(noise)
    stalled = any(each.remaining > 2 * _ROUGH for each in found)
    return KickEstimate(model, freedom, stalled, form, data, samples, maxima, course, noise, fixed)


def with_values(model: Model, values: Mapping[str, Curve | float]) -> Model:
    curves = {name: value for name, value in values.items() if isinstance(value, Curve)}
    numbers = {name: value for name, value in values.items() if not isinstance(value, Curve)}
    return replace(
        model, parameters={**model.parameters, **numbers}, functions={**model.functions, **curves}
    )


def _check_recordings(data: FitData) -> None:
    for tracks in data.recordings:
        if tracks.recording.dimensions != 2:
            raise FishinferError(
                f"{tracks.name} has depth, and the burst-coast family swims in a plane. Use "
                "--model separable, or leave out the z column to fit the view from above."
            )
        if tracks.recording.length_unit != "cm" or tracks.arena.period:
            raise FishinferError(
                f"{tracks.name} is not in centimetres in a tank or open water, so the burst-coast "
                "family cannot be fitted to it. Describe it with `fishinfer analyse`."
            )


def _check_amount(data: FitData, samples: Samples) -> None:
    kicks = min(len(samples.turns.weight), int(samples.frames.outcomes.kicked.sum()))
    if kicks < FEWEST_KICKS or samples.seconds < SHORTEST:
        names = listed([tracks.name for tracks in data.recordings])
        raise FishinferError(
            f"{names}: {kicks} usable kicks in {samples.seconds:.0f} s of swimming, and a "
            f"burst-coast fit needs {FEWEST_KICKS} in {SHORTEST:g} s. `fishinfer inspect` says "
            "whether the fish kick, and what cleaning dropped. If they cruise, use --model "
            "separable."
        )


def _starting_model(
    family: TankFamily,
    form: Form,
    data: FitData,
    samples: Samples,
    asked: Mapping[str, float],
    near: KickEstimate | None,
) -> tuple[Model, dict[str, float]]:
    """The model with all that is not estimated, and the fixed values as numbers."""
    cues, longest = samples.turns.cues, max(data.recordings, key=lambda t: t.usable.sum())
    idle = [*(() if cues.walled.any() else family.wall_terms)]
    idle += () if cues.weight.any() else family.social_terms
    idle += ["adapt"] if form is PUBLISHED else []
    parameters = {
        "reference_speed": float(np.median(cues.speed)),
        "wall_margin": samples.wall_margin,
    }
    if form is PUBLISHED:
        parameters |= {"clearance": samples.clearance, "burst_spread": 0}
    if near:
        parameters["reference_speed"] = near.model.parameters["reference_speed"]
    model = Model(
        family=family.name,
        parameters=parameters,
        functions={function.name: absent(function) for function in form.functions},
        gains=dict.fromkeys(idle, 0.0),
        arena=longest.arena,
        neighbourhood=data.neighbourhood,
        fish=longest.recording.fish - len(longest.recording.stimulus),
        duration=longest.recording.duration,
        fps=longest.fps,
        body_length=float(np.median([tracks.body_length for tracks in data.recordings])),
        provenance={
            "made_by": f"fishinfer {__version__}",
            "recordings": [tracks.name for tracks in data.recordings],
        },
    )
    asked = {**(near.fixed if near else {}), **asked}
    noise = {name: asked.pop(name) for name in [TRACKING_NOISE.name] if name in asked}
    model = model.with_settings(asked)
    if model.individual or model.ramps or not set(asked) <= {*model.parameters, *model.gains}:
        raise FishinferError("--fix takes one number for a parameter or a term, as in wobble=0.")
    if fault := family.fault_in(model):
        raise FishinferError(f"The model cannot be fitted: {fault}. Leave that --fix out.")
    fixed = {name: {**model.parameters, **model.gains}[name] for name in asked}
    fixed |= {name: _tracking_noise(value) for name, value in noise.items()}
    return replace(model, gains={**model.gains, **dict.fromkeys(idle, 0.0)}), fixed


def _tracking_noise(value: float | str) -> float:
    with suppress(TypeError, ValueError):
        if 0 <= float(value) <= TRACKING_NOISE.upper:
            return max(float(value), TRACKING_NOISE.lower)
    raise FishinferError(f"tracking_noise cannot be {value}. Give zero or more, in cm.")


def _unknowns(
    decision: Decision, model: Model, fixed: Collection[str], sample: Sample, near: Maximum | None
) -> list[Unknown]:
    earlier = {each.name: each for each in near.unknowns} if near else {}
    functions = [
        earlier.get(function.name) or unknown_function(function, sample.cues)
        for function in decision.functions
        if model.gains.get(function.term, 1.0)
    ]
    return functions + [
        Number.of(p)
        for p in decision.parameters
        if p.name not in fixed and all(model.gains[term] for term in p.terms)
    ]


def _constants(decision: Decision, model: Model, unknowns: Sequence[Unknown]) -> dict[str, float]:
    constants = {**model.parameters, **{function.name: 0.0 for function in decision.functions}}
    constants |= {f"gain_{term}": gain for term, gain in model.gains.items()}
    estimated = {each.name for each in unknowns}
    return {name: value for name, value in constants.items() if name not in estimated}


def _stressing_far_neighbours(sample: Sample) -> Sample:
    """Fish that keep together are seldom far apart, but what they do then decides whether simulated
    ones meet again. Weights that depend only on the cues leave a true model's estimate unbiased."""
    distance, seen = sample.cues.distance, sample.cues.weight > 0
    if not seen.any():
        return sample
    stress = np.where(seen, np.clip(distance / np.median(distance[seen]), 0.8, 4.5) ** 1.5, 1.0)
    return sample._replace(
        weight=sample.weight * stress / np.average(stress, weights=sample.weight)
    )


def _course(recordings: Sequence[Observed]) -> dict[str, Measured]:
    """The mean over the recordings' kicks, with errors that include how the recordings differ."""
    shapes = [one.kicks.shape for one in recordings if len(one.kicks)]
    shares = np.array([len(one.kicks) for one in recordings if len(one.kicks)], float)
    shares /= shares.sum()
    logs = np.log([(shape.burst_time, shape.glide_time) for shape in shapes])
    mean, within = shares @ logs, shares**2 @ np.array([shape.errors for shape in shapes]) ** 2
    among = shares**2 @ (logs - mean) ** 2 * len(shapes) / max(len(shapes) - 1, 1)
    errors = np.sqrt(np.fmax(within, among if len(shapes) > 1 else np.nan))
    names = ("burst_time", "glide_time")
    return {
        n: Measured(float(np.exp(m)), float(e)) for n, m, e in zip(names, mean, errors, strict=True)
    }


def _noise(
    family: TankFamily, form: Form, model: Model, data: FitData, fixed: Mapping[str, float]
) -> dict[str, Measured]:
    """The noises that best forecast the raw positions of a sample of stretches."""
    pairs = [(one, data.explained(one.kicks.tracks).T.ravel()) for one in observed_in(data)]
    share = _NOISE_FRAMES / sum(int(wanted.sum()) for _, wanted in pairs)
    rules = family.rules(model)
    groups = [
        (group, wanted[group.rows], one.dataset.fps)
        for one, wanted in pairs
        for group in forecast.stretches_of(one, wanted, share, form, rules)
    ]
    noise = max(float(np.median([tracks.tracking_noise for tracks in data.recordings])), 1e-3)
    start = {"wobble": 0.1, "glide_noise": 0.1, TRACKING_NOISE.name: noise}
    held = {**({"wobble": 0.0, "glide_noise": 0.0} if form is PUBLISHED else {}), **fixed}
    names = [name for name in _NOISES if name not in held]

    def by_stretch(logs: Floats) -> Floats:
        numbers = {**model.parameters, **held, **dict(zip(names, np.exp(logs), strict=True))}
        return np.concatenate(
            [
                np.nansum(forecast.log_densities(group, numbers, fps) * wanted, axis=0)
                for group, wanted, fps in groups
            ]
        )

    fixed_noises = {name: Measured(held[name], np.nan) for name in _NOISES if name in held}
    if not names:
        return fixed_noises
    first = np.log([start[name] for name in names])
    found = minimize(
        lambda logs: -by_stretch(logs).mean() / forecast.LENGTH,
        first,
        method="L-BFGS-B",
        bounds=np.c_[first - 5, first + 2.5],
        options={"eps": 1e-4, "ftol": 1e-4, "maxfun": 60},
    )
    middle, steps = by_stretch(found.x), 0.1 * np.eye(len(names))
    up, down = (np.array([by_stretch(found.x + sign * s) for s in steps]) for sign in (1, -1))
    curvature = np.maximum((2 * middle - up - down).sum(axis=1), 1e-9) / 0.1**2
    errors = np.fmax(np.linalg.norm((up - down) / 0.2, axis=1) / curvature, curvature**-0.5)
    estimates = zip(names, np.exp(found.x), errors, strict=True)
    return fixed_noises | {
        name: Measured(float(value), float(error)) for name, value, error in estimates
    }


def _with_measured(model: Model, found: Mapping[str, Measured], fixed: Collection[str]) -> Model:
    own = [name for name in found if name in model.parameters and name not in fixed]
    return with_values(model, {name: found[name].value for name in own})
