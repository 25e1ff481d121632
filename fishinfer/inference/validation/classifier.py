"""Can a classifier tell a few seconds of simulated swimming from real?

Real fish differ too, so its accuracy is set beside that for one recording against another. Both
get the same amount of data, and are scored only on blocks of time that they did not learn from.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from fishinfer.core.arrays import Floats, Integers
from fishinfer.core.wording import listed, number
from fishinfer.measures.observables.windows import FEATURES, SECONDS

PASSES, FAILS, TOO_FEW = "passes", "fails", "too few data"
_FEWEST, _MOST = 100, 2000  # windows on each side of a comparison
_FOLDS, _BLOCKS = 4, 20
_MOST_PARTS = 8
_RIDGE = (0.02, 0.5)  # for each example: on a feature, and on a product of two
_NEGLIGIBLE = 0.03  # of accuracy
_MOST_GIVEAWAYS = 4


class Giveaway(NamedTuple):
    """A feature that alone tells simulated fish from real better than it tells real fish apart.

    Attributes:
        real, model: its quartiles over the windows.
    """

    name: str
    label: str
    unit: str
    accuracy: float
    real_accuracy: float
    real: tuple[float, ...]
    model: tuple[float, ...]

    @property
    def phrase(self) -> str:
        real, model = (f"{number(q[0])} to {number(q[2])}" for q in (self.real, self.model))
        return f"the {self.label} (real {real}, model {f'{model} {self.unit}'.strip()})"


@dataclass(frozen=True)
class Classification:
    """Accuracies run from 0.5, a guess, to 1. They are NaN with too few data.

    Attributes:
        accuracy: for real against simulated windows.
        real_accuracy: for one recording against another, or one third of it against another.
        standard_error: of their difference.
        windows: how many real ones were used.
    """

    accuracy: float = np.nan
    real_accuracy: float = np.nan
    standard_error: float = np.nan
    windows: int = 0
    between_recordings: bool = False
    giveaways: tuple[Giveaway, ...] = ()

    @property
    def verdict(self) -> str:
        """passes, fails, or too few data."""
        if not self.windows:
            return TOO_FEW
        excess = self.accuracy - self.real_accuracy
        return FAILS if excess > max(2 * self.standard_error, _NEGLIGIBLE) else PASSES

    @property
    def sentence(self) -> str:
        if not self.windows:
            return "There is too little swimming to train a classifier on."
        parts = "recording" if self.between_recordings else "third of the recording"
        found = (
            f"A classifier tells {SECONDS:g} s of simulated swimming from real {self.accuracy:.0%} "
            f"of the time, and one {parts} from another {self.real_accuracy:.0%} (a guess: 50%)."
        )
        if self.verdict == PASSES:
            return f"{found} So the model is not clearly easier to spot than other real swimming."
        if not self.giveaways:
            return f"{found} No one feature gives the model away, only their combination."
        return (
            f"{found} The model is given away by {listed([g.phrase for g in self.giveaways[:2]])}."
        )


def classify(real: Sequence[Floats], simulated: Sequence[Floats]) -> Classification:
    """From the (windows, features) of each recording and of its simulations, in order of time."""
    pairs = [each for each in zip(real, simulated, strict=True) if min(map(len, each)) >= _FEWEST]
    between = len(pairs) > 1
    if len(pairs) == 1:
        pairs = list(zip(*(np.array_split(each, 3) for each in pairs[0]), strict=True))
    pairs = sorted(pairs, key=lambda each: -len(each[0]))[:_MOST_PARTS]
    size = min((len(each) for pair in pairs for each in pair), default=0)
    if size < _FEWEST:
        return Classification()
    size = min(size, _MOST)
    parts, models = (
        [_spread_over(each, size) for each in side] for side in zip(*pairs, strict=True)
    )
    against_model = np.array([_accuracies(*each) for each in zip(parts, models, strict=True)])
    following = [*parts[1:], parts[0]]
    against_real = np.array([_accuracies(*each) for each in zip(parts, following, strict=True)])

    # Each real window is scored twice among the real comparisons, so those count half.
    errors = stats.sem(against_model[:, 0].ravel()), 2**0.5 * stats.sem(against_real[:, 0].ravel())
    model, others = against_model.mean(axis=(0, 2)), against_real.mean(axis=(0, 2))
    return Classification(
        accuracy=float(model[0]),
        real_accuracy=float(others[0]),
        standard_error=float(np.hypot(*errors)),
        windows=size * len(parts),
        between_recordings=between,
        giveaways=_giveaways(model[1:], others[1:], np.vstack(parts), np.vstack(models)),
    )


def _spread_over(windows: Floats, size: int) -> Floats:
    return windows[np.linspace(0, len(windows) - 1, size).astype(int)]


def _accuracies(first: Floats, second: Floats) -> Floats:
    """(1 + features, blocks) on held-out blocks: with all the features, then with each alone."""
    scores, label = _normal_scores(first, second), np.repeat([1.0, -1.0], len(first))
    block = np.tile(np.arange(len(first)) * _BLOCKS // len(first), 2)
    rows, columns = np.triu_indices(scores.shape[1])
    designs = [(scores, scores[:, rows] * scores[:, columns])]
    designs += [(one[:, None], one[:, None] ** 2) for one in scores.T]
    right = [_held_out(*design, label, block % _FOLDS) for design in designs]
    return np.array([np.bincount(block, each) / np.bincount(block) for each in right])


def _normal_scores(first: Floats, second: Floats) -> Floats:
    """Ranks as normal quantiles. A feature that either side mostly lacks becomes 0."""
    ranks = stats.rankdata(np.vstack([first, second]), axis=0, nan_policy="omit")
    scores = stats.norm.ppf(ranks / (np.isfinite(ranks).sum(axis=0) + 1))
    shared = np.minimum(*(np.isfinite(each).mean(axis=0) for each in (first, second))) > 0.5
    return np.nan_to_num(scores) * shared


def _held_out(linear: Floats, products: Floats, label: Floats, fold: Integers) -> Floats:
    """Whether a quadratic discriminant, fitted by ridge regression, gets each example right."""
    design = np.hstack([linear, products - products.mean(axis=0)])
    ridge = np.diag(np.repeat(_RIDGE, [linear.shape[1], products.shape[1]]))
    parts = [(design[fold == k], label[fold == k]) for k in range(_FOLDS)]
    squares, sums = [x.T @ x for x, _ in parts], [x.T @ y for x, y in parts]
    right = np.empty(len(label))
    for k, (x, y) in enumerate(parts):
        # A fixed penalty, so that more data let the products count for more.
        weights = np.linalg.solve(sum(squares) - squares[k] + 1000 * ridge, sum(sums) - sums[k])
        right[fold == k] = (1 + np.sign(x @ weights) * y) / 2
    return right


def _giveaways(
    model: Floats, others: Floats, real: Floats, simulated: Floats
) -> tuple[Giveaway, ...]:
    def quartiles(values: Floats) -> tuple[float, ...]:
        return tuple(np.nanquantile(values, [0.25, 0.5, 0.75]).tolist())

    excess, features = model - np.maximum(others, 0.5), list(FEATURES.items())
    clear = max(_NEGLIGIBLE, 2 / np.sqrt(len(real)))  # the best of many features must beat chance
    return tuple(
        Giveaway(
            features[k][0],
            features[k][1][0],
            features[k][1][1],
            float(model[k]),
            float(others[k]),
            quartiles(real[:, k]),
            quartiles(simulated[:, k]),
        )
        for k in np.argsort(-excess)[:_MOST_GIVEAWAYS]
        if excess[k] > clear
    )
