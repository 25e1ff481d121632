"""How close simulated fish come to real ones that the model has, and has not, seen.

    python benchmarks/realism.py FPS SCALE FILE... [--only all|held-out]

`all` runs on every file. `held-out` runs on all but one and judges on that one, for each in turn.
Each run takes about two minutes.
"""

import argparse
import warnings

import numpy as np

import fishinfer
from fishinfer.inference.calibration.targets import Targets, pooled, stacked
from fishinfer.inference.validation.measuring import grids_for
from fishinfer.measures.observables.registry import HEADLINE
from fishinfer.measures.observables.segment import Segment


def between(training, test, model):
    """The headline distance from the pooled training fish to the test fish, in the same bins."""
    targets = Targets(grids_for([test], model, list(HEADLINE)))
    tallies = stacked([targets.measure(Segment(tracks)) for tracks in training])
    return targets.headline(pooled(tallies, np.ones(len(training))), targets.measure(Segment(test)))


def on_all(batch):
    results = fishinfer.run(batch)
    before = fishinfer.validate(results.fit.model, batch, quick=True).distance
    print(results.validation, results.calibration, f"before calibration: {before:.3f}", sep="\n")


def held_out(batch):
    for test in batch:
        training = [tracks for tracks in batch if tracks is not test]
        model = fishinfer.calibrate(fishinfer.fit(training), training).model
        judged, real = fishinfer.validate(model, test), between(training, test, model)
        curves = ("displacement", "heading_autocorrelation")
        print(
            f"{test.name}: model {judged.distance:.3f}, training fish {real:.3f}, ratio "
            f"{judged.distance / real:.2f}, null {judged.null_distance:.3f}",
            *(f"{name} {judged.comparisons[name].distance:.3f}" for name in curves),
            sep=", ",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fps", type=float)
    parser.add_argument("scale", type=float)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--only", choices=["all", "held-out"])
    given = parser.parse_args()
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    recordings = fishinfer.preprocess(given.files, fps=given.fps, scale=given.scale)
    for name, study in (("all", on_all), ("held-out", held_out)):
        if given.only in (None, name):
            study(recordings)
