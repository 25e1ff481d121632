"""Figures, pages and result folders."""
