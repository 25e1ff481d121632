"""Trigonometry by plain arithmetic, exact to about 1e-12.

XLA calls the C library for each float64 sine or arctangent, one number at a time, and that took
most of a simulation's time. These forms vectorise.
"""

import math

from fishinfer.core.arrays import Array, namespace

_TERMS = 9


def cos_and_sin(angle: Array) -> tuple[Array, Array]:
    """By Taylor's series for the half angle, which lies within a quarter turn of zero."""
    half = angle / 2 - math.pi * namespace(angle).round(angle / math.tau)
    square, cos, sin = half * half, 0.0, 0.0
    for k in reversed(range(_TERMS)):
        cos = cos * square + (-1) ** k / math.factorial(2 * k)
        sin = sin * square + (-1) ** k / math.factorial(2 * k + 1)
    sin = sin * half
    return 1 - 2 * sin * sin, 2 * sin * cos


def angle_of(cos: Array, sin: Array) -> Array:
    """The angle of a unit vector, by Gregory's series for an eighth of it."""
    xp = namespace(cos, sin)
    tangent = sin / (1 + xp.abs(cos))
    for _ in range(2):
        tangent = tangent / (1 + xp.sqrt(1 + tangent * tangent))
    total = 0.0
    for k in reversed(range(_TERMS)):
        total = total * tangent * tangent + (-1) ** k / (2 * k + 1)
    angle = 8 * tangent * total
    return xp.where(cos < 0, xp.where(sin < 0, -math.pi, math.pi) - angle, angle)
