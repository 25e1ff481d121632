"""A check on the social terms of a fitted model, which a wrong gait can make look real."""

from collections.abc import Sequence

from fishinfer.measures.responses.answers import Value
from fishinfer.measures.responses.sizes import Measurement
from fishinfer.tracks.kinematics.result import Kinematics

# By a model's term, the responses in which it would show. The first is the main one.
RESPONSES_OF_TERMS = {
    "attraction": ("attraction", "keeping_up"),
    "alignment": ("alignment",),
    "adapt": ("speed_matching",),
    "speed_matching": ("keeping_up", "speed_matching"),
    "vertical_attraction": ("depth_matching",),
    "wall": ("wall",),
    "rotation": ("wall",),
}


def terms_that_strangers_show(batch: Sequence[Kinematics]) -> dict[str, float]:
    """The social terms for which the fish cannot be told from strangers, with p values over 0.05.

    Strangers are the same neighbours, taken from other times. No term is listed if the recordings
    are too short for the check.
    """
    excesses: dict[str, list[Value]] = {}
    for found in map(Measurement, batch):
        for name, strangers in found.of_strangers.items():
            excesses.setdefault(name, []).append(Value.of(found.estimates[name] - strangers))
    chances = {name: Value.within(values).p_value() for name, values in excesses.items()}
    best = {
        term: min(1.0, len(names) * min(chances[name] for name in names))
        for term, names in RESPONSES_OF_TERMS.items()
        if names[0] in chances
    }
    return {term: chance for term, chance in best.items() if chance > 0.05}
