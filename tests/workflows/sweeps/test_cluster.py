"""A real Dask scheduler and two worker processes, on loopback."""

import socket
import subprocess
import sys
from contextlib import ExitStack, nullcontext

import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.core import progress

distributed = pytest.importorskip("distributed")
GRID = {"vary": {"speed": [2, 3]}, "runs": 8, "fish": 8, "duration": 10}


@pytest.fixture
def cluster(tmp_path):
    """The scheduler, and the workers' processes by name."""
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with ExitStack() as stack:
        scheduler = distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **local
        )
        address, workers = stack.enter_context(scheduler).scheduler_address, {}
        for name in "ab":
            command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--name", name]
            command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0", "--local-directory", str(tmp_path)]
            workers[name] = stack.enter_context(subprocess.Popen(command))
            stack.callback(workers[name].kill)
        scheduler.wait_for_workers(2, timeout=120)
        yield scheduler, workers


def test_a_lost_worker_changes_nothing(cluster):
    scheduler, workers = cluster
    lost = []

    def advance(amount):
        states = list(scheduler.scheduler.workers.values())
        if amount and not lost:
            busiest = max(states, key=lambda worker: len(worker.processing))
            lost.append(len(busiest.processing))
            workers[busiest.name].kill()

    with progress.reporting_to(lambda description, total: nullcontext(advance)):
        remote = fishinfer.sweep("three-zone-mill", scheduler=scheduler.scheduler_address, **GRID)
    assert lost[0] > 0 and len(scheduler.scheduler.workers) == 1
    local = fishinfer.sweep("three-zone-mill", **GRID)
    pd.testing.assert_frame_equal(remote.to_frame(), local.to_frame(), check_exact=True)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("fishinfer.workflows.sweeps.workers._CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(FishinferError, match=f"No Dask scheduler answers at {address}"):
            fishinfer.sweep("three-zone-mill", scheduler=address, **GRID)
