"""`replay`: a recording played to a server as a tracker would, to try a rig with no animal."""

from __future__ import annotations

import json
import math
import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from fishinfer.core import progress
from fishinfer.core.arrays import Floats
from fishinfer.core.errors import FishinferError, warn
from fishinfer.tracks.excerpts import Excerpt
from fishinfer.workflows.live import counts as counting
from fishinfer.workflows.live.messages import LARGEST, MOST_VIRTUAL, PORT, virtual_ids
from fishinfer.workflows.live.network import not_sent, open_socket, written

if TYPE_CHECKING:
    import pandas as pd

_TIMEOUT = 0.25  # s to wait for one reply
_GIVE_UP_AFTER = 12  # messages in a row without one
_RATES = (2, 1000)  # frames/s
_FIELDS = ("x", "y", "z", "heading", "speed")


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """What a server answered.

    Attributes:
        times: of the frames sent, in seconds of the recording.
        poses: (frames, 5) x, y, z, heading and speed; NaN where no reply came.
        delays: seconds from sending each frame to its reply.
        counts: the server's own, since it started.
    """

    times: Floats
    poses: Floats
    delays: Floats
    counts: dict[str, int]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        poses = dict(zip(_FIELDS, self.poses.T, strict=True))
        return pd.DataFrame({"time": self.times, **poses, "delay": self.delays})

    def __repr__(self) -> str:
        delays = 1000 * self.delays[np.isfinite(self.delays)]
        lines = [f"{len(delays):,} of {len(self.times):,} frames answered"]
        if len(delays):
            median, slow, worst = np.quantile(delays, [0.5, 0.99, 1])
            lines[0] += f" in {median:.2f} ms (median), {slow:.2f} (99%), {worst:.2f} (slowest)"
        if self.counts:
            lines.append(f"The server counts: {counting.summary(self.counts)}")
        return "\n".join(lines)


def replay(
    source: Any,
    *,
    port: int = PORT,
    host: str = "127.0.0.1",
    rate: float | None = None,
    speed: float = 1.0,
    start: float = 0.0,
    duration: float | None = None,
    recording: str | None = None,
    **options: Any,
) -> Replay:
    """Send a recording's real fish, centred on their tank, to a running `serve`.

    Args:
        port, host: the server's.
        start, duration: the stretch to send, in s.
        rate: frames to send for each second of the recording. Default: its own rate.
        speed: 2 plays twice as fast, and infinity as fast as the server answers.
        recording: which one, if the source holds several.
        options: those of `read`. Stimulus fish are not sent.
    """
    if not speed > 0:
        raise FishinferError(f"speed is {speed}. Give a positive number, such as 1 for real time.")
    excerpt = Excerpt.of(source, recording, start, duration, options)
    rate = excerpt.recording.fps if rate is None else rate
    if not _RATES[0] <= rate <= _RATES[1]:
        raise FishinferError(f"The rate is {rate:g}. Give --rate from {_RATES[0]} to {_RATES[1]}.")
    if excerpt.recording.arena is None and not excerpt.arena.has_wall:
        warn(
            f"{excerpt.recording.name}: the tracks outline no tank, so they are sent uncentred. "
            "If there was a tank, give it with --arena."
        )
    times = excerpt.times(1 / rate)
    poses, delays = np.full((len(times), len(_FIELDS)), np.nan), np.full(len(times), np.nan)

    channel, address = open_socket(host, port)
    with channel, progress.task("Replaying", len(times)) as advance:
        try:
            channel.connect(address)
        except OSError as error:
            raise not_sent(error, 0, address) from None
        if not any(_status(channel) for _ in range(8)):
            raise FishinferError(
                f"No server answers on {written(address)}. Start `fishinfer serve MODEL`, wait "
                "until it is listening, and check --port."
            )
        began, unanswered = time.perf_counter(), 0
        for index, (t, datagram) in enumerate(_datagrams(excerpt, times)):
            time.sleep(max(began + index / (rate * speed) - time.perf_counter(), 0))
            sent = time.perf_counter()
            try:
                reply = _ask(channel, datagram, "t", t)
            except FishinferError as error:
                if np.isnan(delays).all():
                    raise
                warn(f"The replay ended at {t:.1f} s. {error}")
                break
            unanswered = 0 if reply else unanswered + 1
            if reply:
                delays[index] = time.perf_counter() - sent
                poses[index] = [reply[name] for name in _FIELDS]
            elif unanswered == _GIVE_UP_AFTER:
                warn(f"The server stopped answering at {t:.1f} s, so the replay ended there.")
                break
            advance(1)
        done, counts = slice(index + 1), {}
        with suppress(FishinferError):  # a failed send has had its warning
            counts = _status(channel)
        return Replay(times[done], poses[done], delays[done], counts)


def _datagrams(excerpt: Excerpt, times: Floats) -> Iterator[tuple[float, bytes]]:
    recording = excerpt.recording
    real = [(k, name) for k, name in enumerate(recording.ids) if name not in recording.stimulus]
    taken = virtual_ids(MOST_VIRTUAL)
    real = [(k, f"{name}_recorded" if name in taken else name) for k, name in real]
    for t in times.tolist():
        points = excerpt.at(np.array([t]))[0].tolist()
        fish = [
            {"id": name, **dict(zip("xyz", points[k], strict=False))}
            for k, name in real
            if math.isfinite(points[k][0])
        ]
        datagram = json.dumps({"t": t, "fish": fish}).encode()
        if len(datagram) > LARGEST - 100:
            raise FishinferError(f"{len(fish):,} fish do not fit in a datagram. Replay fewer.")
        yield t, datagram


def _status(channel: socket.socket) -> dict[str, int]:
    return _ask(channel, b'{"status": true}', "counts").get("counts", {})


def _ask(
    channel: socket.socket, datagram: bytes, key: str, value: float | None = None
) -> dict[str, Any]:
    """The first reply that has `key`, with `value` if one is given. Empty if none comes in time."""
    deadline = time.perf_counter() + _TIMEOUT
    try:
        channel.send(datagram)
    except ConnectionError:  # not about this datagram: nobody was listening for an earlier one
        return {}
    except OSError as error:
        raise not_sent(error, len(datagram), channel.getpeername()) from None
    with suppress(OSError, ValueError):
        while (left := deadline - time.perf_counter()) > 0:
            channel.settimeout(left)
            reply = json.loads(channel.recv(LARGEST))
            whole = isinstance(reply, dict) and reply.keys() >= {key, *_FIELDS}
            if whole and value in (None, reply[key]):
                return reply
    return {}
