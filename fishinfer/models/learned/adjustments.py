"""A few numbers with plain meanings, which shift the network's chances towards some moves.

Each multiplies the odds of a move by exp(number × statistic), and is 0 for the network as trained.
Calibration moves them, and they say how one fish or recording differs from all of them together.
"""

from fishinfer.core.arrays import Array
from fishinfer.models.backend import jnp
from fishinfer.models.family import Parameter
from fishinfer.models.learned.inputs import Inputs

UNIT = "log odds"
# Name, meaning, term, and a plausible change.
_TABLE = (
    ("extra_attraction", "turning to a distant neighbour", "attraction", 0.15),
    ("extra_avoidance", "turning away from a close neighbour", "attraction", 0.5),
    ("extra_alignment", "turning to a neighbour's heading", "alignment", 0.15),
    ("extra_wall_attraction", "turning to the wall", "wall", 0.1),
    ("extra_wall_following", "turning parallel to a close wall", "wall", 0.15),
    ("extra_straightness", "straightness", "", 0.15),
    ("extra_pursuit", "speeding up behind a distant neighbour", "attraction", 0.25),
    ("extra_adapt", "taking on a neighbour's speed", "adapt", 0.25),
    ("extra_thrust", "speeding up", "", 0.08),
    ("extra_steadiness", "keeping to the mean speed", "", 0.15),
)
PARAMETERS = tuple(
    Parameter(name, 0.0, UNIT, f"extra {meaning}", -20, 20, terms=(term,) if term else ())
    for name, meaning, term, _ in _TABLE
)
CALIBRATION_STEPS = {name: step for name, _, _, step in _TABLE}


def turn_statistics(inputs: Inputs, angles: Array) -> dict[str, Array]:
    """(..., 2 BINS) for turns of `angles` to the left, and then to the right."""
    cues = inputs.cues
    turned = jnp.exp(-1j * jnp.concatenate([angles, -angles]))

    def facing(cue: Array, harmonic: int = 1) -> Array:
        return (cue[..., None] * turned**harmonic).real

    return {
        "extra_attraction": facing(cues["attraction"]),
        "extra_avoidance": facing(cues["avoidance"]),
        "extra_alignment": facing(cues["alignment"]),
        "extra_wall_attraction": facing(cues["wall_attraction"]),
        "extra_wall_following": facing(cues["wall_following"], 2),
        "extra_straightness": facing(jnp.ones_like(cues["adapt"])),
    }


def thrust_statistics(inputs: Inputs, thrusts: Array) -> dict[str, Array]:
    """(..., BINS) for each of the `thrusts`."""
    cues = inputs.cues
    return {
        "extra_pursuit": cues["pursuit"][..., None] * thrusts,
        "extra_adapt": cues["adapt"][..., None] * thrusts,
        "extra_thrust": jnp.ones_like(cues["adapt"])[..., None] * thrusts,
        "extra_steadiness": cues["slowness"][..., None] * thrusts,
    }


def adjusted(logits: Array, statistics: dict[str, Array], parameters: dict[str, Array]) -> Array:
    shifts = (jnp.asarray(parameters[name])[..., None] * each for name, each in statistics.items())
    return logits + jnp.asarray(sum(shifts), jnp.float32)
