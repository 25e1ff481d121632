"""Distributions, correlations and maps that real and simulated fish are compared on."""
