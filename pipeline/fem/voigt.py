"""Symmetric tensors as vectors xx yy zz xy (yz xz) along the last axis. Strains have engineering shear."""

from collections.abc import Sequence

import numpy as np

from pipeline.arrays import Array

_ROWS, _COLUMNS = np.array([[0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]])
_IN_PLANE = [0, 1, 3]


def tensor_of(vector: Array, shear: float = 1.0, active: Sequence[int] | None = None) -> Array:
    """`shear` multiplies the shear components, as ½ does for a strain. It has the `active` ones, or else the first."""
    tensor = np.zeros((*vector.shape[:-1], 3, 3), vector.dtype)
    given = np.arange(vector.shape[-1]) if active is None else np.array(active)
    values = vector * np.where(given < 3, 1, shear)
    tensor[..., _ROWS[given], _COLUMNS[given]] = tensor[..., _COLUMNS[given], _ROWS[given]] = values
    return tensor


def vector_of(tensor: Array, size: int, shear: float = 1.0) -> Array:
    return tensor[..., _ROWS[:size], _COLUMNS[:size]] * np.where(np.arange(size) < 3, 1, shear)


def equivalent_stress(tensor: Array) -> Array:
    """Von Mises', of (..., 3, 3)."""
    deviator = tensor - np.einsum("...ii", tensor)[..., None, None] * np.eye(3) / 3
    return np.sqrt(1.5 * np.sum(deviator**2, axis=(-1, -2)))


def in_plane_stress(stress: Array, tangent: Array) -> tuple[Array, Array]:
    """From xx yy zz xy to xx yy xy, where the strain zz follows the others so that its stress stays zero."""
    across = tangent[..., :, 2:3] * tangent[..., 2:3, :] / tangent[..., 2:3, 2:3]
    return stress[..., _IN_PLANE], (tangent - across)[..., _IN_PLANE, :][..., _IN_PLANE]
