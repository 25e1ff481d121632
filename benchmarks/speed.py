"""Every timing that has a peer, each beside it on the same data, and then the scaling.

    pip install trajectorytools StochasticForceInference
    python benchmarks/speed.py

Run it on an idle machine. Each part has a process of its own, so that no peer's settings leak.
"""

import subprocess
import sys
from pathlib import Path

if __name__ == "__main__":
    for part in ("kinematics", "peer_fit", "peer_simulation", "scaling"):
        print(f"\n{part}", flush=True)
        subprocess.run([sys.executable, Path(__file__).with_name(f"{part}.py")], check=True)
