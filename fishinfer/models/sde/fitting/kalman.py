"""The linear algebra of an extended Kalman filter that carries its own derivatives.

The last axis of every array runs over stretches of track, so that each loop vectorises.

    mean          (state, stretches)
    covariance    (1 + noise parameters, state, state, stretches): the covariance itself, then
                  one for each noise parameter raised by `DELTA`
    sensitivity   (unknowns, state, stretches): the derivatives of the mean

The derivatives hold the point of linearisation still. The score is then not the exact gradient,
but each of its terms is a prediction error times something known beforehand, which is what makes
the estimate consistent. It costs a few filters, however many unknowns there are.
"""

import numpy as np
from numba import njit
from numba.core.types import Array, boolean, float64, intp

from fishinfer.core.arrays import Flags, Floats, Integers

DELTA = 1e-7
OUTLIER = 16.0  # squared standard errors beyond which a prediction error counts for less
LOST = 600.0  # and beyond which the filter starts again

_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract", "reassoc"})


@_compiled
def _multiply(a: Floats, b: Floats, out: Floats, factor: float, diagonal: float) -> None:
    """out = factor · a b + diagonal · I, passing over the structural zeros of a."""
    n, _, width = a.shape
    for i in range(n):
        for j in range(n):
            first = diagonal if i == j else 0.0
            for s in range(width):
                out[i, j, s] = first
        for k in range(n):
            if _nonzero(a, i, k):
                for j in range(n):
                    for s in range(width):
                        out[i, j, s] += factor * a[i, k, s] * b[k, j, s]


@_compiled
def _nonzero(a: Floats, i: int, j: int) -> bool:
    for s in range(a.shape[2]):  # noqa: SIM110
        if a[i, j, s] != 0.0:
            return True
    return False


@_compiled
def _exponentiate(jacobian: Floats, step: float, half: Floats, whole: Floats) -> None:
    """The transition over half of the step and over all of it, by Taylor's series."""
    n, _, width = jacobian.shape
    for i in range(n):
        for j in range(n):
            for s in range(width):
                whole[i, j, s] = (i == j) + step / 8 * jacobian[i, j, s]
    _multiply(jacobian, whole, half, step / 6, 1.0)
    _multiply(jacobian, half, whole, step / 4, 1.0)
    _multiply(jacobian, whole, half, step / 2, 1.0)
    _multiply(half, half, whole, 1.0, 0.0)


@_compiled
def _spread(
    covariance: Floats, half: Floats, whole: Floats, power: Floats, noisy: Integers, work: Floats
) -> None:
    """Carry a covariance over the step, and add noise of `power` by Simpson's rule."""
    n, _, width = covariance.shape
    _multiply(whole, covariance, work, 1.0, 0.0)
    total = np.empty(width)
    for i in range(n):
        for j in range(i + 1):
            for s in range(width):
                total[s] = 0.0
            for k in range(n):
                for s in range(width):
                    total[s] += work[i, k, s] * whole[j, k, s]
            for q in range(len(noisy)):
                k = noisy[q]
                last = 1.0 if i == k and j == k else 0.0
                for s in range(width):
                    nodes = whole[i, k, s] * whole[j, k, s] + 4 * half[i, k, s] * half[j, k, s]
                    total[s] += power[q, s] * (nodes + last)
            for s in range(width):
                covariance[i, j, s] = total[s]
            for s in range(width):
                covariance[j, i, s] = total[s]


@_compiled
def predict(
    mean: Floats,
    covariance: Floats,
    sensitivity: Floats,
    change: Floats,
    jacobian: Floats,
    push: Floats,
    noise: Floats,
    forced: Integers,
    noisy: Integers,
    wanted: Integers,
    step: float,
) -> None:
    """Move the filter on by `step`. Only the unknowns in `wanted` get derivatives."""
    n, width = mean.shape
    half, whole, work = np.empty((n, n, width)), np.empty((n, n, width)), np.empty((n, n, width))
    shifted, integral = np.empty((n, n, width)), np.empty((n, n, width))
    other_half, other_whole = np.empty((n, n, width)), np.empty((n, n, width))
    power, moved = np.empty((len(noisy), width)), np.empty((n, width))
    rate, amplitude, value = noise[0], noise[1], noise[2]

    for c in range(-1, len(wanted)):
        variant = 0 if c < 0 else wanted[c] + 1
        if variant >= len(covariance):
            break
        delta, same = (0.0 if c < 0 else DELTA), c >= 0
        for q in range(len(noisy)):
            same = same and not _nonzero(rate, q, variant)
            for s in range(width):
                power[q, s] = (
                    step / 6 * (amplitude[q, 0, s] + delta * amplitude[q, variant, s]) ** 2
                )
        use_half, use_whole = (half, whole) if c < 0 or same else (other_half, other_whole)
        if not same:
            for i in range(n):
                for j in range(n):
                    for s in range(width):
                        shifted[i, j, s] = jacobian[i, j, s]
            for q in range(len(noisy)):
                for s in range(width):
                    shifted[noisy[q], noisy[q], s] -= delta * rate[q, variant, s]
            _exponentiate(shifted, step, use_half, use_whole)
        _spread(covariance[variant], use_half, use_whole, power, noisy, work)

    for i in range(n):
        for j in range(n):
            for s in range(width):
                integral[i, j, s] = step / 6 * ((i == j) + 4 * half[i, j, s] + whole[i, j, s])
                mean[i, s] += integral[i, j, s] * change[j, s]

    for p in wanted:
        for i in range(n):
            for s in range(width):
                moved[i, s] = 0.0
            for j in range(n):
                if _nonzero(whole, i, j):
                    for s in range(width):
                        moved[i, s] += whole[i, j, s] * sensitivity[p, j, s]
            for r in range(len(forced)):
                j = forced[r]
                for s in range(width):
                    moved[i, s] += integral[i, j, s] * push[r, p, s]
            for q in range(len(noisy) if p + 1 < len(covariance) else 0):
                j = noisy[q]
                for s in range(width):
                    moved[i, s] -= integral[i, j, s] * rate[q, p + 1, s] * value[q, 0, s]
        for i in range(n):
            for s in range(width):
                sensitivity[p, i, s] = moved[i, s]


@_compiled
def _mahalanobis(
    mean: Floats, covariance: Floats, measured: Floats, axes: Integers, variance: float, out: Floats
) -> None:
    """The squared Mahalanobis distance of each measurement from its prediction."""
    x, y, z = axes[0], axes[1], axes[-1]
    for s in range(mean.shape[1]):
        sx, ex = covariance[x, x, s] + variance, measured[0, s] - mean[x, s]
        yx = covariance[y, x, s] / sx
        sy, ey = (
            covariance[y, y, s] + variance - yx * yx * sx,
            measured[1, s] - mean[y, s] - yx * ex,
        )
        out[s] = ex * ex / sx + ey * ey / sy
        if len(axes) == 3:
            zx = covariance[z, x, s] / sx
            zy = (covariance[z, y, s] - zx * yx * sx) / sy
            sz = covariance[z, z, s] + variance - zx * zx * sx - zy * zy * sy
            out[s] += (measured[2, s] - mean[z, s] - zx * ex - zy * ey) ** 2 / sz
            sy = min(sy, sz)
        if min(sx, sy) < variance:
            out[s] = np.inf  # rounding has broken the covariance


@_compiled
def update(
    mean: Floats,
    covariance: Floats,
    sensitivity: Floats,
    measured: Floats,
    axes: Integers,
    wanted: Integers,
    tracking_noise: float,
    scored: Flags,
    lost: Flags,
    log_likelihood: Floats,
    rows: Floats,
    spread_rows: Floats,
    score: Floats,
) -> None:
    """Take in one frame, a coordinate at a time.

    Clears `scored` where nothing was measured, and sets `lost` where the track has escaped. For
    the scored stretches, fills `log_likelihood`, and
    the `rows` (wanted, axes, stretches) and `spread_rows` whose products sum to the Fisher
    information of the mean and of the variance; and adds to `score` (wanted, stretches).
    """
    n, width = mean.shape
    distance, taken, weight = np.empty(width), np.empty(width), np.empty(width)
    error, variance, scale = np.empty(width), np.empty(width), np.empty(width)
    slope, inverse = np.empty(width), np.empty(width)
    gain, column = np.empty((n, width)), np.empty((n, width))
    _mahalanobis(mean, covariance[0], measured, axes, tracking_noise**2, distance)
    for s in range(width):
        seen = not np.isnan(measured[0, s])
        lost[s] |= (seen and not distance[s] < LOST) or not 0 <= covariance[0, 0, 0, s] < 1e6
        scored[s] &= seen and not lost[s]
        weight[s] = OUTLIER / distance[s] if distance[s] > OUTLIER else 1.0
        taken[s] = 1.0 if seen and not lost[s] else 0.0
        cost = distance[s] if weight[s] == 1 else OUTLIER * (1 - np.log(weight[s]))
        log_likelihood[s] = -cost / 2 if scored[s] else np.nan
        weight[s] = np.sqrt(weight[s])

    for a in range(len(axes)):
        x = axes[a]
        for s in range(width):
            variance[s] = covariance[0, x, x, s] + tracking_noise**2
            error[s] = weight[s] * (measured[a, s] - mean[x, s]) if taken[s] else 0.0
            scale[s] = 1 / np.sqrt(variance[s]) if scored[s] else 0.0
            log_likelihood[s] -= np.log(2 * np.pi * variance[s]) / 2
        for i in range(n):
            for s in range(width):
                gain[i, s] = taken[s] * covariance[0, i, x, s] / variance[s]
                mean[i, s] += gain[i, s] * error[s]

        for c in range(len(wanted)):
            p = wanted[c]
            for s in range(width):
                slope[s] = sensitivity[p, x, s]
                rows[c, a, s] = slope[s] * scale[s] * weight[s] if scored[s] else 0.0
            for s in range(width):
                score[c, s] += rows[c, a, s] * error[s] * scale[s]
            for i in range(n):
                for s in range(width):
                    sensitivity[p, i, s] -= gain[i, s] * slope[s]

        for c in range(-1, len(wanted)):
            variant = 0 if c < 0 else wanted[c] + 1
            if variant >= len(covariance):
                break
            own, noise = covariance[variant], tracking_noise + (DELTA if variant == 1 else 0.0)
            for s in range(width):
                inverse[s] = taken[s] / (own[x, x, s] + noise**2)
            for i in range(n):
                for s in range(width):
                    column[i, s] = own[i, x, s]
            if c >= 0:
                for s in range(width):
                    growth = ((own[x, x, s] + noise**2) / variance[s] - 1) / DELTA
                    growth = growth if scored[s] else 0.0
                    spread_rows[c, a, s] = growth / np.sqrt(2.0)
                    score[c, s] += growth * ((error[s] * scale[s]) ** 2 - 1) / 2
                for i in range(n):
                    for s in range(width):
                        shift = (column[i, s] * inverse[s] - gain[i, s]) / DELTA
                        sensitivity[variant - 1, i, s] += shift * error[s]
            for i in range(n):
                for j in range(n):
                    for s in range(width):
                        own[i, j, s] -= column[i, s] * column[j, s] * inverse[s]


@_compiled
def restart(
    mean: Floats,
    covariance: Floats,
    sensitivity: Floats,
    lost: Flags,
    guess: Floats,
    spread: Floats,
) -> None:
    """Begin the `lost` stretches again from `guess`, with standard deviations `spread`."""
    n, width = mean.shape
    for i in range(n if lost.any() else 0):
        for s in range(width):
            mean[i, s] = guess[i, s] if lost[s] else mean[i, s]
        for p in range(len(sensitivity)):
            for s in range(width):
                sensitivity[p, i, s] = 0.0 if lost[s] else sensitivity[p, i, s]
        for variant in range(len(covariance)):
            for j in range(n):
                first = spread[i] ** 2 if i == j else 0.0
                for s in range(width):
                    covariance[variant, i, j, s] = (
                        first if lost[s] else covariance[variant, i, j, s]
                    )


@_compiled
def widen(covariance: Floats, second_order: Floats, factor: float) -> None:
    """Add the variance of the second-order term, whose mean is `second_order`."""
    for variant in range(len(covariance)):
        for i in range(len(second_order)):
            for j in range(len(second_order)):
                for s in range(second_order.shape[1]):
                    covariance[variant, i, j, s] += factor * second_order[i, s] * second_order[j, s]


def prepare() -> None:
    """Compile the two large kernels, for the arrays that the filter passes, or load them."""
    one, two, three, four = (Array(float64, count, "C") for count in range(1, 5))
    held, places, flags = (two, four, three), Array(intp, 1, "C"), Array(boolean, 1, "C")
    from_jax = [each.copy(readonly=True) for each in (two, three, three, four)]
    predict.compile((*held, *from_jax, places, places, places, float64))
    update.compile((*held, two, places, places, float64, flags, flags, one, three, three, two))
