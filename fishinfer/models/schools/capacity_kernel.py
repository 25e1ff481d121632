"""The Runge–Kutta steps of the capacity model, compiled and shared among threads."""

import math

import numpy as np
from numba import prange

from fishinfer.core.arrays import Floats
from fishinfer.models.schools import capacity_cells, capacity_neighbours, capacity_state
from fishinfer.models.schools.capacity_cells import sort_into_cells
from fishinfer.models.schools.capacity_neighbours import link
from fishinfer.models.schools.capacity_state import (
    CHUNK,
    ID,
    TINY,
    V0,
    Rules,
    School,
    allocate,
    inverse_side,
    nearest_image,
)
from fishinfer.models.schools.compiling import (
    checksum,
    inlined,
    kernel,
    parallel_subroutine,
    subroutine,
)

_GRAIN = 160  # threads share fish in whole vectors' worth, so that their number changes no sum
_STALE = 0.2  # in r_e: how far fish may move before they are sorted again
_SOURCES = checksum(capacity_state, capacity_cells, capacity_neighbours)


@kernel
def swim(
    state: Floats, rules: Rules, steps: int, times: Floats, threads: int, sources: int = _SOURCES
) -> Floats:
    """Advance `state` in place. Returns (frames, fish, 3) positions at `times`, given in steps."""
    school = allocate(state, rules)
    frames = np.empty((len(times), state.shape[1], 3))
    frame, furthest, drift = 0, 0.0, np.inf
    for step in range(steps):
        if drift > _STALE * rules.r_e:
            sort_into_cells(school)
            drift = 0.0
        for stage in range(-1, 4):
            if threads > 1:
                _on_all_cores(school, rules, stage, furthest, drift, threads)
            else:
                _work(school, rules, stage, furthest, drift, 0, 1)
        while frame < len(times) and times[frame] <= step + 1:
            _record(school, (step + 1 - times[frame]) * rules.time_step / 6, frames[frame])
            frame += 1
        furthest = _largest(school.moved)
        drift += furthest
    for i in range(state.shape[1]):
        for row in range(ID + 1):
            state[row, int(school.state[ID, i])] = school.state[row, i]
    return frames


@parallel_subroutine
def _on_all_cores(
    school: School, rules: Rules, stage: int, furthest: float, drift: float, threads: int
) -> None:
    for part in prange(threads):
        signed = np.int64(part)
        _work(school, rules, stage, furthest, drift, signed, threads)  # type: ignore[arg-type]


@subroutine
def _work(
    school: School, rules: Rules, stage: int, furthest: float, drift: float, part: int, parts: int
) -> None:
    """One thread's share of a stage. Stage −1 decides who interacts during the step."""
    fish = len(school.moved)
    grains = -(-fish // _GRAIN)
    end = min(_GRAIN * (grains * (part + 1) // parts), fish)
    for first in range(_GRAIN * (grains * part // parts), end, CHUNK):
        last = min(first + CHUNK, end)
        if stage < 0:
            link(school, rules, furthest, drift, first, last)
        else:
            _stage(school, rules, stage, first, last)


@subroutine
def _stage(school: School, rules: Rules, stage: int, first: int, last: int) -> None:
    """One of the four classical Runge–Kutta stages, for one chunk."""
    state, count = school.state, last - first
    source = state if stage == 0 else school.trial[(stage - 1) % 2]
    rates = _rates(school, rules, source, first, last)
    weight = 1.0 if stage == 0 or stage == 3 else 2.0
    ahead = rules.time_step * (0.5 if stage < 2 else 1.0)
    for row in range(6):
        now, total, rate = state[row, first:last], school.total[row, first:last], rates[row]
        trial = school.trial[stage % 2, row, first:last]
        if stage == 3:
            for i in range(count):
                total[i] += rate[i]
                now[i] += total[i] * (rules.time_step / 6)
        else:
            for i in range(count):
                total[i] = weight * rate[i] + (total[i] if stage else 0.0)
                trial[i] = now[i] + ahead * rate[i]
    if stage == 3:
        total, moved = school.total, school.moved[first:last]
        x, y, z = total[0, first:last], total[1, first:last], total[2, first:last]
        for i in range(count):
            moved[i] = math.sqrt(x[i] ** 2 + y[i] ** 2 + z[i] ** 2) * (rules.time_step / 6)


@inlined
def _rates(school: School, rules: Rules, source: Floats, first: int, last: int) -> Floats:
    """The equation of motion (Ito and Uchida, eq. 1): velocity and acceleration, (6, chunk).

    Everything is first copied into rows of one fixed length, so that the sums vectorise.
    """
    count, side, per_side = last - first, rules.side, inverse_side(rules.side)
    rows = np.empty((15, CHUNK))  # own position, velocity, force; a neighbour's position, velocity
    for row in range(6):
        values = source[row, first:last]
        for i in range(count):
            rows[row, i], rows[6 + row, i] = values[i], 0.0
    for slot in range(rules.n_u):
        linked = school.linked[slot, first:last]
        for row in range(6):
            for i in range(count):
                rows[9 + row, i] = source[row, linked[i]]
        for i in range(count):
            dx = nearest_image(rows[0, i] - rows[9, i], side, per_side)
            dy = nearest_image(rows[1, i] - rows[10, i], side, per_side)
            dz = nearest_image(rows[2, i] - rows[11, i], side, per_side)
            squared = dx * dx + dy * dy + dz * dz
            inverse = 1.0 / math.sqrt(squared + TINY)
            contact = max(1.0, rules.r_b * inverse) if squared > 0.0 else 0.0
            align, repel = contact * rules.orientation, contact * rules.repulsion
            push = repel * rules.v_r * inverse
            rows[6, i] += align * rows[12, i] + push * dx - (align + repel) * rows[3, i]
            rows[7, i] += align * rows[13, i] + push * dy - (align + repel) * rows[4, i]
            rows[8, i] += align * rows[14, i] + push * dz - (align + repel) * rows[5, i]
    v0, strength = school.state[V0, first:last], school.pull[3, first:last]
    for i in range(count):
        speed = math.sqrt(rows[3, i] ** 2 + rows[4, i] ** 2 + rows[5, i] ** 2 + TINY)
        rows[9, i] = v0[i] / speed - 1.0 - strength[i]
    share, per_time = school.share[first:last], 1.0 / rules.tau0
    for axis in range(3):
        pull, velocity, force = school.pull[axis, first:last], rows[3 + axis], rows[6 + axis]
        for i in range(count):
            force[i] = (rows[9, i] * velocity[i] + share[i] * force[i] + pull[i]) * per_time
    return rows[3:9]


@subroutine
def _record(school: School, back: float, frame: Floats) -> None:
    for i in range(len(frame)):
        for axis in range(3):
            position = school.state[axis, i] - back * school.total[axis, i]
            frame[int(school.state[ID, i]), axis] = position


@inlined
def _largest(values: Floats) -> float:
    # Floats that are not negative sort as their bits do, and only the integer maximum vectorises.
    bits, top = values.view(np.int64), 0
    for i in range(len(bits)):
        top = max(top, bits[i])
    return np.int64(top).view(np.float64)
