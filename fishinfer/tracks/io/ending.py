"""Where a text table's data ends: before a footer, or a line cut off by a crash or a full disk."""

import re
from collections.abc import Callable, Collection

from fishinfer.tracks.io.cells import is_number, is_value
from fishinfer.tracks.io.log import Log, quoted

_TAIL_BYTES = 1 << 15
_SUMMARY = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)


def end_of_data(
    data: bytes,
    start: int,
    width: int,
    used: Collection[int],
    split: Callable[[str], list[str]],
    log: Log,
) -> int:
    """The offset after the last row to parse. Warns about a last line that is dropped or unsure."""
    end = len(data)
    while end > start and data[end - 1] == ord("\n"):
        end -= 1
    begin = max(data.rfind(b"\n", start, end) + 1, start)
    line = data[begin:end].decode()
    last = split(line)
    if not any(last) and (len(last) >= width or end < len(data)):
        return end
    earlier = data[max(start, begin - _TAIL_BYTES) : begin].decode(errors="replace").split("\n")
    rows = [row for row in map(split, earlier) if len(row) == width and any(row)]
    if last and _SUMMARY.fullmatch(last[0]) and all(row[0] != last[0] for row in rows):
        log.warn(f"The last line, {quoted(line)}, is a summary and was dropped.")
        return begin
    # Without a final line break, even a line with all its cells may lack some digits.
    unsure = end == len(data) and len(last) == width
    above = [row[-1] for row in rows]
    if len(last) < width or (unsure and (line.count('"') % 2 or _is_cut(last, above))):
        if line.strip():
            log.warn(f"The last line, {quoted(line)}, is cut off and was dropped.")
        return begin
    if unsure and width - 1 in used and (not above or len(last[-1]) < max(map(len, above))):
        log.warn(
            f"No line break ends the file. If it was cut off, its last value, "
            f"{quoted(last[-1])}, may lack digits."
        )
    return end


def _is_cut(last: list[str], above: list[str]) -> bool:
    """Whether the last cell is too unlike those above it to be whole."""
    cell = last[-1]
    if not above or cell in above:
        return False
    if cell in ("", "-"):
        return all(above) and last[-2] != cell
    if not is_number(cell):
        return not is_value(cell) and all(map(is_value, above))
    numbers = list(filter(is_number, above))
    decimals = [_decimals(number) for number in numbers]
    lacking = min(decimals, default=0) - _decimals(cell)
    padded = len(set(decimals)) == 1 and any(number.endswith("0") for number in numbers)
    # Numbers written in full differ in length by a digit or two, by chance.
    by_chance = 2 if min(decimals, default=0) > 10 else 0 if len(numbers) >= 30 else 1
    return lacking > (0 if padded else by_chance)


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2])
