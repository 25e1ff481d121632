"""The cells of a table, as numbers or as labels."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.tracks.io.write import from_text

MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", "?", ".", "\\n", "*"}
    | {"na", "n/a", "n.a.", "<na>", "nan", "-nan", "nan(ind)", "-nan(ind)", "nat", "nd", "n.d."}
    | {"null", "none", "nil", "missing", "lost", "undefined"}
    | {"inf", "+inf", "-inf", "infinity", "+infinity", "-infinity", "∞", "-∞"}
    | {"1.#inf", "-1.#inf", "1.#ind", "-1.#ind", "1.#qnan", "-1.#qnan"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#null!", "#name?"}
)
_NUMBER = r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?"
_PADDING = ' \t\u00a0\u202f\u200b\ufeff"'


class BadCell(Exception):
    """A cell that is no number: its place in the column, and what to do about it."""

    def __init__(self, index: int, fix: str = "Correct it, or leave it empty if it is missing."):
        self.index, self.fix = index, fix


class Labels(NamedTuple):
    """A text column: row i holds `names[codes[i]]`."""

    codes: Integers
    names: tuple[str, ...]

    def where(self, test: Callable[[str], bool]) -> Flags:
        return np.array([test(name) for name in self.names], dtype=bool)[self.codes]

    def take(self, rows: Integers) -> "Labels":
        return Labels(self.codes[rows], self.names)

    def present(self) -> list[str]:
        """The names that some row holds, but not the empty one."""
        counts = np.bincount(self.codes, minlength=len(self.names))
        return [name for name, count in zip(self.names, counts, strict=True) if name and count]

    @staticmethod
    def chained(parts: "list[Labels]") -> "Labels":
        names = tuple(dict.fromkeys(name for part in parts for name in part.names))
        places = {name: code for code, name in enumerate(names)}
        codes = [np.array([places[name] for name in part.names])[part.codes] for part in parts]
        return Labels(np.concatenate(codes), names)


def is_number(cell: str) -> bool:
    return re.fullmatch(_NUMBER, cell) is not None


def is_whole(cell: str) -> bool:
    return is_number(cell) and cell[0] != "-" and float(cell.replace(",", ".")).is_integer()


def is_value(cell: str) -> bool:
    """Whether a number column may hold this cell."""
    return is_number(cell) or cell.lower() in MISSING


def to_numbers(cells: pa.Array) -> Floats:
    """Text as numbers, NaN where missing. Raises BadCell at the first that is neither."""
    try:
        pc.cast(cells[:100], pa.float64())  # a cast that fails in every cell is slow
        return _floats(cells)
    except pa.ArrowInvalid:
        cells = pc.utf8_trim(cells, _PADDING)
    plain = pc.fill_null(pc.match_substring_regex(cells, f"^{_NUMBER}$"), False)
    numbers = np.array(_floats(_with_points(pc.if_else(plain, cells, None))))
    others = np.flatnonzero(~plain.to_numpy(zero_copy_only=False))
    spellings = pc.fill_null(cells.take(others), "").dictionary_encode()
    values = [_unusual(text) for text in spellings.dictionary.to_pylist()]
    codes = spellings.indices.to_numpy()
    if None in values:
        raise BadCell(int(others[np.argmax(codes == values.index(None))]))
    numbers[others] = np.array(values, dtype=float)[codes]
    return numbers


def to_labels(cells: pa.DictionaryArray, guarded: bool = False) -> Labels:
    """Labels without their padding. Empty cells get the name ''."""
    spellings = [_label(text or "") for text in cells.dictionary.to_pylist()] + [""]
    if guarded:
        spellings = [from_text(text) for text in spellings]
    names = {name: code for code, name in enumerate(dict.fromkeys(spellings))}
    codes = pc.fill_null(cells.indices.cast(pa.int32()), len(spellings) - 1).to_numpy()
    return Labels(np.array([names[text] for text in spellings], np.int32)[codes], tuple(names))


def _label(text: str) -> str:
    if text.startswith(' "') and text.rstrip().endswith('"'):
        text = text.strip()[1:-1]
    text = unicodedata.normalize("NFC", text.replace("\0", "").strip())
    # Tools that hold ids as floats write 3 as 3.0.
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def _floats(cells: pa.Array) -> Floats:
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)


def _with_points(cells: pa.Array) -> pa.Array:
    """Decimal commas as points, unless the commas could be grouping thousands."""
    commas = pc.match_substring(cells, ",")
    if not pc.any(commas).as_py():
        return cells
    grouped = pc.match_substring_regex(cells.filter(commas), r"^[+-]?[1-9][0-9]{0,2},[0-9]{3}$")
    hundreds = pc.match_substring_regex(cells, r"^[+-]?[0-9]{3}$")
    points = pc.match_substring(cells, ".")
    if pc.any(points).as_py() or (pc.all(grouped).as_py() and pc.any(hundreds).as_py()):
        rarer = points if 0 < pc.sum(points).as_py() < pc.sum(commas).as_py() else commas
        raise BadCell(
            pc.index(rarer, True).as_py(),
            "Use one decimal mark in the whole column, and no thousands separator.",
        )
    return pc.replace_substring(cells, ",", ".")


def _unusual(text: str) -> float | None:
    if text.lower() in MISSING:
        return math.nan
    text = text.replace("−", "-")
    # Full-width digits are numbers, but superscripts and fractions are not.
    if all(unicodedata.east_asian_width(char) == "F" or char.isascii() for char in text):
        text = unicodedata.normalize("NFKC", text)
    return float(text.replace(",", ".")) if is_number(text) else None
