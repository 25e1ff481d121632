"""Which files of a folder hold its tracks, when trackers write the same ones several times."""

import re
from pathlib import Path

from fishinfer.tracks.io.log import Log
from fishinfer.tracks.io.tracks import natural

# Of twins that differ only in their ending, the first here is read: it keeps the most digits.
_SUFFIXES = (
    *(".h5", ".hdf5", ".npz", ".npy", ".mat", ".parquet", ".csv", ".txt", ".tsv", ".db"),
    *(".xlsx", ".pickle", ".gz"),
)
_SUBFOLDERS = ("trajectories", "data", "corrected_coordinates", "coordinates", "gt")
_COMPANIONS = re.compile(
    r"id_probabilities|areas|stats(_\d+)?|collecteddata.*|readme|"
    r".*_(posture|tracklet|visual_field|recognition|statistics|meta|full|assemblies)(_.*)?"
)
# One session's results under several names, the best first: validated, then not interpolated.
_VERSIONS = (
    *("validated", "trajectories_validated", "with_gaps", "trajectories", "trajectories_tidy"),
    *("without_gaps", "trajectories_wo_gaps", "trajectories_nogaps"),
)


def track_files(folder: Path) -> list[Path]:
    if files := _search(folder):
        return files
    raise Log(str(folder)).error("this folder holds no tracker files. Name the files themselves.")


def _search(folder: Path) -> list[Path]:
    best: dict[str, Path] = {}
    for path in sorted(filter(_may_hold_tracks, folder.iterdir()), key=_preference):
        best.setdefault(_twin_key(path), path)
    if best:
        return sorted(best.values(), key=lambda path: natural(path.name))
    inner = [*(folder / name for name in _SUBFOLDERS), *sorted(folder.glob("*_csv"))]
    found = (_search(path) for path in inner if path.is_dir() and not path.is_symlink())
    return next(filter(None, found), [])


def _may_hold_tracks(path: Path) -> bool:
    hidden = path.name.startswith((".", "~$"))
    companion = _COMPANIONS.fullmatch(path.stem.lower())
    return path.is_file() and path.suffix.lower() in _SUFFIXES and not (hidden or companion)


def _twin_key(path: Path) -> str:
    stem = path.stem.lower()
    return "trajectories" if stem in _VERSIONS else stem


def _preference(path: Path) -> tuple[int, int]:
    stem = path.stem.lower()
    return _VERSIONS.index(stem) if stem in _VERSIONS else 0, _SUFFIXES.index(path.suffix.lower())
