"""How close simulated fish come to real ones that the model has, and has not, seen.

    python benchmarks/realism.py FPS SCALE FILE... [--model auto] [--only all|held-out]
                                 [--unseen FILE...] [--write DIR]

`all` times a whole `run` on the files, from reading them to the report, and then judges its model
on the `--unseen` ones too. `held-out` runs on all but one file and judges on that one, for each in
turn. Each run takes about three minutes.
"""

import argparse
import resource
import tempfile
import time
import warnings

import numpy as np

import fishinfer
from fishinfer.inference.calibration.responses import RealResponses
from fishinfer.inference.calibration.targets import Targets, pooled, stacked
from fishinfer.inference.validation.measuring import grids_for
from fishinfer.measures.observables.registry import HEADLINE
from fishinfer.measures.observables.segment import Segment

GAIT = ("turn_rate", "acceleration_along", "acceleration_across")


def between(training, test, model, names):
    """The mean distance from the pooled training fish to the test fish, in the same bins."""
    targets = Targets(grids_for(test, model, list(names)))
    tallies = [
        pooled(stacked([targets.measure(Segment(tracks)) for tracks in each]), np.ones(len(each)))
        for each in (training, test)
    ]
    return np.mean(list(targets.distances(*tallies).values()))


def show(title, judged):
    responses = (f"{r.question} {r.model:.3g} / {r.real:.3g}" for r in judged.responses.values())
    print(
        f"{title}: main measures {judged.distance:.3f} (null {judged.null_distance:.3f}), "
        f"turn rate and accelerations {judged.gait_distance:.3f}\n  model / real:",
        ", ".join(responses),
        flush=True,
    )


def judge_unseen(fitted, calibrated, training, test):
    names = ", ".join(tracks.name for tracks in test)
    show(f"unseen {names}, as fitted", fishinfer.validate(fitted, test, quick=True))
    show(f"unseen {names}, calibrated", fishinfer.validate(calibrated, test))
    main, gait = (between(training, test, fitted, each) for each in (HEADLINE, GAIT))
    responses = RealResponses.of(training).value.round(3)
    print(f"  the training fish: {main:.3f}, {gait:.3f}, responses {responses}", flush=True)


def on_all(given, options):
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        results = fishinfer.run(given.files, given.write or folder, model=given.model, **options)
        seconds, usage = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)
    print(
        f"run: {seconds:.0f} s, {time.process_time():.0f} s of processor, "
        f"{usage.ru_maxrss / 2**20:.2f} GB at most in the main process"
    )
    batch, fitted = results.kinematics, results.fit.model
    print(results.fit.family_note, *results.fit.notes, results.calibration, sep="\n")
    show("as fitted", fishinfer.validate(fitted, batch, quick=True))
    show("exported", results.validation)
    if given.unseen:
        judge_unseen(fitted, results.model, batch, fishinfer.preprocess(given.unseen, **options))


def held_out(given, options):
    batch = fishinfer.preprocess(given.files, **options)
    for test in batch:
        training = [tracks for tracks in batch if tracks is not test]
        fitted = fishinfer.fit(training, given.model).model
        judge_unseen(fitted, fishinfer.calibrate(fitted, training).model, training, [test])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fps", type=float)
    parser.add_argument("scale", type=float)
    parser.add_argument("files", nargs="+")
    parser.add_argument("--model", default="separable")
    parser.add_argument("--only", choices=["all", "held-out"])
    parser.add_argument("--unseen", nargs="+")
    parser.add_argument("--write", help="a folder in which to keep the run's results")
    given = parser.parse_args()
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    for name, study in (("all", on_all), ("held-out", held_out)):
        if given.only in (None, name):
            study(given, {"fps": given.fps, "scale": given.scale})
