"""Which of a tracker's points count as a fish's position."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from fishinfer.core.arrays import Flags, Floats
from fishinfer.core.errors import FishinferError
from fishinfer.core.wording import listed
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.settings import suggestion
from fishinfer.tracks.io.source import Source
from fishinfer.tracks.io.table import key
from fishinfer.tracks.io.tracks import Tracks, concatenated

# From the best stand-in for the whole fish to the worst: the tail beats, and the head yaws.
BODY_PARTS = (
    *("centroid", "center", "centre", "bodycenter", "bodycentre", "com", "body", "midbody"),
    *("mid", "middle", "trunk", "thorax", "swimbladder", "bladder", "dorsal", "spine", "spine1"),
    *("neck", "head", "snout", "nose", "mouth", "tailbase", "tail", "tailtip"),
)
_ANIMAL = re.compile(
    r"(?i)(?:fish|animal|individual|ind|subject|larva)[ _-]?(?:\d+|[a-z]\b)|(?:fe)?male|robot"
)
_DEEPLABCUT_CUT = 0.6  # its own default, `pcutoff`
_MOST_COMPARED = 4  # other parts, each of which costs another pass over the file
_MOST_LISTED = 50  # the same, once some are known to be other animals
_STILL = 0.05  # of the tracks' extent: less is tracking noise
_SAMPLE = 5000

PartLoader = Callable[[Source, str], Tracks]


def central_part(parts: Sequence[str]) -> str:
    keys = [key(part) for part in parts]
    return next((parts[keys.index(name)] for name in BODY_PARTS if name in keys), parts[0])


def choose_part(parts: Sequence[str], source: Source) -> str:
    """The body part that was asked for, or else the most central one."""
    if source.reading.body_part is not None:
        return _asked_part(source.reading.body_part, parts, source)
    chosen = central_part(parts)
    if len(parts) > 1:
        source.log.note(
            f"Of {len(parts)} body parts, {quoted(chosen)} is used; --body-part picks another."
        )
    return chosen


def read_parts(source: Source, parts: Sequence[str], load: PartLoader) -> Tracks:
    """The tracks of one body part, or with --body-part A+B those of several as separate fish."""
    wanted = source.reading.body_part or ""
    if "+" not in wanted or wanted in map(str.lower, parts):
        chosen = choose_part(parts, source)
        tracks = load(source, chosen)
        if not wanted:
            _check_one_body(tracks, chosen, parts, source, load)
        return tracks
    names = dict.fromkeys(_asked_part(name.strip(), parts, source) for name in wanted.split("+"))
    source.log.origins["body_part"] = f"{' and '.join(names)} as separate fish, as given"
    each = []
    for name in names:
        tracks = load(source, name)
        ids = (name,) if len(tracks.ids) == 1 else tuple(f"{own}_{name}" for own in tracks.ids)
        each.append(replace(tracks, ids=ids))
    return concatenated(each)


def peek(source: Source, part: str, load: PartLoader) -> Tracks | None:
    """A part that is only looked at: nothing about it is reported, nor stops the reading."""
    try:
        return load(replace(source, log=Log(source.log.label, silent=True)), part)
    except FishinferError:
        return None


def moves(positions: Floats, compared_with: Floats) -> bool:
    """Whether a point goes anywhere, on the scale of other tracks, unlike a landmark."""
    return extent(positions) > _STILL * extent(compared_with)


def extent(positions: Floats) -> float:
    """The longer side of the box around nearly all of these (observations, 2 or 3)."""
    points = positions[:: len(positions) // _SAMPLE + 1, :2]
    points = points[np.isfinite(points).all(axis=1)]
    return (
        float(np.ptp(np.quantile(points, [0.02, 0.98], axis=0), axis=0).max())
        if len(points)
        else 0.0
    )


def _asked_part(wanted: str, parts: Sequence[str], source: Source) -> str:
    keys = [key(part) for part in parts]
    if wanted not in parts and key(wanted) not in keys:
        fix = suggestion(wanted, parts)
        raise source.log.error(f"no body part is called {quoted(wanted)}. {fix}")
    source.log.origins["body_part"] = f"{wanted}, as given"
    return wanted if wanted in parts else parts[keys.index(key(wanted))]


def _check_one_body(
    tracks: Tracks, chosen: str, parts: Sequence[str], source: Source, load: PartLoader
) -> None:
    """Several animals are often labelled as the body parts of one."""
    others = [
        part for part in parts if part != chosen and not {key(part), key(chosen)} <= set(BODY_PARTS)
    ]
    sample = others
    if len(others) > _MOST_COMPARED:
        sample = [others[round(n)] for n in np.linspace(0, len(others) - 1, _MOST_COMPARED)]

    def apart(one: str, own: Tracks, part: str, other: Tracks) -> bool:
        return _move_apart(own, other, _name_two_animals(one, part))

    looked_at = ((part, peek(source, part, load)) for part in sample)
    if not any(other and apart(chosen, tracks, part, other) for part, other in looked_at):
        return
    animals = {chosen: tracks}  # one part of each
    for part in dict.fromkeys([*others[:_MOST_LISTED], *sample]):
        other = peek(source, part, load)
        if other and all(apart(*animal, part, other) for animal in animals.items()):
            animals[part] = other
    source.log.warn(
        f"The body parts {listed([*map(quoted, animals)])} move apart, as those of one fish "
        f"cannot, and only {quoted(chosen)} is read. To read each as a fish, list them: "
        f"--body-part {'+'.join(animals)}."
    )


def _name_two_animals(*parts: str) -> bool:
    animals = {match[0].lower() for part in parts if (match := _ANIMAL.search(part))}
    return len({key(animal) for animal in animals}) == 2


def _move_apart(first: Tracks, second: Tracks, named_as_animals: bool) -> bool:
    """Whether their distance varies more than a bending body's, and more than tracking noise."""
    distances = _distances(first, second)
    if len(distances) < 10 or not moves(second.positions, first.positions):
        return False
    size = max(extent(first.positions), extent(second.positions))
    near, far = np.quantile(distances, [0.1, 0.9])
    return bool(named_as_animals or far - near > max(0.3 * far, _STILL * size))


def _distances(first: Tracks, second: Tracks) -> Floats:
    """Between two points of the same id at the same moments, in a sample of them."""
    codes = {name: code for code, name in enumerate(first.ids)}
    fish = np.array([codes.get(name, -1) for name in second.ids])[second.fish]
    stride = len(first.fish) // _SAMPLE + 1
    sample = np.flatnonzero(np.isin(first.moments, first.moments[::stride]))
    # Complex numbers let NumPy match pairs of (moment, fish).
    _, own, other = np.intersect1d(
        first.moments[sample] + 1j * first.fish[sample], second.moments + 1j * fish, False, True
    )
    distances = np.linalg.norm(first.positions[sample[own]] - second.positions[other], axis=1)
    return distances[np.isfinite(distances)]


def least_score(source: Source, software: str) -> float | None:
    """--min-confidence. DeepLabCut reports a position even where it saw nothing, so needs a cut."""
    given = source.reading.min_confidence
    return _DEEPLABCUT_CUT if given is None and key(software) in ("deeplabcut", "dlc") else given


def drop_estimated(positions: Floats, estimated: Flags, log: Log) -> None:
    """Blank, in place, the positions that the tracker filled in or marked as lost."""
    if count := _blank(positions, estimated):
        log.note(f"Positions that the tracker estimated or marked lost are missing: {count:,}.")


def drop_low_scores(positions: Floats, scores: Floats, least: float | None, log: Log) -> None:
    """Blank, in place, the positions scored below `least`. One without a score stays."""
    if least is None or not np.isfinite(scores).any():
        return
    log.origins["min_confidence"] = f"{least:g}"
    if count := _blank(positions, scores < least):
        tell = log.warn if count > np.isfinite(positions[..., 0]).sum() else log.note
        tell(f"Positions scored below {least:g} are missing: {count:,}. See --min-confidence.")


def _blank(positions: Floats, unwanted: Flags) -> int:
    count = int(np.isfinite(positions[unwanted][..., 0]).sum())
    positions[unwanted] = np.nan
    return count
