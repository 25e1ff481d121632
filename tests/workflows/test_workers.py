import math

import numpy as np
import pytest

from fishinfer.workflows.workers import JOURNAL, RETRY, complete, key_of, working

JOBS = {str(number): number for number in range(6)}


def test_work_goes_on_where_it_was_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr("fishinfer.core.parallel.usable_cores", lambda: 1)
    done = []

    def square(number):
        done.append(number)
        if done == [0, 1, 2, 3]:
            raise KeyboardInterrupt
        return {"square": np.array([number**2, math.nan])}

    with working(tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt):
            complete(square, JOBS, "Squaring")
        finished = (tmp_path / "new" / JOURNAL).read_text().count("\n")
        done[:] = ["again"]
        rows = complete(square, JOBS, "Squaring")
    assert len(done) - 1 == 6 - finished
    assert [row["square"][0] for row in rows.values()] == [0, 1, 4, 9, 16, 25]


def test_nothing_is_kept_outside_the_block_or_of_a_failure_that_may_pass(tmp_path):
    with working(tmp_path), working(None):
        complete(lambda number: {RETRY: True} if number else {}, JOBS, "Failing")
        again = complete(lambda number: {"new": True}, JOBS, "Again")
    assert [bool(row) for row in again.values()] == [False, *[True] * 5]
    assert complete(lambda number: {"later": 1}, JOBS, "Later")["0"] == {"later": 1}


def test_a_key_changes_with_any_number_of_a_long_array():
    values = np.zeros((5000, 2))
    changed = values.copy()
    changed[2500, 1] = 1e-12
    assert key_of(values, 30) == key_of(np.asfortranarray(values), 30)
    others = [(values, 30), (changed, 30), (values.reshape(2, -1), 30), (values, 25)]
    assert len({key_of(*parts) for parts in others}) == 4
