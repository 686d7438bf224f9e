"""A body that no process holds whole: its skeleton, and shares of its cells.

The skeleton is one layer of cells along the boundary and the interfaces, and round all that the case names. So an
ordinary model on it has the true supports, ties, probes, cuts and loads on faces. A share knows nothing of those: it
gives what is summed over cells, which is the stiffness and the loads on the volume.
"""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain

import numpy as np

from pipeline.arrays import Array, in_a_row
from pipeline.case.actions import LOAD_KINDS, Load
from pipeline.case.schema import Case
from pipeline.case.table import Place
from pipeline.mesh.places import AT_A_POINT, ON_A_LINE, EmptyPlace, Places
from pipeline.mesh.shares import MeshFile, MeshShare
from pipeline.mesh.tidy import group_signatures
from pipeline.model.build import parts_of
from pipeline.model.model import Model
from pipeline.parts.continuum.base import Continuum

_ON_CELLS = ("body", "gravity", "rotation", "pore_pressure", "temperature", "source")
_OF_ANY_LOAD = [name for name in Load.model_fields if name not in LOAD_KINDS]


class _PlacesOfAShare(Places):
    """A region or a load may lie wholly in other shares."""

    def cells(self, place: Place, use: str) -> Array:
        with suppress(EmptyPlace):
            return super().cells(place, use)
        return np.zeros(0, int)


def _loads_that(case: Case, are_on_cells: bool) -> list[Load]:
    """One table may give a load on the volume together with one on a face."""
    loads = []
    for load in case.loads:
        kinds = [kind for kind in load.given(*LOAD_KINDS) if (kind in _ON_CELLS and load.at is None) == are_on_cells]
        if kinds:
            loads.append(load.only(*_OF_ANY_LOAD, *kinds))
    return loads


def model_of_share(case: Case, mesh: MeshShare) -> Model:
    of_cells = case.share(loads=_loads_that(case, are_on_cells=True), supports=[], ties=[], masses=[])
    places = _PlacesOfAShare(mesh, case.kind.space or mesh.dim)
    return Model(of_cells, places, parts_of(of_cells, places))


def without_loads_on_cells(skeleton: Model) -> Model:
    """With the loads that the shares leave out."""
    (body,) = skeleton.each(Continuum)
    unloaded = type(body)(body.cells)
    unloaded.loads = _loads_that(skeleton.case, are_on_cells=False)
    return skeleton.with_body(body, unloaded)


def skeleton_nodes(case: Case, share: Model, file: MeshFile) -> Array:
    """Those of a share whose cells the skeleton needs, besides the nodes of the boundary and of lower groups."""
    places = share.places
    masses = [mass for mass in case.masses if mass.has_place]
    named = [*case.supports, *case.ties, *masses, *_loads_that(case, are_on_cells=False)]
    cells = chain(
        (places.locator.near(point) for point in _points(case, named, places)),
        (_crossed(places, *plane) for plane in _planes(case, places)),
    )
    nodes = [_between_kinds(share), *(_inside(place, places, file) for place in named if place.at is None)]
    return np.unique(np.concatenate([*nodes, places.mesh.nodes_of(file.dim, in_a_row(cells))]))


def _between_kinds(share: Model) -> Array:
    """Where cells meet that differ in their type, their region or their loads. So the skeleton has every kind."""
    mesh, case = share.mesh, share.case
    alike = [cells for _, _, cells in mesh.select(mesh.dim)]
    alike += [share.places.cells(place, "a load") for place in (*case.regions, *case.loads)]
    alike += [
        mesh.groups.get((name, mesh.dim), np.zeros(0, int)) for probe in case.probes.values() for name in probe.on
    ]
    kinds = group_signatures({("", index): cells for index, cells in enumerate(alike)}, mesh.count(mesh.dim))
    first, second = kinds[mesh.facets.cell[mesh.facets.pairs]]
    return mesh.facets.nodes_of(mesh.facets.pairs[0, first != second])


def _inside(place: Place, places: Places, file: MeshFile) -> Array:
    """The nodes that a place may select among the cells."""
    mesh = places.mesh
    is_selected = np.full(len(mesh.points), not place.on)
    for name in place.on:
        if (name, mesh.dim) in mesh.groups and (place.where is not None or not file.has_lower_group(name)):
            is_selected[mesh.nodes_of(mesh.dim, mesh.groups[name, mesh.dim])] = True
    if place.where is not None:
        is_selected &= place.where(mesh.coordinates, tolerance=ON_A_LINE * mesh.size) != 0
    return np.flatnonzero(is_selected)


def _points(case: Case, named: list[Place], places: Places) -> Iterator[Array]:
    yield from (places.point(place.at, place) for place in named if place.at is not None)
    yield from (places.point(probe.at, probe) for probe in case.probes.values())
    for line in case.lines.values():
        yield from np.linspace(places.point(line.start, line), places.point(line.end, line), line.points)


def _planes(case: Case, places: Places) -> Iterator[tuple[Array, Array]]:
    """A point and the normal of each cut."""
    for cut in case.cuts.values():
        if cut.start is not None and cut.end is not None:
            start, end = places.point(cut.start, cut), places.point(cut.end, cut)
            yield start, places.vector([end[1] - start[1], start[0] - end[0], 0], cut, "the cut's direction")
        elif cut.at is not None and cut.normal is not None:
            yield places.point(cut.at, cut), places.vector(cut.normal, cut, "the cut's direction")


def _crossed(places: Places, origin: Array, normal: Array) -> Array:
    mesh, crossed = places.mesh, []
    heights, slack = (mesh.points - origin) @ normal, AT_A_POINT * mesh.size
    for _, nodes, cells in mesh.select(mesh.dim):
        crossed.append(cells[(heights[nodes].min(axis=1) <= slack) & (heights[nodes].max(axis=1) >= -slack)])
    return np.concatenate(crossed)
