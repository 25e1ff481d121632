"""How promptly `serve` replies over loopback, and how well it estimates a real fish's velocity.

python benchmarks/closed_loop.py [SECONDS]    replies at 90 Hz; six cases of SECONDS (default 30)
python benchmarks/closed_loop.py estimates    velocity errors, beside plain differences
"""

import json
import math
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

RATE = 90
CASES = [
    ("rummy-nose", 1),
    ("rummy-nose", 10),
    ("zebrafish", 1),
    ("zebrafish", 10),
    ("flagtail", 4),
]
# The same client against a server that does nothing shows what the machine itself costs.
ECHO = """
import socket
channel = socket.socket(type=socket.SOCK_DGRAM)
channel.bind(("127.0.0.1", 0))
print("Listening on 127.0.0.1:%d (UDP)" % channel.getsockname()[1], flush=True)
while True:
    channel.sendto(*channel.recvfrom(65535))
"""


def frame(index: int, fish: int) -> bytes:
    t = index / RATE
    rings = [(k, 8 + k, t * 8 / (8 + k) + k) for k in range(fish)]
    places = [{"id": k, "x": r * math.cos(a), "y": r * math.sin(a), "z": 4.0} for k, r, a in rings]
    return json.dumps({"t": t, "fish": places}).encode()


def delays(command: list[str], fish: int, seconds: float) -> tuple[np.ndarray, np.ndarray]:
    """Milliseconds to each frame's reply, and to that of a change sent every second."""
    frames, changes = [], []
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with (
        subprocess.Popen([sys.executable, *command], text=True, **pipes) as server,
        socket.socket(type=socket.SOCK_DGRAM) as channel,
    ):

        def ask(datagram: bytes) -> float:
            sent = time.perf_counter()
            channel.send(datagram)
            reply = channel.recv(65535)
            delay = time.perf_counter() - sent
            assert b"error" not in reply and b"ignored" not in reply, reply
            return 1000 * delay

        try:
            port = int(server.stdout.readline().split()[2].rpartition(":")[2])
            channel.connect(("127.0.0.1", port))
            channel.settimeout(5)
            began = time.perf_counter()
            for index in range(int(seconds * RATE)):
                datagram = frame(index, fish)
                time.sleep(max(began + index / RATE - time.perf_counter(), 0))
                frames.append(ask(datagram))
                if index % RATE == RATE - 1:
                    changes.append(ask(json.dumps({"set": {"attraction": index % 7 / 3}}).encode()))
        finally:
            server.terminate()
    return np.array(frames), np.array(changes)


def replies(seconds: float = 30) -> None:
    print("Milliseconds; the first two frames and those after a change give their slowest.")
    print(f"{'':24} median    99%  slowest  first  after a change  a change (median)")
    with tempfile.TemporaryDirectory() as folder:
        for number, (model, fish) in enumerate([*CASES, ("bare echo", 1)]):
            log = str(Path(folder, f"log{number}.csv"))
            serve = ["-m", "fishinfer", "serve", model, "--port", "0", "--log", log]
            frames, changes = delays(serve if number < len(CASES) else ["-c", ECHO], fish, seconds)
            median, slow, worst = np.quantile(frames, [0.5, 0.99, 1])
            first, after = frames[:2].max(), frames[RATE::RATE].max()
            print(
                f"{model:11}{fish:3} real fish {median:6.2f} {slow:6.2f} {worst:8.2f} "
                f"{first:6.2f} {after:15.2f} {np.median(changes):9.2f}"
            )


def estimates() -> None:
    """Two minutes of a simulated fish, with noise added: root mean square error in cm/s."""
    import fishinfer
    from fishinfer.workflows.live.estimator import MotionEstimator

    for model in ("rummy-nose", "zebrafish"):
        path = fishinfer.simulate(model, duration=120, fps=RATE).positions[:, 0, :2]
        velocity = np.gradient(path, 1 / RATE, axis=0)
        for every, noise in ((3, 0.02), (3, 0.15), (1, 0.02), (1, 0.15)):
            seen = (path + np.random.default_rng(0).normal(0, noise, path.shape))[::every]
            estimator, step, filtered = MotionEstimator(1, 3.0), every / RATE, []
            for index, point in enumerate(seen):
                estimator.see(index * step, {"a": point}, 0.0)
                filtered.append(estimator.estimate(index * step)[0, 3:5])
            guesses = np.array([filtered, np.diff(seen, axis=0, prepend=0) / step])
            errors = np.sqrt(((guesses - velocity[::every])[:, 30:] ** 2).sum(axis=2).mean(axis=1))
            print(
                f"{model:11} {1 / step:.0f} Hz, noise {noise} cm: "
                f"filter {errors[0]:.2f}, differences {errors[1]:.2f}"
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["estimates"]:
        estimates()
    else:
        replies(*map(float, sys.argv[1:]))
