"""The list of commands, and how their errors, warnings and progress reach the terminal."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from fishinfer.cli.terminal import Terminal
from fishinfer.core.errors import FishinferError, FishinferWarning
from fishinfer.core.progress import reporting_to
from fishinfer.version import __version__

# "module:function" in fishinfer.cli, in the order of --help. The function names the command.
_COMMANDS = [
    "run:demo",
    "run:run",
    "inspect:inspect",
    "convert:convert",
    "responses:responses",
    "maps:maps",
    "fit:fit",
    "calibrate:calibrate",
    "compare:compare",
    "simulate:simulate",
    "validate:validate",
    "predict:predict",
    "analyse:analyse",
    "animate:animate",
    "sweep:sweep",
    "reproduce:reproduce",
    "serve:serve",
    "serve:replay",
]


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"fishinfer {__version__}")
        raise typer.Exit


def _fishinfer(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """From tracking files of swimming fish to the rules the fish follow."""


def _build() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_fishinfer)
    for entry in _COMMANDS:
        module, _, function = entry.partition(":")
        app.command()(getattr(import_module(f"fishinfer.cli.{module}"), function))
    return app


def execute(arguments: Sequence[str] | None) -> None:
    terminal = Terminal()
    if arguments is None:  # the process is ours
        # Compilers and figures make millions of objects. Sweeping them takes a tenth of a short
        # run at the usual rate, and seconds more at exit.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), reporting_to(terminal.task):
            warnings.simplefilter("always", FishinferWarning)
            warnings.showwarning = terminal.show_warning
            _build()(args=arguments, prog_name="fishinfer")
    except (FishinferError, OSError, MemoryError) as error:
        terminal.say(f"Error: {_explain(error)}")
        sys.exit(1)


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer or shorter recordings, fewer fish or fewer runs."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path, its permissions and the disk."
    return str(error)
