"""Families in which each fish follows a stochastic differential equation."""
