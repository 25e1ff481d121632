"""Settings from a TOML file: general ones at the top, and a section per file or recording."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from fishinfer.core.arenas import polygon_file
from fishinfer.core.errors import FishinferError
from fishinfer.tracks.io.encoding import plain_text
from fishinfer.tracks.io.log import Log, quoted
from fishinfer.tracks.io.settings import READING_OPTIONS, Reading, suggestion
from fishinfer.tracks.settings import Cleaning

_CLEANING_OPTIONS = tuple(item.name for item in fields(Cleaning))
_KEYS = tuple(name for name in (*READING_OPTIONS, *_CLEANING_OPTIONS) if name != "config")
_WRAPPERS = ("files", "file", "recordings", "recording")
_MAX_BYTES = 10**7

Settings = dict[str, Any]


@dataclass
class Config:
    """Options given directly beat a file's section, which beats the top of the config file."""

    given: Settings
    sections: dict[str, Settings] = field(default_factory=dict)
    _used: set[str] = field(default_factory=set)

    def reading(self, path: Path | None, name: str = "") -> Reading:
        settings = self._settings(path, name)
        return Reading(**{key: settings[key] for key in READING_OPTIONS if key in settings})

    def cleaning(self, path: Path | None, name: str) -> Settings:
        settings = self._settings(path, name)
        return {key: settings[key] for key in _CLEANING_OPTIONS if key in settings}

    def check_used(self, recordings: list[tuple[Path | None, str]]) -> None:
        """A spare section is normal, unless a recording went without one: that suggests a typo."""
        spare = [pattern for pattern in self.sections if pattern and pattern not in self._used]
        for path, name in recordings if spare else ():
            if not any(_matches(pattern, path, name) for pattern in self.sections if pattern):
                Log(str(self.given["config"])).warn(
                    f"No section matches {path or name}, and [{spare[0]}] matches nothing read."
                )
                return

    def _settings(self, path: Path | None, name: str) -> Settings:
        matching = [pattern for pattern in self.sections if _matches(pattern, path, name)]
        self._used.update(matching)
        merged: Settings = {}
        for layer in (*(self.sections[pattern] for pattern in matching), self.given):
            if "scale" in layer or "tank_size" in layer:
                merged |= {"scale": None, "tank_size": None}
            merged |= layer
        return merged


def load_config(options: Settings) -> Config:
    for name in options:
        if name not in READING_OPTIONS:
            raise FishinferError(f"{name} is not an option. {suggestion(name, READING_OPTIONS)}")
    given = {name: value for name, value in options.items() if value is not None}
    Reading(**given)
    if "config" not in given:
        return Config(given)
    path = Path(given["config"])
    log = Log(str(path))
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise log.error("this is too large for a config file. Check the path.")
        document = tomllib.loads(plain_text(path.read_bytes(), log).decode())
    except OSError as error:
        raise log.error(f"{error.strerror}. Check the path given to --config.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise log.error(
            f"this is not valid TOML: {error}. Put text and file names in double quotes."
        ) from None
    sections = dict(_sections(document, (), log))
    for settings in sections.values():
        if named := polygon_file(settings.get("arena", "")):
            beside = path.parent / Path(named[0]).expanduser()
            kind, _, rest = settings["arena"].partition(":")
            settings["arena"] = f"{kind}:{rest.replace(named[0], str(beside), 1)}"
    return Config(given, sections)


def _sections(
    table: Mapping[str, Any], names: tuple[str, ...], log: Log
) -> Iterator[tuple[str, Settings]]:
    """TOML reads an unquoted [trial.csv] as a table within a table, so names are rejoined."""
    inner = {key: v for key, v in table.items() if isinstance(v, dict) and key != "columns"}
    own = {key.replace("-", "_").lower(): v for key, v in table.items() if key not in inner}
    pattern = ".".join(names[1:] if names[1:] and names[0] in _WRAPPERS else names)
    where = f" in [{pattern}]" if pattern else ""
    for key in own:
        if key not in _KEYS:
            raise log.error(f"{quoted(key)}{where} is not a setting. {suggestion(key, _KEYS)}")
    try:
        Reading(**{key: own[key] for key in READING_OPTIONS if key in own})
        Cleaning(**{key: own[key] for key in _CLEANING_OPTIONS if key in own})
    except FishinferError as error:
        raise log.error(f"{where.strip()}{where and ', '}{error}") from None
    if own:
        yield pattern, own
    for key, section in inner.items():
        yield from _sections(section, (*names, key), log)


def _matches(pattern: str, path: Path | None, name: str) -> bool:
    """By the recording's name, or by the end of the path or of one of its folders."""
    pattern = pattern.replace("\\", "/").removeprefix("./").rstrip("/")
    if not pattern or pattern == name or (name and fnmatchcase(name, pattern)):
        return True
    if path is None:
        return False
    full = path.resolve()
    pattern = pattern.rpartition("../")[2].lstrip("/")
    places = (place.as_posix() for place in (full, full.with_suffix(""), full.parent))
    depth = pattern.count("/") + 1
    ends = ["/".join(place.split("/")[-depth:]) for place in places]
    return any(end == pattern or fnmatchcase(end, pattern) for end in ends)
