"""Integration over cells, facets or points: what loads, springs and masses are spread on."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pipeline.arrays import Array
from pipeline.fem.mapping import Batch
from pipeline.fem.quadrature import Rule, gauss
from pipeline.fem.shapes import Shape


@dataclass(frozen=True, eq=False)
class Patch:
    dofs: Array  # (cell, function)
    shapes: Array  # (point, function)
    position: Array  # (axis, point, cell)
    weights: Array  # (point, cell)
    normals: Array | None = None  # (axis, point, cell), out of the body
    scale: Array | None = None  # (function, cell)
    zone: int = 0

    def weighted(self, factor: Array | float) -> Patch:
        return replace(self, weights=self.weights * factor)

    def vectors(self, density: Array) -> Array:
        """∫ N density: from (component, point, cell) to (cell, function, component)."""
        integrals = self.shapes.T @ (density * self.weights)
        return (integrals if self.scale is None else integrals * self.scale).T

    def matrices(self, density: Array) -> Array:
        """∫ N N density: from (i, j, point, cell) to (cell, function, function, i, j)."""
        count = self.shapes.shape[1]
        pairs = (self.shapes[:, :, None] * self.shapes[:, None, :]).reshape(len(self.shapes), -1)
        integrals = (pairs.T @ (density * self.weights)).reshape(*density.shape[:2], count, count, -1)
        if self.scale is not None:
            integrals = integrals * self.scale * self.scale[:, None]
        return integrals.transpose(4, 2, 3, 0, 1)


def cell_patch(batch: Batch, degree: int) -> Patch:
    points = batch.at(gauss(batch.geometry.shape, degree))
    return Patch(batch.dofs, points.shapes, points.position, points.weights, None, batch.scale, batch.zone)


@cache
def facet_rule(shape: Shape, facet: int, degree: int) -> Rule:
    rule = gauss(shape.facet_shape(facet), degree)
    origin, tangents = shape.facet_map(facet)
    return Rule(origin + rule.points @ tangents, rule.weights * np.sqrt(np.linalg.det(tangents @ tangents.T)))


def facet_patch(batch: Batch, facet: int, degree: int) -> Patch:
    """The normal comes from the cell that owns the facet, so it points out however the cell is wound."""
    shape = batch.geometry.shape
    points = batch.at(facet_rule(shape, facet, degree))
    areas = np.einsum("irqc,r->iqc", points.cofactor, shape.normals[facet]) * np.sign(points.determinant)
    stretch = np.linalg.norm(areas, axis=0)
    live = np.flatnonzero(np.abs(points.shapes).max(axis=0) > 1e-10)
    return Patch(
        batch.dofs[:, live],
        points.shapes[:, live],
        points.position,
        points.rule.weights[:, None] * stretch,
        np.broadcast_to(areas / stretch, points.position.shape),
        None if batch.scale is None else batch.scale[live],
        batch.zone,
    )


def node_patch(axes: Array, nodes: Array) -> Patch:
    return Patch(nodes[:, None], np.ones((1, 1)), axes[:, None, nodes], np.ones((1, len(nodes))))


def point_patch(batch: Batch, reference: Array) -> Patch:
    """One point inside the one cell of a batch."""
    position = batch.geometry.values(reference) @ batch.coordinates()
    return Patch(batch.dofs, batch.element.values(reference), position, np.ones((1, 1)), None, batch.scale)
