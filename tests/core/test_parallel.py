import os
import sys
import time
from functools import partial

import pytest

from fishinfer.core import parallel
from fishinfer.core.parallel import in_background


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(parallel, "usable_cores", lambda: 2)


def test_the_job_runs_in_another_process():
    with in_background(os.getpid) as result:
        assert result() != os.getpid()


def test_what_a_job_prints_does_not_spoil_its_result():
    with in_background(partial(os.write, 1, b"noise")) as result:
        assert result() == 5


@pytest.mark.parametrize("executable", ["/absent/python", "/bin/matlab", None])
def test_without_a_python_to_start_it_runs_here(executable, monkeypatch):
    monkeypatch.setattr(sys, "executable", executable)
    with in_background(os.getpid) as result:
        assert result() == os.getpid()


def test_a_failure_raises_the_jobs_own_error(tmp_path):
    with in_background((tmp_path / "absent").read_text) as result, pytest.raises(FileNotFoundError):
        result()


def test_leaving_the_block_stops_the_job(tmp_path):
    late = f"import time; time.sleep(1); open({str(tmp_path / 'late')!r}, 'w')"
    with in_background(partial(exec, late)):
        pass
    time.sleep(1.5)
    assert list(tmp_path.iterdir()) == []


def test_modules_in_the_working_folder_are_not_run(tmp_path, monkeypatch):
    (tmp_path / "pickle.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path)
    with in_background(os.getpid) as result:
        assert result() != os.getpid()
    assert not (tmp_path / "ran").exists()
