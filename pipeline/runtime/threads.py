"""Running blocks of array work side by side. numpy, SciPy and our kernels release the interpreter lock."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
_CACHED = 2**18  # numbers in one array
_NARROWEST = 1024


@cache
def thread_count() -> int:
    """The cores that we may use: at most eight, since memory bandwidth is the limit beyond."""
    wanted = os.environ.get("PIPELINE_THREADS", "")
    if wanted.isdigit() and int(wanted):
        return int(wanted)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


@cache
def pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(thread_count())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=pool.cache_clear)  # threads do not survive a fork


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


def serial_blas() -> AbstractContextManager[Any]:
    """BLAS threads spin while they wait, which takes the cores from ours."""
    return _blas().limit(limits=1, user_api="blas")


@contextmanager
def meanwhile(work: Callable[[], object]) -> Iterator[None]:
    """Do array work beside a block that holds the interpreter lock, such as an import. It must not import."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(2e-4)  # each numpy call waits this long to get the lock back
    try:
        future = pool().submit(work)
        yield
        future.result()
    finally:
        sys.setswitchinterval(interval)


def spread(work: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """`map` on threads, in order, with only a few results held at a time. `work` must not call it."""
    items = list(items)
    if len(items) < 3 or thread_count() == 1:
        yield from map(work, items)
        return
    pending: deque[Future[Result]] = deque()
    with serial_blas():
        for item in items:
            pending.append(pool().submit(copy_context().run, work, item))  # its warnings are the caller's
            if len(pending) > thread_count() + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def cached_slices(rows: int, columns: int) -> list[slice]:
    """Of the columns of some arrays, so narrow that work on a few of those stays in the processor's cache."""
    width = max(_CACHED // rows, _NARROWEST)
    return [slice(first, first + width) for first in range(0, columns, width)]
