"""What a user must be told about a cleaned recording, in plain words."""

import numpy as np

from fishinfer.core.errors import FishinferWarning
from fishinfer.tracks.kinematics.result import Kinematics
from fishinfer.tracks.quality import PointStatus


class QualityWarning(FishinferWarning):
    """One of a recording's `concerns`."""


def concerns(tracks: Kinematics) -> tuple[str, ...]:
    """Whatever limits the trust that results from this recording deserve."""
    checks = (_frozen, _lost, _outside, _errors, _swapped, _noisy, _little_left)
    return tuple(concern for check in checks if (concern := check(tracks)))


def assumptions(tracks: Kinematics) -> tuple[str, ...]:
    if tracks.recording.body_length:
        return ()
    length = f"{tracks.body_length:g} {tracks.recording.length_unit}"
    return (f"The body length was assumed to be {length}. Give --body-length if it is not.",)


def _share_of_tracked(tracks: Kinematics, *statuses: PointStatus) -> float:
    all_fates = tracks.quality.statuses
    return np.isin(all_fates, statuses).sum() / max(1, np.sum(all_fates != PointStatus.MISSING))


def _frozen(tracks: Kinematics) -> str | None:
    share, settings = _share_of_tracked(tracks, PointStatus.FROZEN), tracks.quality.settings
    if share < 0.2:
        each = np.mean(tracks.quality.statuses == PointStatus.FROZEN, axis=0)
        names = [tracks.recording.ids[fish] for fish in np.flatnonzero(each > 0.5)]
        listed = ", ".join(names[:10]) + (" and others" if len(names) > 10 else "")
        return f"Frozen most of the time, and left out then: fish {listed}." if names else None
    who = "The fish was" if tracks.recording.fish == 1 else "The fish were"
    when = f"most of the time ({share:.0%})" if share > 0.5 else f"{share:.0%} of the time"
    return (
        f"{who} frozen {when}: under {settings.frozen_speed:g} cm/s for {settings.frozen_time:g} s "
        "or more. Those spells are left out, and the rest may not show normal behaviour. If this "
        "is how the species swims, check the scale or lower --frozen-speed."
    )


def _lost(tracks: Kinematics) -> str | None:
    share = np.mean(tracks.quality.statuses == PointStatus.MISSING)
    if share < 0.2:
        return None
    return (
        f"The tracker lost {share:.0%} of the positions. If it lost them when fish were close "
        "together, interactions at short range are under-sampled."
    )


def _outside(tracks: Kinematics) -> str | None:
    share = _share_of_tracked(tracks, PointStatus.OUTSIDE)
    if share < 0.01:
        return None
    return f"{share:.0%} of the points lie outside the tank. Check --arena and --scale."


def _errors(tracks: Kinematics) -> str | None:
    share = _share_of_tracked(
        tracks, PointStatus.SPIKE, PointStatus.INVENTED, PointStatus.TOO_FAST, PointStatus.FRAGMENT
    )
    if share < 0.05:
        return None
    return (
        f"{share:.0%} of the points were dropped as tracking errors. Check the tracking, --fps and "
        "--scale, or loosen the thresholds that `fishinfer inspect` lists."
    )


def _swapped(tracks: Kinematics) -> str | None:
    events = tracks.quality.events
    repaired, suspected = events["swaps_repaired"], events["swaps_suspected"]
    if not repaired + suspected:
        return None
    return (
        f"Likely identity swaps: {repaired} repaired and {suspected} cut out. Others may hide in "
        "gaps, so results for individual fish are unreliable. Pooled results hardly suffer."
    )


def _noisy(tracks: Kinematics) -> str | None:
    if tracks.tracking_noise < 0.15 * tracks.body_length:
        return None
    return (
        f"Positions jitter by {tracks.tracking_noise:.2g} {tracks.recording.length_unit}, a large "
        "part of a body length. Check --scale and --body-length, and that the frame rate is high "
        "enough to follow the fish."
    )


def _little_left(tracks: Kinematics) -> str | None:
    usable, kept = tracks.usable.sum(), tracks.quality.counts["kept"]
    if usable >= 0.5 * kept:
        return None
    return (
        f"Only {usable / kept:.0%} of the kept points can be smoothed, as the unbroken stretches "
        "are short. Raise --max-gap or --max-speed, or lower --smoothing-window."
    )
