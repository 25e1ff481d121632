"""The public class of a family of stochastic differential equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING

from fishinfer.models.sde.equations import Equations
from fishinfer.models.senses import State

if TYPE_CHECKING:
    from fishinfer.models.estimate import Estimate, FitData, FitOptions


@dataclass(frozen=True, kw_only=True, eq=False)
class SwimmingFamily(Equations):
    """A family that follows d state = (drift − rate · state) dt + amplitude dW, in cm and s.

    It takes the arguments of `Family` and `TankFamily` too. Each parameter's default starts a fit.
    `drift` multiplies each of the `terms` by `rules.gain[name]`; a fit tests each, and the null
    model removes the `social_terms`. Call `register_family` before you simulate or load such a
    model. The command line knows only the built-in families.

    The equations see arrays that JAX traces, so use arithmetic and `jax.numpy`, with `jnp.where`
    in place of `if`:

    - `rules` has each parameter and function by name, and `gain`.
    - `fish` has `x`, `y`, `heading`, `speed` and `turn_rate`.
    - `senses` has `wall_distance`, `cos_wall_angle`, `sin_wall_angle`, `wall_ahead`, `wall_side`.
    - `senses.neighbours` has `distance`, `speed`, the `cos_` and `sin_` of `viewing_angle` and of
      `heading_difference`, and `mean(values)`.

    Attributes:
        drift: `drift(rules, fish, senses)` returns `fish.moving(speed=…, turn_rate=…)`, the
            deterministic change without the relaxation in `noise`.
        noise: `noise(rules, fish)` returns a `Noise(rate, amplitude)` for `"speed"` and for
            `"turn_rate"`, or for whichever components of another state are randomly driven.
        states: the class of the state, by number of dimensions.
        limit: holds the state within the bounds that the model sets on it.
        holds: where the equations describe the motion well enough to learn from it.
        start: starting values for a fit; parameters left out start at their defaults.
        other_starts: changes to `start` that a fit tries too, if there may be several optima.
        floors: the smallest share of its starting value to which a fit may take a parameter.
        nudges, swimming_states: other names for `calibration_steps` and `states`.
    """

    nudges: InitVar[Mapping[str, float] | None] = None
    swimming_states: InitVar[Mapping[int, State] | None] = None

    def __post_init__(self, nudges: Mapping | None, swimming_states: Mapping | None) -> None:
        object.__setattr__(self, "calibration_steps", nudges or self.calibration_steps)
        object.__setattr__(self, "states", swimming_states or self.states)
        object.__setattr__(self, "dimensions", tuple(self.states))

    def fit(self, data: FitData, options: FitOptions) -> Estimate:
        # The filter and its libraries take a second to load, which a simulation need not wait for.
        from fishinfer.models.sde.fitting.estimate import estimate

        return estimate(self, data, options)
