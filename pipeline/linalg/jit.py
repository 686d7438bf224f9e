"""What the compiled kernels share. Importing this loads numba, so only large models do."""

from collections.abc import Callable, Sequence
from concurrent.futures import wait
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from pipeline.arrays import Array
from pipeline.runtime.notices import progress
from pipeline.runtime.threads import pool, thread_count

Function = TypeVar("Function", bound=Callable[..., Any])


class _Cache(FunctionCache):
    """numba's own, but for two things: it loads without setting up the compiler, and it tells of compiling."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with suppress(OSError):
            if loaded := self._load_overload(sig, target_context):
                return loaded
        progress("compiling for this kind of model, which is done only once")
        return None


def _compiled(function: Function, *liberties: str, counts_references: bool = False) -> Function:
    """Compile on first use, and keep the result on disk where there is a place for it."""
    # Leave to reorder sums would vectorise them with gathers, which is three times slower on 3×3 blocks.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", *liberties}}
    # A wrapper for callers in C, and counting references to arrays, would make the first run wait longer.
    options |= {"no_cfunc_wrapper": True, "_nrt": counts_references}
    compiled = numba.njit(**options)(function)
    with suppress(RuntimeError):  # neither the package's folder nor the user's cache can be written
        compiled._cache = _Cache(function)
    return compiled


def kernel(function: Function) -> Function:
    """It makes no arrays, so its caller gives it room to work in."""
    return _compiled(function)


def kernel_with_views(function: Function) -> Function:
    """One that calls `carray`."""
    return _compiled(function, counts_references=True)


def summing_kernel(function: Function) -> Function:
    """One whose long sums may be reordered, and so vectorised."""
    return _compiled(function, "reassoc")


def unrolled(size: int) -> tuple[int, ...]:
    """A tuple's length is part of its type, so a kernel that loops over it is compiled for that size."""
    return (0,) * size


def row_ranges(starts: Array) -> list[int]:
    """Row numbers that split a sparse matrix into equal work for each thread."""
    parts = thread_count() if starts[-1] > 100_000 else 1
    inner = np.searchsorted(starts, np.arange(1, parts) * (int(starts[-1]) // parts))
    return [0, *inner.tolist(), len(starts) - 1]


def run_all(function: Callable[..., Any], calls: Sequence[tuple[Any, ...]]) -> list[Any]:
    others = [pool().submit(function, *arguments) for arguments in calls[1:]]
    try:
        return [function(*calls[0]), *(future.result() for future in others)]
    finally:
        wait(others)  # none may go on working after another has failed
