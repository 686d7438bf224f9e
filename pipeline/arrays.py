"""Names for the array types that cross module boundaries, and a few things that numpy has no word for."""

from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Sparse: TypeAlias = Any  # a SciPy sparse array; SciPy ships no type information


def in_a_row(parts: Iterable[ArrayLike], kind: type = int) -> Array:
    """Some vectors one after the other. There may be none."""
    return np.concatenate([np.zeros(0, kind), *parts])


def mask_of(items: Array, count: int) -> Array:
    """True at some of so many places."""
    mask = np.zeros(count, dtype=bool)
    mask[items] = True
    return mask


def runs(starts: Array | int, counts: Array) -> Array:
    """So many numbers from each start on, one run after the other."""
    return np.repeat(starts - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())


def distinct(keys: list[Array]) -> tuple[Array, Array]:
    """One of the items that agree in all keys, for each such set; and the set of each item."""
    order = np.lexsort(keys)
    is_new = np.ones(len(order), dtype=bool)
    is_new[1:] = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
    sets = np.empty(len(order), dtype=int)
    sets[order] = np.cumsum(is_new) - 1
    return order[is_new], sets
