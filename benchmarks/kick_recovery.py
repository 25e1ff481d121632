"""How well `--published-form` recovers the kicks and terms of another simulator.

    python benchmarks/kick_recovery.py [--seeds 3] [--hours 2]

An error is the root-mean-square difference of a term's turn from the true one, over the situations
that the fish met, as a share of the true one's. Coverage is that of the 95% bands.
Nothing in the package may be set on these seeds or conditions, which are its test.
"""

import argparse
import warnings

import kicking_truth as truth
import numpy as np

import fishinfer
from fishinfer.core.arenas import Circle

CASES = {
    "25 frames/s": {"fps": 25, "radius": 28},
    "longer glides, 60 frames/s": {"glide": 0.9, "fps": 60, "radius": 22},
    "kicks may end near the wall": {"margin": 1.0, "radius": 32, "glide": 0.6},
}


def term_errors(functions, tracks):
    def f(name, x):
        rows = functions[functions["function"] == name]
        return np.interp(x, rows["x"], rows["value"])

    names = (
        "wall_distance",
        "wall_angle",
        "neighbour_distance",
        "viewing_angle",
        "heading_difference",
    )
    seen = np.array([getattr(tracks, name)[::20].ravel() for name in names])
    r, angle, d, view, heading = seen[:, np.isfinite(seen).all(axis=0)]
    pairs = {"wall": (f("wall", r) * f("wall_angle", angle), np.vectorize(truth.wall)(r, angle))}
    for term in ("attraction", "alignment"):
        fitted = f(term, d) * f(f"{term}_view", view) * f(f"{term}_heading", heading)
        pairs[term] = fitted, np.vectorize(getattr(truth, term))(d, view, heading)
    return {term: np.linalg.norm(a - b) / np.linalg.norm(b) for term, (a, b) in pairs.items()}


def coverage(functions):
    """Of the three functions of a distance, whose factors have a mean square of 1."""
    angles = np.linspace(-np.pi, np.pi, 24, endpoint=False)
    covered = []
    for term in ("wall", "attraction", "alignment"):
        rows = functions[(functions["function"] == term) & (functions["density"] > 0.005)]
        grid = (angles,) if term == "wall" else np.meshgrid(angles, angles)
        true = np.vectorize(getattr(truth, term))
        size = [
            np.sqrt(np.mean(true(x, *grid) ** 2)) * np.sign(true(x, *[1.5] * len(grid)))
            for x in rows["x"]
        ]
        covered += list((rows["lower"] <= size) & (size <= rows["upper"]))
    return np.mean(covered)


def study(name, seed, hours, fps=30, radius=25, **case):
    positions, kicks = truth.kicking_pair(3600 * hours, seed, fps=fps, radius=radius, **case)
    arena = Circle(radius, centre=(0, 0))
    tracks = fishinfer.preprocess(fishinfer.Recording(positions, fps, ("a", "b"), arena=arena))
    fit = fishinfer.fit(tracks, "burst-coast", published_form=True)
    table = fit.tables["kicks"]
    match = truth.matched(kicks, table["id"] == "b", table["time"].to_numpy())
    errors = ", ".join(f"{t} {e:.1%}" for t, e in term_errors(fit.functions, tracks).items())
    print(
        f"{name}, seed {seed}: {np.mean(match >= 0):.1%} of the kicks found, "
        f"{1 - len(set(match) - {-1}) / len(table):.1%} false; {errors}; "
        f"coverage {coverage(fit.functions):.0%}",
        flush=True,
    )
    return fit


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--hours", type=float, default=2)
    given = parser.parse_args()
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    for number, (name, case) in enumerate(CASES.items()):
        for seed in range(given.seeds):
            fit = study(name, 1000 + 100 * number + seed, given.hours, **case)
        print(fit.parameters.iloc[:, :4].to_string(index=False))
