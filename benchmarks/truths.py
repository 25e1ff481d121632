"""Known truths, recordings of them as a tracker would give them, and the errors of a fit."""

from dataclasses import replace

import numpy as np

import fishinfer
from fishinfer.models.dataset import senses_of
from fishinfer.models.sde.fitting.tables import scaled_like
from fishinfer.simulation.api import configured, simulate_all
from fishinfer.tracks.cleaning import preprocess_all

SUBSTEPS = 8  # of the simulation, in each frame


def draw_truth(preset, random, arena=None, spread=0.3):
    """The preset with each parameter, and each force of `separable`, moved by up to `spread`."""
    model = fishinfer.load_model(preset)
    family = model.definition
    if arena:
        model = configured(model, arena=arena)
    values = {p.name: model.parameters[p.name] for p in family.parameters if p.fitted}
    values |= model.gains if model.functions else {}
    factors = random.uniform(1 - spread, 1 + spread, len(values))
    return model.with_settings(dict(zip(values, factors * list(values.values()), strict=True)))


def record(truth, random, *, hours, fps, fish=2, runs=4, noise=0.05, faults=False):
    """Cleaned recordings with 3% of points missing; `faults` adds spikes and swaps."""
    fine = simulate_all(
        truth,
        fish=fish,
        runs=runs,
        duration=3600 * hours / runs,
        fps=SUBSTEPS * fps,
        seed=int(random.integers(2**31)),
    )
    recordings = []
    for run in fine:
        positions = run.positions[::SUBSTEPS]
        positions = positions + random.normal(0, noise, positions.shape)
        if faults:
            spiked = random.random(positions.shape[:2]) < 0.005
            positions[spiked, :2] += random.normal(0, truth.body_length, (spiked.sum(), 2))
            for frame in np.flatnonzero(random.random(len(positions)) < 1 / (60 * fps)):
                pair = random.choice(fish, 2, replace=False)
                positions[frame:, pair] = positions[frame:, pair[::-1]]
        positions[random.random(positions.shape[:2]) < 0.03] = np.nan
        recordings.append(replace(run, positions=positions, fps=float(fps)))
    return preprocess_all(recordings)


def parameter_errors(truth, fit):
    """name, relative error, whether the interval holds the truth, and whether it is flagged."""
    for name, estimate, lower, upper, _, note in fit.parameters.itertuples(index=False):
        if true := truth.parameters.get(name):
            yield name, estimate / true - 1, lower <= true <= upper, bool(note)


def force_errors(truth, fit, batch, together=False):
    """Each term's root-mean-square error over the visited states, as a share of its force.

    `together` adds the same for the sum of the wall's terms.
    """
    family, senses = truth.definition, senses_of(batch, fit.model.neighbourhood)
    groups = [(test.term,) for test in fit.terms]
    for terms in groups + [family.wall_terms] * together:
        true, found = (
            sum(family.term_force(term, model, senses) for term in terms)
            for model in (truth, fit.model)
        )
        yield "+".join(terms), np.sqrt(((found - true) ** 2).sum() / (true**2).sum())


def band_coverage(truth, fit):
    """For each function, the share of the fish's time in which its band holds the truth."""
    parts = dict(list(fit.functions.groupby("function", sort=False)))
    shapes = [shape for shape in truth.definition.shapes if shape.name in parts]
    x, value, density = (
        {name: part[column].to_numpy() for name, part in parts.items()}
        for column in ("x", "value", "density")
    )
    true = {
        s.name: (truth.gains[s.term] if s.unit else 1.0) * truth.functions[s.name](x[s.name])
        for s in shapes
    }
    for name, own in scaled_like(true, value, density, shapes).items():
        held = (parts[name]["lower"] - 1e-9 <= own) & (own <= parts[name]["upper"] + 1e-9)
        yield name, np.average(held, weights=density[name])
