"""A tank of my own shape: a simulated pair in an L-shaped tank."""

from pathlib import Path

import fishinfer

# The corners in order, in the axes and units of the tracks. A mask image would do too.
Path("tank.csv").write_text("x,y\n-40,-35\n40,-35\n40,0\n-5,0\n-5,35\n-40,35\n")
pair = fishinfer.simulate("zebrafish", arena="polygon:tank.csv", duration=300, tracking_noise=0.03)
fishinfer.convert(pair, "pair.csv")

# Every command takes the same: fishinfer run pair.csv --arena polygon:tank.csv -o out
tracks = fishinfer.preprocess("pair.csv", arena="polygon:tank.csv")
print(tracks)
tracks.plot().savefig("tank.png", dpi=150)
