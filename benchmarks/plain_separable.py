"""`separable` fish under random rules, from a plain loop that shares no code with ours."""

from dataclasses import replace

import numpy as np
from numba import njit

import fishinfer
from fishinfer.core.arenas import Circle
from fishinfer.models.curves import Fourier, Polynomial, Table

TABLES = ("wall", "rotation", "attraction", "alignment")
ANGLES = (
    *("wall_angle", "rotation_angle", "attraction_view"),
    *("attraction_heading", "alignment_view", "alignment_heading"),
)


def draw_rules(random):
    """A model whose functions have other forms and sizes than the preset's."""
    u, x = random.uniform, 0.5 * np.arange(128)
    speed, friction = u(4, 10), u(0.3, 1.2)
    water = np.polynomial.Polynomial([0, friction, 0, u(0, 0.01)])(
        np.polynomial.Polynomial([-speed, 1])
    )
    functions = {
        "water": Polynomial(water.coef, 0.0, 40.0),
        "adapt": Polynomial(np.array([0, u(0.2, 1.2), 0, u(0, 0.005)]), -30.0, 30.0),
        "wall": Table(u(0.6, 1.6) * speed * np.exp(-((x / u(3, 6)) ** u(1, 2))), 0.5),
        "rotation": Table(u(0.2, 0.8) * speed * np.exp(-((x / u(4, 8)) ** 2)), 0.5),
        "attraction": Table(u(0.4, 1.2) * (x - u(1.5, 3.5)) / (1 + (x / u(6, 12)) ** 2), 0.5),
        "alignment": Table(u(0.3, 1) * (x + u(0, 3)) * np.exp(-x / u(6, 12)), 0.5),
    }
    for name in ANGLES:
        series = Fourier(np.array([1, u(-0.2, 0.7), u(-0.3, 0.3), u(-0.1, 0.1), 0, 0, 0]))
        functions[name] = Fourier(series.coefficients / series.root_mean_square)
    parameters = {"sigma_along": u(2.5, 5), "sigma_across": u(2, 4.5), "tau": u(0.15, 0.4)}
    return fishinfer.Model(
        family="separable",
        parameters=parameters,
        functions=functions,
        arena=Circle(u(20, 30)),
        body_length=3.1,
    )


def swim(model, seconds, fps, substeps, seed):
    """A pair, with no tracking noise."""
    numbers = [model.parameters[name] for name in ("sigma_along", "sigma_across", "tau")]
    functions = (
        np.array([model.functions[name].coefficients for name in names])
        for names in (("water", "adapt"), TABLES, ANGLES)
    )
    frames, dt = round((seconds + 20) * fps), 1 / (fps * substeps)
    path = _loop(*functions, *numbers, model.arena.radius, frames, substeps, dt, seed)
    recording = fishinfer.Recording(path[round(20 * fps) :], float(fps), ("1", "2"), f"run{seed}")
    return replace(recording, arena=model.arena.centred(), body_length=model.body_length)


@njit(cache=True)
def _loop(cubics, tables, angles, along, across, tau, radius, frames, substeps, dt, seed):
    np.random.seed(seed)  # noqa: NPY002
    place, velocity = np.array([0j, 4 + 1j]), np.array([5 + 0j, 5 + 1j])
    noise, path, keep = np.zeros(2, np.complex128), np.empty((frames, 2, 2)), np.exp(-dt / tau)
    for step in range(frames * substeps):
        if step % substeps == 0:
            path[step // substeps, :, 0], path[step // substeps, :, 1] = place.real, place.imag
        pushes = [_force(cubics, tables, angles, radius, place, velocity, i) for i in range(2)]
        for i in range(2):
            draw = along * np.random.randn() + 1j * across * np.random.randn()  # noqa: NPY002
            noise[i] = keep * noise[i] + np.sqrt(1 - keep**2) * draw
            velocity[i] += dt * (pushes[i] + noise[i]) * velocity[i] / abs(velocity[i])
            moved = place[i] + dt * velocity[i]
            head = moved + 1.55 * velocity[i] / abs(velocity[i])
            if abs(head) > radius and abs(np.angle(velocity[i] / head)) < np.pi / 2:
                side = np.sign(np.angle(velocity[i] / head))
                turn = side * np.pi / 2 * (1 + 0.15 * np.random.rand())  # noqa: NPY002
                velocity[i] = abs(velocity[i]) * np.exp(1j * (np.angle(head) + turn))
                noise[i] = noise[i].real + 1j * side * abs(noise[i].imag)
            else:
                place[i] = moved
    return path


@njit(cache=True)
def _force(cubics, tables, angles, radius, place, velocity, i):
    """Along the heading as the real part, and across it as the imaginary one."""
    offset, speed = place[1 - i] - place[i], abs(velocity[i])
    view, heading = np.angle(offset / velocity[i]), np.angle(velocity[1 - i] / velocity[i])
    facing, gap = np.angle(velocity[i] / (place[i] + 1e-9)), speed - abs(velocity[1 - i])

    def table(k, x):
        left = min(max(int(2 * x), 0), 126)
        return tables[k, left] + (2 * x - left) * (tables[k, left + 1] - tables[k, left])

    def series(k, angle):
        return sum([angles[k, mode] * np.cos(mode * angle) for mode in range(4)])

    def cubic(k, x):
        return cubics[k, 0] + x * (cubics[k, 1] + x * (cubics[k, 2] + x * cubics[k, 3]))

    wall = table(0, radius - abs(place[i])) * series(0, facing)
    rotation = table(1, radius - abs(place[i])) * series(1, facing)
    attraction = table(2, abs(offset)) * series(2, view) * series(3, heading)
    alignment = table(3, abs(offset)) * series(4, view) * series(5, heading)
    forward = -cubic(0, speed) - cubic(1, gap) - wall * np.cos(facing) + attraction * np.cos(view)
    sideways = (wall + rotation) * np.sin(facing) + attraction * np.sin(view)
    return forward + 1j * (sideways + alignment * np.sin(heading))
