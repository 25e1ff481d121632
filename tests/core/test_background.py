import os
import sys
import time
from functools import partial

import pytest

from fishinfer.core import parallel
from fishinfer.core.background import in_background


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)


def left_to_the_helper(folder, *work):
    """The results of jobs that the other process has had the time to take."""
    with in_background() as jobs:
        for job in (*work, (folder / "done").touch):
            jobs.add(job)
        deadline = time.monotonic() + 60
        while not (folder / "done").exists() and time.monotonic() < deadline:
            time.sleep(0.02)
        return jobs.finish("Working")[:-1]


def test_jobs_run_in_another_process_whatever_they_print(tmp_path):
    written, pid = left_to_the_helper(tmp_path, partial(os.write, 1, b"noise"), os.getpid)
    assert written == 5
    assert pid != os.getpid()


def test_waiting_jobs_are_shared_and_keep_their_order():
    with in_background() as jobs:
        for job in (partial(time.sleep, 1), partial(abs, -2), os.getpid):
            jobs.add(job)
        assert jobs.finish("Working") == [None, 2, os.getpid()]


def test_a_job_that_cannot_be_sent_runs_here_and_the_next_goes_on(tmp_path):
    here, there = left_to_the_helper(tmp_path, lambda: os.getpid(), os.getpid)
    assert here == os.getpid() != there


@pytest.mark.parametrize("executable", ["/absent/python", "/bin/matlab", None])
def test_without_a_python_to_start_jobs_run_here(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    with in_background() as jobs:
        jobs.add(os.getpid)
        assert jobs.finish("Working") == [os.getpid()]


def test_a_failure_raises_the_jobs_own_error(tmp_path):
    with pytest.raises(FileNotFoundError):
        left_to_the_helper(tmp_path, (tmp_path / "absent").read_text)


def test_leaving_the_block_stops_the_job(tmp_path):
    late = f"import time; time.sleep(0.5); open({str(tmp_path / 'late')!r}, 'w')"
    with in_background() as jobs:
        jobs.add(partial(exec, late))
    time.sleep(1)
    assert list(tmp_path.iterdir()) == []


def test_modules_in_the_working_folder_are_not_run(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path)
    assert left_to_the_helper(tmp_path, os.getpid) != [os.getpid()]
    assert not (tmp_path / "ran").exists()
