"""How lifelike the `learned` family is without calibration, on recordings that it has not seen.

    python benchmarks/learned.py DATA [tetras] [zebrafish] [trios] [yardstick]

DATA holds the folders rummy-nose, zebrafish and light-dark. Each fit takes up to a minute of CPU.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np

import fishinfer
from fishinfer.inference.validation.measuring import grids_for
from fishinfer.inference.validation.yardstick import measure_yardstick
from fishinfer.measures.observables.registry import HEADLINE, OBSERVABLES
from fishinfer.measures.observables.segment import Segment


def read(folder, names, scale=0.0747):
    return list(fishinfer.preprocess([DATA / folder / n for n in names], fps=30, scale=scale))


def between(training, test, model):
    """The distance from the training fish to the test fish, each pooled."""
    distances = []
    for name, grid in grids_for(test, model, HEADLINE).items():
        observable = OBSERVABLES[name]
        tallies = (sum(observable.tally(Segment(t), grid) for t in s) for s in (test, training))
        distances.append(observable.distance(*tallies, grid))
    return np.mean(distances)


def judge(training, test):
    start = time.process_time()
    fit = fishinfer.fit(training, "learned")
    cost, found = time.process_time() - start, fishinfer.validate(fit, test, repeats=2)
    usable = sum(Segment(tracks).seconds for tracks in training)
    print(
        f"{', '.join(found.recordings)}: model {found.distance:.3f}, training fish "
        f"{between(training, test, fit.model):.3f}, gait {found.gait_distance:.3f}, classifier "
        f"{found.classification.accuracy:.0%}, scored {fit.seconds / usable:.0%}, "
        f"fit {cost:.0f} s of CPU",
        flush=True,
    )
    return fit.model


def hour(model):
    """Runs must be alike in their first and their last ten minutes."""
    runs = fishinfer.preprocess(fishinfer.simulate(model, duration=3600, runs=6))
    for quantity in ("speed", "wall_distance", "neighbour_distance"):
        sixths = np.array([np.array_split(getattr(run, quantity), 6) for run in runs])
        print(f"  mean {quantity} by ten minutes:", np.nanmean(sixths, (0, 2, 3)).round(2))


def active_tetras():
    return read("rummy-nose", [f"pair_{name}.txt" for name in ("nine", "five", "two")])


def tetras():
    pairs = active_tetras()
    models = [judge([each for each in pairs if each is not test], [test]) for test in pairs]
    hour(models[0])


def zebrafish():
    pairs = read("zebrafish", [f"pair_{name}.txt" for name in ("five", "one", "ten")])
    judge(pairs[:2], pairs[2:])


def trios():
    three = read("light-dark", ["Three_L_1.csv", "Three_L_2.csv"], 0.029766)
    judge(three[:1], three[1:])
    judge(read("light-dark", [f"Pair_L_{k}.csv" for k in range(1, 6)], 0.029766), three)


def yardstick():
    """Real tetras against each family's rules, and then each family's own fish against them."""
    pairs = active_tetras()
    for family in ("burst-coast", "separable"):
        model = fishinfer.fit(pairs, family, quick=True).model
        start = time.process_time()
        print(measure_yardstick(model, pairs, refit=True).sentence)
        print(f"  {time.process_time() - start:.0f} s of CPU")
        own = fishinfer.simulate(model, duration=900, runs=6, tracking_noise=0.02)
        share = measure_yardstick(model, fishinfer.preprocess(own), refit=False).share
        print(f"  on its own simulated fish: {share:.0%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fishinfer.FishinferWarning)
    DATA = Path(sys.argv[1])
    for study in (tetras, zebrafish, trios, yardstick):
        if study.__name__ in sys.argv[2:] or not sys.argv[2:]:
            print(study.__name__)
            study()
