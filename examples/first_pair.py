"""My first pair, from a tracker's file to a report. The fish are simulated."""

import numpy as np
import pandas as pd

import fishinfer

# Two days of a pair, in pixels, as idTracker would write them. Skip this with files of your own.
for day in (1, 2):
    pair = fishinfer.simulate("zebrafish", arena="circle:25", duration=300, seed=day)
    pixels = 600 + pair.positions * (1, -1) / 0.05
    pixels += np.random.default_rng(day).normal(0, 0.5, pixels.shape)
    table = pd.DataFrame(pixels.reshape(-1, 4), columns=["X1", "Y1", "X2", "Y2"])
    table.insert(2, "ProbId1", 1)
    table.assign(ProbId2=1).to_csv(f"day{day}.txt", sep="\t", index=False)

# 1. fishinfer inspect day1.txt --fps 30 --scale 0.05 -o check
# Every later number depends on the tank and the speed that this prints.
# - Are they far from what you know? Correct --fps or --scale, or give --tank-size for the scale.
# - Does the outline miss the wall? Give the tank, as in --arena circle:25.
# - Are the tracks a mirror image of the video? Change --y-axis.
# - Is one fish a robot? Name it with --stimulus.
video = {"fps": 30, "scale": 0.05}  # cm per pixel
print(fishinfer.preprocess("day1.txt", **video))

# 2. fishinfer run day1.txt --fps 30 --scale 0.05 --model auto --quick -o out
# For results to keep, drop --quick, and give all the recordings of one condition together: the
# intervals then allow for how the groups differ.
results = fishinfer.run("day1.txt", "out", model="auto", quick=True, **video)
print(results)  # and open out/report.html

# 3. fishinfer validate out day2.txt --fps 30 --scale 0.05 --quick -o held_out
# The report judges the model on the tracks that made it. Another recording is a fairer test.
held_out = fishinfer.validate("out", "day2.txt", quick=True, **video)
print(held_out.sentence)

# 4. fishinfer simulate out --duration 60 --set attraction=0 -o what_if.csv
what_if = fishinfer.simulate("out", duration=60, settings={"attraction": 0})
