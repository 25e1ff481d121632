"""Calibration: adjust a model until whole simulations of it match the recordings."""

from fishinfer.inference.calibration.api import calibrate

__all__ = ["calibrate"]
