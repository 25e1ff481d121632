"""Messages and progress bars, all on standard error so that results can be piped."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from fishinfer.core.progress import Advance

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_EVERY = 10.0  # seconds between progress lines where bars cannot be drawn


class Terminal:
    """Draws bars on a terminal, and writes an occasional plain line to a log or a pipe."""

    def __init__(self) -> None:
        self._bars: Progress | None = None
        self._warned: set[str] = set()
        self._logged_at = time.monotonic()

    def say(self, message: str) -> None:
        print(one_line(message), file=sys.stderr, flush=True)

    def show_warning(self, message: Warning | str, *origin: Any, **more: Any) -> None:
        if str(message) not in self._warned:
            self._warned.add(str(message))
            self.say(f"Warning: {message}")

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        if not sys.stderr.isatty():
            yield self._logger(description, total)
            return
        bars = self._bars = self._bars or _start_bars()
        bar = bars.add_task(one_line(description), total=total)
        try:
            yield lambda amount: bars.advance(bar, amount)
        finally:
            bars.remove_task(bar)
            if not bars.tasks:
                bars.stop()
                self._bars = None

    def _logger(self, description: str, total: float | None) -> Advance:
        done = 0.0

        def advance(amount: float) -> None:
            nonlocal done
            done += amount
            if time.monotonic() - self._logged_at > _LOG_EVERY:
                self._logged_at = time.monotonic()
                self.say(f"{description}: {done / total:.0%}" if total else f"{description}...")

        return advance


def one_line(text: str) -> str:
    """Files may hold line breaks and escape codes, which must not steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def _start_bars() -> Progress:
    from rich import progress
    from rich.console import Console

    bars = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True, markup=False, emoji=False, highlight=False, soft_wrap=True),
        transient=True,
        redirect_stdout=False,
    )
    bars.start()
    return bars
