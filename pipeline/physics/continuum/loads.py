"""Mechanical loads on a continuum, as densities on patches."""

from collections.abc import Iterator

import numpy as np

from pipeline.arrays import Array
from pipeline.case.actions import Load
from pipeline.fem.patch import Patch
from pipeline.fem.quadrature import Rule, gauss
from pipeline.fem.shapes import LINE
from pipeline.physics.continuum.base import Continuum, Density


def mechanical_densities(model: Continuum, load: Load, time: float) -> Iterator[Density]:
    def vector(key: str, patch: Patch) -> Array:
        return model.vector(getattr(load, key), load, key, patch.position, time)

    if load.given("range") and load.given("total_force", "body", "gravity", "temperature"):
        raise load.error("in a bar, `range` applies to `line` only. Use `where` for the other loads.")
    for key, find in (("force", model.point_patches), ("traction", model.on_faces), ("body", model.in_volume)):
        for patch in find(load, f"`{key}`") if load.given(key) else ():
            yield key, patch, vector(key, patch)
    if load.pressure is not None:
        for patch in model.on_faces(load, "`pressure`", outer=True):
            assert patch.normals is not None
            yield "pressure", patch, -load.pressure(patch.position, time) * patch.normals
    if load.gravity is not None:
        for patch in model.in_volume(load, "`gravity`"):
            density = model.inertia(model.zone_regions[patch.zone], patch.position)
            yield "gravity", patch, density * vector("gravity", patch)
    if load.total_force is not None:
        patches = model.remembered(load, "`total_force`", lambda: _spread_evenly(model, load))
        measure = sum(patch.weights.sum() for patch in patches)
        for patch in patches:
            yield "total_force", patch, vector("total_force", patch) / measure
    if load.line is not None:
        for patch, along in _lines(model, load):
            start = vector("line", patch)
            yield ("line", patch, start + along * (vector("line_end", patch) - start) if load.line_end else start)


def _spread_evenly(model: Continuum, load: Load) -> list[Patch]:
    if load.at is not None:
        return model.point_patches(load, "`total_force`")
    top = model.mesh.dim
    lower = list(range(top - 1, -1, -1))
    parts = model.places.select(load, [*lower, top] if load.on else [top, *lower], "`total_force`")
    if len(parts) > 1:
        raise load.error("its groups differ in dimension, so no even spread exists. Split the load.")
    patches = model.patches(parts[0])
    return [model.widened(patch) for patch in patches] if top > 1 and parts[0].dim >= top - 1 else patches


def _lines(model: Continuum, load: Load) -> Iterator[tuple[Patch, Array | float]]:
    """Patches whose weights are lengths, and on a bar how far along the load's range each point lies."""
    if model.case.model == "axisymmetric":
        yield from ((model.widened(patch), 0.0) for patch in model.point_patches(load, "a ring load `line`"))
    elif model.mesh.dim > 1:
        if not load.has_place:
            raise load.error("`line` needs a place: the name of a curve.")
        yield from ((patch, 0.0) for patch in model.patches(model.places.select(load, [1], "`line`")[0]))
    else:
        yield from _along_bar(model, load)


def _along_bar(model: Continuum, load: Load) -> Iterator[tuple[Patch, Array]]:
    (first, last), rule = load.range, gauss(LINE, 2 * model.order + 6)
    for batch in model.batches_in(model.places.cells(load, "`line`")):
        start, end = model.mesh.curve_fractions[:, batch.cells]
        covered = ((np.array([[first], [last]]) - start) / (end - start)).clip(0, 1).round(12)
        for low, high in np.unique(covered, axis=1).T:
            if high > low:
                rows = (covered[0] == low) & (covered[1] == high)
                places = low + (high - low) * (rule.points + 1) / 2
                own = batch.take(rows)
                at = own.at(Rule(2 * places - 1, (high - low) * rule.weights))
                along = (start[rows] + places * (end - start)[rows] - first) / (last - first)
                yield Patch(own.dofs, at.shapes, at.position, at.weights, None, own.scale, own.zone), along
