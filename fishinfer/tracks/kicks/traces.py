"""Short spells of speed with the kicks found in them, by which a user can check the detection."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fishinfer.tracks.kicks.detection import planar
from fishinfer.tracks.kicks.measurement import Kicks

MOST_TRACES = 4
_TRACE_SECONDS = 10.0


def speed_traces(found: Sequence[Kicks]) -> pd.DataFrame:
    """A spell from each of the recordings with the most kicks, of which one must have some.

    Columns: recording, id, time (s), speed and fitted_speed (cm/s), and kick (whether one starts).
    """
    traced = sorted(found, key=len, reverse=True)[:MOST_TRACES]
    return pd.concat([_trace(k) for k in found if k in traced and len(k)], ignore_index=True)


def _trace(kicks: Kicks) -> pd.DataFrame:
    """One fish's speed between frames, as measured and as its kicks give it, over a typical spell:
    of those that are best tracked, the one with the median number of kicks."""
    tracks, fps = kicks.tracks, kicks.tracks.fps
    length = min(round(_TRACE_SECONDS * fps), tracks.recording.frames - 1)
    spells = (tracks.recording.frames - 1) // length
    watched = kicks.watched[: spells * length].reshape(spells, length, -1).mean(axis=1).ravel()
    spell_of_kick = kicks.frame // length * tracks.recording.fish + kicks.fish
    counts = np.bincount(spell_of_kick, minlength=len(watched))[: len(watched)]
    best = np.flatnonzero(watched >= np.quantile(watched[watched > 0], 0.8))
    spell, fish = divmod(int(best[np.argsort(counts[best])[len(best) // 2]]), tracks.recording.fish)
    frames = spell * length + np.arange(length + 1)
    speed = np.abs(np.diff(planar(tracks)[frames, fish])) * fps
    own, middle = np.flatnonzero(kicks.fish == fish), frames[1:] - 0.5
    fitted = np.full(length, np.nan)
    if len(own):
        last = own[np.maximum(np.searchsorted(kicks.start[own], middle) - 1, 0)]
        since = np.where(middle < kicks.end[last], middle - kicks.start[last], np.nan) / fps
        since[since < 0] = np.nan
        fitted = np.abs(kicks.shape.velocity(since, kicks.before[last], kicks.after[last]))
    return pd.DataFrame(
        {
            "recording": tracks.name,
            "id": tracks.recording.ids[fish],
            "time": (tracks.recording.first_frame + middle) / fps,
            "speed": np.where(tracks.breaks[frames[1:], fish], np.nan, speed),
            "fitted_speed": fitted,
            "kick": np.isin(frames[:-1], np.floor(kicks.start[own])),
        }
    )
