"""Published results beside ours, with one study for each model's paper."""

from fishinfer.workflows.studies.result import Reproduction, reproduce

__all__ = ["Reproduction", "reproduce"]
