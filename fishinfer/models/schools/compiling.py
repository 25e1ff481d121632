"""How every kernel is compiled."""

from numba import njit

# Reordered sums let loops use vector instructions. Infinities and NaN keep their meaning.
_FAST = {"reassoc", "contract", "nsz", "arcp"}

kernel = njit(cache=True, nogil=True, fastmath=_FAST, error_model="numpy")
inlined = njit(fastmath=_FAST, error_model="numpy", forceinline=True)
parallel_kernel = njit(cache=True, nogil=True, parallel=True)
