"""`force_maps`: from recordings to every map that their fish can fill."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.progress import track
from fishinfer.measures.maps.binning import Tally, bin_index
from fishinfer.measures.maps.kinds import KINDS, PREDICTED, QUANTITIES, SLICE, Kind
from fishinfer.measures.maps.predicted import predicted
from fishinfer.measures.maps.result import ForceMaps, Map, Sampling
from fishinfer.measures.maps.samples import Selection, quantity, select
from fishinfer.models.model import Model
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.tracks.cleaning import preprocess_all
from fishinfer.tracks.kinematics.result import Kinematics

MOST_BINS = 200
_BLOCK_TIME = 5.0  # s: many times longer than an acceleration is remembered
_CELLS = 1 << 18  # samples, or bins × blocks, handled at a time
_ACROSS = ("neighbour_left", "neighbour_ahead")

Chosen = Sequence[tuple[Kinematics, Selection]]


def force_maps(
    source: Any,
    *more: Any,
    bins: int | None = None,
    extent: float | None = None,
    wall_clearance: float | None = None,
    speed_range: tuple[float, float] | None = None,
    model: ModelSource | None = None,
    **options: Any,
) -> ForceMaps:
    """Mean accelerations against the nearest neighbour, the wall and depth, pooled over recordings.

    Args:
        source: whatever `preprocess` takes or returns. Other options go to `preprocess`.
        bins: along each axis. By default 10 to 30, as the amount of swimming allows.
        extent: how far the maps reach around the fish, in cm. By default they take in nine
            neighbours out of ten, and at least 4 body lengths.
        wall_clearance: social maps leave out frames with either fish nearer the wall than this,
            in cm. The default is 2 body lengths, or a fifth of the width of a narrow tank.
        speed_range: they also need both speeds in this range, in cm/s. The default is 0.2 to 10
            body lengths per second.
        model: a Model, a fit, the path of a `model.json`, or a preset. The social maps then also
            hold what its equations give in the same frames.

    Returns:
        Every map that the recordings could fill, by name.

    Example:
        >>> maps = fishinfer.force_maps("pair.txt", fps=30, scale=0.0747)
        >>> maps["spatial"].mean["a_parallel"]
    """
    _check(bins, extent, wall_clearance, speed_range)
    loaded = None if model is None else load_model(model)
    batch = preprocess_all([source, *more] if more else source, **options)
    maps = map_batch(batch, bins, extent, wall_clearance, speed_range, loaded)
    for concern in maps.warnings:
        warn(concern)
    return maps


def map_batch(
    batch: Sequence[Kinematics],
    bins: int | None = None,
    extent: float | None = None,
    wall_clearance: float | None = None,
    speed_range: tuple[float, float] | None = None,
    model: Model | None = None,
) -> ForceMaps:
    """The maps of cleaned tracks. Their warnings are left for the caller to give."""
    names = ", ".join(tracks.name for tracks in batch)
    if len({tracks.recording.length_unit for tracks in batch}) > 1:
        raise FishinferError(f"{names}: the units of length differ. Map them separately.")
    chosen = [(tracks, select(tracks, wall_clearance, speed_range)) for tracks in batch]
    edges = cache(partial(_edges, chosen, extent))
    sampling, maps = _sampling(chosen), {}
    forces = [predicted(model, tracks, kept.in_range) if model else {} for tracks, kept in chosen]
    for name, kind in track(KINDS.items(), "Mapping"):
        if model and kind.social:
            kind = kind._replace(responses=(*kind.responses, *PREDICTED))
        count = bins or _usual_bins(chosen, kind)
        found = _map(name, kind, chosen, forces, tuple(edges(count, axis) for axis in kind.axes))
        repeats = kind.samples == "in_range" and sampling.in_range == sampling.clear
        if found.count.any() and not repeats:
            maps[name] = found
    if not maps:
        raise FishinferError(
            f"{names}: no fish swims for long enough to map. See what cleaning dropped with "
            "`fishinfer inspect`, and check --fps and --scale."
        )
    return ForceMaps(maps, sampling, batch[0].recording.length_unit)


def _check(bins: Any, extent: Any, clearance: Any, speeds: Any) -> None:
    def is_size(value: Any) -> bool:
        return isinstance(value, Real) and 0 <= float(value) < math.inf

    if bins is not None and not (isinstance(bins, Integral) and 2 <= int(bins) <= MOST_BINS):
        raise FishinferError(f"--bins is {bins!r}. Give a whole number from 2 to {MOST_BINS}.")
    if extent is not None and not (is_size(extent) and extent > 0):
        raise FishinferError(f"--extent is {extent!r}. Give a positive length in cm.")
    if clearance is not None and not is_size(clearance):
        raise FishinferError(f"--wall-clearance is {clearance!r}. Give 0 or more, in cm.")
    if speeds is not None and not (
        np.shape(speeds) == (2,) and is_size(speeds[0]) and speeds[0] < speeds[1]
    ):
        raise FishinferError(f"--speed-range is {speeds!r}. Give a low and a high speed in cm/s.")


def _usual_bins(chosen: Chosen, kind: Kind) -> int:
    """An even number that leaves about a block of swimming to each bin of a square map."""
    seconds = sum(getattr(kept, kind.samples).sum() / tracks.fps for tracks, kept in chosen)
    return int(np.clip(2 * round(math.sqrt(seconds / _BLOCK_TIME) / 2), 10, 30))


def _edges(chosen: Chosen, extent: float | None, bins: int, name: str) -> Floats:
    """Even edges that hold nearly all of a quantity. Signed quantities get symmetric ones."""
    body = float(np.median([tracks.body_length for tracks, _ in chosen]))
    if QUANTITIES[name].unit == "rad":
        low, high = -np.pi, np.pi
    elif name in (*_ACROSS, "neighbour_distance"):
        high = extent or max(4 * body, _quantile(chosen, "neighbour_distance", 0.9))
        low = -high if name in _ACROSS else 0.0
    else:
        high = _quantile(chosen, name, 0.95 if name == "turn_rate" else 0.99) or body
        signed = name in ("depth_difference", "turn_rate")
        negative = name == "depth" and any((quantity(t, name) < -body).any() for t, _ in chosen)
        low = -high if signed or negative else 0.0
    return np.linspace(low, high, bins + 1)


def _quantile(chosen: Chosen, name: str, share: float) -> float:
    """Of the size of a quantity, to two figures, or 0 if it has no values."""
    values = np.concatenate([quantity(tracks, name)[kept.swimming] for tracks, kept in chosen])
    values = np.abs(values[np.isfinite(values)])
    return float(f"{np.quantile(values, share):.2g}") if values.size else 0.0


def _map(
    name: str,
    kind: Kind,
    chosen: Chosen,
    forces: Sequence[Mapping[str, Floats]],
    edges: tuple[Floats, ...],
) -> Map:
    cells = math.prod(len(edge) - 1 for edge in edges)
    tally = Tally(cells, len(kind.responses))
    for (tracks, selection), own in zip(chosen, forces, strict=True):
        axes = [quantity(tracks, axis) for axis in kind.axes]
        responses = [own[r] if r in own else quantity(tracks, r) for r in kind.responses]
        kept = _kept(kind, tracks, selection, [*axes, *responses])
        length = _block_length(tracks)
        for part in _parts(kept, length, cells):
            here = kept[part]
            index = bin_index([axis[part][here] for axis in axes], edges)
            block = np.nonzero(here)[0] // length
            tally.add(block, index, [response[part][here] for response in responses])
    return Map.of(name, kind, edges, tally)


def _kept(kind: Kind, tracks: Kinematics, selection: Selection, needed: list[Floats]) -> Flags:
    kept = getattr(selection, kind.samples).copy()
    for values in needed:
        kept &= ~np.isnan(values)
    if kind.quadrant:
        low, high = kind.quadrant
        kept &= (tracks.heading_difference > low) & (tracks.heading_difference <= high)
    if kind.near_zero:
        kept &= np.abs(quantity(tracks, kind.near_zero)) < SLICE * tracks.body_length
    return kept


def _block_length(tracks: Kinematics) -> int:
    return max(round(_BLOCK_TIME * tracks.fps), 4 * tracks.smoother.half_width)


def _parts(kept: Flags, length: int, cells: int) -> Iterator[slice]:
    """Stretches of whole blocks that have something in them."""
    frames, fish = kept.shape
    step = length * max(1, _CELLS // max(cells, length * fish))
    parts = (slice(start, start + step) for start in range(0, frames, step))
    return (part for part in parts if kept[part].any())


def _sampling(chosen: Chosen) -> Sampling:
    def total(stage: str) -> int:
        return sum(int(getattr(selection, stage).sum()) for _, selection in chosen)

    stages = map(total, ("swimming", "accompanied", "in_range", "clear"))
    return Sampling(len(chosen), *stages)
