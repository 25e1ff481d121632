"""Messages and progress bars, all on standard error so that results can be piped."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fishinfer.core.progress import Advance

if TYPE_CHECKING:
    from rich.progress import Progress

_LOG_EVERY = 10.0  # seconds between progress lines where bars cannot be drawn


@dataclass(eq=False)
class _Step:
    description: str
    total: float | None
    done: float = 0.0

    def __str__(self) -> str:
        share = f"{min(self.done / self.total, 1):.0%}" if self.total else f"{self.done:.0f} done"
        return f"{self.description}: {share}"


class Terminal:
    """Draws bars on a terminal, and writes an occasional plain line to a log or a pipe."""

    def __init__(self) -> None:
        self._bars: Progress | None = None
        self._warned: set[str] = set()
        self._steps: list[_Step] = []  # those under way, the outermost first
        self._logged_at = time.monotonic()

    def say(self, message: str) -> None:
        print(one_line(message), file=sys.stderr, flush=True)

    def show_warning(self, message: Warning | str, *origin: object, **more: object) -> None:
        if str(message) not in self._warned:
            self._warned.add(str(message))
            self.say(f"Warning: {message}")

    @contextmanager
    def task(self, description: str, total: float | None) -> Iterator[Advance]:
        if not sys.stderr.isatty():
            with self._logged(_Step(description, total)) as advance:
                yield advance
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

    @contextmanager
    def _logged(self, step: _Step) -> Iterator[Advance]:
        def advance(amount: float) -> None:
            step.done += amount
            if time.monotonic() - self._logged_at > _LOG_EVERY:
                self._logged_at = time.monotonic()
                self.say(" > ".join(map(str, self._steps)))

        self._steps.append(step)
        try:
            yield advance
        finally:
            self._steps.remove(step)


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
