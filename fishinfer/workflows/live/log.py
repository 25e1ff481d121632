"""The record of a closed-loop session: a tidy table of all fish, and the events beside it.

Every frame goes to the operating system in one write, before it is answered. The table is
therefore whole at all times, however the process ends.
"""

import json
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.write import PathLike, as_text, check_table_path
from fishinfer.workflows.live.messages import VIRTUAL_ID, Frame
from fishinfer.workflows.live.virtual import Pose


def check_log_path(path: PathLike) -> Path:
    path = Path(path)
    if path.suffix.lower() != ".csv" and not path.is_dir():
        raise FishinferError(f"{path}: the log is written row by row. End the name in .csv.")
    for taken in filter(Path.exists, (check_table_path(path), _events_path(path))):
        raise FishinferError(f"{taken} exists, and a log is never replaced. Choose another name.")
    return path


class SessionLog:
    """Writes `path` and, beside it, a file ending in `.events.jsonl`."""

    def __init__(self, path: PathLike, dimensions: int, ids: Sequence[str] = (VIRTUAL_ID,)) -> None:
        self.path = check_log_path(path)
        self.path.parent.mkdir(parents=True, exist_ok=True)
        self._table, self._events = _Lines(self.path), _Lines(_events_path(self.path))
        self._deep, self._ids = dimensions == 3, ids
        self._tracker_has_depth = False
        self._recordings, self._frames = 1, 0
        self._table.add(f"recording,time,id,x,y,{'z,' * self._deep}role,spare_depth\n")

    @property
    def recording(self) -> str:
        return self.path.stem + (f"_{self._recordings}" if self._recordings > 1 else "")

    def next_recording(self) -> None:
        self._recordings += 1

    def add(self, frame: Frame, poses: Sequence[Pose]) -> bool:
        """Write one frame, and say whether that worked."""
        self._frames += 1
        self._tracker_has_depth |= any(len(point) == 3 for point in frame.fish.values())
        rows = [self._row(name, point, "fish") for name, point in frame.fish.items()]
        for name, pose in zip(self._ids, poses, strict=True):
            rows.append(self._row(name, (pose.x, pose.y, pose.z)[: 2 + self._deep], "stimulus"))
        start = f"{_cell(self.recording)},{frame.t!r},"
        return self._table.add("".join(start + row for row in rows))

    def note(self, event: str, t: float | None, **details: object) -> None:
        clock = datetime.now(UTC).isoformat(timespec="milliseconds")
        entry = {"event": event, "clock": clock, "recording": self.recording, "t": t, **details}
        self._events.add(json.dumps(entry, default=str) + "\n")

    def close(self) -> None:
        """A log that holds no frame is removed, so that its name can be used again."""
        for lines in (self._table, self._events):
            lines.close(keep=self._frames > 0)

    def _row(self, name: str, point: tuple[float, ...], role: str) -> str:
        x, y, z = (repr(value) if math.isfinite(value) else "" for value in (*point, math.nan)[:3])
        # A depth that only one side has must not be a z, or a reader would drop the other side.
        if self._deep and self._tracker_has_depth:
            return f"{_cell(name)},{x},{y},{z},{role},\n"
        return f"{_cell(name)},{x},{y},{',' * self._deep}{role},{z}\n"


class _Lines:
    """A new file that only ever ends in a whole line."""

    def __init__(self, path: Path) -> None:
        self._path, self._file, self._size = path, path.open("xb", buffering=0), 0

    def add(self, text: str) -> bool:
        data = text.encode(errors="replace")
        with suppress(OSError):
            if self._file.write(data) == len(data):
                self._size += len(data)
                return True
        with suppress(OSError):  # the disk is full, and may have taken half a line
            self._file.truncate(self._file.seek(self._size))
        return False

    def close(self, keep: bool) -> None:
        with suppress(OSError), self._file:
            os.fsync(self._file.fileno())
        if not keep:
            self._path.unlink(missing_ok=True)


def _events_path(path: Path) -> Path:
    return path.with_suffix(".events.jsonl")


def _cell(text: str) -> str:
    text = str(as_text(text))
    return '"' + text.replace('"', '""') + '"' if "," in text or '"' in text else text
