"""What one pass over the data says about the unknowns, whichever method made it."""

from dataclasses import dataclass

import numpy as np

from fishinfer.core.arrays import Floats, Integers
from fishinfer.core.caching import cached_property


@dataclass(frozen=True, eq=False)
class Scores:
    """Scores and information for the free unknowns, at one point.

    The data are cut into blocks of time, long enough to be nearly independent. The spread of their
    scores measures the uncertainty, whatever the autocorrelation within them.

    Attributes:
        log_likelihood: of each point, in a fixed order; NaN where it was not used.
        information: (free, free) Fisher information.
        scores: (blocks, free).
        counts: (blocks,) points used.
        recordings: (blocks,) the recording of each block.
        seconds: the swimming that was used, summed over fish.
        share: of the frames that were looked at; 0 where the method does not say.
        heading_variance: the mean variance of a filter's heading, in rad².
    """

    log_likelihood: Floats
    information: Floats
    scores: Floats
    counts: Floats
    recordings: Integers
    seconds: float
    share: float = 0.0
    heading_variance: float = 0.0

    @cached_property
    def score(self) -> Floats:
        return self.scores.sum(axis=0)

    @cached_property
    def deviations(self) -> Floats:
        """Each block's score, less its share of the total."""
        return self.scores - np.outer(self.counts / self.counts.sum(), self.score)

    @cached_property
    def score_variance(self) -> Floats:
        blocks = len(self.counts)
        return self.deviations.T @ self.deviations * blocks / max(blocks - 1, 1)

    @cached_property
    def dispersion(self) -> float:
        """How many times more the scores vary than the model says they should; at least 1."""
        expected = np.diag(self.information)
        informed = expected > 0
        return max(float(np.median(np.diag(self.score_variance)[informed] / expected[informed])), 1)

    @cached_property
    def heterogeneity(self) -> float:
        """How many times more the recordings vary than their blocks would suggest; at least 1."""
        chosen = self.recordings == np.unique(self.recordings)[:, None]
        shares, variance = chosen @ self.counts / self.counts.sum(), np.diag(self.score_variance)
        among = ((chosen @ self.deviations) ** 2).sum(axis=0) / max(1 - shares @ shares, 1e-9)
        ratios = among[variance > 0] / variance[variance > 0]
        return max(float(np.median(ratios)), 1.0) if len(shares) > 1 else 1.0


def block_seconds(total: float) -> float:
    """The length of a block for `total` seconds of recording: about 120 blocks, of 5 s or more."""
    return max(total / 120, 5.0)
