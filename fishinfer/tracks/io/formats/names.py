"""The names that people give the columns of their own tables."""

import re

from fishinfer.tracks.io.copies import FRAME_NAMES
from fishinfer.tracks.io.layout import Axes
from fishinfer.tracks.io.points import BODY_PARTS
from fishinfer.tracks.io.table import LENGTHS, Table, key

ROLES = {
    "frame": FRAME_NAMES,
    "time": ("time", "t", "times", "timestamp", "seconds", "sec"),
    "id": (
        *("id", "fishid", "fish", "individual", "individuals", "animalid", "animal", "identity"),
        *("trackid", "track", "subject", "ind"),
    ),
    "role": ("role",),
    "part": ("bodypart", "bodyparts", "keypoint", "keypoints", "node"),
    "confidence": ("confidence", "likelihood", "score", "probability", "conf", "prob"),
    "lost": ("lost", "missing", "interpolated", "isinterpolated"),
}
_SCORED = "|".join((*BODY_PARTS, "detection", "instance", "point", "tracking"))
_SCORE = re.compile(f"(?:{_SCORED})(?:{'|'.join(ROLES['confidence'])})")
_POSITION = ("", "pos", "position", "coord", "coordinate")
_NOT_A_PLACE = re.compile(
    r"(.*[\W\d_])?(vel|velocity|speed|acc|accel|acceleration|heading|direction|orientation|force|"
    r"err|error|std|smooth|smoothed|filtered|tank|arena)([\W\d_].*)?"
)
_SPELLINGS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        r"(?P<axis>[xyz])(?P<name>\d*|pos|position|coord)",
        r"(?P<axis>[xyz])[\s_.:-]+(?P<name>.+)",
        r"(?P<name>.+?)[\s_.:-]+(?P<axis>[xyz])",
        r"(?P<name>.*\d|pos|position)(?P<axis>[xyz])",
        r"pos(?:ition)?[\s_.]*(?P<axis>[xyz])[\s_.]*(?P<name>\d+)",
    )
]


def roles(table: Table, axes: Axes = ()) -> dict[str, int | None]:
    """The column of each role. A score named after the point at `axes` beats a general one.

    Failing both, a table's only score serves, as head_score does beside a plain x and y.
    """
    found = {role: table.find(*keys) for role, keys in ROLES.items()}
    score = score_column(table, axes) if axes else None
    if score is None and found["confidence"] is None:
        named = [column for column, name in enumerate(table.keys) if _SCORE.fullmatch(name)]
        score = named[0] if len(named) == 1 else None
    return found if score is None else found | {"confidence": score}


def points(table: Table) -> list[tuple[str, Axes]]:
    """Every x column that has its y, under the rest of their name: '' for a plain x and y."""
    return [
        (name, columns)
        for name, axes in _by_name(table).items()
        if "x" in axes and "y" in axes
        for columns in _in_one_unit(table, [axes[axis] for axis in "xyz" if axis in axes])
    ]


def point_names(table: Table) -> list[str]:
    """The names in front of x, as in head_x and head.x, however a spreadsheet respelled them."""
    matches = (re.fullmatch(r"(.+?)[\s_.-]+[xX]|(.*[a-z\d])X", name) for name in table.bare_names)
    return [match[1] or match[2] for match in matches if match]


def score_column(table: Table, axes: Axes) -> int | None:
    """The column that scores this point, as head_score does head_x and score1 does x1."""
    if not (match := _spelling(table.bare_names[axes[0]])):
        return None
    name = key(match["name"])
    words = ROLES["confidence"]
    return table.find(*(name + word for word in words), *(word + name for word in words))


def unpaired(table: Table) -> list[str]:
    """The x columns that have no y, and the reverse."""
    lone = [axes for axes in _by_name(table).values() if ("x" in axes) != ("y" in axes)]
    return [table.names[axes.get("x", axes.get("y", [0]))[0]] for axes in lone]


def _spelling(text: str) -> re.Match[str] | None:
    return next(filter(None, (rule.fullmatch(text.lstrip("# ")) for rule in _SPELLINGS)), None)


def _by_name(table: Table) -> dict[str, dict[str, list[int]]]:
    found: dict[str, dict[str, list[int]]] = {}
    for column, text in enumerate(table.bare_names):
        if match := _spelling(text):
            name = "" if key(match["name"]) in _POSITION else match["name"].casefold()
            if not _NOT_A_PLACE.fullmatch(name):
                found.setdefault(name, {}).setdefault(match["axis"].lower(), []).append(column)
    if "z" not in found.get("", {"z": []}) and (depth := table.find("depth")) is not None:
        found[""]["z"] = [depth]
    return found


def are_body_parts(names: list[str]) -> bool:
    return any(key(name) in BODY_PARTS for name in names)


def _in_one_unit(table: Table, axes: list[list[int]]) -> list[Axes]:
    """Where a point is given twice, as in x_px and x_cm, the real length is the one to use."""
    repeats = list(zip(*axes, strict=False))
    if len({table.unit(columns[0]) for columns in repeats}) == 1:
        return repeats
    return [max(repeats, key=lambda columns: LENGTHS.get(table.unit(columns[0])) is not None)]
