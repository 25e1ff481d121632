import math

import numpy as np
import pytest

from fishinfer.cli import terminal
from fishinfer.core import progress


def shares(distances):
    amounts = []
    after_pass = progress.converging(amounts.append, 2.0)
    for distance in distances:
        after_pass(distance)
    return np.cumsum(amounts) / 2


def test_a_search_that_closes_in_steadily_is_half_done_half_way():
    assert shares([1e4, 1e3, 1e2, 10, 0.9])[1:] == pytest.approx([0.25, 0.5, 0.75, 1])


def test_a_search_that_strays_never_goes_back_or_past_its_end():
    found = shares([math.inf, math.nan, 50, 900, math.nan, math.inf, 3, 40, 40])
    assert (np.diff(found) > 0).all() and found[-1] < 1


def test_a_log_gives_the_share_of_each_step_under_way(monkeypatch, capsys):
    monkeypatch.setattr(terminal, "_LOG_EVERY", -1)
    with progress.reporting_to(terminal.Terminal().task):
        for _ in progress.track("ab", "Trying"):
            with progress.task("Fitting", 4) as advance:
                advance(1)
    assert capsys.readouterr().err.splitlines() == [
        "Trying: 0% > Fitting: 25%",
        "Trying: 50%",
        "Trying: 50% > Fitting: 25%",
        "Trying: 100%",
    ]
