"""Where the runs of a sweep are done, and the journal that lets a sweep resume."""

import itertools
import json
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from fishinfer.core import progress
from fishinfer.core.errors import FishinferError, warn
from fishinfer.core.parallel import as_finished
from fishinfer.tracks.io.write import staged
from fishinfer.workflows.sweeps.jobs import Job, Row, measure

_JOURNAL = ".finished-runs.jsonl"
_CONNECT_SECONDS = 10
_IN_FLIGHT = 5000


def complete(jobs: list[Job], folder: Path | None, scheduler: str | None) -> dict[str, Row]:
    """Each job's row by its key. Rows in the folder's journal are reused, and new ones added."""
    rows = _journalled(folder / _JOURNAL) if folder else {}
    waiting = list({job.key: job for job in jobs if job.key not in rows}.values())
    if not waiting:
        return rows
    if folder:
        with staged(folder):  # makes the folder, or says why it cannot
            pass
    finished = _on_cluster(waiting, scheduler) if scheduler else as_finished(measure, waiting)
    with progress.task("Sweeping", len(jobs)) as advance, closing(finished):
        advance(len(jobs) - len(waiting))
        for job, row in finished:
            rows[job.key] = row
            if folder:
                # The newline leads, so that a line torn by a crash spoils no other.
                with (folder / _JOURNAL).open("a", encoding="utf-8") as journal:
                    journal.write("\n" + json.dumps([job.key, row]))
            advance(1)
    return rows


def _journalled(path: Path) -> dict[str, Row]:
    rows = {}
    for line in path.read_bytes().splitlines() if path.is_file() else ():
        with suppress(ValueError, TypeError):
            key, row = json.loads(line)
            rows[key] = dict(row)
    return rows


def _on_cluster(jobs: list[Job], address: str) -> Generator[tuple[Job, Row], None, None]:
    """The scheduler gives a lost worker's runs to the others."""
    with _connected(address) as client:
        import distributed

        if not client.nthreads():
            warn(f"The scheduler at {address} has no workers yet. Waiting for one.")
        queue, sent = iter(jobs), {}
        pending = distributed.as_completed(loop=client.loop)

        def send(count: int) -> None:
            for job in itertools.islice(queue, count):
                future = client.submit(measure, job, pure=False, retries=1)
                sent[future.key] = job
                pending.add(future)

        send(_IN_FLIGHT)
        for future in pending:
            yield sent.pop(future.key), _result(future, address)
            send(1)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise FishinferError(
            "--scheduler needs Dask. Install it with: pip install 'fishinfer[cluster]'."
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        raise FishinferError(
            f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` "
            "prints, or leave out --scheduler to use this machine."
        ) from None


def _result(future: Any, address: str) -> Row:
    try:
        return future.result()
    except FishinferError:
        raise
    except Exception as error:  # whatever a remote machine can raise
        cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0][:200]
        raise FishinferError(
            f"The cluster at {address} could not finish a run ({cause}). Check that the scheduler "
            "and workers have fishinfer and enough memory; the same command then resumes."
        ) from None
