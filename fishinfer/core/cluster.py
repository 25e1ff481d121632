"""Work shared among the machines of a Dask cluster."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, TypeVar

from fishinfer.core.errors import FishinferError, warn
from fishinfer.version import __version__

if TYPE_CHECKING:
    from distributed import Client, Future

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 60  # of silence, after which a scheduler counts as lost
_CHECK_SECONDS = 1.0
_QUEUED = 8  # items for each thread of the cluster: enough to keep it busy, in little memory


class ClusterError(FishinferError):
    """A failure of the cluster, and not of the work that it was given."""


def on_cluster(
    function: Callable[[T], R], items: Iterable[T], address: str
) -> Generator[tuple[T, R], None, None]:
    """Each item and its result, as they finish. A lost worker's items go to the others."""
    with connected(address) as client:
        waiting = list(items)[::-1]
        sent: dict[object, T] = {}
        finished: SimpleQueue[Future] = SimpleQueue()
        threads, checked = _threads(client, address), time.monotonic()
        if not threads:
            warn(f"The scheduler at {address} has no workers yet. Waiting for one.")
        while waiting or sent:
            with _blaming_cluster(client, address):
                while waiting and len(sent) < _QUEUED * max(threads, 1):
                    item = waiting.pop()
                    future = client.submit(
                        _call, __version__, function, item, pure=False, retries=1
                    )
                    sent[future.key] = item
                    future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_CHECK_SECONDS)
            except Empty:
                pass
            else:
                with _blaming_cluster(client, address):
                    result = future.result(timeout=_ANSWER_SECONDS)
                yield sent.pop(future.key), result
            if time.monotonic() - checked > _CHECK_SECONDS:
                threads, checked = _threads(client, address), time.monotonic()


@contextmanager
def connected(address: str) -> Iterator[Client]:
    """A client whose failures reach the user as one error, without Dask's own tracebacks."""
    try:
        import dask
        from distributed import Client
    except ImportError:
        raise ClusterError(
            "--scheduler needs Dask. Install it with: pip install 'fishinfer[cluster]'."
        ) from None
    # Workers need no shared disk, so a recording is sent whole, and on purpose.
    large = {"distributed.admin.large-graph-warning-threshold": "1 TB"}
    with _silenced("distributed", "distributed.client", "tornado.application", "asyncio"):
        try:
            client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError):
            raise ClusterError(
                f"No Dask scheduler answers at {address}. Give the address that `dask scheduler` "
                "prints, or leave out --scheduler to use this machine."
            ) from None
        try:
            with dask.config.set(large):
                yield client
        finally:
            with suppress(Exception):  # a lost scheduler cannot be told goodbye
                client.close(timeout=2)


def _call(version: str, function: Callable[[T], R], item: T) -> R:
    if version != __version__:
        raise ClusterError(
            f"A worker has fishinfer {__version__}, and this is {version}. Install one version."
        )
    return function(item)


def _threads(client: Client, address: str) -> int:
    """The threads of all the workers. Asking also shows that the scheduler is alive."""
    with _blaming_cluster(client, address):
        if client.status != "running":
            raise ConnectionError
        return sum(client.nthreads(callback_timeout=_ANSWER_SECONDS).values())


@contextmanager
def _blaming_cluster(client: Client, address: str) -> Iterator[None]:
    try:
        yield
    except FishinferError:
        raise
    except Exception as error:  # whatever a remote machine can raise
        if _is_lost(client):
            raise ClusterError(
                f"The Dask scheduler at {address} was lost. Start it again, or leave out "
                "--scheduler; the same command then resumes."
            ) from None
        cause = f"{type(error).__name__}: {str(error).strip()}".splitlines()[0][:200]
        raise ClusterError(
            f"The cluster at {address} could not finish a run ({cause}). Check that the scheduler "
            "and workers have fishinfer and enough memory; the same command then resumes."
        ) from None


def _is_lost(client: Client) -> bool:
    time.sleep(0.5)  # a scheduler that is closing drops its workers before its clients
    with suppress(Exception):
        return client.status != "running" or client.nthreads(callback_timeout=5) is None
    return True


@contextmanager
def _silenced(*names: str) -> Iterator[None]:
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
