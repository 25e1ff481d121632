"""Force maps: mean accelerations against what a fish sees (Zienkiewicz et al. 2018)."""

from fishinfer.measures.maps.mapping import force_maps
from fishinfer.measures.maps.result import ForceMaps

__all__ = ["ForceMaps", "force_maps"]
