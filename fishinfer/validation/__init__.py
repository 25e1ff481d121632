"""Validation: real fish beside simulated ones, observable by observable."""
