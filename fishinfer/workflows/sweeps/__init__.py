"""A model simulated over a grid of settings, on local cores or on a Dask cluster."""

from fishinfer.workflows.sweeps.result import Sweep, sweep

__all__ = ["Sweep", "sweep"]
