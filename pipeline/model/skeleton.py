"""The skeleton of a model that no process holds whole.

It has all members, and one layer of cells along the boundaries and the junctions and round all that the case names. So
an ordinary model on it has the true supports, ties, probes, cuts, and loads on edges and faces.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Array, in_a_row, mask_of
from pipeline.case.schema import Case
from pipeline.case.table import Place
from pipeline.fem.quadrature import gauss
from pipeline.mesh.mesh import Mesh
from pipeline.mesh.places import AT_A_POINT, ON_A_LINE, POINTS_ON_A_CUT, Places
from pipeline.mesh.shares import MeshShare
from pipeline.mesh.structure import part_meshes
from pipeline.mesh.surfaces import Seams, wound
from pipeline.mesh.tidy import group_signatures
from pipeline.model.build import build_model
from pipeline.model.model import Model
from pipeline.model.shares import Share, is_shared_out, loads_off_cells
from pipeline.model.sharing import SHELLS
from pipeline.model.structure import structure_of
from pipeline.parts.continuum.scalar import Scalar
from pipeline.parts.shells.shell import Shell


class Told(NamedTuple):
    """What the skeleton cannot tell of one part by itself."""

    cells: Array  # their numbers in the file
    sets: Array  # the rigid body of each, or the smooth surface
    is_turned: Array
    in_broad_faces: Array
    joined_nodes: Array  # (2, pair): the file's nodes, each with a set of cells outside the skeleton that has it

    @staticmethod
    def of_all(by_rank: Sequence["Told"]) -> "Told":
        *by_cell, joined = (np.concatenate(arrays, axis=-1) for arrays in zip(*by_rank, strict=True))
        cells, sets, is_turned, in_broad_faces = (values[np.argsort(by_cell[0])] for values in by_cell)
        return Told(cells, sets, is_turned, in_broad_faces, joined)


def skeleton_model(case: Case, mesh: MeshShare, core: Array, told: dict[int, Told]) -> Model:
    """It has all cells round the `core`, which is some of the file's nodes."""
    if case.model != "structure":
        _complete(mesh, mesh.whole_nodes, core, told[mesh.dim])
        return build_model(case, mesh)
    meshes, seams = part_meshes(mesh, case.regions), None
    if SHELLS in meshes:
        meshes[SHELLS] = wound(meshes[SHELLS], told[SHELLS].is_turned)
        seams = Seams(meshes[SHELLS])
        seams.in_broad_faces = told[SHELLS].in_broad_faces
        seams.sheets = np.unique(told[SHELLS].sets, return_inverse=True)[1]
    for dim, of_part in told.items():
        _complete(meshes[dim], mesh.whole_nodes[meshes[dim].whole_nodes], core, of_part)
    return structure_of(case, mesh, meshes, seams)


def _complete(mesh: Mesh, nodes: Array, core: Array, told: Told) -> None:
    """Its inner side is no boundary, and what the rest of the mesh joins is joined."""
    facets = mesh.facets
    outer = facets.within(np.isin(nodes, core), np.flatnonzero(facets.is_boundary))
    facets.is_boundary = mask_of(outer, len(facets.cell))
    facets.bodies = np.unique(told.sets, return_inverse=True)[1]
    joined, sets = told.joined_nodes[:, np.isin(told.joined_nodes[0], nodes)]
    _, firsts, of_each = np.unique(sets, return_index=True, return_inverse=True)
    facets.joined_elsewhere = np.searchsorted(nodes, [joined, joined[firsts][of_each]])


def without_loads_on_cells(skeleton: Model) -> Model:
    """With the loads that the shares leave out."""
    for body in filter(is_shared_out, skeleton.bodies):
        skeleton = skeleton.with_body(body, body.with_loads(loads_off_cells(body.loads, isinstance(body, Shell))))
    return skeleton


# Which nodes are its core. Each rank looks in its share with the halo, on which `places` are.


def core_nodes(case: Case, share: Share, places: Places, sets: Array) -> Array:
    """`sets` are the cells' rigid bodies, or their smooth surfaces."""
    mesh, is_shell = places.mesh, share.is_turned is not None
    facets = mesh.facets
    sides = [np.flatnonzero(facets.is_boundary & share.is_own[facets.cell])]
    if not is_shell:  # there an interface may be singular
        kinds = _kinds(mesh, [np.flatnonzero(marked) for marked in share.selected.values()])[facets.cell[facets.pairs]]
        sides.append(facets.pairs[0, kinds[0] != kinds[1]])
    named = _named(case, is_shell)
    cells = [_one_of_each_kind(share, mesh, sets), *_with_extreme_coefficients(share, mesh)]
    cells += [places.locator.near(point) for point in _points(case, named, places)]
    inside = [_inside(place, mesh, share) for place in named if place.at is None]
    return np.unique(in_a_row([facets.nodes_of(in_a_row(sides)), mesh.nodes_of(mesh.dim, in_a_row(cells)), *inside]))


def crossed_nodes(mesh: Mesh, planes: Sequence[tuple[Array, Array]]) -> Array:
    """Of the cells that some planes touch. Each is a point and a normal."""
    crossed, slack = [], AT_A_POINT * mesh.size
    for origin, normal in planes:
        heights = (mesh.points - origin) @ normal
        for _, nodes, cells in mesh.select(mesh.dim):
            crossed.append(cells[(heights[nodes].min(axis=1) <= slack) & (heights[nodes].max(axis=1) >= -slack)])
    return mesh.nodes_of(mesh.dim, in_a_row(crossed))


def _named(case: Case, is_shell: bool) -> list[Place]:
    """Those of the case's places that shares know nothing of. In statics a mass counts only by its weight."""
    is_weighed = any(load.gravity for load in case.loads)
    masses = [mass for mass in case.masses if mass.has_place or (is_shell and is_weighed and mass.area)]
    return [*case.supports, *case.ties, *masses, *loads_off_cells(case.loads, is_shell)]


def _kinds(mesh: Mesh, selections: list[Array]) -> Array:
    """A number for each cell that is equal for those in the same selections."""
    return group_signatures({("", index): cells for index, cells in enumerate(selections)}, mesh.count(mesh.dim))


def _one_of_each_kind(share: Share, mesh: Mesh, sets: Array) -> Array:
    """So that the skeleton has every type of cell, every group, zone and body."""
    alike = [cells for _, _, cells in mesh.select(mesh.dim)]
    alike += [np.flatnonzero(marked) for marked in share.selected.values()]
    alike += [cells for (_, dim), cells in mesh.groups.items() if dim == mesh.dim]
    own = np.flatnonzero(share.is_own)
    return own[np.unique(_kinds(mesh, alike)[own] + sets[own].astype(np.uint64), return_index=True)[1]]


def _with_extreme_coefficients(share: Share, mesh: Mesh) -> Iterator[Array]:
    """These cells tell whether the equation is definite, whether anything grounds it, and how fast the flow is."""
    for region in share.case.regions:
        given = [*(region.diffusion or ()), region.reaction, region.foundation]
        for coefficient in (one for one in given if one and not one.is_uniform):
            for batch in mesh.batches(mesh.dim, np.flatnonzero(share.cells_in(region) & share.is_own)):
                values = coefficient(batch.at(gauss(batch.geometry.shape, 2 * batch.geometry.order)).position)
                yield batch.cells[[values.min(axis=0).argmin(), values.max(axis=0).argmax()]]
    if share.is_own.any() and any(region.advection for region in share.case.regions):
        yield np.flatnonzero(share.is_own)[[field.fastest_cell for field in share.own().each(Scalar)]]


def _inside(place: Place, mesh: Mesh, share: Share) -> Array:
    """The nodes that a place may select among the cells."""
    is_selected = np.full(len(mesh.points), not place.on)
    for name in place.on:
        # A name that a body shares with its boundary means the boundary.
        is_hidden = share.is_turned is None and place.where is None and share.file.has_group(name, range(mesh.dim))
        if (name, mesh.dim) in mesh.groups and not is_hidden:
            is_selected[mesh.nodes_of(mesh.dim, mesh.groups[name, mesh.dim])] = True
    if place.where is not None:
        is_selected &= place.where(mesh.coordinates, tolerance=ON_A_LINE * mesh.size) != 0
    return np.flatnonzero(is_selected)


def _points(case: Case, named: list[Place], places: Places) -> Iterator[Array]:
    yield from (places.point(place.at, place) for place in named if place.at is not None)
    yield from (places.point(probe.at, probe) for probe in case.probes.values())
    for line in case.lines.values():
        yield from np.linspace(places.point(line.start, line), places.point(line.end, line), line.points)
    for cut in case.cuts.values():
        if cut.start is not None and cut.end is not None:
            yield from np.linspace(places.point(cut.start, cut), places.point(cut.end, cut), POINTS_ON_A_CUT)
