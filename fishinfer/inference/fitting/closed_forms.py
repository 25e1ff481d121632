"""The closed forms of Escobedo et al. (2025), fitted to the tables of a separable fit.

Where a table lacks a feature of its form, the constant for that feature runs off and means nothing.
A simpler form is then given in its place.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fishinfer.core.arrays import Array, Floats
from fishinfer.models.fit import Fit

POOR = 0.15  # misfit, as a share of the function's size, above which a form is no summary of it
_WORTHWHILE = 0.7  # the repulsion is kept if it cuts the misfit to this share, and by _NEGLIGIBLE
_NEGLIGIBLE = 0.005
_COLUMNS = ("C1", "C2", "C3", "C4", "d_c", "floor")
_FEWEST = 8  # visited entries of a table
_LENGTH = (1e-3, 1e3)  # limits of a length, in units of the mean distance
_FARTHEST = 5.0  # times the visited range, or the table's size: a constant beyond it has run off
_SHORTEST = 0.02  # times the visited range
_STEEPEST = 10.0  # power


def wall(r: Floats, c1: float, c2: float, c3: float, c4: float) -> Floats:
    return c1 * np.exp(-r / c2 - (r / c3) ** 2) - c4


def social(
    d: Floats, c1: float, c2: float, c3: float, c4: float, d_c: float = 0, floor: float = -math.inf
) -> Floats:
    """With `d_c`, the short-range repulsion is added, down to `floor`."""
    repulsion = np.maximum((d_c / np.maximum(d, 1e-9)) ** 2 - 1, 0) * d_c
    return np.maximum(((d - c3) * (1 + (d / c2) ** 2) ** -c4 - repulsion) / c1, floor)


def vertical(d: Floats, c1: float, c2: float, c3: float) -> Floats:
    return c1 / (1 + (d / c2) ** c3)


@dataclass(frozen=True)
class ClosedForm:
    """A form with its coefficients, rounded as they are printed.

    Attributes:
        coefficients: those of the published form; empty if a simpler one stands in for it.
        misfit: the root-mean-square gap to the table, over the distances that the fish visited,
            as a share of the table's own root mean square.
        within: the share of the fish's time at which the form is inside the table's 95% band.
    """

    equation: str
    coefficients: tuple[float, ...]
    misfit: float
    within: float

    def __str__(self) -> str:
        return self.equation


def _published_text(
    form: Callable[..., Floats], c1: float, c2: float, c3: float, *rest: float
) -> str:
    if form is wall:
        return f"{c1:g} · exp(−r/{c2:g} − (r/{c3:g})²) {_less(rest[0])}"
    if form is vertical:
        return f"{c1:g} / [1 + (d/{c2:g})^{c3:g}]"
    sign, c1 = "−" * (c1 < 0), abs(c1)
    text = f"{sign}(d {_less(c3)})/{c1:g} · [1 + (d/{c2:g})²]^(−{rest[0]:g})"
    if rest[1:]:
        d_c, floor = rest[1:]
        text += f", less [({d_c:g}/d)² − 1] · {d_c:g}/{c1:g} for d < {d_c:g}"
        text += f", and at least {floor:g}"
    return text


def with_closed_forms(fit: Fit) -> Fit:
    """`fit` with its `equations` and the table `closed_forms`, if it is of the separable family."""
    if fit.model.family != "separable":
        return fit
    doubted = {test.term for test in fit.terms if not test.detected}
    lines, rows = [], []
    for name, table in fit.functions.groupby("function", sort=False):
        if name not in _FITTERS:
            continue
        if (found := closed_form(str(name), table)) is None:
            lines.append(f"{name}: no closed form, because too little of it was measured.")
            continue
        lines += [str(found), f"    {_verdict(found, name in doubted)}"]
        coefficients = dict(zip(_COLUMNS, found.coefficients, strict=False))
        rows.append(
            {"function": name, "misfit": found.misfit, **coefficients, "equation": found.equation}
        )
    if not rows:
        return replace(fit, equations=tuple(lines))
    heading = "Closed forms of the tables, with distances in cm. The model keeps the tables."
    forms = pd.DataFrame(rows, columns=["function", "misfit", *_COLUMNS, "equation"])
    tables = {**fit.tables, "closed_forms": forms}
    return replace(fit, equations=(heading, *lines), tables=tables)


def closed_form(function: str, table: pd.DataFrame) -> ClosedForm | None:
    """The best form for one function's rows of `functions.csv`, weighted by their density."""
    visited = table[(table["density"] > 0) & np.isfinite(table["value"])]
    x, value, density = visited[["x", "value", "density"]].to_numpy(float).T
    if len(x) < _FEWEST or not value.any():
        return None
    share = density / density.sum()
    target = _Target(x, value, share)
    form, coefficients = _FITTERS[function](target)
    rounded, letter = tuple(map(_rounded, coefficients)), "r" if form is wall else "d"
    if _ran_off(target, form, rounded):
        simpler = _simpler_forms(target, letter)  # the simplest first, so that it wins a near tie
        forms = [
            (target.misfit(c) + k * _NEGLIGIBLE, text, c) for k, (text, c) in enumerate(simpler)
        ]
        rounded, (_, text, curve) = (), min(forms, key=lambda each: each[0])
    else:
        text, curve = _published_text(form, *rounded), form(x, *rounded)
    inside = (visited["lower"] <= curve) & (curve <= visited["upper"])
    equation = f"{function}({letter}) = {text.replace('-', '−')}"
    return ClosedForm(equation, rounded, target.misfit(curve), float(share @ inside))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")


def _ran_off(target: _Target, form: Callable[..., Floats], coefficients: Sequence[float]) -> bool:
    _, c2, c3, *rest = coefficients
    if form is wall:
        cancels = abs(rest[0]) > _FARTHEST * abs(target.value).max()
        return cancels or not (target.measures(c2) and target.measures(c3))
    power = c3 if form is vertical else rest[0]
    distant_zero = form is social and abs(c3) > _FARTHEST * target.x[-1]
    return distant_zero or not (target.measures(c2) and 1 / _STEEPEST < power < _STEEPEST)


def _simpler_forms(target: _Target, letter: str) -> Iterator[tuple[str, Floats]]:
    """The text and the values of each limit of the published forms that has sound constants."""
    x, one = target.x, np.ones_like(target.x)

    def fitted(columns: Sequence[Floats]) -> tuple[list[float], Floats]:
        weights = [_rounded(weight) for weight in target.combination(columns)[0]]
        return weights, np.dot(weights, columns)

    (a, b), curve = fitted([x, -one])
    yield f"{a:g} · {letter} {_less(b)}", curve
    shapes: dict[str, Callable[[float], list[Floats]]] = {
        "{a:g} · exp(−{x}/{length:g}) {b}": lambda length: [np.exp(-x / length), -one],
        "{a:g} · exp(−({x}/{length:g})²) {b}": lambda length: [np.exp(-((x / length) ** 2)), -one],
        "({a:g} · {x} {b}) · exp(−({x}/{length:g})²)": lambda length: [
            each * np.exp(-((x / length) ** 2)) for each in (x, -one)
        ],
    }
    for text, columns in shapes.items():
        (length,) = target.search(
            lambda p, of=columns: target.combination(of(p))[1], target.lengths
        )
        if target.measures(length := _rounded(length)):
            (a, b), curve = fitted(columns(length))
            yield text.format(a=a, b=_less(b), x=letter, length=length), curve


def _verdict(found: ClosedForm, doubted: bool) -> str:
    gap = f"{found.misfit:.1%} from the table (root mean square, where the fish swam)"
    if doubted:
        return f"This term was not detected, so the form describes noise: {gap}."
    if found.misfit > POOR:
        return f"A POOR fit: {gap}. Use the table in functions.csv."
    return f"{gap}, and inside its 95% band for {found.within:.0%} of the time."


def _less(value: float) -> str:
    return f"{'−' if value >= 0 else '+'} {abs(value):g}"


@dataclass(frozen=True, eq=False)
class _Target:
    x: Floats
    value: Floats
    share: Floats

    @property
    def length(self) -> float:
        return float(self.share @ self.x)

    def measures(self, length: float) -> bool:
        """Whether a function can be seen to change over such a length."""
        return bool(_SHORTEST < length / self.x[-1] < _FARTHEST)

    def errors(self, curve: Floats) -> Floats:
        return (curve - self.value) * np.sqrt(self.share / (self.share @ self.value**2))

    def misfit(self, curve: Floats) -> float:
        return float(np.linalg.norm(self.errors(curve)))

    def combination(self, columns: Sequence[Floats]) -> tuple[Floats, Floats]:
        """The weights of the best sum of `columns`, and that sum."""
        design, root = np.stack(columns, axis=1), np.sqrt(self.share)
        weights: Array = np.linalg.lstsq(design * root[:, None], self.value * root)[0]
        return weights, design @ weights

    def search(
        self, curve: Callable[..., Floats], *ranges: tuple[Array, tuple[float, float]]
    ) -> Floats:
        """The best arguments of `curve`, from the best few of a grid. A range is (grid, limits)."""
        grid = sorted(
            product(*(tried for tried, _ in ranges)), key=lambda p: self.misfit(curve(*p))
        )
        limits = np.array([limits for _, limits in ranges]).T
        ends = [
            least_squares(
                lambda p: self.errors(curve(*p)), start, bounds=limits, x_scale="jac", max_nfev=80
            )
            for start in grid[:3]
        ]
        return min(ends, key=lambda end: end.cost).x

    @property
    def lengths(self) -> tuple[Floats, tuple[float, float]]:
        return self.length * 2.0 ** np.arange(-2, 4), (
            self.length * _LENGTH[0],
            self.length * _LENGTH[1],
        )


_Found = tuple[Callable[..., Floats], Sequence[float]]


# Each form is linear in some of its coefficients, so only the others are searched for.
def _fit_wall(target: _Target) -> _Found:
    def best(c2: float, c3: float) -> tuple[Floats, Floats]:
        return target.combination([wall(target.x, 1, c2, c3, 0), -np.ones_like(target.x)])

    c2, c3 = target.search(lambda *p: best(*p)[1], target.lengths, target.lengths)
    c1, c4 = best(c2, c3)[0]
    return wall, (c1, c2, c3, c4)


def _fit_vertical(target: _Target) -> _Found:
    def best(c2: float, c3: float) -> tuple[Floats, Floats]:
        return target.combination([vertical(target.x, 1, c2, c3)])

    c2, c3 = target.search(lambda *p: best(*p)[1], target.lengths, ((1, 2, 4, 8), (0.1, 20)))
    return vertical, (best(c2, c3)[0][0], c2, c3)


_POWERS = ((0.25, 0.5, 1, 2, 4), (0, 20))


def _fit_social(target: _Target) -> _Found:
    def best(c2: float, c4: float) -> tuple[Floats, Floats]:
        fading = social(target.x, 1, c2, 0, c4) - social(target.x, 1, c2, 1, c4)
        return target.combination([target.x * fading, -fading])

    c2, c4 = target.search(lambda *p: best(*p)[1], target.lengths, _POWERS)
    slope, offset = best(c2, c4)[0]
    return social, (1 / slope, c2, offset / slope, c4)


def _fit_attraction(target: _Target) -> _Found:
    """The social form, with the short-range repulsion where the table shows one."""
    plain = _fit_social(target)[1]
    repelled = target.x[target.value < 0]
    if target.value[0] >= 0 or len(repelled) == len(target.x):
        return social, plain
    reach = float(target.x[np.argmax(target.value >= 0)])
    far = target.x >= reach
    outer = _Target(target.x[far], target.value[far], target.share[far] / target.share[far].sum())
    c1, c2, c3, c4 = _fit_social(outer)[1] if far.sum() >= _FEWEST else plain
    if c1 <= 0:
        return social, plain
    found = target.search(
        lambda *p: social(target.x, *p),
        ((c1,), (0, np.inf)),
        ((c2,), (0, np.inf)),
        ((c3,), (-np.inf, np.inf)),
        ((c4,), _POWERS[1]),
        (reach * np.array([0.25, 0.5, 0.75, 1.0, 1.25]), (0, 2 * reach)),
        ((target.value[~far].min(),), (-np.inf, 0)),
    )
    before, after = (target.misfit(social(target.x, *c)) for c in (plain, found))
    better = after < min(_WORTHWHILE * before, before - _NEGLIGIBLE)
    return social, tuple(found) if better and not _ran_off(target, social, tuple(found)) else plain


_FITTERS: dict[str, Callable[[_Target], _Found]] = {
    "wall": _fit_wall,
    "rotation": _fit_wall,
    "attraction": _fit_attraction,
    "alignment": _fit_social,
    "vertical_attraction": _fit_vertical,
}
