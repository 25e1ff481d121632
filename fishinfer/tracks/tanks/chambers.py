"""Animals that never meet are no group: telling wells and chambers apart by the tracks."""

from dataclasses import replace

import numpy as np

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.recording import Recording

_MOST_ANIMALS = 2000  # more than the largest plate has wells
_SAMPLE = 2000  # frames
_STRAY = 0.01  # the share of an animal's points that may lie beyond its range on any one side
_FEWEST_CROSSINGS = 3
_LONG_ENOUGH = 120.0  # s, in which fish that share a tank cross each other's paths
_ANGLES = np.arange(12) * np.pi / 12
_AXES = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_NEVER_MEET = (
    "some of its animals keep to separate places and never meet. If they are in different tanks, "
    "name each one's tank in a column, as they are taken for one group now."
)


def split_chambers(recording: Recording) -> tuple[list[Recording], str | None]:
    """One recording for each well or chamber, or else the recording itself.

    Animals are in different chambers if a straight line parts their ranges, and they have crossed
    those ranges often enough to show that something holds them there. A recording with a stimulus,
    or with a tank that spans all its animals, stays whole.

    Returns:
        The recordings, and what to warn the user of, if anything.
    """
    if not 1 < recording.fish <= _MOST_ANIMALS or recording.stimulus or recording.frames < 100:
        return [recording], None
    stride = 1 + recording.frames // _SAMPLE
    points = recording.positions[:-1:stride, :, :2]
    seen = np.flatnonzero(np.isfinite(points).all(axis=2).sum(axis=0) > 0)
    if len(seen) < 2:
        return [recording], None
    low, high = np.array([_range(points[:, fish]) for fish in seen]).swapaxes(0, 1)
    given = recording.arena
    if given is not None and given.length > 0.8 * (high.max(axis=0) - low.min(axis=0)).max():
        return [recording], None
    group = _overlapping(low, high)
    if group.max() == 0:
        return [recording], None

    members = [seen[group == k] for k in range(group.max() + 1)]
    steps = np.linalg.norm(recording.positions[1::stride, :, :2] - points, axis=2)
    held = np.array([_is_held(points[:, fish], steps[:, fish]) for fish in members])
    if not _look_like_chambers(held, group, low, high):
        return [recording], _NEVER_MEET if recording.duration >= _LONG_ENOUGH else None
    members[0] = np.union1d(members[0], np.setdiff1d(np.arange(recording.fish), seen))
    message = (
        f"its {recording.fish} animals keep to {len(members)} separate places and never meet, so "
        f"it was read as {len(members)} recordings, one for each tank. If they could see each "
        "other, keep them together by giving --arena a tank that holds them all."
    )
    return [_part(recording, fish, k + 1, message) for k, fish in enumerate(members)], message


def _range(points: Floats) -> Floats:
    """(2, axes): the least and the greatest place along each axis, but for stray points."""
    along = np.sort(points[np.isfinite(points).all(axis=1)] @ _AXES, axis=0)
    strays = int(_STRAY * len(along))
    return along[[strays, -1 - strays]]


def _overlapping(low: Floats, high: Floats) -> Integers:
    """A label for each range, shared with those that it overlaps, in the order of appearance."""
    group = np.arange(len(low))
    for one in range(len(low)):
        touched = group[((low[one] <= high) & (high[one] >= low)).all(axis=1)]
        group[np.isin(group, touched)] = touched.min()
    return np.unique(group, return_inverse=True)[1]


def _is_held(points: Floats, steps: Floats) -> bool:
    """Whether (frames, fish, 2) swim to and fro in every direction, and do not merely jitter."""
    low, high = _range(points.reshape(-1, 2))
    steps = steps[np.isfinite(steps)]
    if not steps.size or np.median(steps) >= 0.2 * (high - low).max():
        return False
    crossings = np.zeros(len(low))
    for along in points.swapaxes(0, 1) @ _AXES:
        upper, lower = along > low + 0.75 * (high - low), along < low + 0.25 * (high - low)
        crossings += [
            np.count_nonzero(np.diff(u[u | v])) for u, v in zip(upper.T, lower.T, strict=True)
        ]
    return bool(crossings.min() >= _FEWEST_CROSSINGS)


def _look_like_chambers(held: Flags, group: Integers, low: Floats, high: Floats) -> bool:
    """Chambers have like sizes and lie side by side. Some may hold an animal that hardly moves."""
    if held.sum() < max(2, len(held) / 4):
        return False
    low = np.array([low[group == k].min(axis=0) for k in np.flatnonzero(held)])
    high = np.array([high[group == k].max(axis=0) for k in np.flatnonzero(held)])
    sizes = (high - low).max(axis=1)
    roomy = sizes > 0.3 * sizes.max()
    middles = ((low + high) / 2)[roomy]
    if len(middles) < 2:
        return False
    apart = [np.sort(np.abs(middles - own).max(axis=1))[1] for own in middles]
    return bool(np.median(apart) < 3 * np.median(sizes[roomy]))


def _part(recording: Recording, fish: Integers, number: int, message: str) -> Recording:
    arena = recording.arena and replace(recording.arena, centre=None)
    return replace(
        recording,
        positions=recording.positions[:, fish],
        ids=tuple(recording.ids[k] for k in fish),
        name=f"{recording.name}_tank{number}",
        arena=arena,
        notes=(*recording.notes, f"Part of {recording.name}: {message}"),
    )
