"""Files, tables and arrays in; recordings out.

The work is imported on first use, so that the command line can list its flags without NumPy.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fishinfer.core.recording import Batch, Recording


def read(source: object, *more: object, **options: Any) -> Recording | Batch[Recording]:
    """Read tracks as one `Recording`, or as a `Batch` if there are several.

    Args:
        source, more: a path, a DataFrame, a movement dataset, an array (frames, fish, 2 or 3) or
            (frames, 2 or 3), a Recording, or a list of these.
        options: fps, scale, tank_size, body_length, y_axis, arena, stimulus, group_size, format,
            columns, body_part, min_confidence, date_order and config. Each does what the flag of
            that name does.

    Returns:
        Positions in cm with y up. `origins` says where each setting came from, and `notes` what
        was dropped, joined or assumed.

    Example:
        >>> read("trajectories.txt", fps=30, scale=0.0747)  # doctest: +SKIP
    """
    return read_all([source, *more], **options).unwrapped()


def read_all(sources: object, **options: Any) -> Batch[Recording]:
    """Like `read`, but always a `Batch`."""
    from fishinfer.core.recording import Batch
    from fishinfer.tracks.io.batch import read_configured

    return Batch(recording for recording, _ in read_configured(sources, **options))
