"""Handing freed memory back to the system."""

import ctypes
from contextlib import suppress


def release_memory() -> None:
    """glibc keeps what each thread has freed for that thread, so the peaks of successive steps
    would add up. Other C libraries lack this call, and then nothing happens."""
    with suppress(AttributeError, OSError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)
