"""Which files of a folder hold its tracks, when trackers write the same ones several times."""

import re
from pathlib import Path

from fishinfer.core.wording import listed
from fishinfer.tracks.io.formats.deeplabcut import LATER_STEPS
from fishinfer.tracks.io.log import Log
from fishinfer.tracks.io.tracks import natural

# Of files that differ only in their ending, the first here is read: it keeps the most digits.
_SUFFIXES = (
    *(".h5", ".hdf5", ".nc", ".nwb", ".npz", ".npy", ".mat", ".parquet", ".csv", ".txt", ".tsv"),
    *(".db", ".xlsx", ".pickle", ".gz", ".dat", ".xls", ".slp"),
)
_TABLES = (".csv", ".txt", ".tsv", ".xlsx", ".dat")
_NEVER_TRACKS = re.compile(
    r"\.(mp4|avi|mov|mkv|mts|mpe?g|m4v|wmv|h264|pv|gif|png|jpe?g|tiff?|bmp|pgm|svg|pdf|html|docx?|"
    r"md|json|toml|ya?ml|xml|cfg|ini|log|settings|results|ata|tox|py|ipynb|r|m|sh)"
)
# What trackers write beside their tracks.
_COMPANIONS = re.compile(
    r"(id_probabilities|areas|collecteddata.*|readme|.*dlc.*_skeleton)\.\w+|"
    r"stats(_\d+)?\.txt|"
    r".*(_meta|_full|_assemblies|includingmetadata)\.pickle|"
    r".*_(posture|tracklet|visual_field|recognition|statistics)(_.*)?\.npz"
)
_TOXTRAC_COMPANIONS = re.compile(
    r"(instant_(speed|accel)|dist_\w+?|exploration|transitions|frozenevents)(_\d+)?\.txt"
)
# One session's results under several names, the best first: validated, then not interpolated.
_IDTRACKER = (
    *("trajectories_validated", "validated", "with_gaps", "trajectories", "trajectories_tidy"),
    *("without_gaps", "trajectories_wo_gaps", "trajectories_nogaps"),
)
_IDTRACKER_NAME = re.compile(rf"(?i)(|.*?[_ .-])({'|'.join(_IDTRACKER)})")
_DEEPLABCUT_MODEL = re.compile(r"(?:DLC|DeepCut)_.*shuffle\d+_(?:.*snapshot_)?(?:best-)?\d+$")
_TOXTRAC = re.compile(r"(?i)tracking(_realspace)?(?:_(\d+))?\.txt")
_ANIMALTA = re.compile(r"(?i)(.*)_(corrected|coordinates)")
_ANIMALTA_FOLDERS = ("corrected_coordinates", "coordinates")
# Where trackers put their results, and the folders beside those that hold their working files.
_RESULT_FOLDERS = ("trajectories", "data", "gt", "pose-3d")
_WORKING_FOLDERS = re.compile(
    r"preprocessing|identification_images|bounding_box_images|accumulation.*|pretraining|"
    r"crossings_detector|segm|det|img[tf]?\d?|pose-2d.*|pose-3d.*|calibration|__pycache__|__macosx"
)
_OUR_RESULTS = ("report.html", "comparison.html", "model.json")


def file_versions(folder: Path, in_pixels: bool = False) -> list[list[Path]]:
    """For each set of tracks in a folder, the files that hold it, the best first.

    Args:
        in_pixels: the user gave a scale, so a file in pixels beats its copy in mm.
    """
    files = [path for path in _files(folder) if path.suffix.lower() in _SUFFIXES]
    if any(_TOXTRAC.fullmatch(path.name) for path in files):
        files = [path for path in files if not _TOXTRAC_COMPANIONS.fullmatch(path.name.lower())]
    ranks = {path: _rank(path) for path in files} | _toxtrac_ranks(files, in_pixels)
    versions: dict[str, list[Path]] = {}
    # Sorted backwards first, so that of equals the last snapshot of a network leads.
    for path in sorted(files, key=lambda path: natural(path.name), reverse=True):
        versions.setdefault(ranks[path][0], []).append(path)
    ordered = [
        sorted(own, key=lambda path: (ranks[path], _suffix_rank(path))) for own in versions.values()
    ]
    return sorted(ordered, key=lambda own: natural(own[0].name))


def may_differ(read: Path, other: Path) -> bool:
    """Whether `other` may hold more than a tracker's copy of `read`."""
    tables = {read.suffix.lower(), other.suffix.lower()} <= set(_TABLES)
    steps = [LATER_STEPS.sub("", _stem(path)) for path in (read, other)]
    models = bool(_DEEPLABCUT_MODEL.search(steps[0])) and steps[0] != steps[1]
    return models or (tables and _stem(read) == _stem(other))


def subfolders(folder: Path, has_tracks: bool) -> list[Path]:
    """The subfolders to read as well. Warns of whatever else may hold tracks.

    Args:
        has_tracks: some were found in the folder itself. Its subfolders are then not read,
            because they are as often copies or results as they are more videos.
    """
    inner = [path for path in _entries(folder) if path.is_dir()]
    stems = {_stem(path) for path in _files(folder)}
    inner = [
        path
        for path in inner
        if path.name.lower() not in _ANIMALTA_FOLDERS
        and not (path.name.endswith("_csv") and path.name[:-4] in stems)
    ]
    usual = [path for name in _RESULT_FOLDERS for path in inner if path.name == name]
    if usual or has_tracks:
        inner = [path for path in inner if not _WORKING_FOLDERS.fullmatch(path.name.lower())]
    readable = [path for path in usual[:1] or inner if not path.is_symlink() and not _is_ours(path)]
    chosen = [] if has_tracks else readable
    log = Log(str(folder))
    if left := [path.name for path in inner if path not in chosen and _may_hold_tracks(path)]:
        log.warn(f"Subfolders were not read: {listed(left)}. Name them too if they hold tracks.")
    endings = [path.name for path in _files(folder) if path.suffix.lower() not in _SUFFIXES]
    if endings:
        log.warn(f"Files of other types were not read: {listed(endings)}. Name any with tracks.")
    return chosen


def _entries(folder: Path) -> list[Path]:
    try:
        paths = [path for path in folder.iterdir() if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise Log(str(folder)).error(f"{error.strerror}. Check the path.") from None
    return sorted(paths, key=lambda path: natural(path.name))


def _files(folder: Path) -> list[Path]:
    """Those that may hold tracks. AnimalTA's raw and corrected folders count as one."""
    paths = _entries(folder)
    for inner in [path for path in paths if path.name.lower() in _ANIMALTA_FOLDERS]:
        paths += _entries(inner) if inner.is_dir() else []
    return [
        path
        for path in paths
        if not path.is_dir()
        and not _COMPANIONS.fullmatch(path.name.lower())
        and not _NEVER_TRACKS.fullmatch(path.suffix.lower())
        and path.name.lower() not in ("thumbs.db", "readme", "license")
    ]


def _is_ours(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _OUR_RESULTS)


def _may_hold_tracks(folder: Path) -> bool:
    if _is_ours(folder):
        return False
    return any(path.suffix.lower() in _SUFFIXES for path in folder.rglob("*"))


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def _suffix_rank(path: Path) -> int:
    return _SUFFIXES.index(path.suffix.lower())


def _rank(path: Path) -> tuple[str, int]:
    """A name for the tracks that a file holds, and its place among their versions."""
    stem = _stem(path)
    if match := _ANIMALTA.fullmatch(stem):
        return f"AnimalTA/{match[1]}", match[2].lower() != "corrected"
    if match := _IDTRACKER_NAME.fullmatch(stem):
        return f"idTracker/{match[1]}", _IDTRACKER.index(match[2].lower())
    if "DLC" in stem or "DeepCut" in stem:
        first = LATER_STEPS.sub("", stem)
        # Filtering smooths away what a fit needs, and pickles hold tracklets, not tracks.
        filtered, tracked = stem.endswith("_filtered"), stem.removesuffix("_filtered") != first
        rank = 4 * (path.suffix == ".pickle") + 2 * (not tracked) + filtered
        return f"DeepLabCut/{_DEEPLABCUT_MODEL.sub('', first)}", rank
    return stem, 0


def _toxtrac_ranks(files: list[Path], in_pixels: bool) -> dict[Path, tuple[str, int]]:
    """Each arena is written in pixels and in mm, and the two may count from 0 and from 1."""
    matches = {path: match for path in files if (match := _TOXTRAC.fullmatch(path.name))}
    numbers = [
        sorted(int(match[2]) for match in matches.values() if match[2] and bool(match[1]) == real)
        for real in (False, True)
    ]
    shift = 0 if numbers[0] == numbers[1] else 1
    return {
        path: (
            f"ToxTrac/{match[2] and int(match[2]) + shift * (not match[1])}",
            bool(match[1]) == in_pixels,
        )
        for path, match in matches.items()
        if any(own[1] for own in matches.values())
    }
