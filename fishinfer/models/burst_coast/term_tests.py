"""Whether the kicks show each term.

The odds of an aim cannot be tested at zero in the usual way, and a flexible term can earn its
likelihood by mending the others. So each test is a linear regression on a few fixed cues, beside
the other terms' cues and a rich description of the fish's own state, with errors clustered in time.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.burst_coast.cues import Cues
from fishinfer.models.burst_coast.observations import Samples

_FEWEST_BLOCKS = 8


def term_p_values(samples: Samples, gains: Mapping[str, float]) -> dict[str, float]:
    """For the terms that are switched on. NaN where there is too little swimming."""
    kicks = samples.kicks
    cues = kicks.cues if kicks.cues.weight.ndim == 1 else kicks.cues.pooled()
    speed = cues.speed / (cues.speed + np.median(cues.speed))
    near_wall = _bumps(cues.wall_distance) * cues.walled
    near = cues.weight * _bumps(cues.distance, 2)
    turning = {
        "wall": [near_wall[:2].sum(axis=0) * cues.sin_wall * w for w in (1, cues.cos_wall)],
        "attraction": [*near * cues.sin_view],
        "alignment": [*near * cues.sin_heading],
    }
    side = np.sign(cues.sin_wall)
    shapes = [side, side * cues.cos_wall, *(cues.sin_wall * cues.cos_wall**k for k in range(4))]
    wall = [bump * shape * w for bump in near_wall for shape in shapes for w in (1, speed)]
    found = {}
    for term, tested in turning.items():
        others = [cue for name, each in turning.items() if name != term for cue in each]
        controls = [cues.last_turn, *others, *(() if term == "wall" else wall)]
        found[term] = _p_value(np.sin(cues.turn), tested, controls, kicks.block)
    found["adapt"] = _p_value(
        np.sqrt(kicks.outcomes.new_speed),
        [*near * np.sqrt(cues.neighbour_speed)],
        _speed_controls(cues, near_wall, near),
        kicks.block,
    )
    return {term: found[term] for term, gain in gains.items() if gain}


def _speed_controls(cues: Cues, near_wall: Floats, near: Floats) -> list[Floats]:
    own = [bump for x in (cues.speed, cues.recent_speed, cues.age) for bump in _bumps(x)]
    wall = [bump * cues.cos_wall**k for bump in near_wall for k in range(3)]
    social = [bump * w for bump in near for w in (1, cues.cos_view, cues.cos_heading)]
    return [*own, *wall, *social, np.sqrt(cues.speed), np.sqrt(cues.recent_speed)]


def _bumps(x: Floats, count: int = 6) -> Floats:
    """(count, rows) linear B-splines in the rank of x."""
    place = stats.rankdata(x) / len(x) * (count - 1)
    return np.maximum(1 - np.abs(place - np.arange(count)[:, None]), 0)


def _p_value(
    response: Floats, tested: Sequence[Floats], controls: Sequence[Floats], block: Integers
) -> float:
    """Each block has its own mean, so that fish that tire together do not seem to match speeds."""
    from statsmodels.regression.linear_model import OLS  # slow to load

    labels, block = np.unique(block, return_inverse=True)
    if len(labels) < _FEWEST_BLOCKS:
        return np.nan
    columns = np.array([response, *tested, *controls])
    columns -= np.array([np.bincount(block, c) / np.bincount(block) for c in columns])[:, block]
    wanted, rest = np.split(columns, [1 + len(tested)])
    left = wanted - np.linalg.lstsq(rest @ rest.T, rest @ wanted.T, rcond=1e-10)[0].T @ rest
    if np.linalg.matrix_rank(left[1:] @ left[1:].T) < len(tested):
        return np.nan
    fit = OLS(left[0], left[1:].T).fit(cov_type="cluster", cov_kwds={"groups": block}, use_t=True)
    return float(fit.f_test(np.eye(len(tested))).pvalue)
