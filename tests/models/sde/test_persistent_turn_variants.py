"""The variants against their documented formulas, for one fish and one neighbour."""

from dataclasses import replace

import numpy as np
import pytest
from numpy import cos, exp, sin

from fishinfer import FishinferError, load_model
from fishinfer.core.arenas import Circle
from fishinfer.models.family import get_family
from fishinfer.models.sde.states import Steered
from fishinfer.models.senses import Body, sense
from fishinfer.models.storage import from_json, to_json

V, D, PSI, TURNED, AHEAD = 40.0, 50.0, 0.6, -1.1, 120.0
WALL, PULL, COPY = 0.94 * V / AHEAD, 0.0041 * D * sin(PSI), 0.027 * V * sin(TURNED)


@pytest.mark.parametrize(
    ("variant", "settings", "wanted"),
    [
        ("saturating", {"d_sat": 25}, WALL + PULL / 3 + COPY),
        ("frontal", {"front_bias": 1}, WALL + PULL + COPY * (1 + cos(PSI))),
        ("nematic", {"harmonic": 0.5}, WALL + PULL + COPY + 0.5 * 0.027 * V * sin(2 * TURNED)),
        ("screened", {"screening": 0.5}, WALL * (1 - cos(PSI) ** 2 / 2) + PULL + COPY),
        ("exponential-wall", {"d_wall": 60}, 0.94 * V / 60 * exp(-1) + PULL + COPY),
    ],
)
def test_the_wanted_turn_rate(variant, settings, wanted):
    model = replace(load_model("flagtail"), family=f"persistent-turn:{variant}")
    model = from_json(to_json(model.with_settings(settings)))
    fish = Steered(40.0, -120.0, 0.0, V, 0.0)  # 120 cm short of the wall at (160, −120)
    place = np.array(
        [[40 + D * cos(PSI)], [-120 + D * sin(PSI)], [0], [cos(TURNED)], [sin(TURNED)]]
    )
    senses = sense(fish.body(), Body.moving(*place, 0 * place[0]), np.True_, Circle(200.0), 0.0)
    drift = model.definition.drift(model.definition.rules(model), fish, senses)
    assert drift.turn_rate * 2.4 / V == pytest.approx(wanted)


def test_an_unknown_variant_lists_the_others():
    with pytest.raises(FishinferError, match="persistent-turn:saturating"):
        get_family("persistent-turn:saturated")
