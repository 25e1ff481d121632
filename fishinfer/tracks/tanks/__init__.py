"""Tanks as the tracks show them: their shape, their place, and which fish share one."""
