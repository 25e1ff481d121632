"""Which force maps go on which figure, and what its caption says."""

from typing import NamedTuple

from fishinfer.measures.maps.kinds import HORIZONTAL, PREDICTED


class Panel(NamedTuple):
    map: str
    response: str


class Sheet(NamedTuple):
    """One figure: a title, its panels in reading order, and a caption."""

    title: str
    columns: int
    panels: tuple[Panel, ...]
    caption: str


def _panels(maps: str, *responses: str) -> tuple[Panel, ...]:
    return tuple(Panel(name, response) for response in responses for name in maps.split())


def _paired(maps: str) -> tuple[Panel, ...]:
    """Three maps, each with the response that its first axis drives."""
    return tuple(map(Panel, maps.split(), HORIZONTAL))


_QUADRANTS = "quadrant_back_left quadrant_left quadrant_right quadrant_back_right"
SHEETS = {
    "spatial": Sheet(
        "Responses to the neighbour's place",
        2,
        _panels("spatial", "density", *HORIZONTAL),
        "Where the nearest neighbour is, and how the fish at the centre then accelerates. It heads "
        "up the page. Arrows show its mean acceleration. Grey bins have too few data.",
    ),
    "anywhere": Sheet(
        "The same, with fish near the wall",
        2,
        _panels("spatial_anywhere", "density", *HORIZONTAL),
        "These rest on more data, but turns that the wall forces on both fish are mixed in, and "
        "can look like attraction.",
    ),
    "projections": Sheet(
        "One cue at a time",
        3,
        _panels("ahead left heading", *HORIZONTAL),
        "Mean responses along one axis at a time, with 95% bands, over the spread of the data in "
        "grey. A rising curve suggests attraction at the top left and in the centre, and alignment "
        "at the middle and bottom right.",
    ),
    "slices": Sheet(
        "Along the fish's own axes",
        3,
        _paired("ahead_slice left_slice heading"),
        "Speeding up for a neighbour in line, turning for one abreast, and angular acceleration "
        "for one anywhere, with 95% bands. The first two cross zero where repulsion gives way to "
        "attraction.",
    ),
    "model": Sheet(
        "The fish beside a model's equations",
        3,
        _panels("spatial", *HORIZONTAL[:2], "a_size", *PREDICTED, "model_a_size"),
        "Measured accelerations (top), and those of the model's social terms in the same frames "
        "(bottom). Only the measured ones include friction, inertia and smoothing.",
    ),
    "heading": Sheet(
        "Place against heading",
        3,
        _panels("ahead_by_heading", *HORIZONTAL) + _panels("left_by_heading", *HORIZONTAL),
        "Responses against the neighbour's place and heading. Colour that changes from side to "
        "side follows its place; colour that changes from bottom to top follows its heading.",
    ),
    "quadrants": Sheet(
        "Place, split by heading",
        4,
        _panels(_QUADRANTS, *HORIZONTAL),
        "The spatial maps, split by the heading difference. It is positive when the neighbour "
        "points to the fish's left.",
    ),
    "speed": Sheet(
        "Responses by speed",
        3,
        _paired("ahead_by_speed left_by_speed heading_by_speed")
        + _paired("ahead_by_neighbour_speed left_by_neighbour_speed heading_by_neighbour_speed"),
        "How the responses change with the fish's own speed (top) and its neighbour's (bottom).",
    ),
    "wall": Sheet(
        "Responses to the wall",
        2,
        _panels("wall", "density", *HORIZONTAL),
        "At an angle of 0 the fish faces the wall, and at 90° it has the wall on its right.",
    ),
    "vertical": Sheet(
        "Responses in depth",
        3,
        _panels("vertical depth_difference depth", "a_vertical"),
        "Downward acceleration against the neighbour's depth and the fish's own.",
    ),
    "motion": Sheet(
        "Size of the response; speed and turning",
        2,
        (Panel("spatial", "a_size"), Panel("speed_and_turn", "density")),
        "The size of the mean acceleration by the neighbour's place, which noise alone keeps above "
        "zero; and the time spent at each speed and turn rate.",
    ),
}
