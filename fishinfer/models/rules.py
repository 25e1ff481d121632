"""A model's numbers as its equations see them."""

from dataclasses import dataclass, field
from typing import Any

from fishinfer.core.arrays import Array
from fishinfer.models.backend import jax
from fishinfer.models.curves import Curve


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Rules:
    """Parameters and functions by name, as `rules.tau`, and gains as `rules.gain["wall"]`.

    A parameter is a number, or (fish, 1) if it differs between fish, or (runs,) between runs.
    """

    parameters: dict[str, Array]
    functions: dict[str, Curve]
    gain: dict[str, Array]
    weights: dict[str, Array] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        for group in ("parameters", "functions"):
            if name in self.__dict__.get(group, ()):
                return self.__dict__[group][name]
        raise AttributeError(name)
