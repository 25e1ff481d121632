"""Whom a fish attends to. Works on NumPy and JAX arrays alike."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from fishinfer.core.arrays import Array, namespace
from fishinfer.core.errors import FishinferError

_FEW = 12  # fish that are ranked by counting: a sort keeps XLA from compiling a loop whole
_COUNTED = ("nearest", "influential")
_MOST = 10**9


class Attention(NamedTuple):
    """How a fish weighs the members of its neighbourhood, as numbers that compiled code can take.

    `summed` is 1 or 0. `most` is how many of the most influential count, or None if all do.
    """

    blind_angle: Array
    summed: Array = 0.0
    most: Array | None = None


@dataclass(frozen=True)
class Neighbourhood:
    """All fish, the first Voronoi shell, the `k` nearest, or the `k` most influential.

    Places are horizontal. Fish inside a cone of full width `blind_angle` (radians) behind are not
    seen. The effects of the others are averaged, unless they are `summed`. Influence is the size of
    the effect that a fish would have alone, so a model's equations make that last choice.
    """

    kind: str = "all"
    k: int = 1
    blind_angle: float = 0.0
    summed: bool = False

    @property
    def attention(self) -> Attention:
        most = float(self.k) if self.kind == "influential" else None
        return Attention(self.blind_angle, float(self.summed), most)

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
        text = f"{self.kind}:{self.k}" if self.kind in _COUNTED else self.kind
        text += ",sum" * self.summed
        return f"{text},blind={self.blind_angle:.10g}" if self.blind_angle else text

    def describe(self, fish: int) -> str:
        """In words, for a group of this size: "their 2 nearest neighbours, except behind them"."""
        words = "their partner" if fish == 2 else "all the others"
        if self.kind == "voronoi" and fish > 3:
            words = "their Voronoi neighbours"
        elif self.kind in _COUNTED:
            rank = "nearest" if self.kind == "nearest" else "most influential"
            words = f"their {self.k} {rank} neighbours" if self.k > 1 else f"their {rank} neighbour"
        words += ", except behind them" * bool(self.blind_angle)
        return words + ", with the effects summed" * self.summed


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
    """Read `all`, `voronoi`, `nearest:K` or `influential:K`, then any of `,sum` and `,blind=A`."""
    rule, *extras = str(text).lower().replace(" ", "").split(",")
    kind, _, count = rule.partition(":")
    blind = [extra.removeprefix("blind=") for extra in extras if extra.startswith("blind=")]
    summed = "sum" in extras
    with suppress(ValueError):
        found = Neighbourhood(kind, int(count or 1), float("".join(blind) or 0), summed)
        known = kind in _COUNTED or (kind in ("all", "voronoi") and not count)
        known &= len(extras) == bool(blind) + summed
        if known and 1 <= found.k <= _MOST and 0 <= found.blind_angle < 2 * math.pi:
            return found
    raise FishinferError(
        f"Cannot use the neighbourhood {str(text)!r}. Write all, voronoi or nearest:K, and add "
        ",blind=A for a blind zone A radians wide. influential:K keeps the K with most effect, "
        "and ,sum adds up the effects."
    )
