"""Tuning the C library's allocator for a small machine."""

import asyncio
import ctypes

TRIM_EVERY_S = 10

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8
_libc = ctypes.CDLL(None)


def return_freed_memory() -> None:
    """Call it before any thread starts.

    By default glibc gives each thread a heap of its own and learns to keep ever larger freed
    blocks, so that one burst of large photos would hold 150 MB for good. The thresholds stay
    above the model's buffers, since mapping those afresh slows every analysis by a quarter.
    """

    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_ARENA_MAX, 1)
        _libc.mallopt(_MMAP_THRESHOLD, 8 << 20)
        _libc.mallopt(_TRIM_THRESHOLD, 32 << 20)


async def trim_heap() -> None:
    """Hand back the free pages in the middle of the heap, which glibc never does by itself."""
    if hasattr(_libc, "malloc_trim"):
        await asyncio.to_thread(_libc.malloc_trim, 0)
