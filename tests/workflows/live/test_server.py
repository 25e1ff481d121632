import errno
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from queue import Queue
from threading import Event

import numpy as np
import pytest

from fishinfer import FishinferError, Recording, load_model, read, replay, serve
from fishinfer.cli import main
from fishinfer.core.arenas import Circle
from fishinfer.workflows.live.client import _ask


@pytest.fixture
def recording():
    """A fish that circles in a tank off the origin, beside a robot."""
    place = np.exp(0.5j * np.arange(120) / 30)[:, None] * (20, 10) + (100 + 50j)
    place[40:45, 0] = complex(np.nan, np.nan)
    tank = Circle(45.0, centre=(100.0, 50.0))
    positions = np.dstack([place.real, place.imag])
    return Recording(positions, 30.0, ("a", "robot"), arena=tank, stimulus=("robot",))


@pytest.fixture
def taken_port():
    """A port of our own on which nothing answers."""
    with socket.socket(type=socket.SOCK_DGRAM) as channel:
        channel.bind(("127.0.0.1", 0))
        yield channel.getsockname()[1]


def test_a_replay_is_answered_and_logged_in_the_tanks_axes(recording, tmp_path):
    stop, addresses = Event(), Queue()
    with ThreadPoolExecutor() as pool:
        served = pool.submit(
            serve, "zebrafish", port=0, log=tmp_path / "log.csv", stop=stop, ready=addresses.put
        )
        try:
            host, port = addresses.get(timeout=300)
            played = replay(recording, port=port, rate=90, speed=np.inf)
        finally:
            stop.set()
    log = read(tmp_path / "log.csv")
    assert (host, log.ids, log.fps, served.result()["frames"]) == (
        "127.0.0.1",
        ("a", "virtual"),
        90,
        358,
    )
    assert log.positions[::3, 0] == pytest.approx(
        recording.positions[:, 0] - (100, 50), nan_ok=True
    )
    answered = played.to_frame()[["x", "y"]].dropna()
    assert len(answered) > 300 and (log.positions[answered.index, 1] == answered).all(axis=None)
    assert "frames 358, changes 0" in repr(played)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_the_command_keeps_its_log_however_it_ends(ending, recording, tmp_path, capsys):
    load_model("zebrafish").save(tmp_path / "model.json")
    recording.to_frame().to_csv(tmp_path / "real.csv", index=False)
    command = [sys.executable, "-m", "fishinfer", "serve", "model.json", "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as server:
        try:
            port = server.stdout.readline().split()[2].removeprefix("127.0.0.1:")
            flags = f"--port {port} --speed 100 --arena circle:45,100,50 --stimulus robot"
            with pytest.raises(SystemExit, match="0"):
                main(["replay", str(tmp_path / "real.csv"), *flags.split()])
        finally:
            server.send_signal(getattr(signal, ending))
        out, err = server.communicate()
    assert "of 120 frames answered" in capsys.readouterr().out
    log = read(next(tmp_path.glob("closed-loop-*.csv")))
    assert (log.frames, log.ids, log.stimulus) == (120, ("a", "virtual"), ("virtual",))
    if ending == "SIGINT":
        assert server.returncode == 0 and "frames 120" in out and "--arena circle:45,0,0" in err


def test_a_session_with_no_frames_leaves_no_log(tmp_path):
    assert serve("zebrafish", port=0, log=tmp_path / "log.csv", duration=0.01)["packets"] == 0
    assert not list(tmp_path.iterdir())


def test_what_cannot_start_says_why(taken_port, recording, tmp_path, monkeypatch):
    with pytest.raises(FishinferError, match="Choose another --port"):
        serve("zebrafish", port=taken_port)
    with pytest.raises(FishinferError, match="up to 65535"):
        serve("zebrafish", port=70_000)
    with pytest.raises(FishinferError, match="End the name in"):
        serve("zebrafish", port=0, log=tmp_path / "log.parquet")
    monkeypatch.setattr("fishinfer.workflows.live.client._TIMEOUT", 0.01)
    with pytest.raises(FishinferError, match="No server answers"):
        replay(recording, port=taken_port)


@pytest.mark.parametrize(
    ("number", "cause"),
    [(errno.EMSGSIZE, "bytes is more than .* 9,216"), (errno.ENETUNREACH, "Cannot send to 127")],
)
def test_a_failed_send_says_why(number, cause, taken_port, recording, monkeypatch):
    def refuse(channel, datagram):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fishinfer.workflows.live.client._status", lambda channel: {"frames": 0})
    monkeypatch.setattr(socket.socket, "send", refuse)
    with pytest.raises(FishinferError, match=cause):
        replay(recording, port=taken_port)


def test_a_datagram_that_the_system_refuses_is_reported(taken_port):
    with socket.socket(type=socket.SOCK_DGRAM) as channel:
        channel.connect(("127.0.0.1", taken_port))
        with pytest.raises(FishinferError, match="70,000 bytes is more than"):
            _ask(channel, bytes(70_000), "t")
