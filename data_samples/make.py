"""Simulate the sample that `fishinfer demo` uses."""

from pathlib import Path

import fishinfer

pair = fishinfer.simulate(
    "rummy-nose", arena="circle:25", duration=600, fps=25, tracking_noise=0.03, seed=1
)
table = pair.to_frame()[["time", "id", "x", "y"]].round({"time": 2, "x": 2, "y": 2})
table.to_csv(Path(__file__).with_name("simulated_pair.csv"), index=False, lineterminator="\n")
