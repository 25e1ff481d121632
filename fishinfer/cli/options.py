"""The flags shared by every command that reads recordings."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, get_args, get_type_hints

import typer

from fishinfer.tracks.io.settings import Reading
from fishinfer.tracks.settings import Cleaning

Command = Callable[..., None]
Files = Annotated[
    list[Path], typer.Argument(metavar="FILE", help="Tracker files or folders of them.")
]


def reads_recordings(command: Command) -> Command:
    """Add the reading and cleaning flags. Those given arrive as the dictionary `options`."""
    return _with_flags(command, Reading, Cleaning)


def reads_raw_recordings(command: Command) -> Command:
    """Like `reads_recordings`, for a command that does not clean."""
    return _with_flags(command, Reading)


def _with_flags(command: Command, *settings: type) -> Command:
    own = dict(inspect.signature(command, eval_str=True).parameters)
    del own["options"]
    flags = [
        _flag(item, get_type_hints(group, localns={"Arena": str})[item.name])
        for group in settings
        for item in fields(group)
        if item.name not in own
    ]

    @functools.wraps(command)
    def with_options(**arguments: object) -> None:
        values = {flag.name: arguments.pop(flag.name) for flag in flags}
        given = {name: value for name, value in values.items() if value not in (None, [], ())}
        command(**arguments, options=given)

    parameters = [*(item.replace(kind=item.KEYWORD_ONLY) for item in own.values()), *flags]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {item.name: item.annotation for item in parameters}
    return with_options


def _flag(item: Field[object], hint: object) -> inspect.Parameter:
    """A field of a settings class as a flag that is None unless given."""
    plain = [kind for kind in get_args(hint) or (hint,) if kind is not NoneType]
    kind: Any = plain[0] if plain[0] in (float, int, bool) else str
    if item.default == ():
        kind = list[str]
    metavar = item.metadata.get("metavar") or "|".join(item.metadata.get("choices", ())) or "X"
    option = typer.Option(help=item.metadata["help"], metavar=metavar, show_default=False)
    return inspect.Parameter(
        item.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[kind | None, option],
    )
