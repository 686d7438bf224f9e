"""The closed form for principal stresses, on tensors that are built from known ones."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from pipeline.solution.fields import principal_values
from pipeline.solution.quantities import STRESSES


def stresses(values, turns):
    tensors = turns @ np.diag(values) @ turns.swapaxes(1, 2)
    return {name: tensors[:, "xyz".index(name[1]), "xyz".index(name[2])] for name in STRESSES}


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
@pytest.mark.parametrize(
    "values",
    [(3, 1, -2), (1, 0, 0), (0, 0, -1), (1, 0, -1), (1, 1e-9, 0), (1, 1 - 1e-8, 0), (5, 5, 5), (1e8 + 1, 1e8, 1e8)],
)
def test_no_digit_is_lost_where_two_or_three_values_meet(values, unit):
    values = unit * np.array(values, float)
    turns = np.vstack([[np.eye(3)], Rotation.random(200, 0).as_matrix()])
    found = np.array(principal_values(stresses(values, turns)))
    assert np.abs(found - values[:, None]).max() < 4e-15 * np.abs(values).max()
    assert (np.diff(found, axis=0) <= 0).all()


def test_no_stress_gives_zeros_and_an_unknown_one_stays_unknown():
    found = principal_values({name: np.array([[0, np.nan]]) for name in STRESSES})
    np.testing.assert_array_equal(found, [[[0, np.nan]]] * 3)
