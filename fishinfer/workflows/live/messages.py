"""The datagrams that a server receives: one JSON object each."""

import json
import math
from collections.abc import Collection
from typing import Any, NamedTuple

from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.log import quoted

PORT = 9870
LARGEST = 65_535  # bytes: all that a datagram can hold
VIRTUAL_ID = "virtual"
MOST_VIRTUAL = 50  # fish, whose reply fits in the 9,216 bytes that macOS allows by default
_LONGEST_ID = 64
_LATEST = 1e11  # s; a time beyond it is in other units, and seconds would be lost in rounding


class Frame(NamedTuple):
    """Real fish at time `t`, each as (x, y) or (x, y, z). NaN stands for any unusable number."""

    t: float
    fish: dict[str, tuple[float, ...]]


class Message(NamedTuple):
    frame: Frame | None
    settings: dict[str, Any] | None
    wants_status: bool
    is_error: bool = False


def virtual_ids(count: int) -> tuple[str, ...]:
    return (VIRTUAL_ID, *(f"{VIRTUAL_ID}_{number}" for number in range(2, count + 1)))


def parse(datagram: bytes, taken: Collection[str] = (VIRTUAL_ID,)) -> Message:
    """`taken` are the ids that no real fish may have."""
    try:
        # Senders written in C often include the zero that ends their string.
        content = json.loads(datagram.rstrip(b"\0").decode("utf-8-sig"))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise FishinferError("This is not a JSON object. Send one in each datagram, as UTF-8.")
    if not content.keys() & {"fish", "set", "status"}:
        if "error" in content:
            return Message(None, None, False, is_error=True)
        raise FishinferError('The message asks for nothing. Send "t" with "fish", or "set".')
    if "set" in content and not isinstance(content["set"], dict):
        raise FishinferError('"set" is not an object. Write {"set": {"attraction": 2}}.')
    frame = _frame(content, taken) if "fish" in content else None
    return Message(frame, content.get("set"), "status" in content)


def _frame(content: dict[str, Any], taken: Collection[str]) -> Frame:
    entries = content["fish"]
    if isinstance(entries, dict) and "x" in entries:
        entries = [entries]  # MATLAB writes a list of one so
    if not (isinstance(entries, list) and all(isinstance(entry, dict) for entry in entries)):
        raise FishinferError(
            '"fish" is not a list of objects. Write [{"id": "a", "x": 3, "y": 1}].'
        )
    fish = {}
    for place, entry in enumerate(entries, 1):
        name = _id(entry.get("id", place), taken)
        if name in fish:
            raise FishinferError(f"The id {name!r} is there twice. Give each fish its own.")
        fish[name] = tuple(_number(entry, axis) for axis in ("xyz" if "z" in entry else "xy"))
    t = _number(content, "t")
    if _LATEST < abs(t) < math.inf:
        raise FishinferError(f'"t" is {t:g}, which is no time in seconds. Send seconds.')
    return Frame(t, fish)


def _id(value: object, taken: Collection[str]) -> str:
    if type(value) is float and value.is_integer():
        value = int(value)
    name = str(value).strip() if type(value) in (str, int) else ""
    if not (0 < len(name) <= _LONGEST_ID and name.isprintable() and name not in taken):
        raise FishinferError(
            f"Cannot use the id {quoted(value)}. Give a whole number or a name of up to "
            f"{_LONGEST_ID} characters, other than {name if name in taken else VIRTUAL_ID!r}."
        )
    return name


def _number(holder: dict[str, Any], key: str) -> float:
    if key not in holder:
        raise FishinferError(f'"{key}" is missing. Send "t", and "x" and "y" for each fish.')
    value = holder[key]
    if value is None:
        return math.nan
    if type(value) not in (int, float):
        raise FishinferError(f'"{key}" is {quoted(value)}. Send a number, without quotes.')
    return float(value) if abs(value) < 1e300 else math.nan
