"""`preprocess`: from anything that can be read to `Kinematics`."""

import warnings
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.errors import FishinferError
from fishinfer.core.progress import track
from fishinfer.core.recording import Batch, Recording
from fishinfer.tracks.cleaning.cleaner import Cleaner
from fishinfer.tracks.cleaning.scales import tracking_noise, worst_noise
from fishinfer.tracks.cleaning.thresholds import NOISELESS, settle
from fishinfer.tracks.cleaning.verdict import QualityWarning, assumptions, concerns
from fishinfer.tracks.io.batch import read_configured
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.kinematics.smoothing import Smoother
from fishinfer.tracks.quality import Quality
from fishinfer.tracks.settings import Cleaning
from fishinfer.tracks.tanks.placing import place_arena

_USUAL_BODY_LENGTH = 3.0  # cm; in a model's own units, a body is one unit long
_WIDEST_WINDOW = 2000  # frames
_SETTINGS = tuple(setting.name for setting in fields(Cleaning))


def preprocess(source: Any, *more: Any, **options: Any) -> Kinematics | Batch[Kinematics]:
    """Find the tank, drop tracking errors, fill short gaps and smooth.

    Simulations in a model's own units are not searched for tracking errors.

    Args:
        source, more: whatever `read` takes.
        options: the reading and cleaning flags, in cm and s.

    Returns:
        One `Kinematics` for one recording, and a batch of them for several.

    Example:
        >>> tracks = fishinfer.preprocess("pair.txt", fps=30, scale=0.0747, max_gap=0.5)
        >>> tracks.quality.counts, tracks.speed, tracks.to_frame()
    """
    return preprocess_all([source, *more] if more else source, **options).unwrapped()


def preprocess_all(sources: Any, **options: Any) -> Batch[Kinematics]:
    """As `preprocess`, but always a batch. `Kinematics` pass through unless options change them."""
    options = {name: value for name, value in options.items() if value is not None}
    given = {name: options.pop(name) for name in _SETTINGS if name in options}
    Cleaning(**given)  # a bad setting is refused before any file is read
    items = list(sources) if isinstance(sources, list | tuple) else [sources]
    if items and all(isinstance(item, Kinematics) for item in items) and not (given or options):
        return Batch(items)
    if any(isinstance(item, Kinematics) for item in items):
        if not (given or options):
            return Batch(done for item in items for done in preprocess_all(item))
        sources = [item.recording if isinstance(item, Kinematics) else item for item in items]
    results = []
    for recording, configured in track(_read(sources, options), "Cleaning"):
        results.append(_clean(recording, Cleaning(**configured | given)))
        for concern in results[-1].quality.warnings:
            warnings.warn(f"{recording.name}: {concern}", QualityWarning, stacklevel=3)
    return Batch(results)


def _read(sources: Any, options: dict[str, Any]) -> list[tuple[Recording, dict[str, Any]]]:
    """Each recording, with the cleaning settings that a configuration file gives it."""
    items = sources if isinstance(sources, list | tuple) else [sources]
    if items and not options and all(isinstance(item, Recording) for item in items):
        return [(recording, {}) for recording in items]
    return read_configured(sources, **options)


def preprocess_like(recording: Recording, real: Kinematics) -> Kinematics:
    """Clean and smooth a simulation with the thresholds that were settled for `real`."""
    return _clean(replace(recording, body_length=real.body_length), real.quality.settings)


def _clean(recording: Recording, given: Cleaning) -> Kinematics:
    tracked = recording.length_unit == "cm"  # tracks in a model's own units never met a tracker
    body_length = recording.body_length or (_USUAL_BODY_LENGTH if tracked else 1.0)
    with np.errstate(invalid="ignore"):
        noise = worst_noise(recording.positions)
        limits = settle(given, recording, body_length, noise)
    smoother = Smoother(limits.smoothing, limits.smoothing_window, recording.fps)
    cleaner = Cleaner.of(recording, limits)
    _check(recording.name, cleaner, smoother)
    if tracked:
        cleaner.drop_spikes()
    # A simulation states its tank with no origin, and is known to have run in it.
    check = tracked and (recording.arena is None or "arena" in recording.origins)
    arena, tank_origin, doubts = place_arena(recording.arena, cleaner.positions, body_length, check)
    if tank_origin == "given":  # by the user, unless the file had it
        tank_origin = recording.origins.get("arena", tank_origin)
    if tracked:
        _drop_errors(cleaner, recording, arena, noise, noise > NOISELESS * body_length)
    joined, breaks = cleaner.join()
    # A virtual fish's path has no tracking noise, and would lower the estimate.
    filmed = ~np.isin(recording.ids, recording.stimulus) if recording.stimulus else slice(None)
    result = Kinematics(
        recording,
        arena,
        body_length,
        tracking_noise(cleaner.positions[:, filmed, :2]) or noise,
        cleaner.positions,
        breaks,
        np.isnan(cleaner.positions[..., 0]) & ~breaks,
        *smoother.smooth(joined, breaks),
        smoother,
        Quality(cleaner.statuses, cleaner.incidents, Cleaning(**asdict(limits)), tank_origin),
    )
    quality = replace(
        result.quality, warnings=(*doubts, *concerns(result)), notes=assumptions(result)
    )
    return replace(result, quality=quality)


def _check(name: str, cleaner: Cleaner, smoother: Smoother) -> None:
    if np.isnan(cleaner.positions).all():
        raise FishinferError(f"{name}: no fish has a position. Check the tracking.")
    if 2 * smoother.half_width > _WIDEST_WINDOW:
        raise FishinferError(
            f"{name}: smoothing would span {2 * smoother.half_width:,} frames, over the limit of "
            f"{_WIDEST_WINDOW:,}. Check --fps, and give --smoothing-window in seconds."
        )


def _drop_errors(
    cleaner: Cleaner, recording: Recording, arena: Arena, noise: float, noisy: bool
) -> None:
    cleaner.drop_outside(arena)
    if noisy:
        cleaner.drop_invented(noise)
    if recording.fish > 1:
        cleaner.undo_swaps(
            [k for k, name in enumerate(recording.ids) if name in recording.stimulus]
        )
    cleaner.mark_skips(noise)
    cleaner.drop_frozen(noise)
