"""A wrong scale or frame rate gives tracks that no fish could swim."""

import numpy as np

from fishinfer.core.recording import Recording
from fishinfer.tracks.io.log import Log

_RATES = (1.0, 2000.0)  # frames/s
_FAST = 150.0  # cm/s, kept up for a tenth of the time
_FAST_BODY_LENGTHS = 40.0  # per s, likewise
_WIDE, _BRISK = 300.0, 60.0  # cm and cm/s: together, what pixels read as cm look like
_NARROW = 1.0  # cm
_SLOW = 0.1  # cm/s, not even reached for a hundredth of the time
_LAG = 0.2  # s: long enough that tracking noise adds little speed
_SAMPLE = 20_000


def check_plausible(recording: Recording, log: Log) -> None:
    if problem := _problem(recording):
        log.warn(f"This is implausible for fish: {problem}. Check --scale and --fps.")


def _problem(recording: Recording) -> str | None:
    if not _RATES[0] <= recording.fps <= _RATES[1]:
        return f"{recording.fps:.3g} frames/s (times must be in seconds)"
    lag = min(max(round(_LAG * recording.fps), 1), recording.frames // 2)
    every = recording.frames * recording.fish // _SAMPLE + 1
    start = recording.positions[: recording.frames - lag : every, :, :2]
    speeds = np.linalg.norm(recording.positions[lag::every, :, :2] - start, axis=-1)
    known = np.isfinite(speeds)
    if not lag or not known.any():
        return None
    brisk, top = np.quantile(speeds[known], [0.9, 0.99]) * recording.fps / lag
    extent = np.ptp(np.quantile(start[known], [0.005, 0.995], axis=0), axis=0).max()
    too_fast = min(_FAST, _FAST_BODY_LENGTHS * (recording.body_length or np.inf))
    if brisk > too_fast or (extent > _WIDE and brisk > _BRISK):
        return f"they swim at {brisk:.3g} cm/s or more a tenth of the time, over {extent:.4g} cm"
    if recording.duration > 10 and (extent < _NARROW or top < _SLOW):
        return f"they stay within {extent:.2g} cm and hardly exceed {top:.2g} cm/s"
    return None
