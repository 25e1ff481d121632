"""Whom a fish attends to. Works on NumPy and JAX arrays alike."""

import math
from dataclasses import dataclass

from fishinfer.core.arrays import Array, namespace
from fishinfer.core.errors import FishinferError

_FEW = 12  # fish that are ranked by counting: a sort keeps XLA from compiling a loop whole


@dataclass(frozen=True)
class Neighbourhood:
    """All fish, the `k` nearest, or the first Voronoi shell, in the horizontal plane.

    Of those, fish inside a cone of full width `blind_angle` (radians) behind are not seen.
    """

    kind: str = "all"
    k: int = 1
    blind_angle: float = 0.0

    def members(self, x: Array, y: Array) -> Array:
        """(focal, other, ...) flags from positions (fish, ...), before the blind zone applies."""
        xp = namespace(x)
        fish = x.shape[0]
        others = ~xp.eye(fish, dtype=bool).reshape((fish, fish) + (1,) * (x.ndim - 1))
        dx, dy = x[None] - x[:, None], y[None] - y[:, None]
        if self.kind == "nearest" and fish > self.k + 1:
            squared = xp.where(others, dx * dx + dy * dy, xp.inf)
            if fish <= _FEW:
                return (squared[:, None] < squared[:, :, None]).sum(axis=2) < self.k
            return squared <= xp.sort(squared, axis=1)[:, self.k - 1 : self.k]
        if self.kind == "voronoi" and fish > 3:
            return others & _share_an_empty_circle(dx, dy)
        return xp.broadcast_to(others, dx.shape)

    def __str__(self) -> str:
        """The text that `parse_neighbourhood` reads back."""
        text = f"nearest:{self.k}" if self.kind == "nearest" else self.kind
        return f"{text},blind={self.blind_angle:.10g}" if self.blind_angle else text


def _share_an_empty_circle(dx: Array, dy: Array) -> Array:
    """Delaunay's criterion, with no branches so that it compiles.

    Circles through fish i and j have their centres on one line. Every third fish bounds the centre
    from one side, and i and j are Voronoi neighbours if some centre is left.
    """
    xp = namespace(dx)
    jx, jy, kx, ky = dx[:, :, None], dy[:, :, None], dx[:, None], dy[:, None]
    side = jx * ky - jy * kx
    power = kx * (kx - jx) + ky * (ky - jy)
    in_line = xp.abs(side) < 1e-9
    bound = power / xp.where(in_line, 1.0, side)
    upper = xp.where(in_line, xp.where(power < -1e-9, -xp.inf, xp.inf), bound)
    upper = xp.where(in_line | (side > 0), upper, xp.inf)
    lower = xp.where(~in_line & (side < 0), bound, -xp.inf)
    return lower.max(axis=2) < upper.min(axis=2)


def parse_neighbourhood(text: str | Neighbourhood) -> Neighbourhood:
    """Read `all`, `voronoi` or `nearest:K`, each with an optional `,blind=RADIANS`."""
    rule, _, blind = str(text).lower().replace(" ", "").partition(",blind=")
    kind, _, count = rule.partition(":")
    try:
        found = Neighbourhood(kind, int(count or 1), float(blind or 0))
        known = kind == "nearest" or (kind in ("all", "voronoi") and not count)
        if known and found.k >= 1 and 0 <= found.blind_angle < 2 * math.pi:
            return found
    except ValueError:
        pass
    raise FishinferError(
        f"Cannot use the neighbourhood {str(text)!r}. Write all, voronoi or nearest:K, and add "
        ",blind=A for a blind zone A radians wide."
    )
