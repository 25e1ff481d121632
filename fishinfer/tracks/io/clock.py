"""From frame numbers and time stamps to places on an even grid, and its rate."""

from dataclasses import dataclass, replace

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.io.limits import MAX_EMPTINESS, SMALL_GRID
from fishinfer.tracks.io.times import DAY, unwrapped
from fishinfer.tracks.io.tracks import Tracks

_SAMPLE = 2000
_HARMLESS_JITTER = 0.02  # of a frame
_REGULAR = 10  # double steps at even intervals show rounding, where fewer may be lost frames
_EPOCH = 1e7  # s: later times are dates, and do not number the frames


@dataclass(frozen=True)
class Clock:
    """Where each observation falls.

    Attributes:
        index: the row of the grid, from 0.
        first: the number of the grid's first frame.
        rate: rows of the grid per second according to the time stamps, or None.
        stride: the file's frame numbers per row of the grid.
        uneven: positions must be interpolated to the grid, because the stamps are off it.
    """

    index: Integers
    first: int
    rate: float | None = None
    stride: int = 1
    uneven: bool = False


def on_one_clock(tracks: Tracks) -> Tracks:
    """With times that run on past midnight, and without odd frames among evenly sampled ones."""
    if tracks.time is not None:
        if tracks.ambiguous_dates and np.nanmax(tracks.time) // DAY > np.nanmin(tracks.time) // DAY:
            raise tracks.log.error(
                "the recording crosses midnight, and its dates could have the day or the month "
                "first. Give --date-order day-first or --date-order month-first."
            )
        time, moment = unwrapped(tracks.time, tracks.fish)
        if moment:
            tracks.log.note(f"The clock starts again at {moment}, and was counted on from there.")
            tracks = replace(tracks, time=time)
    # Three frames in a row settle it for most files, without sorting.
    dense = tracks.frame is not None and all(
        (tracks.frame == tracks.frame[0] + n).any() for n in (1, 2)
    )
    if dense or tracks.frames is not None or len(distinct := np.unique(tracks.moments)) < 6:
        return tracks
    odd = _odd_times(distinct) if tracks.frame is None else _odd_frames(distinct)
    if not len(odd):
        return tracks
    dropped = np.isin(tracks.moments, odd)
    tracks.log.note(
        f"Frames that fall between the evenly spaced ones were dropped: {len(odd):,}, from "
        f"{tracks.place(int(dropped.argmax()))}."
    )
    return tracks.take(np.flatnonzero(~dropped))


def _odd_frames(frames: Floats) -> Floats:
    """Trackers that keep one frame in n often add the video's first or last."""
    stride = np.quantile(np.diff(frames), 0.5, method="lower")
    if stride < 2 or stride % 1 or (frames % 1).any():
        return frames[:0]
    phases, counts = np.unique(frames % stride, return_counts=True)
    odd = frames[frames % stride != phases[counts.argmax()]]
    inner = (odd > frames[0]) & (odd < frames[-1])
    return odd if inner.sum() <= 0.02 * len(frames) else frames[:0]


def _odd_times(times: Floats) -> Floats:
    gaps = np.diff(times)
    inner = gaps[1:-1] / gaps[1:-1].min()
    if np.median(inner) > 1.5 or np.abs(inner - np.rint(inner)).max() > 0.05:
        return times[:0]
    step = float(np.median(gaps[1:-1]))
    # In a short file, rounding alone can make an end's step differ by one unit.
    shortest = step - max(0.08 * step, 1.01 * _resolution(times))
    return times[[0, -1]][gaps[[0, -1]] < shortest]


def read_clock(tracks: Tracks, trust_stamps: bool) -> Clock:
    """With `trust_stamps` off, as when a rate is given, stamps only say where frames were lost."""
    frame, time = tracks.frame, tracks.time
    if tracks.frames is not None:
        return Clock(np.asarray(frame).astype(np.int64), 0)
    if frame is None:
        assert time is not None
        return _by_time(tracks, time, trust_stamps)
    clock = _by_frame(tracks, frame)
    if time is None or not (timed := np.isfinite(time)).any():
        return clock
    stamped = tracks if timed.all() else tracks.take(np.flatnonzero(timed))
    index, time = (clock.index, time) if timed.all() else (clock.index[timed], time[timed])
    if np.ptp(index) == 0 or np.ptp(time) == 0:
        return clock
    step, spread = _line(index, time)
    clock = replace(clock, rate=_rate(index, time, clock.first) if step > 0 else None)
    if not trust_stamps or (step > 0 and _is_even(spread, step, time)):
        return clock
    _check_order(stamped, index, time)
    if spread < step or not timed.all():
        return replace(clock, uneven=stamped is tracks and _stamps_matter(tracks, index, time))
    tracks.log.warn(
        "The frame numbers do not keep pace with the times, as when a camera drops frames. The "
        "rows were placed by time; with --fps they are placed by frame."
    )
    return _by_time(tracks, time, trust_stamps)


def _by_frame(tracks: Tracks, frame: Floats) -> Clock:
    whole = np.rint(frame)
    if len(broken := np.flatnonzero((np.abs(frame - whole) > 1e-6) | (np.abs(frame) > 1e15))):
        raise tracks.log.error(
            f"{tracks.place(broken[0])} has the frame number {frame[broken[0]]:g}. Correct it, or "
            "if the column holds seconds, say so with --columns time=NAME."
        )
    first = int(whole.min())
    index = (whole - first).astype(np.int64)
    stride = 1 if (index == 1).any() else int(np.gcd.reduce(index)) or 1
    # Two or three frames are evenly spaced by chance.
    if stride > 1 and len(np.unique(index)) > 3:
        index //= stride
        tracks.log.note(f"The file has one frame in {stride}, so frames were renumbered.")
    else:
        stride = 1
    _check_span(tracks, frame, float(index.max()), "frame")
    return Clock(index, first // stride, stride=stride)


def _by_time(tracks: Tracks, time: Floats, trust_stamps: bool) -> Clock:
    stamps = np.unique(time)
    own = np.unique(time[tracks.fish == np.bincount(tracks.fish).argmax()])
    if len(stamps) < 2:
        return Clock(np.zeros(len(time), np.int64), 0)
    if (rows := _rows_as_frames(tracks, time)) is not None:
        rate, start = _rate(rows, time, None), float(time.min())
        return Clock(rows, round(start * rate) if abs(start) < _EPOCH else 0, rate)
    # Fish that were stamped at slightly different moments have no common list of stamps.
    shared = len(own) < 2 or np.diff(stamps).min() > 0.4 * np.diff(own).min()
    stamps = stamps if shared else own
    _check_span(tracks, time, float(np.ptp(time) / np.median(np.diff(stamps))), "time")
    counts = _count_frames(stamps)
    rate = _rate(counts, stamps, None)
    if shared:
        index = counts[np.searchsorted(stamps, time)]
    else:
        index = np.rint((time - time.min()) * rate).astype(np.int64)
    step, spread = _line(index, time)
    if shared:
        uneven = trust_stamps and not _is_even(spread, step, time)
        uneven = uneven and (spread >= step or _stamps_matter(tracks, index, time))
    else:
        uneven = spread > _HARMLESS_JITTER * step
    start = float(time.min())
    return Clock(index, round(start * rate) if abs(start) < _EPOCH else 0, rate, uneven=uneven)


def _rows_as_frames(tracks: Tracks, time: Floats) -> Integers | None:
    """Each fish's rows counted off, if times are rounded too coarsely to tell frames apart."""
    counts, resolution = np.bincount(tracks.fish), _resolution(time)
    if np.ptp(counts) or counts[0] < 20:
        return None
    step = float(np.ptp(time) / (counts[0] - 1))
    if step > 1.5 * resolution or abs(np.ptp(time) / resolution + 1 - counts[0]) < _REGULAR:
        return None
    order = np.lexsort((time, tracks.fish)).reshape(len(counts), -1)
    index = np.empty(len(time), np.int64)
    index[order] = np.arange(counts[0])
    if _line(index, time)[1] > 2 * resolution:
        return None
    # Rows that share a stamp may instead be copies, or several fish without ids.
    path, lag = tracks.positions[order[0], :2], max(round(resolution / step), 2)
    one, several = (np.hypot(*(path[n:] - path[:-n]).T) for n in (1, lag))
    one, several = one[np.isfinite(one)], several[np.isfinite(several)]
    if not len(one) or not len(several) or np.mean(one == 0) > np.mean(several == 0) + 0.4:
        return None
    return index if np.median(one) < np.median(several) else None


def _count_frames(stamps: Floats) -> Integers:
    """The frame of each distinct stamp, allowing for rounding and for frames that were lost."""
    gaps, resolution = np.diff(stamps), _resolution(stamps)
    shortest, usual = gaps.min(), np.quantile(gaps, 0.5, method="lower")
    multiples = gaps / shortest
    exact = np.allclose(multiples, np.rint(multiples), rtol=0, atol=1e-4)
    if exact and shortest > 1.5 * resolution and usual < 8 * shortest:
        return _counted(gaps, shortest)
    single = gaps[(gaps > 0.45 * usual) & (gaps < 1.49 * usual)]
    for step in (single.mean(), gaps[gaps < 1.49 * shortest].mean()):
        counts = _counted(gaps, step)
        line_step, spread = _line(counts, stamps)
        if spread <= max(2 * resolution, 0.2 * line_step) and usual < 8 * step:
            return counts
    # With much jitter, a long step is more often a late stamp than a lost frame.
    choices = [_counted(gaps, single.mean(), late) for late in (0.0, 0.15, 0.3, 0.45)]
    return min(choices, key=lambda counts: _line(counts, stamps)[1])


def _counted(gaps: Floats, step: float, late: float = 0.0) -> Integers:
    steps = np.maximum(np.rint(gaps / step - late), 1).astype(np.int64)
    return np.concatenate([[0], np.cumsum(steps)])


def _line(index: Integers, time: Floats) -> tuple[float, float]:
    """The time per frame over the whole span, and how widely the stamps scatter about it."""
    first, last = index.argmin(), index.argmax()
    step = float((time[last] - time[first]) / max(index[last] - index[first], 1))
    return step, float(np.ptp(time - step * index))


def _is_even(spread: float, step: float, time: Floats) -> bool:
    # A unit of the last digit that is a whole number of frames is no sign of rounding.
    resolution = _resolution(time)
    rounded = resolution < 0.7 * step or resolution > 1.01 * step
    # Nor are a few double steps, but many that keep so close to a line are no lost frames.
    rounded |= (step - resolution) * float(np.ptp(time)) > _REGULAR * step * resolution
    return spread <= max(_HARMLESS_JITTER * step, 2 * resolution * rounded)


def _resolution(time: Floats) -> float:
    """The unit of the last digit written, at the end where times are coarsest."""
    latest = np.unique(time[time >= np.quantile(time[:: len(time) // _SAMPLE + 1], 0.5)][-_SAMPLE:])
    latest = latest if len(latest) > 10 else time[-_SAMPLE:]
    for digits in range(7):
        scaled = latest * 10.0**digits
        if np.abs(scaled - np.rint(scaled)).max() < 1e-6 + 1e-15 * np.abs(scaled).max():
            return 10.0**-digits
    return 0.0


def _rate(index: Integers, time: Floats, first: int | None) -> float:
    """The rate with the fewest digits that explains the stamps as well as any."""
    step, spread = _line(index, time)
    chosen = np.r_[: len(index) : len(index) // _SAMPLE + 1, index.argmin(), index.argmax()]
    frames, stamps = index[chosen], time[chosen]
    rates = [rate for digits in range(17) if (rate := round(1 / step, digits)) > 0] or [1 / step]
    start = round(stamps.min() / step) if first is None else first
    # Tables written as frame / rate give back the very same rate.
    latest = (start + frames.max()) / stamps.max() if stamps.max() else 1 / step
    near = [round(latest, digits) for digits in range(13)]
    for rate in (*near, *(latest + ulps * np.spacing(latest) for ulps in (0, -1, 1, -2, 2))):
        if rate > 0 and np.array_equal((frames + start) / rate, stamps):
            return float(rate)
    noise = 4 * np.spacing(np.abs(stamps).max()) + 1e-9 * step
    allowed = noise if spread <= noise else max(1.2 * spread, _resolution(time) + noise)
    allowed = min(allowed, max(step, _resolution(time) + noise))
    return next((rate for rate in rates if np.ptp(stamps - frames / rate) <= allowed), rates[-1])


def _stamps_matter(tracks: Tracks, index: Integers, time: Floats) -> bool:
    """Whether the frames were really taken unevenly, or only stamped so.

    Under the right reading, the fish's velocity changes less from one step to the next.
    """
    rows = np.flatnonzero(tracks.fish == np.bincount(tracks.fish).argmax())
    rows = rows[np.argsort(index[rows], kind="stable")][: 50 * _SAMPLE]
    roughness = []
    with np.errstate(all="ignore"):
        moves = np.diff(tracks.positions[rows, :2], axis=0)
        for seconds in (time[rows], index[rows] * _line(index, time)[0]):
            changes = np.abs(np.diff(moves / np.diff(seconds)[:, None], axis=0)).sum(axis=1)
            changes = changes[np.isfinite(changes)]
            roughness.append(np.median(changes) if len(changes) else 0.0)
    if not (matter := bool(roughness[0] < 0.9 * roughness[1])):
        tracks.log.note("The time stamps jitter but the movement does not: frames count as even.")
    return matter


def _check_order(tracks: Tracks, index: Integers, time: Floats) -> None:
    order = np.lexsort((index, tracks.fish))
    same_fish = np.diff(tracks.fish[order]) == 0
    backward = np.flatnonzero(same_fish & (np.diff(time[order]) < 0))
    if len(backward):
        before, after = order[backward[0]], order[backward[0] + 1]
        raise tracks.log.error(
            f"time runs backwards from {tracks.place(before)} ({time[before]:g} s) to "
            f"{tracks.place(after)} ({time[after]:g} s). Correct it, or give --fps to go by the "
            "frame numbers."
        )


def _check_span(tracks: Tracks, values: Floats, frames: float, what: str) -> None:
    """Refuse a stray value that would stretch the recording over mostly empty frames."""
    if frames <= 2 * len(values) / len(tracks.ids) + 100:
        return
    distinct = np.unique(values)
    gap = int(np.diff(distinct).argmax())
    before, after = distinct[gap], distinct[gap + 1]
    stray = int(np.argmax(values == (after if 2 * gap + 2 >= len(distinct) else before)))
    leap = f"{what} leaps from {before:.12g} to {after:.12g} at {tracks.place(stray)}"
    if frames > max(MAX_EMPTINESS * len(distinct), SMALL_GRID / len(tracks.ids)):
        raise tracks.log.error(
            f"the {leap}, which would leave the recording almost empty. "
            "Correct or delete that row, or split the file there."
        )
    if after - before > 0.5 * np.ptp(distinct):
        tracks.log.warn(f"The {leap}, so most of the recording is empty. Check that row.")
