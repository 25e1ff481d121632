"""Fish of no family in the package: they steer by what they saw a set time ago."""

import numpy as np
import pytest

import fishinfer
from fishinfer.core.arenas import Circle

RADIUS, SPEED, FPS, BOUT = 30.0, 10.0, 60, 30.0


def swim(*, minutes=20, fish=2, attraction=0.0, alignment=0.0, matching=0.0, wall=4.0,
         delay=0.1, deaf=(), seed=0):  # fmt: skip
    """(frames, fish, 2) at 60 frames/s: short bouts, simulated side by side and joined by gaps.

    Turns are in rad/s at a right angle, and `matching` in 1/s. `deaf` fish ignore the others.
    """
    random, dt, shape = np.random.default_rng(seed), 1 / FPS, (round(60 * minutes / BOUT), fish)
    place = 8 * (random.normal(size=shape) + 1j * random.normal(size=shape)).clip(-2, 2) / 2
    heading, speed = random.uniform(0, 2 * np.pi, shape), np.full(shape, SPEED)
    hears = np.where(np.isin(np.arange(fish), deaf), 0, 1 / max(fish - 1, 1))
    past = []
    for _ in range(round(BOUT * FPS)):
        past.append((place, heading, speed))
        z, phi, v = past[max(0, len(past) - 1 - round(delay * FPS))]
        to = (z[:, None] - z[..., None]) * np.exp(-1j * phi)[..., None]
        turn = attraction * to.imag / (abs(to) + 1e-9)
        turn += alignment * np.sin(phi[:, None] - phi[..., None])
        outward = np.exp(1j * heading) * place.conj() / abs(place)
        avoid = wall * np.exp((abs(place) - RADIUS) / 6) * np.tanh(4 * outward.imag)
        heading = heading + dt * (hears * turn.sum(-1) + avoid * (outward.real > -0.3))
        heading += 0.6 * dt**0.5 * random.normal(size=shape)
        gain = SPEED - speed + matching * hears * (v[:, None] - v[..., None]).sum(-1)
        speed = np.maximum(speed + dt * gain + 4 * dt**0.5 * random.normal(size=shape), 2)
        place = place + dt * speed * np.exp(1j * heading)
        hit = abs(place) > RADIUS
        heading = np.where(hit, 2 * np.angle(place) + np.pi - heading, heading)
        place = np.where(hit, place * (2 * RADIUS / abs(place) - 1), place)
    track = np.array([each[0] for each in past]).swapaxes(0, 1)
    track[:, -FPS:] = np.nan
    return np.stack([track.real, np.where(np.isnan(track), np.nan, track.imag)], -1).reshape(
        -1, fish, 2
    )


def film(positions, fps=30, noise=0.02, name="film", **labels):
    frames = positions[:: FPS // fps]
    frames = frames + np.random.default_rng(1).normal(0, noise, frames.shape)
    ids = tuple("abcdefgh"[: frames.shape[1]])
    arena = Circle(RADIUS, centre=(0.0, 0.0))
    return fishinfer.Recording(frames, fps, ids, name, arena, body_length=3.0, **labels)


@pytest.fixture(scope="session", name="swim")
def swim_fixture():
    return swim


@pytest.fixture(scope="session", name="film")
def film_fixture():
    return film
