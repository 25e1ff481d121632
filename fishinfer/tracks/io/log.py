"""What reading one source has to tell the user."""

from dataclasses import dataclass, field
from typing import Self

from fishinfer.core.errors import FishinferError, warn


class NoRows(FishinferError):
    """A file with a header and nothing else. Among other files it is skipped."""


class EmptyFile(NoRows):
    """A file with nothing in it. It is skipped only among the files of single fish."""


class NotTracks(FishinferError):
    """A file in no known format. In a folder or a workbook it is skipped."""


@dataclass
class Log:
    """Collects a recording's notes and origins, and starts every message with the file's name."""

    label: str
    notes: list[str] = field(default_factory=list)
    origins: dict[str, str] = field(default_factory=dict)
    silent: bool = False

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """Note and warn, once: a table may be loaded several times."""
        if message not in self.notes and not self.silent:
            warn(f"{self.label}: {message}")
        self.note(message)

    def error(self, message: str, kind: type[FishinferError] = FishinferError) -> FishinferError:
        return kind(" ".join(f"{self.label}: {message}".splitlines()))

    def no_rows(self) -> FishinferError:
        return self.error("there is a header but no data. Export the tracks again.", NoRows)

    def part(self, name: str) -> Self:
        """The log of one of several recordings in this source."""
        return type(self)(
            f"{self.label} ({name})", list(self.notes), dict(self.origins), self.silent
        )


def quoted(text: object) -> str:
    """Text from a file, short and printable enough for a message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")
