"""Models: the families' equations, their parameters, and `model.json`."""
