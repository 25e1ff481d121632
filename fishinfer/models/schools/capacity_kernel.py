"""The capacity model, compiled: cell lists, neighbour choice and Runge–Kutta steps.

Fish are kept sorted by cell. Each has a short list of its nearest fish and a horizon, inside which
no unlisted fish can be. The horizon shrinks by as much as fish can have moved, and the list is made
again once it no longer proves who is nearest. Neighbours are therefore exact at every step.

The kernels share one file because numba renews its cache only when a kernel's own file changes.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import prange

from fishinfer.core.arrays import Floats, Integers
from fishinfer.models.schools.compiling import inlined, kernel, parallel_kernel

# Rows of the state, after position (0 to 2) and velocity (3 to 5).
STEPS_LEFT, V0, LAMBDA, ID = 6, 7, 8, 9
_HORIZON = 10
_CHUNK = 640  # fish handled together: rows this long stream well from memory
_GRAIN = 160  # threads share fish in whole vectors' worth, so that their number changes no sum
_SPARE = 8  # listed fish beyond the capacity
_REACH = 1.35  # in r_e: how far lists look
_STALE = 0.2  # in r_e: how far fish may move before they are sorted again
_TINY = 1e-24
_FEW = 8  # a capacity up to which plain selection beats a partition


class Rules(NamedTuple):
    """The paper's parameters, the gains on two terms, and the box, whose side is 0 if open.

    `cos_view` is the cosine of half the field of view, and under −1 if nothing is hidden.
    """

    n_u: int
    r_e: float
    r_b: float
    r_a: float
    v_r: float
    v_a: float
    tau0: float
    burst_steps: int
    time_step: float
    orientation: float
    repulsion: float
    side: float
    cos_view: float = -2.0


class _School(NamedTuple):
    state: Floats  # (rows, fish)
    listed: Integers  # (n_u + spare, fish), the n_u nearest first; a fish's own index pads
    linked: Integers  # (n_u, fish), the set L, padded likewise
    share: Floats  # (fish,), 1/|L|
    pull: Floats  # (4, fish), Λ v_a mean r̂ and then Λ
    trial: Floats  # (2, 6, fish), the stages' states in turn
    total: Floats  # (6, fish), the weighted sum of the stages' rates
    moved: Floats  # (fish,), in the last step
    starts: Integers  # (cells³ + 1,), each cell's first fish
    cells: int
    per_length: float  # cells per unit of length


@kernel
def swim(state: Floats, rules: Rules, steps: int, times: Floats, threads: int) -> Floats:
    """Advance `state` in place. Returns (frames, fish, 3) positions at `times`, given in steps."""
    school = _gathered(state, rules)
    frames = np.empty((len(times), state.shape[1], 3))
    frame, furthest, drift = 0, 0.0, np.inf
    for step in range(steps):
        if drift > _STALE * rules.r_e:
            _sort_into_cells(school)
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


@parallel_kernel
def _on_all_cores(
    school: _School, rules: Rules, stage: int, furthest: float, drift: float, threads: int
) -> None:
    for part in prange(threads):
        signed = np.int64(part)
        _work(school, rules, stage, furthest, drift, signed, threads)  # type: ignore[arg-type]


@kernel
def _work(
    school: _School, rules: Rules, stage: int, furthest: float, drift: float, part: int, parts: int
) -> None:
    """One thread's share of a stage. Stage −1 decides who interacts during the step."""
    fish = len(school.moved)
    grains = -(-fish // _GRAIN)
    end = min(_GRAIN * (grains * (part + 1) // parts), fish)
    for first in range(_GRAIN * (grains * part // parts), end, _CHUNK):
        last = min(first + _CHUNK, end)
        if stage < 0:
            _link(school, rules, furthest, drift, first, last)
        else:
            _stage(school, rules, stage, first, last)


@kernel
def _stage(school: _School, rules: Rules, stage: int, first: int, last: int) -> None:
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
def _rates(school: _School, rules: Rules, source: Floats, first: int, last: int) -> Floats:
    """The equation of motion (Ito and Uchida, eq. 1): velocity and acceleration, (6, chunk).

    Everything is first copied into rows of one fixed length, so that the sums vectorise.
    """
    count, side, per_side = last - first, rules.side, _per_side(rules.side)
    rows = np.empty((15, _CHUNK))  # own position, velocity, force; a neighbour's position, velocity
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
            dx = _nearest_image(rows[0, i] - rows[9, i], side, per_side)
            dy = _nearest_image(rows[1, i] - rows[10, i], side, per_side)
            dz = _nearest_image(rows[2, i] - rows[11, i], side, per_side)
            squared = dx * dx + dy * dy + dz * dz
            inverse = 1.0 / math.sqrt(squared + _TINY)
            contact = max(1.0, rules.r_b * inverse) if squared > 0.0 else 0.0
            align, repel = contact * rules.orientation, contact * rules.repulsion
            push = repel * rules.v_r * inverse
            rows[6, i] += align * rows[12, i] + push * dx - (align + repel) * rows[3, i]
            rows[7, i] += align * rows[13, i] + push * dy - (align + repel) * rows[4, i]
            rows[8, i] += align * rows[14, i] + push * dz - (align + repel) * rows[5, i]
    v0, strength = school.state[V0, first:last], school.pull[3, first:last]
    for i in range(count):
        speed = math.sqrt(rows[3, i] ** 2 + rows[4, i] ** 2 + rows[5, i] ** 2 + _TINY)
        rows[9, i] = v0[i] / speed - 1.0 - strength[i]
    share, per_time = school.share[first:last], 1.0 / rules.tau0
    for axis in range(3):
        pull, velocity, force = school.pull[axis, first:last], rows[3 + axis], rows[6 + axis]
        for i in range(count):
            force[i] = (rows[9, i] * velocity[i] + share[i] * force[i] + pull[i]) * per_time
    return rows[3:9]


@kernel
def _link(
    school: _School, rules: Rules, furthest: float, drift: float, first: int, last: int
) -> None:
    """Find the set L of each fish of a chunk, switch Λ, and sum the attraction where it is on."""
    state, count, n_u, within = school.state, last - first, rules.n_u, rules.r_e**2
    squares, inner, outer = _listed_distances(school, rules, first, last)
    horizon, moved = state[_HORIZON, first:last], school.moved[first:last]
    runs = np.empty((2 * school.cells**2, 2), np.uint64)
    for i in range(count):
        horizon[i] -= moved[i] + furthest
        unproven = horizon[i] * abs(horizon[i]) <= min(inner[i], within)
        if unproven:
            horizon[i] = _list_again(school, rules, drift, first + i, squares[:, i], runs)
        if unproven or outer[i] < inner[i]:
            _nearest_first(squares[:, i], school.listed[:, first + i], n_u)
    links = np.zeros(_CHUNK)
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
    school: _School, rules: Rules, first: int, last: int
) -> tuple[Floats, Floats, Floats]:
    """Squared distances (slots, chunk); the largest of the first n_u; the least of the others."""
    state, count, side, per_side = school.state, last - first, rules.side, _per_side(rules.side)
    squares, rows = np.empty((len(school.listed), _CHUNK)), np.empty((8, _CHUNK))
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
            dx = _nearest_image(rows[0, i] - rows[3, i], side, per_side)
            dy = _nearest_image(rows[1, i] - rows[4, i], side, per_side)
            dz = _nearest_image(rows[2, i] - rows[5, i], side, per_side)
            squared = dx * dx + dy * dy + dz * dz if listed[i] != first + i else np.inf
            squares[slot, i] = squared
            rows[6, i] = max(rows[6, i], squared if slot < rules.n_u else 0.0)
            rows[7, i] = min(rows[7, i], np.inf if slot < rules.n_u else squared)
    return squares, rows[6], rows[7]


@inlined
def _list_again(
    school: _School, rules: Rules, drift: float, i: int, squares: Floats, runs: Integers
) -> float:
    """Search the cells for the fish nearest to i. Returns its new horizon."""
    state, slots, side, per_side = school.state, len(squares), rules.side, _per_side(rules.side)
    x, y, z, bound = state[0, i], state[1, i], state[2, i], 0.0
    for slot in range(slots):
        bound = max(bound, squares[slot])
    blind = rules.cos_view >= -1.0
    bound = min(np.inf if blind else bound * (1 + 1e-9), (_REACH * rules.r_e) ** 2)
    count = _runs_near(school, x, y, z, math.sqrt(bound) + drift, 1, runs)
    room, found = np.uint64(1), np.uint64(0)
    for run in range(count):
        room += runs[run, 1] - runs[run, 0]
    near, index = np.empty(room), np.empty(room, np.uint32)
    for run in range(count):
        for j in range(runs[run, 0], runs[run, 1]):
            dx = _nearest_image(state[0, j] - x, side, per_side)
            dy = _nearest_image(state[1, j] - y, side, per_side)
            dz = _nearest_image(state[2, j] - z, side, per_side)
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


@kernel
def _keep_visible(
    school: _School, rules: Rules, i: int, near: Floats, index: Integers, found: np.uint64
) -> np.uint64:
    state, side, per_side, kept = school.state, rules.side, _per_side(rules.side), np.uint64(0)
    speed = math.sqrt(state[3, i] ** 2 + state[4, i] ** 2 + state[5, i] ** 2 + _TINY)
    for k in range(found):
        ahead = 0.0
        for axis in range(3):
            offset = _nearest_image(state[axis, index[k]] - state[axis, i], side, per_side)
            ahead += offset * state[3 + axis, i]
        if ahead >= rules.cos_view * speed * math.sqrt(near[k]):
            near[kept], index[kept] = near[k], index[k]
            kept += np.uint64(1)
    return kept


@kernel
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
def _attract(school: _School, rules: Rules, drift: float, i: int, runs: Integers) -> None:
    state, side, per_side = school.state, rules.side, _per_side(rules.side)
    x, y, z, inner, outer = state[0, i], state[1, i], state[2, i], rules.r_e**2, rules.r_a**2
    members = sum_x = sum_y = sum_z = 0.0
    vx, vy, vz = state[3, i], state[4, i], state[5, i]
    edge = rules.cos_view * abs(rules.cos_view) * (vx * vx + vy * vy + vz * vz)
    for run in range(_runs_near(school, x, y, z, rules.r_a + drift, 48, runs)):
        for j in range(runs[run, 0], runs[run, 1]):
            dx = _nearest_image(state[0, j] - x, side, per_side)
            dy = _nearest_image(state[1, j] - y, side, per_side)
            dz = _nearest_image(state[2, j] - z, side, per_side)
            squared = dx * dx + dy * dy + dz * dz
            ahead = dx * vx + dy * vy + dz * vz
            seen = ahead * abs(ahead) >= edge * squared
            member = 1.0 if (squared > inner) & (squared <= outer) & seen else 0.0
            weight = member / math.sqrt(squared + _TINY)
            members += member
            sum_x, sum_y, sum_z = sum_x + weight * dx, sum_y + weight * dy, sum_z + weight * dz
    if members:
        pull, scale = school.pull, state[LAMBDA, i] * rules.v_a / members
        pull[0, i], pull[1, i], pull[2, i] = scale * sum_x, scale * sum_y, scale * sum_z
        pull[3, i] = state[LAMBDA, i]


@inlined
def _runs_near(
    school: _School, x: float, y: float, z: float, radius: float, gap: int, runs: Integers
) -> int:
    """Fill `runs` with rising ranges of fish that cover a ball, joining those under `gap` apart."""
    cells, starts, count, end = school.cells, school.starts, 0, -gap
    x_low, x_wrapped, x_span = _span(x, radius, school.per_length, cells)
    y_low, y_wrapped, y_span = _span(y, radius, school.per_length, cells)
    z_low, z_wrapped, z_span = _span(z, radius, school.per_length, cells)
    for a in range(z_span):
        layer = a if a < z_wrapped else z_low + a - z_wrapped
        for b in range(y_span):
            row = cells * (cells * layer + (b if b < y_wrapped else y_low + b - y_wrapped))
            for piece in range(0 if x_wrapped else 1, 2):
                low, high = (x_low, x_low + x_span - x_wrapped) if piece else (0, x_wrapped)
                start, stop = starts[row + low], starts[row + high]
                if stop > start:
                    if start - end >= gap:
                        runs[count, 0] = start
                        count += 1
                    runs[count - 1, 1] = end = stop
    return count


@inlined
def _span(centre: float, radius: float, per_length: float, cells: int) -> tuple[int, int, int]:
    """Along one axis: the first cell, how many lie past the grid's edge, and how many in all."""
    low = math.floor((centre - radius) * per_length)
    span = min(max(math.floor((centre + radius) * per_length) - low + 1, 0), cells)
    low %= cells
    return low, max(low + span - cells, 0), span


@kernel
def _gathered(state: Floats, rules: Rules) -> _School:
    """Working space. The grid repeats through space, so its size follows the school's alone."""
    fish, width = state.shape[1], rules.r_e
    cells = max(int((6 * fish) ** (1 / 3)), 2)
    period = cells * width
    if rules.side:
        period = rules.side / math.ceil(rules.side / period)
        cells = max(int(period / width), 1)
    own = np.zeros((_HORIZON + 1, fish))
    listed = np.empty((rules.n_u + _SPARE, fish), np.uint32)
    for i in range(fish):
        for row in range(ID + 1):
            own[row, i] = state[row, i]
        listed[:, i] = i
    return _School(
        own,
        listed,
        np.empty((rules.n_u, fish), np.uint32),
        np.empty(fish),
        np.empty((4, fish)),
        np.empty((2, 6, fish)),
        np.empty((6, fish)),
        np.zeros(fish),
        np.empty(cells**3 + 1, np.int32),
        cells,
        cells / period,
    )


@kernel
def _sort_into_cells(school: _School) -> None:
    state, starts, listed, cells = school.state, school.starts, school.listed, school.cells
    fish = state.shape[1]
    cell, place = np.zeros(fish, np.int64), np.empty(fish, np.uint32)
    starts[:] = 0
    for i in range(fish):
        for axis in (2, 1, 0):
            cell[i] = cell[i] * cells + math.floor(state[axis, i] * school.per_length) % cells
        starts[cell[i]] += 1
    for c in range(1, len(starts)):
        starts[c] += starts[c - 1]
    for i in range(fish - 1, -1, -1):
        starts[cell[i]] -= 1
        place[i] = starts[cell[i]]
    for row in range(len(state) + 1):
        values = state[row] if row < len(state) else school.moved
        old = values.copy()
        for i in range(fish):
            values[place[i]] = old[i]
    for slot in range(len(listed)):
        others = listed[slot].copy()
        for i in range(fish):
            listed[slot, place[i]] = place[others[i]]


@kernel
def _record(school: _School, back: float, frame: Floats) -> None:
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


@inlined
def _nearest_image(offset: float, side: float, per_side: float) -> float:
    return offset - side * np.rint(offset * per_side)


@inlined
def _per_side(side: float) -> float:
    return 1.0 / side if side else 0.0
