from math import factorial, prod

import numpy as np
import pytest

from pipeline.fem.element import complete_basis, monomials
from pipeline.fem.quadrature import gauss, lobatto, simpson
from pipeline.fem.shapes import SHAPES


def on_line(power):
    return 2 / (power + 1) * (power % 2 == 0)


def exact(shape, powers):
    if shape in ("triangle", "tetra"):
        return prod(map(factorial, powers)) / factorial(sum(powers) + len(powers))
    if shape == "wedge":
        return exact("triangle", powers[:2]) * on_line(powers[2])
    if shape == "pyramid":
        return (
            on_line(powers[0])
            * on_line(powers[1])
            * exact("triangle", [powers[0] + powers[1] + 1, powers[2]])
            * (powers[0] + powers[1] + 2)
        )
    return prod(map(on_line, powers))


@pytest.mark.parametrize("shape", [name for name in SHAPES if name != "vertex"])
def test_gauss_rules_integrate_their_degree(shape):
    for degree in range(25 if shape == "line" else 10):
        rule, basis = gauss(SHAPES[shape], degree), complete_basis(SHAPES[shape].dim, degree)
        assert rule.weights.min() > 0
        assert np.allclose(
            rule.weights @ monomials(basis, rule.points), [exact(shape, p) for p in basis.tolist()], atol=1e-14, rtol=0
        )


def test_simpson_and_lobatto():
    assert simpson().weights == pytest.approx([1 / 3, 4 / 3, 1 / 3])
    assert lobatto(5).weights @ lobatto(5).points[:, 0] ** 6 == pytest.approx(2 / 7)
    assert simpson(SHAPES["quad"]).weights @ np.prod(simpson(SHAPES["quad"]).points ** 2, axis=1) == pytest.approx(
        4 / 9
    )
