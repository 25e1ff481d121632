"""Validation: real fish beside simulated ones, observable by observable."""

from fishinfer.inference.validation.api import validate

__all__ = ["validate"]
