"""Settings for a process that is ours alone. The Python interface leaves its caller's process as it is."""

import ctypes
import gc
import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # from glibc's malloc.h


def tune_process() -> None:
    gc.set_threshold(400_000)  # imports make most of the objects, and none of them is garbage
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "8")  # idle BLAS threads sleep, and leave the cores to ours
    if sys.platform == "linux":
        # Reuse freed arrays: handing them back and faulting them in again costs a sixth of a large solve.
        with suppress(OSError, AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 32 * 2**20)
            mallopt(_TRIM_THRESHOLD, 512 * 2**20)
            mallopt(_ARENA_MAX, 1)  # one thread reuses what another has freed


class _OnDemand(ModuleType):
    """Stands for a module until something in it is asked for."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)


def defer_numpy_tools() -> None:
    """SciPy asks numpy for every name that it has, which would import a test framework and a Fortran parser."""
    import numpy

    for name in ("f2py", "testing"):
        vars(numpy).setdefault(name, _OnDemand(f"numpy.{name}"))


def return_freed_memory() -> None:
    """Before a large array is made, which cannot reuse what small ones have left."""
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).malloc_trim(0)
