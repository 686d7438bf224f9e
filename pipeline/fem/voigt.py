"""Symmetric tensors as vectors xx yy zz xy (yz xz) along the last axis. Strains have engineering shear."""

import numpy as np

from pipeline.arrays import Array

_ROWS, _COLUMNS = np.array([[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]])


def tensor_of(vector: Array, shear: float = 1.0) -> Array:
    """`shear` multiplies the shear components, as ½ does for a strain."""
    tensor, size = np.zeros((*vector.shape[:-1], 3, 3), vector.dtype), vector.shape[-1]
    values = vector * np.where(np.arange(size) < 3, 1, shear)
    tensor[..., _ROWS[:size], _COLUMNS[:size]] = tensor[..., _COLUMNS[:size], _ROWS[:size]] = values
    return tensor


def vector_of(tensor: Array, size: int, shear: float = 1.0) -> Array:
    return tensor[..., _ROWS[:size], _COLUMNS[:size]] * np.where(np.arange(size) < 3, 1, shear)
