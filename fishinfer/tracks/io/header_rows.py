"""Header rows out of place: one cell short, as R writes it, or repeated where files were joined."""

import re
from itertools import pairwise

from fishinfer.tracks.io.cells import is_number, is_value, is_whole


def short_header(top: list[list[str]], lines: list[str]) -> int | None:
    """The row of a header that leaves R's row names unnamed, among a table's first rows."""
    filled = [index for index, row in enumerate(top) if any(row)]
    is_header = (len(top[index]) > 1 and not any(map(is_value, top[index])) for index in filled)
    widths = [len(top[index]) for index in filled]
    fits = (
        named and below == own + 1
        for named, (own, below) in zip(is_header, pairwise(widths), strict=False)
    )
    if not (first := next((n + 1 for n, found in enumerate(fits) if found), 0)):
        return None
    header = top[filled[first - 1]]
    rows = [top[index] for index in filled[first:-1] if top[index] != header]
    if len(rows) < 2 or any(len(row) != len(header) + 1 for row in rows):
        return None
    if not all(map(is_value, rows[0][1:])) and not any(map(is_number, rows[0])):
        return None  # a title above a header
    names = [row[0] for row in rows]
    if len(set(names)) < len(names) or not any(row[-1] for row in rows):
        return None
    # R quotes its row names, and never its numbers.
    line = lines[filled[first]].strip()
    if line.startswith('"') and line.count('"') < 2 * len(rows[0]):
        return filled[first - 1]
    # Without quotes, they might be frame numbers instead, with the last column unnamed.
    clocked = re.match("(?i)fr|fnum|t$|time|sec", header[0])
    numbered = all(map(is_whole, names)) and (not clocked or _rises([row[1] for row in rows]))
    return filled[first - 1] if numbered else None


def without_repeated_headers(data: bytes, start: int) -> tuple[bytes, list[int]]:
    """The text with later copies of its header emptied, and their lines counted from `start`."""
    header = [line for line in data[:start].split(b"\n") if re.search(rb"[^\W\d]", line)]
    # Searching for plain text is many times as fast as for a pattern.
    if not header or data.find(header[-1], start) < 0:
        return data, []
    mark = rb"(?m)^(?:\xef\xbb\xbf)?(?:%s)$"  # each of the files may have had a byte-order mark
    body, repeats, line, counted = data[start:], [], 1, 0
    for match in re.finditer(mark % re.escape(header[-1]), body):
        line, counted = line + body.count(b"\n", counted, match.start()), match.start()
        repeats.append(line)
    return data[:start] + re.sub(mark % b"|".join(map(re.escape, header)), b"", body), repeats


def _rises(cells: list[str]) -> bool:
    """Whether these could be times or frames: they step up far more often than they fall."""
    if not all(map(is_number, cells)):
        return all(":" in cell for cell in cells)
    steps = [b - a for a, b in pairwise(float(cell.replace(",", ".")) for cell in cells)]
    rises = [step for step in steps if step > 0]
    even = bool(rises) and max(rises) < 2.5 * min(rises)
    return even and len(rises) > 10 * sum(step < 0 for step in steps)
