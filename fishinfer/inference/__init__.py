"""Fitting, calibrating and validating a model of any family."""
