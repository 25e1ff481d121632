"""Rows and columns, whether they come from text, a workbook, a database or a DataFrame."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.cells import BadCell, Labels, to_labels, to_numbers
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.times import to_seconds

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Request:
    """Which columns to load, by position. `start` is the first row of data in `Sheet.top`."""

    start: int
    names: tuple[str, ...]
    numbers: tuple[int, ...]
    labels: tuple[int, ...] = ()
    time: int | None = None


@dataclass(frozen=True)
class Columns:
    """Loaded columns, by position.

    Attributes:
        row: the row number that a user sees, for an index into the columns.
        filler: rows of bare separators that are layout, not frames without a position.
        sections: which repeat of the header each row is under, if files were joined end to end.
    """

    numbers: Mapping[int, Floats]
    labels: Mapping[int, Labels]
    row: Callable[[int], int]
    filler: Flags = field(default_factory=lambda: np.zeros(0, dtype=bool))
    sections: Labels | None = None

    def take(self, rows: Integers) -> Columns:
        return Columns(
            {column: values[rows] for column, values in self.numbers.items()},
            {column: labels.take(rows) for column, labels in self.labels.items()},
            lambda index: self.row(int(rows[index])),
            sections=self.sections and self.sections.take(rows),
        )

    def stack(self, columns: list[int] | tuple[int, ...]) -> Floats:
        return np.column_stack([self.numbers[column] for column in columns])


class Sheet(ABC):
    """`top` holds the first rows as text, for formats to recognise their header in."""

    top: list[list[str]]
    log: Log

    @abstractmethod
    def load(self, request: Request) -> Columns: ...

    def _numbers(
        self, cells: pa.Array, column: int, request: Request, row: Callable[[int], int]
    ) -> Floats:
        try:
            return to_seconds(cells) if column == request.time else to_numbers(cells)
        except BadCell as bad:
            raise self._bad_cell(bad, cells, request.names[column], row) from None

    def _bad_cell(
        self, bad: BadCell, cells: pa.Array, name: str, row: Callable[[int], int]
    ) -> FishinferError:
        return self.log.error(
            f"row {row(bad.index)} has {quoted(cells[bad.index].as_py().strip())} in the number "
            f"column {quoted(name)}. {bad.fix}"
        )


class FrameSheet(Sheet):
    """A DataFrame. Its rows are counted from 1, without the header."""

    def __init__(
        self, frame: pd.DataFrame, log: Log, metadata: dict[bytes, bytes] | None = None
    ) -> None:
        self.log, self.metadata = log, metadata or {}
        named = [name for name in frame.index.names if name and name not in frame.columns]
        if "coords" in frame.columns.names:  # DeepLabCut's header of several rows
            levels = zip(frame.columns.names, zip(*frame.columns, strict=True), strict=False)
            self.top = [[str(name or ""), *map(str, level)] for name, level in levels]
            self._columns = [frame.index.to_series()]
        else:
            self.top = [[_flat(name) for name in (*named, *frame.columns)]]
            self._columns = [frame.index.get_level_values(name).to_series() for name in named]
        self._columns += [column for _, column in frame.items()]

    def load(self, request: Request) -> Columns:
        if not len(self._columns[0]):
            raise self.log.no_rows()
        return Columns(
            {column: self._floats(column, request) for column in request.numbers},
            {column: self._labels(column) for column in request.labels},
            _count_from_one,
        )

    def _floats(self, column: int, request: Request) -> Floats:
        values = self._columns[column]
        if values.dtype.kind == "M":
            values = values - values.min()
        if values.dtype.kind == "m":
            values = values.dt.total_seconds()
        if values.dtype.kind in "fiub":
            return values.to_numpy(dtype=float, na_value=np.nan)
        cells = pa.array(values.astype("string[python]").to_numpy(na_value=None), pa.string())
        return self._numbers(cells, column, request, _count_from_one)

    def _labels(self, column: int) -> Labels:
        codes, values = self._columns[column].factorize()
        names = [value.decode() if isinstance(value, bytes) else str(value) for value in values]
        indices = pa.array(codes, mask=codes < 0)
        return to_labels(pa.DictionaryArray.from_arrays(indices, pa.array(names, pa.string())))


def _flat(name: object) -> str:
    """A pivoted table's ('x', 1) as 'x_1'."""
    return "_".join(map(str, name)).strip("_") if isinstance(name, tuple) else str(name).strip()


def _count_from_one(index: int) -> int:
    return index + 1
