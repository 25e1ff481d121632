"""`cached_property` as it is from Python 3.12 on.

That of 3.11 holds one lock for all the objects of a class, so threads that work on different
recordings take turns.
"""

import functools
import sys
from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

__all__ = ["cached_property"]

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    def cached_property(function: Callable[[Any], Any]) -> functools.cached_property:
        made = functools.cached_property(function)
        made.lock = nullcontext()
        return made
