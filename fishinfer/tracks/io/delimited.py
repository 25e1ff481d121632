"""Text tables: finding the separator, and parsing the rows in blocks."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fishinfer.core.arrays import Flags, Floats, Integers
from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.cells import Labels, is_number, is_value, to_labels
from fishinfer.tracks.io.ending import end_of_data
from fishinfer.tracks.io.header_rows import short_header, without_repeated_headers
from fishinfer.tracks.io.limits import check_columns
from fishinfer.tracks.io.log import EmptyFile, Log
from fishinfer.tracks.io.sheet import Columns, Request, Sheet

_TOP_ROWS = 200
_TOP_BYTES = 1 << 20
_BLOCK_BYTES = 1 << 23
# A row with line breaks inside quotes, as a spreadsheet saves a cell whose text is wrapped.
_WRAPPED_ROW = re.compile(rb'(?:[^"\n]*+(?<![^,;\t|\n])"(?:[^"]|""){0,200}+")++[^"\n]*+\n')


class TextSheet(Sheet):
    """A table in UTF-8 with plain line ends. Messages count its rows as lines of the file."""

    def __init__(self, data: bytes, log: Log, separator: str | None = None) -> None:
        self.log = log
        lines = _first_lines(data)
        if not any(line.strip() for line in lines):
            raise log.error("the file is empty. Export the tracks again.", EmptyFile)
        separator = separator or _separator(lines)
        if separator is None:
            data = _spaces_as_tabs(data)
            lines, separator = _first_lines(data), "\t"
        check_columns(max(line.count(separator) for line in lines) + 1, log)
        self.top = [_split(line, separator) for line in lines]
        if (header := short_header(self.top, lines)) is not None:
            log.note("The rows have one cell more than the header: the first is R's row name.")
            old = lines[header].encode()
            data = data.replace(old + b"\n", separator.encode() + old + b"\n")
            lines = _first_lines(data)
            self.top = [_split(line, separator) for line in lines]
        self._data, self._separator = data, separator
        self._starts = np.cumsum([0] + [len(line.encode()) + 1 for line in lines])

    def load(self, request: Request) -> Columns:
        start = min(int(self._starts[request.start]), len(self._data))
        data, repeats = without_repeated_headers(self._data, start)
        width = self._width(request)
        used = {*request.numbers, *request.labels}
        end = end_of_data(data, start, width, used, self._cells, self.log)
        body = pa.py_buffer(data)[start:end]
        if not body.size:
            raise self.log.no_rows()
        try:
            columns, rows = self._parse(body, width, request, repeats)
            # A stray quote swallows the lines after it, and only their count shows it.
            quotes = data.find(b'"', start, end) >= 0
            if not quotes or rows == data.count(b"\n", start, end - 1) + 1:
                return columns
        except pa.ArrowInvalid:
            pass
        except FishinferError:
            if not _has_open_quotes(body):  # else the row that it names may be the wrong one
                raise
        return self._parse(self._evened(body, width, request), width, request, repeats)[0]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Every row as its first line, from 1, and its cells. For small tables of text."""
        lines = io.StringIO(self._data.decode(errors="replace"))
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                yield line, [cell.strip().strip("\ufeff\u200b") for cell in cells]
                line = reader.line_num + 1
        except csv.Error:
            raise self._unclosed(line) from None

    def _unclosed(self, row: int) -> FishinferError:
        return self.log.error(
            f"row {row} has a quote that is not closed, or an enormous cell. Correct that row."
        )

    def _cells(self, line: str) -> list[str]:
        return _split(line, self._separator)

    def _lines_above(self, request: Request) -> int:
        return self._data.count(b"\n", 0, int(self._starts[request.start]))

    def _width(self, request: Request) -> int:
        """The usual number of cells in a row, which must cover every column that is needed."""
        header = self.top[: request.start]
        below = [row for row in self.top[request.start :] if any(row) and row not in header]
        widths = Counter(map(len, below))
        needed = max((*request.numbers, *request.labels)) + 1
        width = next((count for count, _ in widths.most_common() if count >= needed), needed)
        rows = [row for row in below if len(row) == width]
        if any(any(row[len(request.names) :]) for row in rows):
            raise self.log.error(
                f"the rows have {width} cells but the header has {len(request.names)}. Name every "
                "column; with decimal commas, separate the cells by semicolons."
            )
        named = [column for column, name in enumerate(request.names) if name]
        nameless = set(range(named[0], named[-1])) - set(named)
        filled = {column for row in rows for column, cell in enumerate(row) if cell}
        if nameless & filled and named[-1] not in filled:
            raise self.log.error(
                f"column {min(nameless & filled) + 1} has no name and the last name has no column, "
                "so the header seems shifted. Line it up with the data."
            )
        return width

    def _parse(
        self, body: pa.Buffer, width: int, request: Request, repeats: list[int]
    ) -> tuple[Columns, int]:
        def row(index: int) -> int:
            return self._lines_above(request) + int(_filled_lines(body)[index])

        numbers: dict[int, list[Floats]] = {column: [] for column in request.numbers}
        labels: dict[int, list[pa.Array]] = {column: [] for column in request.labels}
        empties, done = [], 0
        for block in self._blocks(body, width, sorted({*numbers, *labels})):
            for column, parts in numbers.items():
                cells = block[str(column)]
                parts.append(self._numbers(cells, column, request, lambda i, n=done: row(n + i)))  # type: ignore[misc]
            for column, texts in labels.items():
                texts.append(block[str(column)].dictionary_encode())
            blanks = (_empty(block[str(column)]) for column in numbers)
            empties.append(sum(blanks, np.zeros(len(block), np.int32)))
            done += len(block)
        if not done:
            raise self.log.no_rows()
        loaded = {column: _joined(numbers.pop(column)) for column in list(numbers)}
        named = {
            column: to_labels(pa.chunked_array(texts).combine_chunks(), guarded=True)
            for column, texts in labels.items()
        }
        filler = _filler(np.concatenate(empties), loaded)
        return Columns(loaded, named, row, filler, _sections(body, done, repeats)), done

    def _blocks(self, body: pa.Buffer, width: int, used: list[int]) -> Iterator[pa.RecordBatch]:
        longest = int(np.diff(self._starts).max())
        return pyarrow.csv.open_csv(
            body,
            pyarrow.csv.ReadOptions(
                column_names=[str(column) for column in range(width)],
                block_size=max(_BLOCK_BYTES, min(8 * longest, 1 << 30)),
                use_threads=False,
            ),
            pyarrow.csv.ParseOptions(delimiter=self._separator),
            pyarrow.csv.ConvertOptions(
                include_columns=[str(column) for column in used],
                column_types={str(column): pa.string() for column in used},
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )

    def _evened(self, body: pa.Buffer, width: int, request: Request) -> pa.Buffer:
        """The slow way: every row rewritten with `width` cells, on its own line as before."""
        lines = io.TextIOWrapper(pa.BufferReader(body), "utf-8", "replace", newline="\n")
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        evened = io.StringIO()
        writer = csv.writer(evened, delimiter=self._separator, lineterminator="\n")
        above, done = self._lines_above(request), 0
        try:
            for cells in reader:
                spanned = reader.line_num - done
                if spanned > 1:
                    cells = [self._unbroken(cell, width) for cell in cells]
                if len(cells) != width:
                    cells = self._fitted(cells, width, above + done + 1, request)
                writer.writerow(cells)
                evened.write("\n" * (spanned - 1))
                done = reader.line_num
        except csv.Error:
            raise self._unclosed(above + done + 1) from None
        return pa.py_buffer((evened.getvalue() or "\n").encode())

    def _unbroken(self, cell: str, width: int) -> str:
        if "\n" in cell and cell.count(self._separator) >= width - 1:
            raise csv.Error
        return cell.replace("\n", " ")

    def _fitted(self, cells: list[str], width: int, row: int, request: Request) -> list[str]:
        if not "".join(cells).strip() or re.match(r"#(\s|$)|```", cells[0]):
            return []
        # Only separators after a full row may come and go: any other change shifts the columns.
        named = max(column for column, name in enumerate(request.names) if name) + 1
        filled = max(column for column, cell in enumerate(cells) if cell.strip()) + 1
        remark = width < filled <= named and not is_value(cells[width].strip())
        if filled == min(named, width) or remark:
            return (cells + [""] * width)[:width]
        raise self.log.error(
            f"row {row} has {len(cells)} cells where the others have {width}. "
            "Correct or delete that row."
        )


def _first_lines(data: bytes) -> list[str]:
    lines: list[str] = []
    start = 0
    # Very wide tables get fewer rows, but always enough to pass a header of several.
    while start < len(data) and len(lines) < (_TOP_ROWS if start < _TOP_BYTES else 8):
        end = data.find(b"\n", start) + 1 or len(data) + 1
        if data.count(b'"', start, end) % 2 and (wrapped := _WRAPPED_ROW.match(data, start)):
            end = wrapped.end()
        lines.append(data[start : end - 1].decode().replace("\n", " "))
        start = end
    return lines


def _split(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip().strip("\ufeff\u200b") for cell in cells]


def _separator(lines: list[str]) -> str | None:
    """The separator that sets the most numbers free, or None for runs of spaces."""
    sample = [line[:2000] for line in lines if line.strip()][-30:]

    def score(separator: str) -> tuple[int, int]:
        rows = [row for line in sample if len(row := _split(line, separator)) > 1]
        if 2 * len(rows) < len(sample):
            return (-1, 0)
        numbers = sum(is_number(cell) for row in rows for cell in row)
        cells = sum(map(len, rows))
        return (numbers, -cells if numbers else cells)

    best = max("\t;,|", key=score)
    return best if score(best)[0] >= 0 else None


def _spaces_as_tabs(data: bytes) -> bytes:
    data = re.sub(rb"(?m)^[ \t#%]+|[ \t]+$", b"", data)
    # Splitting by a group leaves the quoted cells that hold spaces at the odd places.
    pieces = re.split(rb'(?<!\S)("[^"\s]*+[ \t][^"\n]*+")(?!\S)', data) if b'"' in data else [data]
    pieces[::2] = [re.sub(rb"[ \t]+", b"\t", piece) for piece in pieces[::2]]
    return b"".join(pieces)


def _filled_lines(body: pa.Buffer) -> Integers:
    """The line, from 1, of each parsed row. The parser skips empty lines without counting them."""
    ends = np.flatnonzero(np.frombuffer(body, np.uint8) == ord("\n"))
    return np.flatnonzero(np.diff(ends, prepend=-1, append=body.size) > 1) + 1


def _sections(body: pa.Buffer, rows: int, repeats: list[int]) -> Labels | None:
    if not repeats:
        return None
    codes = np.searchsorted(repeats, _filled_lines(body)[:rows])
    return Labels(codes, tuple(str(number + 1) for number in range(len(repeats) + 1)))


def _joined(blocks: list[Floats]) -> Floats:
    """Dates have two readings a row, but a block in which all are missing shows no dates."""
    if any(block.ndim == 2 for block in blocks):
        blocks = [block if block.ndim == 2 else np.c_[block, block] for block in blocks]
    return np.concatenate(blocks)


def _has_open_quotes(body: pa.Buffer) -> bool:
    """Whether any line ends inside quotes."""
    text = np.frombuffer(body, np.uint8)
    quotes, ends = (np.flatnonzero(text == ord(char)) for char in '"\n')
    return bool((np.searchsorted(quotes, ends) % 2).any())


def _empty(cells: pa.Array) -> Flags:
    blank = pc.fill_null(pc.ascii_is_space(cells), True)
    return blank.to_numpy(zero_copy_only=False)


def _filler(empties: np.ndarray, numbers: dict[int, Floats]) -> Flags:
    """Rows of bare separators are lost frames only if empty cells are how this file says so."""
    bare = empties == len(numbers)
    if not numbers or not bare.any() or empties[~bare].any():
        return np.zeros_like(bare)
    if any(not np.isfinite(values[~bare]).all() for values in numbers.values()):
        return bare
    return np.logical_and.accumulate(bare[::-1])[::-1]
