"""What a kernel may call to keep its sums in the processor's registers.

These are the plain meanings. `compiler.py` gives numba the instructions for each.
"""

import numpy as np

from pipeline.arrays import Array

MOST_SUMS = 6
LANES = 8


def room_for_sums(like: Array) -> Array:
    """For one block row."""
    return np.empty(MOST_SUMS, like.dtype)


def room_for_lanes() -> Array:
    """(sum, lane)"""
    return np.empty((MOST_SUMS, LANES))


def add_scaled(sums: Array, row: int, factor: float, values: Array, source: int) -> None:
    """On arrays that are (row, lane), in one instruction."""
    sums[row] += factor * values[source]
