"""Many independent jobs: where they are done, and the journal that lets them resume."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from fishinfer.core import progress
from fishinfer.core.cluster import on_cluster
from fishinfer.core.parallel import as_finished
from fishinfer.tracks.io.write import PathLike, staged

T = TypeVar("T")
Row = dict[str, Any]  # a job's result, as JSON holds it

JOURNAL = ".finished-runs.jsonl"
RETRY = "retry"  # a row with this entry is not kept, as its failure may not recur

_folder: ContextVar[Path | None] = ContextVar("folder", default=None)
_scheduler: ContextVar[str | None] = ContextVar("scheduler", default=None)


@dataclass(frozen=True)
class _Keyed(Generic[T]):
    key: str
    job: T


@contextmanager
def working(folder: PathLike | None = None, scheduler: str | None = None) -> Iterator[None]:
    """Have `complete`, anywhere inside the block, keep its rows in `folder` and use a cluster.

    None leaves a choice as it was: at first, nothing is kept and the local cores do the work.
    """
    tokens = (
        _folder.set(_folder.get() if folder is None else Path(folder).expanduser()),
        _scheduler.set(scheduler or _scheduler.get()),
    )
    try:
        yield
    finally:
        _folder.reset(tokens[0])
        _scheduler.reset(tokens[1])


def complete(
    function: Callable[[T], Row], jobs: Mapping[str, T], description: str
) -> dict[str, Row]:
    """Each job's row by its key, in order. Rows in the journal are reused, and new ones added.

    Args:
        function: importable, or a `partial` of such. Arrays in its row come back as lists.
        jobs: by a key that changes with anything that would change the row: see `key_of`.
    """
    rows, scheduler = kept(jobs), _scheduler.get()
    if waiting := [_Keyed(key, job) for key, job in jobs.items() if key not in rows]:
        _make_folder()
        work = partial(_do, function)
        finished = on_cluster(work, waiting, scheduler) if scheduler else as_finished(work, waiting)
        # The jobs already fill the cores, so threads of BLAS would only wait for one.
        with progress.task(description, len(jobs)) as advance, threadpool_limits(1):
            advance(len(rows))
            with closing(finished):
                for item, row in finished:
                    rows[item.key] = keep(item.key, row)
                    advance(1)
    return {key: rows[key] for key in jobs}


def key_of(*parts: object) -> str:
    """A key from fishinfer's own code, the bytes of arrays, and the `repr` of the rest."""
    digest = hashlib.sha256(_code_digest())
    for part in parts:
        if isinstance(part, np.ndarray):
            digest.update(np.ascontiguousarray(part).data)
            part = (part.shape, part.dtype.str)
        digest.update(f"\0{part!r}".encode(errors="backslashreplace"))
    return digest.hexdigest()[:24]


def kept(keys: Mapping[str, object] | set[str]) -> dict[str, Row]:
    """The rows that the journal has for some keys."""
    folder, rows = _folder.get(), {}
    if folder and (folder / JOURNAL).is_file():
        with (folder / JOURNAL).open("rb") as journal:
            for line in journal:
                with suppress(ValueError, TypeError, RecursionError):
                    key, row = json.loads(line)
                    if key in keys:
                        rows[key] = dict(row)
    return rows


def keep(key: str, row: Row) -> Row:
    """Add a row to the journal, and return it as it will be read from there."""
    line = json.dumps([key, row], default=lambda array: array.tolist())
    if (folder := _folder.get()) and RETRY not in row:
        # The newline leads, so that a line torn by a crash spoils no other.
        with (folder / JOURNAL).open("a", encoding="utf-8") as journal:
            journal.write("\n" + line)
    return json.loads(line)[1]


@cache
def _code_digest() -> bytes:
    """Installs from a repository differ in their code long before they do in their version."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).digest()


def _make_folder() -> None:
    if folder := _folder.get():
        with staged(folder):  # or say why it cannot be made
            pass


def _do(function: Callable[[T], Row], item: _Keyed[T]) -> Row:
    return function(item.job)
