"""Writing results so that a failed run leaves earlier ones whole."""

from __future__ import annotations

import json
import math
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from fishinfer.core.errors import FishinferError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]

# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe leads.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_LONG = 100_000  # rows


def check_table_path(path: PathLike, also: tuple[str, ...] = ()) -> Path:
    """Refuse a path that `write_table` cannot write, before any long work is done.

    Args:
        also: further endings, which the caller writes itself.
    """
    path = Path(path)
    if path.is_dir():
        raise FishinferError(f"{path} is a folder. Name a file, such as {path / 'tracks.csv'}.")
    if path.suffix.lower() not in (".csv", ".parquet", *also):
        endings = " or ".join((".csv", ".parquet", *also))
        raise FishinferError(f"{path}: cannot write this type. End the name in {endings}.")
    _nearest_folder(path.parent)
    return path


def write_table(frame: pd.DataFrame, path: PathLike) -> Path:
    """Write a table as .csv or .parquet, with every digit of its numbers."""
    path = check_table_path(path)
    with _replacing(path) as draft:
        if path.suffix.lower() == ".parquet":
            frame.to_parquet(draft, index=False)
        else:
            _write_csv(_without_formulas(frame), draft)
    return path


def write_json(obj: object, path: PathLike) -> Path:
    """Write strict JSON: arrays become lists, and NaN and infinities become null."""
    path = Path(path)
    with _replacing(path) as draft:
        draft.write_text(json_text(obj) + "\n", encoding="utf-8")
    return path


def json_text(obj: object) -> str:
    """The text that `write_json` writes."""
    return json.dumps(_plain(obj), indent=2, allow_nan=False)


@contextmanager
def staged(folder: PathLike) -> Iterator[Path]:
    """Give a scratch folder whose files move into `folder` only if the block succeeds."""
    folder = Path(folder)
    scratch = Path(tempfile.mkdtemp(prefix=".fishinfer-", dir=_nearest_folder(folder)))
    try:
        yield scratch
        _move_all(scratch, folder)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def as_text(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run. `from_text` removes it."""
    risky = isinstance(cell, str) and cell.lstrip("'").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def from_text(cell: str) -> str:
    guarded = cell.startswith("'") and cell.lstrip("'").startswith(_FORMULA_STARTS)
    return cell[1:] if guarded else cell


def _nearest_folder(folder: Path) -> Path:
    """`folder` or its nearest parent that exists: on the same disk, so that moving is a rename."""
    home = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not home.is_dir():
        raise FishinferError(f"{home} is a file, but a folder is needed. Choose another name.")
    if not os.access(home, os.W_OK):
        raise FishinferError(f"Cannot write in {home}. Choose another place for the results.")
    return home


def _write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Arrow writes long tables ten times as fast as pandas, but only if nothing needs quotes."""
    import pyarrow as pa
    import pyarrow.csv

    if len(frame) > _LONG:
        frame.iloc[:0].to_csv(path, index=False, lineterminator="\n")
        options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
        with suppress(pa.ArrowException), path.open("ab") as file:
            pyarrow.csv.write_csv(pa.Table.from_pandas(frame, preserve_index=False), file, options)
            return
    frame.to_csv(path, index=False, lineterminator="\n")


def _without_formulas(frame: pd.DataFrame) -> pd.DataFrame:
    safe = frame.copy(deep=False)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        if any(as_text(cell) is not cell for cell in frame[name].unique()):
            safe[name] = frame[name].map(as_text)
    return safe.rename(columns=as_text)


def _plain(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, Path) else value


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    with staged(path.parent) as scratch:
        yield scratch / path.name


def _move_all(scratch: Path, folder: Path) -> None:
    moves = [(item, folder / item.relative_to(scratch)) for item in sorted(scratch.rglob("*"))]
    for item, target in moves:
        if target.exists() and target.is_dir() != item.is_dir():
            raise FishinferError(f"{target} is in the way of a result. Move it, then run again.")
    folder.mkdir(parents=True, exist_ok=True)
    for item, target in moves:
        if item.is_dir():
            target.mkdir(exist_ok=True)
        else:
            item.replace(target)
