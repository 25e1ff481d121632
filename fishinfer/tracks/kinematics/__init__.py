"""Smoothed tracks, and what each fish does and sees: speed, turning, the wall, its neighbour."""
