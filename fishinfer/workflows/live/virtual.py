"""A model fish that is stepped frame by frame against the positions of real ones."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fishinfer.core.arenas import Arena
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError
from fishinfer.models.model import Model
from fishinfer.models.senses import Body
from fishinfer.models.storage import ModelSource, load_model
from fishinfer.models.tank_family import WARM_UP
from fishinfer.simulation.api import check_seed, configured
from fishinfer.workflows.live.estimator import MotionEstimator
from fishinfer.workflows.live.messages import MOST_VIRTUAL, virtual_ids
from fishinfer.workflows.live.stepper import Stepper

MOST_FISH = 100
_LONGEST_STEP = 60.0  # s swum in one step; by then the fish has forgotten where it was
_FARTHEST = 1e9  # cm
Positions = Mapping[Any, Sequence[float]] | Sequence[Sequence[float]] | Floats  # any kind of id


class Pose(NamedTuple):
    """The virtual fish at time `t`: tank-centred cm, z as depth, radians from +x, and cm/s."""

    t: float | None
    x: float
    y: float
    z: float
    heading: float
    speed: float


class VirtualFish:
    """A model fish that reacts to real ones, by the same step as `simulate`.

    Making one compiles the model. Nothing compiles after that.

    Args:
        model: a Model, a fit, the path of a `model.json`, or a preset.
        arena: the tank, if it is not the model's.
        settings: changes to parameters, gains and options, as for `simulate`.
        seed: the same seed and inputs give the same swim.
        max_fish: how many real fish it can attend to at once.
        fish: how many virtual fish swim. They also react to each other. `pose` is the first one's,
            and `poses` has them all.

    Example:
        >>> virtual = fishinfer.VirtualFish("rummy-nose")
        >>> pose = virtual.step(1.25, {"a": (3.0, -1.5, 6.0)})
        >>> virtual.set(attraction=2.0)
    """

    def __init__(
        self,
        model: ModelSource,
        *,
        arena: str | Arena | None = None,
        settings: Mapping[str, Any] | None = None,
        seed: int = 0,
        max_fish: int = 16,
        fish: int = 1,
    ) -> None:
        check_seed(seed)
        for name, count, most in (("max_fish", max_fish, MOST_FISH), ("fish", fish, MOST_VIRTUAL)):
            if not (isinstance(count, int | np.integer) and 1 <= count <= most):
                raise FishinferError(f"{name} is {count!r}. Give a whole number from 1 to {most}.")
        # A model with values for each fish also holds their mean, which this fish takes.
        model = replace(load_model(model), individual={}, ramps={})
        self._model = configured(model, fish=int(fish), arena=arena, settings=settings)
        self.ids = virtual_ids(self._model.fish)
        self._stepper = _stepper_of(self._model)
        self._tank = self._model.arena.centred()
        self._body_length = self._model.body_length or 3.0
        self._random = np.random.default_rng(seed)
        self._estimator = MotionEstimator(max_fish, self._body_length)
        self._nobody = self._estimator.estimate(0.0)
        self._state = self._tried(self._stepper, self._stepper.start(self._random), WARM_UP)
        self._stepper.prepare(self._state, max_fish)
        self._counts: Counter[str] = Counter()
        self._poses = self._poses_at(None)

    @property
    def model(self) -> Model:
        """The model with the settings now in force."""
        return self._model

    @property
    def pose(self) -> Pose:
        return self._poses[0]

    @property
    def poses(self) -> tuple[Pose, ...]:
        """Of every virtual fish, in the order of `ids`."""
        return self._poses

    @property
    def counts(self) -> dict[str, int]:
        """How many positions were not used, by cause, and how many steps had to be undone."""
        own = {name: self._counts[name] for name in ("non_finite", "outside", "unstable")}
        return own | {"spikes": self._estimator.spikes, "crowded": self._estimator.crowded}

    def step(self, t: float, fish: Positions = ()) -> Pose:
        """Swim on to time `t`, in seconds, and return the new pose.

        `fish` holds each real fish's (x, y) or (x, y, z) at `t`, by id or always in one order.
        Leave out a fish that was not found, or give NaN. A `t` that is not later than the last
        one changes nothing.
        """
        if not (isinstance(t, int | float | np.number) and math.isfinite(t)):
            raise FishinferError(f"t is {t!r}. Give the time in seconds, as a finite number.")
        t, last = float(t), self.pose.t
        if last is not None and t <= last:
            return self.pose
        self._estimator.see(t, self._usable(fish), self.pose.z)
        if last is not None:
            self._swim(min(t - last, _LONGEST_STEP), self._estimator.estimate(t))
        self._poses = self._poses_at(t)
        return self.pose

    def set(self, settings: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        """Change parameters, gains or the condition. If one is refused, none is changed."""
        model = self._model.with_settings({**(settings or {}), **more})
        if model.neighbourhood != self._model.neighbourhood:
            raise FishinferError(
                "The neighbourhood cannot change while the fish swims. Set it at the start."
            )
        stepper = _stepper_of(model)
        self._tried(stepper, self._state, 0.05)
        self._model, self._stepper = model, stepper

    def pause(self) -> None:
        """Wait in place. The next `step` may have any time, and the fish goes on from there."""
        self._estimator.forget()
        self._poses = tuple(pose._replace(t=None) for pose in self._poses)

    def _duplicate(self) -> "VirtualFish":
        """Another fish that runs the same compiled code."""
        return VirtualFish(self._model, max_fish=len(self._nobody), fish=len(self.ids))

    def __repr__(self) -> str:
        _, x, y, z, _, speed = self.pose
        place = f"({x:.1f}, {y:.1f}, {z:.1f}) cm, {speed:.1f} cm/s"
        return f"virtual {self._model.family} fish at {place}, arena {self._tank.label}"

    def _usable(self, fish: Positions) -> dict[Hashable, list[float]]:
        try:
            pairs = fish.items() if isinstance(fish, Mapping) else enumerate(fish)
            points = {name: [float(value) for value in point] for name, point in pairs}
        except (TypeError, ValueError, OverflowError):
            points = {None: []}
        if any(len(point) not in (2, 3) for point in points.values()):
            raise FishinferError("Cannot use these fish. Give (x, y) or (x, y, z) for each one.")
        usable = {}
        for name, point in points.items():
            point = point[: self._model.dimensions]
            if not all(abs(value) < _FARTHEST for value in point):
                self._counts["non_finite"] += 1
            elif self._is_outside(*point):
                self._counts["outside"] += 1
            else:
                usable[name] = point
        return usable

    def _is_outside(self, x: float, y: float, z: float = 0.0) -> bool:
        """By more than a poor calibration or a wall found from tracks can explain."""
        return not self._tank.contains(x, y, z, 2 * self._body_length)

    def _swim(self, seconds: float, others: Floats) -> None:
        state = self._stepper.swim(self._state, seconds, others, self._random)
        if not _is_finite(state):
            self._counts["unstable"] += 1
            state = self._stepper.reset(self._state)
        self._state = state

    def _tried(self, stepper: Stepper, state: Floats, seconds: float) -> Floats:
        """Swim alone. It draws on a generator of its own, so a refused setting leaves no trace."""
        state = stepper.swim(state, seconds, self._nobody, self._random.spawn(1)[0])
        if not _is_finite(state):
            raise FishinferError(
                "These settings make the fish's motion infinite. Bring them back towards their "
                "usual values."
            )
        return state

    def _poses_at(self, t: float | None) -> tuple[Pose, ...]:
        return tuple(_pose(t, body) for body in self._stepper.bodies(self._state))


def _pose(t: float | None, body: Body) -> Pose:
    heading = math.atan2(body.heading_y, body.heading_x)
    return Pose(t, float(body.x), float(body.y), float(body.z) + 0.0, heading, float(body.speed))


def _is_finite(state: Floats) -> bool:
    return bool(np.abs(state).max() < 1e100)  # false for NaN too


def _stepper_of(model: Model) -> Stepper:
    family = model.definition.in_tank(
        f"The {model.family} model moves whole schools and cannot play one fish. Use a "
        "separable, speed-turn or persistent-turn model."
    )
    if model.arena.period:
        raise FishinferError(
            "A virtual fish cannot swim in a periodic box. Choose a tank, or open."
        )
    if varying := [*model.individual, *model.ramps]:
        raise FishinferError(f"A virtual fish has one {varying[0]} at a time. Give one number.")
    if fault := family.fault_in(model):
        raise FishinferError(f"The model cannot swim: {fault}. Fit it again.")
    return Stepper(family, model)
