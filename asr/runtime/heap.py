"""Gives freed memory back to the operating system, where the C library would keep it."""

import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def return_freed_memory() -> None:
    """Have the GNU C library give large blocks back at once. Left alone, it keeps for each thread
    twice the largest block that it has seen. It affects the whole process."""
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "mallopt"):
        library.mallopt(_M_MMAP_THRESHOLD, 2**22)
        library.mallopt(_M_TRIM_THRESHOLD, 2**23)


def trim_heap() -> None:
    """For after large temporary arrays. glibc keeps what one thread freed from all the others."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
