"""Quadrature rules, asked for by the degree that they must integrate exactly."""

from dataclasses import dataclass
from functools import cache, reduce
from itertools import permutations

import numpy as np
from numpy.polynomial import legendre

from pipeline.arrays import Array
from pipeline.fem.shapes import HEXAHEDRON, LINE, PYRAMID, QUAD, TETRA, TRIANGLE, VERTEX, WEDGE, Shape


@dataclass(frozen=True, eq=False)
class Rule:
    points: Array  # (point, axis)
    weights: Array


# Symmetric simplex rules by degree, as (barycentric point, weight of each of its permutations).
# They are cheaper than collapsed Gauss rules, and do not depend on which corner comes first.
def _orbit(repeated: float, count: int) -> tuple[float, ...]:
    return (repeated,) * count + (1 - count * repeated,)


_SYMMETRIC: dict[Shape, dict[int, list[tuple[tuple[float, ...], float]]]] = {
    TRIANGLE: {
        1: [((1 / 3,) * 3, 1.0)],
        2: [(_orbit(1 / 6, 2), 1 / 3)],
        4: [
            (_orbit(0.44594849091596489, 2), 0.22338158967801147),
            (_orbit(0.09157621350977074, 2), 0.10995174365532187),
        ],
    },
    TETRA: {
        1: [((1 / 4,) * 4, 1.0)],
        2: [(_orbit((5 - 5**0.5) / 20, 3), 1 / 4)],
        5: [
            (_orbit(0.31088591926330061, 3), 0.11268792571801585),
            (_orbit(0.09273525031089123, 3), 0.07349304311636195),
            ((0.04550370412564965,) * 2 + (0.45449629587435035,) * 2, 0.04254602077708147),
        ],
    },
}


@cache
def gauss(shape: Shape, degree: int) -> Rule:
    """Exact for total `degree` on simplices, and for `degree` along each axis of a product shape."""
    if shape is VERTEX:
        return Rule(np.zeros((1, 0)), np.ones(1))
    if shape is LINE:
        points, weights = legendre.leggauss(degree // 2 + 1)
        return Rule(points[:, None], weights)
    if shape in (QUAD, HEXAHEDRON):
        return reduce(_product, [gauss(LINE, degree)] * shape.dim)
    if shape is WEDGE:
        return _product(gauss(TRIANGLE, degree), gauss(LINE, degree))
    for exact, orbits in _SYMMETRIC.get(shape, {}).items():
        if exact >= degree:
            rows = [(*p[1:], weight) for point, weight in orbits for p in sorted(set(permutations(point)))]
            return Rule(np.array(rows)[:, :-1], np.array(rows)[:, -1] / (2 if shape is TRIANGLE else 6))
    if shape is TRIANGLE:
        line = gauss(LINE, degree)
        return _cone(Rule((line.points + 1) / 2, line.weights / 2), degree)
    return _cone(gauss(QUAD if shape is PYRAMID else TRIANGLE, degree), degree)


def lobatto(count: int) -> Rule:
    """Gauss-Lobatto on the line: it has points at both ends, and is exact to degree 2 count − 3."""
    polynomial = legendre.Legendre.basis(count - 1)
    points = np.r_[-1, polynomial.deriv().roots(), 1]
    return Rule(points[:, None], 2 / (count * (count - 1) * polynomial(points) ** 2))


def simpson(shape: Shape = LINE) -> Rule:
    """Simpson's rule along each axis of a line, a quadrilateral or a hexahedron."""
    if shape not in (LINE, QUAD, HEXAHEDRON):
        raise ValueError(f"Simpson's rule is for lines, quads and hexahedra, not for a {shape.name}.")
    return reduce(_product, [lobatto(3)] * shape.dim)


def _product(first: Rule, second: Rule) -> Rule:
    left, right = np.indices((len(first.weights), len(second.weights))).reshape(2, -1)
    return Rule(np.c_[first.points[left], second.points[right]], first.weights[left] * second.weights[right])


def jacobi(count: int, power: int) -> tuple[Array, Array]:
    """Points and weights for ∫ f(x) (1 − x)^power dx on [−1, 1], by Golub and Welsch's eigenproblem."""
    k = np.arange(count)
    n = 2 * k + power
    middle, beside = -(power**2) / (n * (n + 2)), 2 * (k * (k + power))[1:] / (n[1:] * np.sqrt(n[1:] ** 2 - 1))
    points, vectors = np.linalg.eigh(np.diag(middle) + np.diag(beside, -1))
    return points, 2 ** (power + 1) / (power + 1) * vectors[0] ** 2


def _cone(base: Rule, degree: int) -> Rule:
    """The base's rule drawn to an apex at height 1, with Gauss-Jacobi points for the shrinking area."""
    power = base.points.shape[1]
    heights, weights = jacobi(degree // 2 + 1, power)
    prism = _product(base, Rule((heights[:, None] + 1) / 2, weights / 2 ** (power + 1)))
    height = prism.points[:, -1:]
    return Rule(np.c_[prism.points[:, :-1] * (1 - height), height], prism.weights)
