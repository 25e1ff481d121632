"""One figure from several recordings, each of which counts as one replicate."""

from typing import NamedTuple

import numpy as np

from fishinfer.core.arrays import Floats


class Pooled(NamedTuple):
    """A mean, its standard error, and the number of recordings that it rests on."""

    value: Floats
    standard_error: Floats
    recordings: Floats


def combine(values: Floats, errors: Floats) -> Pooled:
    """The random-effects mean along the first axis, where NaN marks a recording left out.

    Weights are those of DerSimonian and Laird. The error is that of Hartung and Knapp, for a t
    distribution with count − 1 degrees of freedom, but never less than the recordings' own imply.
    """
    known = ~np.isnan(values + errors)
    values, count = np.where(known, values, 0), known.sum(axis=0)
    variances = np.where(known, np.maximum(errors, 1e-12) ** 2, np.inf)

    def weigh(weights: Floats) -> tuple[Floats, Floats, Floats]:
        total = weights.sum(axis=0)
        mean = (weights * values).sum(axis=0) / total
        return mean, total, (weights * (values - mean) ** 2).sum(axis=0)

    with np.errstate(invalid="ignore", divide="ignore"):
        _, total, scatter = weigh(1 / variances)
        among = (scatter - count + 1) / (total - (variances**-2.0).sum(axis=0) / total)
        mean, total, scatter = weigh(1 / (variances + np.where(count > 1, np.fmax(among, 0), 0)))
        spread = np.maximum(scatter / np.maximum(count - 1, 1), 1)
        return Pooled(mean, np.where(count > 0, np.sqrt(spread / total), np.nan), count)
