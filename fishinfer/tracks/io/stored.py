"""Named arrays and values, as HDF5, .npz, .mat and pickled dictionaries hold them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from fishinfer.tracks.io.limits import MAX_POSITIONS, check_bytes
from fishinfer.tracks.io.log import Log, quoted


def entry(store: Mapping[str, Any], name: str, log: Log) -> Any:
    """An item of the store. HDF5 can point into other files, and those are never followed."""
    if hasattr(store, "attrs") and type(store.get(name, getlink=True)).__name__ == "ExternalLink":  # type: ignore[call-overload]
        raise _elsewhere(name, log)
    item = store[name]
    if getattr(item, "external", None) or getattr(item, "is_virtual", False):
        raise _elsewhere(name, log)
    return item


def array(store: Mapping[str, Any], name: str, log: Log) -> np.ndarray:
    """An array of numbers, read only if the size it declares is within the limits."""
    item = entry(store, name, log)
    if not hasattr(item, "dtype") or item.dtype.kind not in "fiub":
        raise log.error(f"{quoted(name)} is not an array of numbers. Export the tracks again.")
    if math.prod(item.shape) > 3 * MAX_POSITIONS:
        raise log.error(
            f"{quoted(name)} has the shape {item.shape}, past the limit of {MAX_POSITIONS:,} "
            "positions. Split the file into shorter recordings."
        )
    return np.array(item, dtype=float)


def text(value: object) -> str:
    """A name, which HDF5 may store as bytes."""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def texts(item: Any, log: Log) -> tuple[str, ...]:
    """A list of names, which HDF5 stores as bytes."""
    if hasattr(item, "shape"):
        check_bytes(1000 * math.prod(item.shape), log)
        item = np.ravel(item[()]).tolist()
    return tuple(text(name) for name in item or () if isinstance(name, str | bytes | int))


def positive(value: object) -> float | None:
    """A stored rate or scale, or None where the tracker wrote None, 0 or −1 for 'not set'."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.ravel()[0]
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        return None
    # Through text, so that a single-precision 29.97 stays 29.97.
    return float(str(value)) if 0 < value < math.inf else None


def _elsewhere(name: str, log: Log) -> Exception:
    return log.error(f"{quoted(name)} is stored in another file. Save the tracks in one file.")
