"""`simulate`, for every family."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fishinfer.core import progress
from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.parallel import as_finished
from fishinfer.core.recording import Batch, Recording
from fishinfer.models.model import Model
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.tracks.io.given_tank import load_arena

if TYPE_CHECKING:
    from fishinfer.simulation.partner import Partner

MOST_POSITIONS = 200_000_000  # frames × fish × runs held in memory: 4.8 GB in 3D
MOST_RUNS = 100_000


def simulate(
    model: ModelSource,
    *,
    fish: int | None = None,
    duration: float | None = None,
    runs: int = 1,
    fps: float | None = None,
    seed: int = 0,
    arena: str | Arena | None = None,
    settings: Mapping[str, Any] | None = None,
    tracking_noise: float = 0.0,
    partner: Any = None,
) -> Recording | Batch[Recording]:
    """Simulate a model: one Recording, centred on the tank, or a batch for several `runs`.

    What is not given is taken from the model. The same seed gives the same tracks.

    Args:
        model: a Model, a fit, the path of a `model.json`, or a preset.
        fish: in each run.
        duration: of each run, in s.
        runs: independent ones, named run1, run2 and so on.
        fps: frames written a second; the time step is finer where the model needs it.
        arena: the tank, as for `--arena`, in cm.
        settings: changes to parameters, gains and options; see `Model.with_settings`.
        tracking_noise: standard deviation, in cm, of an error added to every coordinate.
        partner: a recording whose fish the simulated ones react to. If it marks stimulus fish,
            only those are kept. It also sets the default tank, duration and frame rate.

    Example:
        >>> school = fishinfer.simulate("zebrafish", fish=5, settings={"k_v": 14})
    """
    return simulate_all(
        model,
        fish=fish,
        duration=duration,
        runs=runs,
        fps=fps,
        seed=seed,
        arena=arena,
        settings=settings,
        tracking_noise=tracking_noise,
        partner=partner,
    ).unwrapped()


def simulate_all(
    model: ModelSource,
    *,
    runs: int = 1,
    seed: int = 0,
    tracking_noise: float = 0.0,
    partner: Any = None,
    **changes: Any,
) -> Batch[Recording]:
    """`simulate`, returning a batch even of one run."""
    model = load_model(model)
    if partner is not None:
        from fishinfer.simulation.partner import Partner  # with cleaning, which is slow to load

        partner = Partner(partner, changes.get("arena"))
        model = _beside(model, partner)
        changes["arena"] = None
    model = configured(model, **changes)
    frames = model.frames
    _check_request(model, frames, runs, seed, tracking_noise)
    if partner is not None and (model.fps != partner.fps or frames > len(partner.measured)):
        raise FishinferError(
            f"The partner lasts {partner.duration:g} s at {partner.fps:g} frames/s. Leave out the "
            "frame rate, and ask for no longer a duration."
        )

    seeds = [run_seed(seed, run) for run in range(runs)]
    positions = np.empty((runs, frames, model.fish, model.dimensions))
    _fill(positions, model, seeds, partner)
    if not np.isfinite(positions).all():
        raise FishinferError(
            f"The {model.family} simulation became infinite. Bring the parameters and gains that "
            "were changed back towards their usual values."
        )
    if tracking_noise:
        for run, own in zip(positions, seeds, strict=True):
            run += np.random.default_rng([own, 1]).normal(0, tracking_noise, run.shape)
    return Batch(_recording(model, run, f"run{k + 1}", partner) for k, run in enumerate(positions))


def configured(
    model: Model,
    *,
    fish: int | None = None,
    duration: float | None = None,
    fps: float | None = None,
    arena: str | Arena | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Model:
    """The model with everything that was asked for written into it."""
    if fish is not None and not isinstance(fish, int | np.integer):
        raise FishinferError(f"fish is {fish!r}. Give a whole number.")
    asked: dict[str, Any] = {"fish": fish, "duration": duration, "fps": fps}
    model = replace(model, **{name: value for name, value in asked.items() if value is not None})
    if arena is not None and str(arena).lower() != "auto":
        model = model.definition.placed_in(model, load_arena(arena))
    return model.with_settings(settings or {})


def check_seed(seed: int) -> None:
    if not (isinstance(seed, int | np.integer) and seed >= 0):
        raise FishinferError(f"seed is {seed!r}. Give a whole number, zero or more.")


def check_counts(runs: int, seed: int) -> None:
    if not (isinstance(runs, int | np.integer) and 1 <= runs <= MOST_RUNS):
        raise FishinferError(f"runs is {runs!r}. Give a whole number from 1 to {MOST_RUNS:,}.")
    check_seed(seed)


def run_seed(seed: int, run: int) -> int:
    """The seed of one of several runs, counted from 0."""
    return int(np.random.SeedSequence([seed, run]).generate_state(1)[0])


def _beside(model: Model, partner: Partner) -> Model:
    refusal = (
        f"A {model.dimensions}D {model.family} model cannot swim with a {partner.dimensions}D "
        "recorded partner. Use a model fitted to such recordings."
    )
    model.definition.in_tank(refusal)
    if partner.dimensions > model.dimensions:
        raise FishinferError(refusal)
    if model.arena.has_wall and partner.lacks_tank:
        warn(
            "The partner's tracks outline no tank, so the simulated fish swim in open water. If "
            "there was a wall, give it with --arena."
        )
    return replace(
        model,
        fish=partner.responders,
        duration=partner.duration,
        fps=partner.fps,
        dimensions=partner.dimensions,
        arena=partner.arena if partner.arena.has_wall else Arena(depth=partner.arena.depth),
    )


def _check_request(model: Model, frames: int, runs: int, seed: int, tracking_noise: float) -> None:
    check_counts(runs, seed)
    if not 0 <= tracking_noise < np.inf:
        raise FishinferError(f"The tracking noise is {tracking_noise}. Give zero or more, in cm.")
    if frames * model.fish * runs > MOST_POSITIONS:
        raise FishinferError(
            f"{runs:,} × {frames:,} frames × {model.fish:,} fish is over the limit of "
            f"{MOST_POSITIONS:,} positions. Ask for fewer runs, fish or seconds, or a lower rate."
        )
    model.definition.check_run(model)


def _fill(positions: Floats, model: Model, seeds: list[int], partner: Partner | None) -> None:
    """Run groups of runs on all cores, each into its part of (runs, frames, fish, dimensions)."""
    family, prescribed = model.definition, partner.at if partner else None
    width = family.runs_per_call(model, len(seeds))

    def fill(first: int) -> None:
        part, done = positions[first : first + width], 0
        group = (seeds[first : first + width] * width)[:width]
        with progress.task("") as advance:
            for block in family.simulate(model, group, prescribed):
                part[:, done : done + len(block)] = np.moveaxis(block, 2, 0)[: len(part)]
                done += len(block)
                advance(len(part) * len(block))

    with progress.task("Simulating", positions.shape[0] * positions.shape[1]) as advance:
        list(as_finished(fill, range(0, len(seeds), width), advance))


def _recording(model: Model, positions: Floats, name: str, partner: Partner | None) -> Recording:
    given = partner.ids if partner else ()
    free = (str(number) for number in range(1, model.fish + len(given) + 1))
    ids = tuple(label for label in free if label not in given)[: model.fish]
    if partner:
        positions = np.concatenate([positions, partner.measured[: len(positions)]], axis=1)
    return Recording(
        positions,
        model.fps,
        (*ids, *given),
        name=name,
        arena=model.arena.centred(),
        body_length=model.body_length,
        length_unit=model.definition.length_unit,
        stimulus=given,
    )
