"""How every kernel is compiled."""

import inspect
import zlib
from types import ModuleType

from numba import njit

# Reordered sums let loops use vector instructions. Infinities and NaN keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp"}

kernel = njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
parallel_kernel = njit(cache=True, nogil=True, parallel=True)
# These are cached only as part of the kernel that calls them.
subroutine = njit(nogil=True, fastmath=_FAST, error_model="numpy")
parallel_subroutine = njit(nogil=True, parallel=True)
inlined = njit(fastmath=_FAST, error_model="numpy", forceinline=True)


def checksum(*modules: ModuleType) -> int:
    """For an unused last argument of a kernel that calls into `modules`.

    numba watches only a kernel's own file. A default is part of the signature, so this one renews
    the cache when the others change.
    """
    return zlib.crc32("".join(map(inspect.getsource, modules)).encode())
