"""The four states of a group (Tunstrøm et al. 2013, as Trucco 2023 uses them) and their changes."""

import numpy as np
import pandas as pd

from fishinfer.core.arrays import Floats, Integers

STATES = ("milling", "polar", "swarm", "transitional")
MILLING, POLAR, SWARM, TRANSITIONAL, UNKNOWN = 0, 1, 2, 3, -1
LOW, HIGH = 0.35, 0.65


def states_of(polarisation: Floats, rotation: Floats) -> Integers:
    """Each frame's index in STATES, or UNKNOWN."""
    rules = {
        UNKNOWN: np.isnan(polarisation + rotation),
        MILLING: (polarisation < LOW) & (rotation > HIGH),
        POLAR: (polarisation > HIGH) & (rotation < LOW),
        SWARM: (polarisation < LOW) & (rotation < LOW),
    }
    return np.select(list(rules.values()), list(rules), TRANSITIONAL)


def state_names(states: Integers) -> pd.Categorical:
    return pd.Categorical.from_codes(states, STATES)


def spells(states: Integers, time: Floats, fps: float) -> pd.DataFrame:
    """Every unbroken stay in one state: state, start, duration."""
    starts = _starts(states)
    table = {
        "state": state_names(states[starts]),
        "start": time[starts],
        "duration": np.diff(starts, append=len(states)) / fps,
    }
    return pd.DataFrame(table).dropna().reset_index(drop=True)


def transitions(states: Integers, fps: float) -> pd.DataFrame:
    """Counts of changes of state: from, to, kind, count, and rate per minute spent in `from`.

    A `step` is from one frame to the next. A `switch` leads from one of the three definite states
    to another, through any transitional frames. Neither crosses untracked frames.
    """
    visits = states[_starts(states)]
    minutes = np.bincount(states[states != UNKNOWN], minlength=len(STATES)) / fps / 60
    rows = []
    for kind, path, count in (("step", visits, 4), ("switch", visits[visits != TRANSITIONAL], 3)):
        for a, b in np.argwhere(~np.eye(count, dtype=bool)):
            found = int(np.sum((path[:-1] == a) & (path[1:] == b)))
            rate = found / minutes[a] if minutes[a] else np.nan
            rows.append((STATES[a], STATES[b], kind, found, rate))
    return pd.DataFrame(rows, columns=["from", "to", "kind", "count", "per_minute"])


def _starts(states: Integers) -> Integers:
    return np.flatnonzero(np.diff(states, prepend=UNKNOWN - 1))
