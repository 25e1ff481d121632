"""The search for the parameters with which a school model best continues recorded stretches."""

import math

import numpy as np

from fishinfer.core import progress
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.parallel import on_cores
from fishinfer.inference.calibration.ensemble import Inversion
from fishinfer.inference.calibration.stretches import ORDERS, SIZES, Stretch
from fishinfer.models.calibrated import CalibratedParameters
from fishinfer.models.model import Model

_ROUNDS = 12
_STRETCHES = 4  # that a member continues in one round, if they fit in `_FISH_STEPS`
_FISH_STEPS = 2_000_000
_PROBE = 0.4  # in offsets: a factor of 1.5
_WORSE = 4.0  # a rise in the sum of squared misfits, as for two standard errors
_FAILED = 30.0  # the misfit of settings that cannot be simulated
_SMALLEST = 0.01  # of a size's recorded mean: keeps the logarithm of a zero finite


class Search:
    def __init__(self, free: CalibratedParameters, stretches: list[Stretch], seed: int):
        self.free, model = free, free.start
        self._stretches, self._random = stretches, np.random.default_rng([seed, 2])
        first = stretches[0]
        work = first.position.shape[1] * first.samples / first.fps / model.parameters["time_step"]
        self._each = int(np.clip(_FISH_STEPS / work, 1, min(_STRETCHES, len(stretches))))
        self._floor = _SMALLEST * np.mean([s.observed for s in stretches], axis=0) + 1e-9
        self._tolerance = self._tolerance_at(model)

    def run(self) -> Floats:
        inversion = Inversion(len(self.free), self._random)
        for _ in progress.track(range(_ROUNDS), "Calibrating"):
            members = inversion.members(4 + 4 * len(self.free))
            inversion.update(members, self._misfits(members, self._some(self._each)))
        # A wrong model's misses vary with the stretch, and so pass for more chance than there is.
        self._tolerance = self._tolerance_at(self.free.model(inversion.estimate))
        return inversion.estimate

    def undetermined(self, offsets: Floats) -> list[str]:
        """For each parameter, whether moving it alone leaves the match about as good."""
        steps = _PROBE * np.eye(len(offsets))
        members = np.vstack([offsets, offsets - steps, offsets + steps])
        squares = np.sum(self._misfits(members, self._some(3 * self._each)) ** 2, axis=1)
        as_good = (squares[1:] < squares[0] + _WORSE).reshape(2, -1).T
        sides = [" or ".join(np.array(["lower", "higher"])[flags]) for flags in as_good]
        return [f"not determined: a {side} value fits as well" if side else "" for side in sides]

    def continue_all(self, model: Model, stretches: list[Stretch]) -> Floats:
        """(stretches, observables)."""
        seed = int(self._random.integers(2**32))
        return np.array(on_cores(lambda stretch: stretch.continued_by(model, seed), stretches))

    def misfit(self, simulated: Floats, stretches: list[Stretch]) -> Floats:
        """Each observable's mean excess over the recorded one, in tolerances."""
        misfit = self._gaps(simulated, stretches).mean(axis=0) / self._tolerance
        return np.nan_to_num(misfit, nan=_FAILED)

    def _tolerance_at(self, model: Model) -> Floats:
        """What a few stretches show by chance is tolerated too, which matters in small groups."""
        some = self._some(4 * self._each)
        chance = self._gaps(self.continue_all(model, some), some).std(axis=0, ddof=1)
        return np.hypot([*(ORDERS | SIZES).values()], np.nan_to_num(chance) / math.sqrt(_STRETCHES))

    def _misfits(self, members: Floats, stretches: list[Stretch]) -> Floats:
        seed = int(self._random.integers(2**32))  # shared, so that members differ by their offsets

        def misfit(member: int) -> Floats:
            model = self.free.model(members[member])
            try:
                simulated = [stretch.continued_by(model, seed) for stretch in stretches]
            except FishinferError:
                return np.full(len(self._tolerance), _FAILED)
            return self.misfit(np.array(simulated), stretches)

        return np.array(on_cores(misfit, range(len(members))))

    def _gaps(self, simulated: Floats, stretches: list[Stretch]) -> Floats:
        both = np.array([simulated, [stretch.observed for stretch in stretches]])
        sizes = slice(len(ORDERS), None)
        both[..., sizes] = np.log(both[..., sizes] + self._floor[sizes])
        return both[0] - both[1]

    def _some(self, count: int) -> list[Stretch]:
        return [self._stretches[k] for k in self._random.permutation(len(self._stretches))[:count]]
