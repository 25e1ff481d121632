"""Opening a file by what it is, whatever it is called."""

from __future__ import annotations

import csv
import io
import math
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fishinfer.core.caching import cached_property
from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.delimited import TextSheet
from fishinfer.tracks.io.encoding import plain_text
from fishinfer.tracks.io.limits import MAX_BYTES, check_bytes, check_grid
from fishinfer.tracks.io.log import Log, NotTracks
from fishinfer.tracks.io.pickles import load_plain
from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.io.sheet import FrameSheet, Sheet
from fishinfer.tracks.io.table import Table, headers

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet

_HDF5 = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True, eq=False)
class Source:
    """One opened input, as the formats see it.

    Attributes:
        content: a Sheet, a mapping of named arrays, or one array.
        container: what held it, such as 'csv' (any text table), 'excel' or 'hdf5'.
    """

    content: Any
    container: str
    name: str
    log: Log
    reading: Reading
    path: Path | None = None

    @property
    def metadata(self) -> Mapping[bytes, bytes]:
        """What a Parquet file's schema holds."""
        return self.content.metadata if isinstance(self.content, FrameSheet) else {}

    @property
    def sheet(self) -> Sheet | None:
        return self.content if isinstance(self.content, Sheet) else None

    @property
    def store(self) -> Mapping[str, Any]:
        """The named arrays, of which a table has none."""
        return self.content if isinstance(self.content, Mapping) else {}

    @cached_property
    def tables(self) -> list[Table]:
        return list(headers(self.sheet)) if self.sheet else []

    def table(self, fits: Callable[[Table], object]) -> Table | None:
        """The sheet under the fullest header that `fits`: a title above it may fit by chance."""
        return max(filter(fits, self.tables), key=lambda t: sum(map(bool, t.names)), default=None)


def in_memory(data: Any, reading: Reading) -> Source:
    """A DataFrame, an xarray dataset, or anything that NumPy takes for an array."""
    if hasattr(data, "coords") and ("space" in data.dims or hasattr(data, "data_vars")):
        dataset = data if hasattr(data, "data_vars") else data.to_dataset(name="position")
        return Source(dataset, "xarray", "recording", Log("dataset"), reading)
    if hasattr(data, "columns") and hasattr(data, "index"):
        log = Log("DataFrame")
        return Source(FrameSheet(data, log), "dataframe", "recording", log, reading)
    log = Log("array")
    try:
        values: np.ndarray = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise FishinferError(
            f"Cannot read tracks from a {type(data).__name__}. Give a path, a DataFrame, an array "
            "of numbers or a Recording."
        ) from None
    return Source(values, "array", "recording", log, reading)


@contextmanager
def opened(path: Path, reading: Reading) -> Iterator[list[Source]]:
    """The file's sources: one, or one per sheet of a workbook."""
    log = Log(str(path))
    try:
        check_bytes(path.stat().st_size, log)
        if not path.is_file():
            raise log.error("this is not an ordinary file. Save the tracks to a file first.")
        with path.open("rb") as file:
            container = _container(file.read(520))
    except OSError as error:
        raise log.error(f"{error.strerror}. Check the path.") from None
    if container == "csv":
        sheet = TextSheet(plain_text(path.read_bytes(), log), log)
        yield [Source(sheet, container, path.stem, log, reading, path)]
        return
    with _reporting_damage(log), ExitStack() as files:
        if container == "excel":
            yield list(_workbook(path, log, reading, files))
        else:
            content = _OPENERS[container](path, log, files)
            name = Path(path.stem).stem if container == "gzip" else path.stem
            yield [Source(content, container, name, log, reading, path)]


def _container(start: bytes) -> str:
    if _HDF5 in (start[:8], start[512:520]):  # MATLAB 7.3 puts its own header first
        return "hdf5"
    if start.startswith(b"PK\x03\x04"):
        return "npz" if b".npy" in start[: 30 + int.from_bytes(start[26:28], "little")] else "excel"
    signatures = {
        b"\x93NUMPY": "npy",
        b"MATLAB 5": "mat",
        b"CDF\x01": "netcdf3",
        b"CDF\x02": "netcdf3",
        b"PAR1": "parquet",
        b"SQLite format 3\0": "sqlite",
        b"\x1f\x8b": "gzip",
        b"\xd0\xcf\x11\xe0": "xls",
        **{bytes([0x80, protocol]): "pickle" for protocol in range(2, 6)},
    }
    return next((kind for mark, kind in signatures.items() if start.startswith(mark)), "csv")


@contextmanager
def _reporting_damage(log: Log) -> Iterator[None]:
    """Libraries for binary files raise almost any exception when a file is cut short."""
    try:
        yield
    except (FishinferError, MemoryError, Warning):
        raise
    except Exception as error:
        raise log.error(
            f"the file is damaged or laid out unexpectedly ({type(error).__name__}: "
            f"{str(error)[:100]}). Export the tracks again."
        ) from error


def _hdf5(path: Path, log: Log, files: ExitStack) -> object:
    import h5py

    return files.enter_context(h5py.File(path, "r", locking=False))


def _netcdf3(path: Path, log: Log, files: ExitStack) -> object:
    import xarray

    return files.enter_context(xarray.open_dataset(path, engine="scipy"))


def _npy(path: Path, log: Log, files: ExitStack) -> object:
    with path.open("rb") as file:
        modern = np.lib.format.read_magic(file) > (1, 0)
        read = (
            np.lib.format.read_array_header_2_0 if modern else np.lib.format.read_array_header_1_0
        )
        shape, _, kind = read(file)
        if kind.hasobject:
            return load_plain(file.read(), log)
    check_bytes(math.prod(shape) * kind.itemsize, log)
    return np.load(path, allow_pickle=False)


def _npz(path: Path, log: Log, files: ExitStack) -> object:
    _check_archive(path, log)
    return files.enter_context(np.load(files.enter_context(path.open("rb")), allow_pickle=False))


def _pickle(path: Path, log: Log, files: ExitStack) -> object:
    return load_plain(path.read_bytes(), log)


def _mat(path: Path, log: Log, files: ExitStack) -> object:
    from scipy.io import loadmat, whosmat

    arrays = {name: shape for name, shape, kind in whosmat(path) if kind in ("double", "single")}
    check_bytes(8 * sum(map(math.prod, arrays.values())), log)
    return loadmat(path, variable_names=list(arrays))


def _parquet(path: Path, log: Log, files: ExitStack) -> Sheet:
    import pyarrow.parquet

    file = files.enter_context(pyarrow.parquet.ParquetFile(path))
    check_grid(file.metadata.num_rows, 1, log)
    check_bytes(8 * file.metadata.num_rows * file.metadata.num_columns, log)
    frame = file.read().to_pandas(split_blocks=True, self_destruct=True)
    return FrameSheet(frame, log, file.schema_arrow.metadata)


def _sqlite(path: Path, log: Log, files: ExitStack) -> object:
    import sqlite3

    import pandas as pd

    address = f"{path.absolute().as_uri()}?mode=ro"
    database = files.enter_context(closing(sqlite3.connect(address, uri=True)))
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = 'tracking'"
    if not database.execute(query).fetchone():
        return {}
    return FrameSheet(pd.read_sql("SELECT * FROM tracking", database), log)


def _gzip(path: Path, log: Log, files: ExitStack) -> Sheet:
    import gzip

    text = io.BytesIO()
    with gzip.open(path) as file:
        while text.tell() <= MAX_BYTES and (block := file.read(1 << 24)):
            text.write(block)
    check_bytes(text.tell(), log)
    return TextSheet(plain_text(text.getvalue(), log), log)


def _xls(path: Path, log: Log, files: ExitStack) -> object:
    raise log.error("this is an old Excel file. Save it as .xlsx or CSV.", NotTracks)


_OPENERS = {
    "hdf5": _hdf5,
    "netcdf3": _netcdf3,
    "npy": _npy,
    "npz": _npz,
    "pickle": _pickle,
    "mat": _mat,
    "parquet": _parquet,
    "sqlite": _sqlite,
    "gzip": _gzip,
    "xls": _xls,
}


def _check_archive(path: Path, log: Log) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(item.file_size for item in archive.infolist()), log)
        return archive.namelist()


def _workbook(path: Path, log: Log, reading: Reading, files: ExitStack) -> Iterator[Source]:
    """Each sheet that has cells, as a text table whose lines are the sheet's rows."""
    import openpyxl

    if not any(name.startswith("xl/") for name in _check_archive(path, log)):
        raise log.error("this is a zip archive. Unpack it, or save it as .xlsx or CSV.", NotTracks)
    file = files.enter_context(path.open("rb"))
    book = files.enter_context(closing(openpyxl.load_workbook(file, True, data_only=True)))
    texts = {sheet.title: text for sheet in book.worksheets if (text := _sheet_text(sheet))}
    if not texts:
        raise log.error("the workbook is empty. Export the tracks again.")
    for title, text in texts.items():
        own = log.part(f"sheet {title}") if len(texts) > 1 else log
        name = f"{path.stem}_{title}" if len(texts) > 1 else path.stem
        yield Source(TextSheet(text, own, "\t"), "excel", name, own, reading, path)


def _sheet_text(sheet: ReadOnlyWorksheet) -> bytes:
    sheet.reset_dimensions()  # some writers declare a wrong size
    rows = [
        ["" if cell is None else " ".join(str(cell).split()) for cell in row]
        for row in sheet.iter_rows(values_only=True)
    ]
    width, text = max(map(len, rows), default=0), io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row + [""] * (width - len(row)) for row in rows)
    return text.getvalue().encode() if any(map(any, rows)) else b""
