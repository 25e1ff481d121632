"""Integrators of the two whole-school models, and what is built on their runs."""
