"""A virtual fish swims with a tracked one, until we tell it to stop caring.

The tracked fish is simulated here. In the lab, its positions come from your tracker, and each
pose goes to your projector or robot. `fishinfer serve` does the same over UDP.
"""

import matplotlib.pyplot as plt
import numpy as np

import fishinfer

tracked = fishinfer.simulate("zebrafish", fish=1, arena="circle:30", duration=240, seed=1)
positions, times = tracked.positions[:, 0], np.arange(tracked.frames) / tracked.fps

virtual = fishinfer.VirtualFish("zebrafish", arena="circle:30")
path = []
for t, position in zip(times, positions, strict=True):
    if t == 120:
        virtual.set(attraction=0, alignment=0, speed_matching=0)
    pose = virtual.step(t, {"tracked": position})
    path.append((pose.x, pose.y))
distance = np.linalg.norm(path - positions, axis=1)

figure, axes = plt.subplots(figsize=(6.4, 2.4), layout="constrained")
axes.plot(times, distance)
axes.axvspan(120, 240, color="0.9", label="social terms off")
axes.set(xlabel="time (s)", ylabel="distance apart (cm)", xlim=(0, 240), ylim=0)
axes.legend(loc="upper left")
figure.savefig("virtual.png", dpi=150)
