"""The command line: one module per command, each a thin layer over the Python interface."""

from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> None:
    """Run one command and exit. `arguments` default to those of the process."""
    # Imported here so that a command's module can be imported without all the others.
    from fishinfer.cli.app import execute

    execute(arguments)
