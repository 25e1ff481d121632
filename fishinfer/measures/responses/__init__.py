"""How fish respond to their neighbours and the wall, measured with no model of their gait."""

from fishinfer.measures.responses.api import responses
from fishinfer.measures.responses.result import Responses
from fishinfer.measures.responses.sizes import QUESTIONS, UNITS, Size, response_sizes

__all__ = ["QUESTIONS", "UNITS", "Responses", "Size", "response_sizes", "responses"]
