"""Which of a tracker's points count as a fish's position."""

from collections.abc import Sequence

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.settings import suggestion
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import key

# From the best stand-in for the whole fish to the worst: the tail beats, and the head yaws.
BODY_PARTS = (
    *("centroid", "center", "centre", "bodycenter", "bodycentre", "com", "body", "midbody"),
    *("mid", "middle", "trunk", "thorax", "swimbladder", "bladder", "dorsal", "spine", "spine1"),
    *("neck", "head", "snout", "nose", "mouth", "tailbase", "tail", "tailtip"),
)


def choose_part(parts: Sequence[str], source: Source) -> str:
    """The body part that was asked for, or else the most central one."""
    wanted, log = source.reading.body_part, source.log
    keys = [key(part) for part in parts]
    if wanted is not None:
        if wanted not in parts and key(wanted) not in keys:
            raise log.error(f"no body part is called {quoted(wanted)}. {suggestion(wanted, parts)}")
        log.origins["body_part"] = f"{wanted}, as given"
        return wanted if wanted in parts else parts[keys.index(key(wanted))]
    chosen = next((parts[keys.index(name)] for name in BODY_PARTS if name in keys), parts[0])
    if len(parts) > 1:
        log.note(
            f"Of {len(parts)} body parts, {quoted(chosen)} is used; --body-part picks another."
        )
    return chosen


def drop_estimated(positions: Floats, estimated: Flags, log: Log) -> None:
    """Blank, in place, the positions that the tracker filled in or marked as lost."""
    if count := _blank(positions, estimated):
        log.note(f"Positions that the tracker estimated or marked lost are missing: {count:,}.")


def drop_doubtful(positions: Floats, scores: Floats, least: float | None, log: Log) -> None:
    """Blank, in place, the positions scored below `least`. One without a score stays."""
    if least is None or not np.isfinite(scores).any():
        return
    log.origins["min_confidence"] = f"{least:g}"
    if count := _blank(positions, scores < least):
        tell = log.warn if count > np.isfinite(positions[..., 0]).sum() else log.note
        tell(f"Positions scored below {least:g} are missing: {count:,}. See --min-confidence.")


def _blank(positions: Floats, unwanted: Flags) -> int:
    count = int(np.isfinite(positions[unwanted][..., 0]).sum())
    positions[unwanted] = np.nan
    return count
