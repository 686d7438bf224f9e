"""The skeleton of a model that no process holds whole.

It has all members, and one layer of cells along the boundaries and the junctions and round all that the case names. So
an ordinary model on it has the true supports, ties, probes, cuts, and loads on edges and faces. Where a support, a tie
or a floor covers a shell, the nodes are enough, and those are bare: they lie in none of its cells.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Array, mask_of
from pipeline.case.schema import Case
from pipeline.mesh.mesh import Mesh
from pipeline.mesh.shares import MeshShare
from pipeline.mesh.structure import part_meshes
from pipeline.mesh.surfaces import Seams, wound
from pipeline.model.build import build_model
from pipeline.model.model import Model
from pipeline.model.shares import is_shared_out, loads_off_cells
from pipeline.model.sharing import SHELLS
from pipeline.model.structure import structure_of
from pipeline.parts.masses import Masses
from pipeline.parts.part import Body, Part
from pipeline.parts.shells.surface import Surface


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


def skeleton_model(case: Case, mesh: MeshShare, core: Array, bare: Array, told: dict[int, Told]) -> Model:
    """It has all cells round the `core`, and its shells have the `bare` nodes too. Both are some of the file's."""
    if case.model != "structure":
        _complete(mesh, mesh.whole_nodes, core, told[mesh.dim])
        return build_model(case, mesh)
    meshes, seams = part_meshes(mesh, case.regions, np.searchsorted(mesh.whole_nodes, bare)), None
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
    """With the loads and the weights that the shares leave out."""
    parts: list[Part] = []
    for part in skeleton.parts:
        is_on_a_shell = isinstance(part.domain, Surface)
        if isinstance(part, Body) and is_shared_out(part):
            part = part.with_loads(loads_off_cells(part.loads, is_on_a_shell, part.domain.places.whole_measures))
        parts.append(part.without_areas() if isinstance(part, Masses) and is_on_a_shell else part)
    return skeleton.with_parts(parts)
