"""Times as people write them: seconds, clock times that wrap round, and dates."""

import math
import re
from datetime import date
from functools import cache

import numpy as np
import pyarrow as pa

from fishinfer.core.arrays import Floats, Integers
from fishinfer.tracks.io.cells import MISSING, BadCell, to_numbers

DAY = 86_400.0  # s
_PERIODS = {3600.0: "the full hour", DAY / 2: "one o'clock", DAY: "midnight"}
_NEAR = 60.0  # s: a clock that wraps round was seen this close to doing so
_STAMP = re.compile(
    r"(?:(?P<date>.*\d)(?:,?\s+|[T_]))?"
    r"(?:(?P<hours>\d+):)?(?P<minutes>\d+):(?P<seconds>\d\d(?:[.,]\d+|:\d{3})?)"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?",
    re.IGNORECASE,
)
_POINT = str.maketrans(",:", "..")  # three digits after a colon are ms; two may be frames
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_INCONSISTENT = "Write every time in the same way."


def to_seconds(cells: pa.Array) -> Floats:
    """A column of numbers, clock times or dates with times, in s.

    Returns:
        (rows,), or for dates that are not ISO (rows, 2): read day first, and month first. A
        reading that no calendar allows is infinite.
    """
    first = next((cell.strip() for cell in cells[:100].to_pylist() if cell and ":" in cell), "")
    if re.match(r"\d{4}-\d\d-\d\d[T ](?!.*[AaPp]\.?[Mm])", first):
        return _iso_dates(cells)
    if not (model := _STAMP.fullmatch(first)):
        return to_numbers(cells)
    dated = model["date"] is not None
    readings = [_readings((cell or "").strip(), dated) for cell in cells.to_pylist()]
    if None in readings:
        raise BadCell(readings.index(None), _INCONSISTENT)
    seconds = np.array(readings, dtype=float)
    return seconds if dated else seconds[:, 0]


def unwrapped(time: Floats, fish: Integers) -> tuple[Floats, str | None]:
    """Times that go on counting where a clock starts again, and in words where it did."""
    known = np.isfinite(time)
    span = time.max(where=known, initial=-np.inf) - time.min(where=known, initial=np.inf)
    for period, moment in _PERIODS.items():
        if period - _NEAR < span < period:
            turns = _turns(time[known], fish[known], period)
            if turns.any():
                time = time.copy()
                time[known] += period * turns
                return time, moment
    return time, None


def _turns(time: Floats, fish: Integers, period: float) -> Integers:
    """How often the clock had started again before each row."""
    ordered = np.sort(time)
    gap = int(np.diff(ordered).argmax())
    if ordered[gap + 1] - ordered[gap] > period / 2:  # short enough for any order of the rows
        return (time <= ordered[gap]).astype(int)
    order = np.argsort(fish, kind="stable")
    starts = np.r_[True, np.diff(fish[order]) != 0]
    steps = np.where(starts, 0, np.diff(time[order], prepend=0))
    restarts = steps < _NEAR - period
    if not restarts.any() or (steps[~restarts] < 0).any():
        return np.zeros(len(time), int)
    in_file_order = np.r_[0, np.cumsum(np.diff(time) < _NEAR - period)]
    forward = np.diff(time + period * in_file_order)
    interleaved = np.count_nonzero(np.diff(fish)) >= starts.sum()
    if forward.min() >= 0 and (interleaved or forward.max() < _NEAR):
        return in_file_order
    # The rows go fish by fish, so each fish counts for itself.
    count, own_start = np.cumsum(restarts), np.flatnonzero(starts)[np.cumsum(starts) - 1]
    began_later = time[order][own_start] < time[0] - _NEAR
    return (count - count[own_start] + began_later)[np.argsort(order)]


def _iso_dates(cells: pa.Array) -> Floats:
    import pandas as pd

    text = cells.to_pandas().str.strip()
    dates = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    if (bad := dates.isna() & text.notna() & ~text.str.lower().isin(MISSING)).any():
        raise BadCell(int(bad.argmax()), _INCONSISTENT)
    return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()


def _readings(text: str, dated: bool) -> tuple[float, float] | None:
    if text.lower() in MISSING:
        return math.nan, math.nan
    if not (stamp := _STAMP.fullmatch(text)) or (stamp["date"] is not None) != dated:
        return None
    if stamp["hours"] is None and (dated or stamp["half"]):
        return None  # h:mm, which cannot tell frames apart
    hours = int(stamp["hours"] or 0)
    if stamp["half"]:
        hours = hours % 12 + 12 * (stamp["half"].lower() == "p")
    seconds = 3600 * hours + 60 * int(stamp["minutes"]) + float(stamp["seconds"].translate(_POINT))
    day_first, month_first = _midnights(stamp["date"]) if dated else (0.0, 0.0)
    if min(day_first, month_first) == math.inf:
        return None
    return day_first + seconds, month_first + seconds


@cache
def _midnights(text: str) -> tuple[float, float]:
    """The start of a date in s since 1970, read day first and month first."""
    words = re.findall(r"[a-z]+|[0-9]{1,4}", text.lower())
    named = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
    numbers = [int(word) for word in words if word.isdigit()]
    if len(named) == 1 and len(numbers) == 2:
        day, year = numbers[::-1] if numbers[0] > 31 else numbers
        return (_midnight(year, named[0], day),) * 2
    if len(numbers) != 3:
        return math.inf, math.inf
    first, second, third = numbers
    if first > 31:
        return (_midnight(first, second, third),) * 2
    return _midnight(third, second, first), _midnight(third, first, second)


def _midnight(year: int, month: int, day: int) -> float:
    try:
        return DAY * (date(year + 2000 * (year < 100), month, day) - date(1970, 1, 1)).days
    except ValueError:
        return math.inf
