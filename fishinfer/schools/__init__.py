"""A released import path. The school models are in `fishinfer.models.schools`."""
