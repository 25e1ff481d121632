"""`fishinfer serve`, and `fishinfer replay`, which stands in for a tracker."""

import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import SimpleQueue
from threading import Event, Thread
from typing import Annotated, Any

import typer

from fishinfer.cli.animate import RecordingName, Start
from fishinfer.cli.model_flags import ModelName, Seed, Settings, assignments
from fishinfer.cli.options import reads_raw_recordings
from fishinfer.cli.simulate import Tank
from fishinfer.cli.terminal import one_line
from fishinfer.workflows.live import counts as counting
from fishinfer.workflows.live.messages import PORT


def serve(
    model: ModelName,
    port: Annotated[int, typer.Option(metavar="P", help="0 takes any free one.")] = PORT,
    host: Annotated[
        str, typer.Option(metavar="ADDRESS", help="To listen on. 0.0.0.0 admits other computers.")
    ] = "127.0.0.1",
    log: Annotated[
        Path | None,
        typer.Option(
            "--log",
            "--output",
            "-o",
            metavar="LOG.csv",
            help="A new file for the tracks. Default: closed-loop-DATE-TIME.csv.",
        ),
    ] = None,
    arena: Tank = None,
    settings: Settings = None,
    seed: Seed = 0,
    max_fish: Annotated[
        int, typer.Option(metavar="N", help="Real fish that it can attend to at once.")
    ] = 16,
    fish: Annotated[int, typer.Option(metavar="N", help="How many virtual fish swim.")] = 1,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this long. Default: at Ctrl-C.")
    ] = None,
) -> None:
    """Answer a tracker's positions, over UDP, with those of a virtual fish."""
    changes = assignments(settings)
    from fishinfer.workflows.live import server
    from fishinfer.workflows.live.network import written

    path = log or Path(time.strftime("closed-loop-%Y%m%d-%H%M%S.csv"))

    def ready(address: tuple[str, int]) -> None:
        typer.echo(f"Listening on {written(address)} (UDP)\nLogging to {path}. Stop with Ctrl-C.")

    with _stopped_by_signals() as stop, _notices() as say:
        counts = server.serve(
            model,
            port=port,
            host=host,
            log=path,
            duration=duration,
            stop=stop,
            ready=ready,
            say=say,
            arena=arena,
            settings=changes,
            seed=seed,
            max_fish=max_fish,
            fish=fish,
        )
    typer.echo(f"Stopped: {counting.summary(counts)}")
    if counts["frames"]:
        typer.echo(f"Wrote {path}")


@reads_raw_recordings
def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A tracker file or a simulation.")],
    options: dict[str, Any],
    port: Annotated[int, typer.Option(metavar="P", help="The server's port.")] = PORT,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The server's host.")] = "127.0.0.1",
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Frames sent a second. Default: the file's.")
    ] = None,
    speed: Annotated[float, typer.Option(metavar="X", help="2 plays twice as fast.")] = 1.0,
    start: Start = 0.0,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds to play. Default: all.")
    ] = None,
    recording: RecordingName = None,
) -> None:
    """Play a recording to a running `serve`, as a tracker would, and time the replies."""
    from fishinfer.workflows.live import client

    typer.echo(
        client.replay(
            file,
            port=port,
            host=host,
            rate=rate,
            speed=speed,
            start=start,
            duration=duration,
            recording=recording,
            **options,
        )
    )


@contextmanager
def _stopped_by_signals() -> Iterator[Event]:
    """Ctrl-C, a polite kill and a closed terminal all end the session between two frames."""
    stop, earlier = Event(), {}
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
        if number and not under_nohup:
            with suppress(ValueError):  # only the main thread has signals
                earlier[number] = signal.signal(number, lambda *_: stop.set())
    try:
        yield stop
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


@contextmanager
def _notices() -> Iterator[Callable[[str], None]]:
    """Print from another thread, so that a paused terminal or a full pipe cannot stop the fish."""
    lines: SimpleQueue[str | None] = SimpleQueue()

    def show() -> None:
        for line in iter(lines.get, None):
            with suppress(OSError):
                typer.echo(one_line(line), err=True)

    printer = Thread(target=show, daemon=True)
    printer.start()
    try:
        yield lambda line: lines.put(f"{time.strftime('%H:%M:%S')} {line}")
    finally:
        lines.put(None)
        printer.join()
