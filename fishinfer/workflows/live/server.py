"""`serve`: a virtual fish behind a UDP socket."""

import gc
import ipaddress
import itertools
import json
import math
import shlex
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack
from threading import Event
from typing import Any

from fishinfer.core.errors import FishinferError, warn
from fishinfer.models.storage import ModelSource
from fishinfer.tracks.io.write import PathLike
from fishinfer.workflows.live import counts as counting
from fishinfer.workflows.live.log import SessionLog, check_log_path
from fishinfer.workflows.live.messages import LARGEST, PORT
from fishinfer.workflows.live.network import open_socket, written
from fishinfer.workflows.live.session import Session
from fishinfer.workflows.live.virtual import VirtualFish

_POLL = 0.1  # s between looks at the clock while nothing arrives
_WARM_EVERY = 0.001  # s, while a tracker is sending
_REPORT_EVERY = 10.0  # s


def serve(
    model: ModelSource | VirtualFish,
    *,
    port: int = PORT,
    host: str = "127.0.0.1",
    log: PathLike | None = None,
    duration: float | None = None,
    stop: Event | None = None,
    ready: Callable[[tuple[str, int]], None] | None = None,
    say: Callable[[str], None] = lambda line: None,
    **options: Any,
) -> dict[str, int]:
    """Answer a tracker's positions with a virtual fish's, and return what was counted.

    It runs until it is interrupted, `stop` is set or `duration` seconds have passed.

    Args:
        model: a Model, a fit, the path of a `model.json`, a preset or a `VirtualFish`.
        port: 0 takes any free one.
        host: the address to listen on. There is no password, so admit only a trusted network.
        log: a new .csv file for the tracks of all fish.
        ready: called with the host and the port, once replies will be prompt.
        say: receives lines about changes and faults, and the counts every ten seconds. It must
            not block.
        options: those of `VirtualFish`.
    """
    if duration is not None and not duration > 0:
        raise FishinferError(f"duration is {duration}. Give a positive number of seconds.")
    if isinstance(model, VirtualFish) and options:
        raise FishinferError(
            f"The fish is already made. Give {next(iter(options))} to VirtualFish."
        )
    if log is not None:
        check_log_path(log)
    with ExitStack() as stack:
        channel = stack.enter_context(_listening(host, port))
        fish = model if isinstance(model, VirtualFish) else VirtualFish(model, **options)
        session_log = None if log is None else SessionLog(log, fish.model.dimensions, fish.ids)
        if session_log:
            stack.callback(session_log.close)
        session = Session(fish, session_log, say)
        stack.callback(session.close)
        keep_warm = _warm_up(fish)
        # A full collection of all that JAX has loaded would hold up a reply by several frames.
        gc.freeze()
        stack.callback(gc.unfreeze)
        try:
            if ready:
                ready(channel.getsockname()[:2])
            _answer(channel, session, keep_warm, duration or math.inf, stop or Event(), say)
        except KeyboardInterrupt:
            pass
    if session_log and session.counts["frames"]:
        tank, path = fish.model.arena.centred(), shlex.quote(str(session_log.path))
        say(f"To analyse the log: fishinfer run {path} --arena {tank} -o DIR")
    return session.counts


def _listening(host: str, port: int) -> socket.socket:
    channel, address = open_socket(host, port)
    try:
        channel.bind(address)
    except OSError as error:
        channel.close()
        raise FishinferError(
            f"Cannot listen on {written(address)}: {error.strerror}. Choose another --port or "
            "--host, or stop the server that has it."
        ) from None
    if not ipaddress.ip_address(address[0]).is_loopback:
        warn("Anyone who can reach this port can steer the fish. Use a network that you trust.")
    return channel


def _warm_up(fish: VirtualFish) -> Callable[[], None]:
    """A function that answers a made-up frame with another fish, and throws the reply away.

    A core that idles between frames loses its caches, and then replies several times more slowly.
    """
    session, ticks = Session(fish._duplicate(), None, lambda line: None), itertools.count()

    def keep_warm() -> None:
        frame = {"t": next(ticks) / 90, "fish": [{"id": "a", "x": 0.5, "y": 0.5, "z": 0.5}]}
        session.answer(json.dumps(frame).encode(), 0.0)

    keep_warm()
    return keep_warm


def _answer(
    channel: socket.socket,
    session: Session,
    keep_warm: Callable[[], None],
    duration: float,
    stop: Event,
    say: Callable[[str], None],
) -> None:
    started = reported_at = time.monotonic()
    reported = counting.summary(session.counts)
    while not stop.is_set() and (now := time.monotonic()) - started < duration:
        session.watch(now)
        if now - reported_at > _REPORT_EVERY:
            reported_at, line = now, counting.summary(session.counts)
            if line != reported:
                say(reported := line)
        channel.settimeout(_WARM_EVERY if session.tracking else _POLL)
        try:
            datagram, sender = channel.recvfrom(LARGEST)
        except TimeoutError:
            if session.tracking:
                keep_warm()
            continue
        except ConnectionError:  # Windows reports here that a client has gone
            continue
        if reply := session.answer(datagram, time.monotonic()):
            try:
                channel.sendto(reply, sender)
            except OSError as error:
                session.count_fault("unsent", error)
