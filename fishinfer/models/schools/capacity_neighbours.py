"""Who interacts during a step of the capacity model: the sets L and A.

Each fish has a short list of its nearest fish and a horizon, inside which no unlisted fish can be.
The horizon shrinks by as much as fish can have moved, and the list is made again once it no longer
proves who is nearest. Neighbours are therefore exact at every step.
"""

import math

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.schools.capacity_cells import runs_near
from fishinfer.models.schools.capacity_state import (
    CHUNK,
    HORIZON,
    LAMBDA,
    STEPS_LEFT,
    TINY,
    Rules,
    School,
    inverse_side,
    nearest_image,
)
from fishinfer.models.schools.compiling import inlined, subroutine

_REACH = 1.35  # in r_e: how far lists look
_FEW = 8  # a capacity up to which plain selection beats a partition


@subroutine
def link(
    school: School, rules: Rules, furthest: float, drift: float, first: int, last: int
) -> None:
    """Find the set L of each fish of a chunk, switch Λ, and sum the attraction where it is on."""
    state, count, n_u, within = school.state, last - first, rules.n_u, rules.r_e**2
    squares, inner, outer = _listed_distances(school, rules, first, last)
    horizon, moved = state[HORIZON, first:last], school.moved[first:last]
    runs = np.empty((2 * school.cells**2, 2), np.uint64)
    for i in range(count):
        horizon[i] -= moved[i] + furthest
        unproven = horizon[i] * abs(horizon[i]) <= min(inner[i], within)
        if unproven:
            horizon[i] = _list_again(school, rules, drift, first + i, squares[:, i], runs)
        if unproven or outer[i] < inner[i]:
            _nearest_first(squares[:, i], school.listed[:, first + i], n_u)
    links = np.zeros(CHUNK)
    for slot in range(n_u):
        listed, linked = school.listed[slot, first:last], school.linked[slot, first:last]
        for i in range(count):
            other, near = listed[i], squares[slot, i] <= within
            linked[i] = other if near else np.uint32(first + i)
            links[i] += 1.0 if near else 0.0
    share, steps_left = school.share[first:last], state[STEPS_LEFT, first:last]
    for i in range(count):
        share[i] = 1.0 / max(links[i], 1.0)
    for row in range(4):
        school.pull[row, first:last] = 0.0
    for i in range(count):
        if steps_left[i] > 0 or links[i] < n_u:
            steps_left[i] = (steps_left[i] if steps_left[i] > 0 else rules.burst_steps) - 1
            _attract(school, rules, drift, first + i, runs)


@inlined
def _listed_distances(
    school: School, rules: Rules, first: int, last: int
) -> tuple[Floats, Floats, Floats]:
    """Squared distances (slots, chunk); the largest of the first n_u; the least of the others."""
    state, count, side, per_side = school.state, last - first, rules.side, inverse_side(rules.side)
    squares, rows = np.empty((len(school.listed), CHUNK)), np.empty((8, CHUNK))
    for axis in range(3):
        own = state[axis, first:last]
        for i in range(count):
            rows[axis, i], rows[6, i], rows[7, i] = own[i], 0.0, np.inf
    for slot in range(len(squares)):
        listed = school.listed[slot, first:last]
        for axis in range(3):
            for i in range(count):
                rows[3 + axis, i] = state[axis, listed[i]]
        for i in range(count):
            dx = nearest_image(rows[0, i] - rows[3, i], side, per_side)
            dy = nearest_image(rows[1, i] - rows[4, i], side, per_side)
            dz = nearest_image(rows[2, i] - rows[5, i], side, per_side)
            squared = dx * dx + dy * dy + dz * dz if listed[i] != first + i else np.inf
            squares[slot, i] = squared
            rows[6, i] = max(rows[6, i], squared if slot < rules.n_u else 0.0)
            rows[7, i] = min(rows[7, i], np.inf if slot < rules.n_u else squared)
    return squares, rows[6], rows[7]


@inlined
def _list_again(
    school: School, rules: Rules, drift: float, i: int, squares: Floats, runs: Integers
) -> float:
    """Search the cells for the fish nearest to i. Returns its new horizon."""
    state, slots, side, per_side = school.state, len(squares), rules.side, inverse_side(rules.side)
    x, y, z, bound = state[0, i], state[1, i], state[2, i], 0.0
    for slot in range(slots):
        bound = max(bound, squares[slot])
    blind = rules.cos_view >= -1.0
    bound = min(np.inf if blind else bound * (1 + 1e-9), (_REACH * rules.r_e) ** 2)
    count = runs_near(school, x, y, z, math.sqrt(bound) + drift, 1, runs)
    room, found = np.uint64(1), np.uint64(0)
    for run in range(count):
        room += runs[run, 1] - runs[run, 0]
    near, index = np.empty(room), np.empty(room, np.uint32)
    for run in range(count):
        for j in range(runs[run, 0], runs[run, 1]):
            dx = nearest_image(state[0, j] - x, side, per_side)
            dy = nearest_image(state[1, j] - y, side, per_side)
            dz = nearest_image(state[2, j] - z, side, per_side)
            squared = dx * dx + dy * dy + dz * dz
            near[found], index[found] = squared, j  # kept only if `found` moves on: no branch
            found += np.uint64((squared < bound) & (j != np.uint64(i)))
    if blind:
        found = _keep_visible(school, rules, i, near, index, found)
    if rules.n_u > _FEW and found > slots:
        _partition(near[:found], index[:found], slots)
        bound, found = near[slots], np.uint64(slots)
    for end in range(np.int64(found) - 1, slots - 1, -1):
        worst, bound = end, near[end]
        for k in range(end):
            worst, bound = (k, near[k]) if near[k] > bound else (worst, bound)
        near[worst], index[worst] = near[end], index[end]
    for slot in range(slots):
        squares[slot] = near[slot] if slot < found else np.inf
        school.listed[slot, i] = index[slot] if slot < found else np.uint32(i)
    # A turn can bring any fish into view, so with a blind zone no list outlasts its step.
    return 0.0 if blind else math.sqrt(bound)


@subroutine
def _keep_visible(
    school: School, rules: Rules, i: int, near: Floats, index: Integers, found: np.uint64
) -> np.uint64:
    state, side, per_side, kept = school.state, rules.side, inverse_side(rules.side), np.uint64(0)
    speed = math.sqrt(state[3, i] ** 2 + state[4, i] ** 2 + state[5, i] ** 2 + TINY)
    for k in range(found):
        ahead = 0.0
        for axis in range(3):
            offset = nearest_image(state[axis, index[k]] - state[axis, i], side, per_side)
            ahead += offset * state[3 + axis, i]
        if ahead >= rules.cos_view * speed * math.sqrt(near[k]):
            near[kept], index[kept] = near[k], index[k]
            kept += np.uint64(1)
    return kept


@subroutine
def _partition(squares: Floats, listed: Integers, rank: int) -> None:
    """Put the fish of this rank in its place and the nearer ones before it (Hoare's selection)."""
    low, high = 0, len(squares) - 1
    while low < high:
        pivot, left, right = squares[rank], low, high
        while left <= right:
            while squares[left] < pivot:
                left += 1
            while pivot < squares[right]:
                right -= 1
            if left <= right:
                squares[left], squares[right] = squares[right], squares[left]
                listed[left], listed[right] = listed[right], listed[left]
                left, right = left + 1, right - 1
        low, high = (left if right < rank else low), (right if rank < left else high)


@inlined
def _nearest_first(squares: Floats, listed: Integers, n_u: int) -> None:
    if n_u > _FEW:
        _partition(squares, listed, n_u)
        return
    for slot in range(n_u):
        best, least = slot, squares[slot]
        for k in range(slot + 1, len(squares)):
            best, least = (k, squares[k]) if squares[k] < least else (best, least)
        squares[slot], squares[best] = least, squares[slot]
        listed[slot], listed[best] = listed[best], listed[slot]


@inlined
def _attract(school: School, rules: Rules, drift: float, i: int, runs: Integers) -> None:
    state, side, per_side = school.state, rules.side, inverse_side(rules.side)
    x, y, z, inner, outer = state[0, i], state[1, i], state[2, i], rules.r_e**2, rules.r_a**2
    members = sum_x = sum_y = sum_z = 0.0
    vx, vy, vz = state[3, i], state[4, i], state[5, i]
    edge = rules.cos_view * abs(rules.cos_view) * (vx * vx + vy * vy + vz * vz)
    for run in range(runs_near(school, x, y, z, rules.r_a + drift, 48, runs)):
        for j in range(runs[run, 0], runs[run, 1]):
            dx = nearest_image(state[0, j] - x, side, per_side)
            dy = nearest_image(state[1, j] - y, side, per_side)
            dz = nearest_image(state[2, j] - z, side, per_side)
            squared = dx * dx + dy * dy + dz * dz
            ahead = dx * vx + dy * vy + dz * vz
            seen = ahead * abs(ahead) >= edge * squared
            member = 1.0 if (squared > inner) & (squared <= outer) & seen else 0.0
            weight = member / math.sqrt(squared + TINY)
            members += member
            sum_x, sum_y, sum_z = sum_x + weight * dx, sum_y + weight * dy, sum_z + weight * dz
    if members:
        pull, scale = school.pull, state[LAMBDA, i] * rules.v_a / members
        pull[0, i], pull[1, i], pull[2, i] = scale * sum_x, scale * sum_y, scale * sum_z
        pull[3, i] = state[LAMBDA, i]
