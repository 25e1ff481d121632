"""A real Dask scheduler and its workers, on loopback."""

import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, nullcontext

import pandas as pd
import pytest

import fishinfer
from fishinfer import FishinferError
from fishinfer.core import cluster as cluster_module
from fishinfer.core import progress
from fishinfer.core.cluster import on_cluster

distributed = pytest.importorskip("distributed")
GRID = {"vary": {"speed": [2, 3]}, "runs": 8, "fish": 8, "duration": 10}
LOCAL = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}


@pytest.fixture
def cluster(tmp_path):
    """The scheduler, and the workers' processes by name."""
    with ExitStack() as stack:
        scheduler = distributed.LocalCluster(
            n_workers=0, scheduler_kwargs={"dashboard": False}, **LOCAL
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
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(FishinferError, match=f"No Dask scheduler answers at {address}"):
            fishinfer.sweep("three-zone-mill", scheduler=address, **GRID)


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_a_lost_scheduler_gets_one_error_and_no_traceback(ending, tmp_path):
    found = tmp_path / "scheduler.json"
    start = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1"]
    start += ["--port", "0", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        scheduler = stack.enter_context(subprocess.Popen([*start, "--scheduler-file", found]))
        stack.callback(scheduler.kill)
        while scheduler.poll() is None and not (found.exists() and found.stat().st_size):
            time.sleep(0.1)
        address = pd.read_json(found, typ="series")["address"]
        command = [sys.executable, "-m", "fishinfer", "sweep", "three-zone-mill", "-o", tmp_path]
        command += ["--vary", "speed=1,2", "--scheduler", address]
        sweep = stack.enter_context(subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        stack.callback(sweep.kill)
        assert "has no workers yet" in sweep.stderr.readline()
        getattr(scheduler, ending)()
        assert sweep.wait(timeout=120) == 1
        (line,) = sweep.stderr.read().splitlines()
    assert line.startswith(f"Error: The Dask scheduler at {address} was lost.")


def test_a_failure_on_a_worker_is_told_from_a_lost_scheduler(tmp_path):
    options = {"processes": False, "n_workers": 1, "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**options, **LOCAL, protocol="tcp") as local:
        address = local.scheduler_address
        assert dict(on_cluster(abs, range(-30, 0), address)) == {k: -k for k in range(-30, 0)}
        with pytest.raises(FishinferError, match=r"could not finish a run \(FileNotFoundError"):
            list(on_cluster(os.stat, [tmp_path / "absent"], address))
