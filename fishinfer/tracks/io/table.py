"""A sheet with its header found: columns by name, whatever their case, spacing and unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from fishinfer.core.caching import cached_property
from fishinfer.tracks.io.cells import is_number, is_value
from fishinfer.tracks.io.log import quoted
from fishinfer.tracks.io.sheet import Columns, Request, Sheet

# Every spelling of a unit, with its size in cm or in s. A pixel has none.
LENGTHS: dict[str, float | None] = {
    spelling: size
    for size, spellings in (
        (1.0, "cm centimeter centimetre"),
        (0.1, "mm millimeter millimetre"),
        (100.0, "m meter metre"),
        (1e-4, "um μm micron micrometer micrometre"),
        (2.54, "in inch inches"),
        (30.48, "ft foot feet"),
        (None, "px pix pixel bl bodylength"),
    )
    for word in spellings.split()
    for spelling in (word, word + "s" if len(word) > 4 else word)
}
DURATIONS = {
    spelling: size
    for size, spellings in (
        (1.0, "s sec secs second seconds"),
        (1e-3, "ms msec msecs millis millisecond milliseconds"),
        (1e-6, "us μs usec microsecond microseconds"),
        (1e-9, "ns nanosecond nanoseconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (86400.0, "day days"),
    )
    for spelling in spellings.split()
}
_MAX_EXTRA_HEADERS = 3


def key(name: str) -> str:
    """A name reduced to what identifies it: 'Pos. X' and 'pos_x' are both 'posx'."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True)
class Table:
    """`row` is the header's place in `sheet.top`, and `start` that of the first data."""

    sheet: Sheet
    row: int
    start: int
    names: tuple[str, ...]

    @cached_property
    def _parts(self) -> list[tuple[str, str]]:
        sexes = any(name.casefold().endswith("_f") for name in self.names)  # then _m is no metre
        return [_name_and_unit(name, sexes) for name in self.names]

    @cached_property
    def bare_names(self) -> list[str]:
        """The names without their units."""
        return [name for name, _ in self._parts]

    @cached_property
    def keys(self) -> list[str]:
        return [key(name) for name in self.bare_names]

    def find(self, *wanted: str) -> int | None:
        """The column of the first of these keys that the table has."""
        return next((self.keys.index(name) for name in wanted if name in self.keys), None)

    def has(self, *wanted: str) -> bool:
        return set(wanted) <= set(self.keys)

    def has_trace_of(self, mark: str) -> bool:
        """Whether a name holds these letters in order, as a damaged one would.

        Without the name that marks a tracker, its pixels would pass for a plain table's cm.
        """
        return any(_in_order(mark, name) for name in self.keys)

    def need(self, *wanted: str) -> int:
        if (column := self.find(*wanted)) is None:
            raise self.sheet.log.error(
                f"there is no {wanted[0]} column among {self.listing()}. Export the tracks with "
                "it, or name it with --columns."
            )
        return column

    def unit(self, column: int) -> str:
        """From the column's name or a row of units below it; '' if there is none."""
        units = [self._parts[column][1], *map(key, reversed(self.below(column)))]
        return next((unit for unit in units if unit in LENGTHS or unit in DURATIONS), "")

    def below(self, column: int) -> list[str]:
        """The column's cells between the header and the data."""
        return [row[column] for row in self.sheet.top[self.row + 1 : self.start] if row[column:]]

    def usual_row(self, fits: Callable[[list[str]], bool]) -> list[str] | None:
        """The filled cells of a row that `fits`, if most of the first rows do."""
        rows = [" ".join(row).split() for row in self.sheet.top[self.start :][:20] if any(row)]
        fitting = list(filter(fits, rows))
        return fitting[0] if 2 * len(fitting) > len(rows) else None

    def listing(self) -> str:
        names = [quoted(name) for name in self.names if name]
        return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")

    def load(
        self,
        numbers: Iterable[int | None],
        labels: Iterable[int | None] = (),
        time: int | None = None,
    ) -> Columns:
        """Parse these columns, and only these. None stands for one that the table lacks."""
        return self.sheet.load(
            Request(self.start, self.names, _present([*numbers, time]), _present(labels), time)
        )


def headers(sheet: Sheet) -> Iterator[Table]:
    """The sheet under each row that could be its header, from the top."""
    for index, row in enumerate(sheet.top):
        words = sum(not is_value(cell) for cell in row)
        if words >= 2 and words > sum(map(is_number, row)):
            yield table_at(sheet, index)


def table_at(sheet: Sheet, row: int) -> Table:
    """Take `row` as the header, and step over rows of units or of other names below it."""
    start = row + 1
    below = [index for index in range(start, len(sheet.top)) if any(sheet.top[index])]
    for index in below[:_MAX_EXTRA_HEADERS]:
        cells = sheet.top[index]
        only_values = all(map(is_value, cells)) and not _means_no_units(
            cells, sheet.top[index + 1 :]
        )
        if only_values or any(map(is_number, cells)):
            break
        start = index + 1
    return Table(sheet, row, start, tuple(sheet.top[row]))


def headerless(sheet: Sheet, names: Sequence[str] = ()) -> Table | None:
    """The sheet as data from its first row of several cells, if that row holds numbers."""
    for index, row in enumerate(sheet.top):
        if sum(map(bool, row)) > 1:
            if sum(map(is_number, row)) < 2:
                return None
            numbered = [f"column {column + 1}" for column in range(len(names), len(row))]
            return Table(sheet, index - 1, index, (*names, *numbered))
    return None


def _in_order(letters: str, text: str) -> bool:
    rest = iter(text)
    return all(letter in rest for letter in letters)


def _means_no_units(cells: list[str], below: list[list[str]]) -> bool:
    """Dashes are a row of units, not a lost frame, if the file marks losses in another way."""
    if not set(cells) <= {"-", ""}:
        return False
    later = {cell for row in below for cell in row if cell and not is_number(cell)}
    return "-" not in later and ("" in cells[:-1] or any(map(is_value, later)))


def _name_and_unit(name: str, sexes: bool) -> tuple[str, str]:
    name = unicodedata.normalize("NFKC", name)
    if match := re.fullmatch(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]", name):
        unit = key(match[2])
        return (match[1], unit) if unit in LENGTHS or unit in DURATIONS else (name, "")
    if match := re.fullmatch(r"(.+)[_ ./]([^\W\d_]+)", name):
        unit, timed = key(match[2]), bool(re.fullmatch(r"t|.*time.*", key(match[1])))
        if unit in (DURATIONS if timed else LENGTHS) and not (sexes and unit == "m"):
            return match[1], unit
    return name, ""


def _present(columns: Iterable[int | None]) -> tuple[int, ...]:
    return tuple(dict.fromkeys(column for column in columns if column is not None))
