"""Sizes past which input is refused before it can exhaust memory. docs/formats.md lists them."""

from fishinfer.tracks.io.log import Log, NotTracks

MAX_BYTES = 8 * 10**9  # of a file, or of what it unpacks to
MAX_POSITIONS = 10**8  # frames × fish in one recording
MAX_FISH = 200_000  # ids in one recording
MAX_COLUMNS = 100_000  # of a text table or a sheet
MAX_EMPTINESS = 20  # cells of the (frame, fish) grid per row of the file, ...
SMALL_GRID = 100_000  # ... in grids with more cells than this


def check_bytes(size: int, log: Log) -> None:
    if size > MAX_BYTES:
        raise log.error(
            f"it holds {size / 1e9:.3g} GB, past the limit of {MAX_BYTES / 1e9:.3g} GB. "
            "Split it into shorter recordings."
        )


def check_columns(count: int, log: Log) -> None:
    if count > MAX_COLUMNS:
        raise log.error(
            f"a row has {count:,} cells, past the limit of {MAX_COLUMNS:,}. Save the tracks as a "
            "table with one row per fish and frame.",
            NotTracks,
        )


def check_grid(frames: int, fish: int, log: Log) -> None:
    if fish > MAX_FISH:
        raise log.error(
            f"there are {fish:,} ids, past the limit of {MAX_FISH:,}. Check that the ids name "
            "fish, not rows; --columns id=NAME picks another column."
        )
    if frames * fish > MAX_POSITIONS:
        raise log.error(
            f"{frames:,} frames of {fish:,} fish are past the limit of {MAX_POSITIONS:,} "
            "positions. Split the file into shorter recordings."
        )
