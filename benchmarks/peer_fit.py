"""A noise-aware fit of 20,000 frames, beside StochasticForceInference's parametric fit.

    pip install StochasticForceInference
    python benchmarks/peer_fit.py

The data are one `separable` fish in a flat tank, with 0.05 cm of tracking noise. The peer has no
walls of its own, so it is handed the true shapes of both wall forces and fits only their sizes and
the cubic of speed. fishinfer fits every shape. Each fits twice, and the second time is compared.
"""

import time

import jax.numpy as jnp
import numpy as np
import SFI
from SFI.statefunc import make_basis

import fishinfer
from fishinfer.simulation.api import configured

FRAMES, FPS, RADIUS = 20_000, 30, 25.0
TRUTH = configured(fishinfer.load_model("rummy-nose"), arena=f"circle:{RADIUS}", fish=1)


def table(curve, distance):
    return curve(distance)


def formula(curve, distance):
    """The formula behind the preset's table. The peer differentiates a table very slowly."""
    size, decay = (3.0, 8.0) if curve is TRUTH.functions["wall"] else (2.2, 10.0)
    return size * jnp.exp(-distance / decay - (distance / 6.5) ** 2)


def features(model, x, v, profile=table):
    """(2, 6) accelerations: four powers of speed along the heading, then the two wall forces."""
    speed, radius, f = jnp.linalg.norm(v) + 1e-9, jnp.linalg.norm(x) + 1e-9, model.functions
    ahead, outward = v / speed, x / radius
    left, facing = jnp.array([-ahead[1], ahead[0]]), ahead @ outward
    wall = profile(f["wall"], RADIUS - radius) * f["wall_angle"].of_cosine(facing)
    rotation = profile(f["rotation"], RADIUS - radius) * f["rotation_angle"].of_cosine(facing)
    powers = [-((speed / 5) ** k) * ahead for k in range(4)]
    return jnp.stack([*powers, -wall * outward, -rotation * (left @ outward) * left], axis=1)


def forces(model, x, v, weights=None):
    if weights is None:
        weights = np.r_[model.functions["water"].coefficients * 5.0 ** np.arange(4), 1, 1]
    return jnp.vectorize(lambda x, v: features(model, x, v) @ weights, signature="(d),(d)->(d)")(
        x, v
    )


def ours(recording):
    return fishinfer.fit(recording).model, None


def theirs(recording):
    data = SFI.TrajectoryCollection.from_arrays(X=recording.positions[:, 0], dt=1 / FPS)
    inference = SFI.UnderdampedLangevinInference(data)
    basis = make_basis(
        lambda x, *, v: features(TRUTH, x, v, formula), dim=2, rank=1, n_features=6, needs_v=True
    )
    inference.infer_force(basis)
    return TRUTH, np.asarray(inference.force_coefficients)


def main():
    exact = fishinfer.simulate(TRUTH, duration=FRAMES / FPS, fps=8 * FPS, seed=1).positions[:, 0]
    x, v = exact[::8], np.gradient(exact, axis=0)[::8] * 8 * FPS
    noisy = x + np.random.default_rng(1).normal(0, 0.05, x.shape)
    recording = fishinfer.Recording(noisy[:, None], FPS, ("1",), arena=TRUTH.arena, body_length=3.1)
    true, seconds = forces(TRUTH, x, v), []
    for name, fit in (("fishinfer", ours), ("StochasticForceInference", theirs)):
        times = []
        for _ in range(2):
            start = time.perf_counter()
            model, weights = fit(recording)
            times.append(time.perf_counter() - start)
        error = np.linalg.norm(forces(model, x, v, weights) - true) / np.linalg.norm(true)
        print(f"{name}: {times[0]:.1f} s, then {times[1]:.1f} s; error of the force {error:.0%}")
        seconds.append(times[1])
    print(f"{seconds[1] / seconds[0]:.1f} times faster")


if __name__ == "__main__":
    main()
