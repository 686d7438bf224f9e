"""Each rank looks over its share of the mesh. Together they find what the skeleton needs, and what it cannot tell."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.analysis.distributed.halo import Halo
from pipeline.analysis.distributed.team import Team
from pipeline.arrays import Array, in_a_row, mask_of
from pipeline.case.schema import Case
from pipeline.case.table import Place
from pipeline.errors import InputError, placed_in
from pipeline.mesh.mesh import PartMesh
from pipeline.mesh.places import ON_A_LINE
from pipeline.mesh.shares import MeshFile, MeshShare
from pipeline.mesh.structure import Claims, claims_of, part_mesh
from pipeline.mesh.surfaces import Seams, cells_to_turn
from pipeline.model.shares import Share, case_of_cells
from pipeline.model.sharing import SHELLS, PartPlaces
from pipeline.model.skeleton import Told, core_nodes, crossed_nodes
from pipeline.runtime.notices import collecting

# The layers of cells round a share that its stresses depend on: a corner's patch, the patches that it borrows,
# and those that decide whether a lender has its own.
_HALO = 3
_SHELL_HALO = 2 * _HALO + 1  # a triangle's shear is recovered from recovered moments, and directors need one more
_BOXES = 16


class Scout:
    def __init__(self, team: Team, case: Case, path: Path) -> None:
        self._team, self.case, self._is_structure = team, case, case.model == "structure"
        self.file = MeshFile(path, self._is_structure)
        self._bounds = self.file.bounds(team.size)
        mesh = self._with_halo()
        claims = self._claims(mesh)
        with placed_in(mesh.size), collecting() as self._warnings:
            self._parts = {dim: _Part(team, case, self.file, self._bounds, mesh, dim, claims[dim]) for dim in claims}
        self.shares = {dim: part.share for dim, part in self._parts.items()}
        self._core = mesh.whole_nodes[_outside_one_part(mesh, claims, self.file.dims)]

    def _claims(self, mesh: MeshShare) -> Claims:
        if not self._is_structure:
            return {mesh.dim: np.zeros(mesh.count(mesh.dim), dtype=int)}
        return {dim: of_dim for dim, of_dim in claims_of(self.case.regions, mesh, may_be_empty=True).items() if dim > 1}

    def _read(self, cells: Array, nodes: Array) -> MeshShare:
        """A rank may have no cells, but a mesh needs a node."""
        return self.file.share(np.union1d(cells, self.file.lying_on(nodes)), with_nodes=np.zeros(1, int))

    def _with_halo(self) -> MeshShare:
        """How stresses are recovered depends on the types of cell that a part has, so it has one of each."""
        file = self.file
        cells, nodes = file.cells_of(self._team.rank, self._bounds)
        mesh, samples = self._read(cells, nodes), {}
        for dim, claims in (of_dims := self._claims(mesh)).items():
            for element, _, claimed in mesh.select(dim, np.flatnonzero(claims >= 0)):
                samples[dim, element.name] = mesh.whole_cells[dim][claimed[0]]
        samples = {kind: cell for of_rank in self._team.meet(samples) for kind, cell in of_rank.items()}
        if of_dims.keys() != {dim for dim, _ in samples}:
            raise InputError("a region has no cells.")
        halos = [
            file.around(nodes, [dim], _SHELL_HALO if self._is_structure and dim == SHELLS else _HALO)
            for dim in file.dims
        ]
        cells, nodes = (in_a_row(halo[index] for halo in halos) for index in (0, 1))
        return self._read(in_a_row([cells, np.array([*samples.values()], dtype=int)]), nodes)

    def warnings(self) -> list[str]:
        """Every rank has the same."""
        return self._warnings

    def core(self) -> Array:
        """Nodes whose cells the skeleton needs."""
        return np.unique(in_a_row([self._core, *(part.core() for part in self._parts.values())]))

    def crossed(self, planes: Sequence[tuple[Array, Array]]) -> Array:
        return in_a_row(part.nodes[crossed_nodes(part.mesh, planes)] for part in self._parts.values())

    def told(self, cells: Array, nodes: Array) -> dict[int, Told]:
        """Of its own among the skeleton's cells."""
        return {dim: part.told(cells, nodes) for dim, part in self._parts.items()}

    def boxes(self) -> Array:
        """(box, corner, axis): a few that hold all of its cells."""
        boxes = []
        for part in self._parts.values():
            for cells in np.array_split(np.arange(len(part.share.cells)), min(_BOXES, len(part.share.cells))):
                points = part.mesh.points[part.mesh.nodes_of(part.mesh.dim, cells)]
                boxes.append([points.min(axis=0), points.max(axis=0)])
        return np.reshape(boxes, (-1, 2, 3))


class _Part:
    """A body, or a structure's shells or solids."""

    def __init__(
        self, team: Team, case: Case, file: MeshFile, bounds: Array, whole: MeshShare, dim: int, claims: Array
    ) -> None:
        self._case, claimed = case, np.flatnonzero(claims >= 0)
        self.mesh = mesh = _with_all_groups(team, part_mesh(whole, dim, claimed, case.kind.space or whole.space))
        self.nodes, self._places = whole.whole_nodes[mesh.whole_nodes], PartPlaces(mesh)
        owners = np.searchsorted(bounds, self.nodes[in_a_row(nodes.min(axis=1) for _, nodes, _ in mesh.select(dim))])
        cells, of_cells = whole.whole_cells[dim][claimed], case_of_cells(case, dim, whole)
        selected = {place: self._selected(place) for place in (*of_cells.regions, *of_cells.loads)}
        self.share = share = Share(file, of_cells, mesh.space, cells, owners == team.rank, selected)
        self._halo = Halo(team, cells, owners)
        if of_cells.model == "structure":
            seams = Seams(mesh, self._halo)
            share.in_broad_faces = seams.in_broad_faces  # all ranks find it, whether they need it or not
            share.is_turned, self._sets = cells_to_turn(mesh, seams, case.regions, claims[claimed]), seams.sheets
        else:
            self._sets = self._halo.joined(mesh.facets.cell[mesh.facets.pairs], len(cells))

    def _selected(self, place: Place) -> Array:
        mesh = self.mesh
        if place.where is not None:  # `find` would pass over its faults
            place.where(mesh.coordinates, tolerance=ON_A_LINE * mesh.size)
        return mask_of(self._places.find(place, mesh.dim).items, mesh.count(mesh.dim))

    def core(self) -> Array:
        return self.nodes[core_nodes(self._case, self.share, self._places, self._sets)]

    def told(self, cells: Array, nodes: Array) -> Told:
        share, is_in = self.share, np.isin(self.share.cells, cells)
        rows, unmarked = np.flatnonzero(is_in & share.is_own), np.zeros(len(is_in), dtype=bool)
        marks = [(unmarked if marked is None else marked)[rows] for marked in (share.is_turned, share.in_broad_faces)]
        # A cut through a solid is a whole plane, and severs it.
        joined = self._joined_outside(is_in, nodes) if self.mesh.dim == 2 else np.zeros((2, 0), int)
        return Told(share.cells[rows], self._sets[rows], marks[0], marks[1], joined)

    def _joined_outside(self, is_in: Array, skeleton_nodes: Array) -> Array:
        runs = list(self.mesh.select(self.mesh.dim, np.flatnonzero(~is_in)))
        nodes = in_a_row(table.ravel() for _, table, _ in runs)
        cells = in_a_row(np.repeat(numbers, len(element)) for element, _, numbers in runs)
        one_cell = np.zeros(len(self.nodes), dtype=int)
        one_cell[nodes] = cells
        sets = self._halo.joined(np.array([cells, one_cell[nodes]]), len(is_in))
        met = np.intersect1d(nodes[self.share.is_own[cells]], np.flatnonzero(np.isin(self.nodes, skeleton_nodes)))
        return np.array([self.nodes[met], sets[one_cell[met]]])


def _outside_one_part(mesh: MeshShare, claims: Claims, dims: range) -> Array:
    """The nodes at which parts meet, and those of the faces that only name a place."""
    claimed = {dim: np.flatnonzero(of_dim >= 0) for dim, of_dim in claims.items()}
    parts_at = np.bincount(in_a_row(mesh.nodes_of(dim, cells) for dim, cells in claimed.items()))
    named = [mesh.nodes_of(dim, np.setdiff1d(np.arange(mesh.count(dim)), claimed.get(dim, []))) for dim in dims]
    return in_a_row([np.flatnonzero(parts_at > 1), *named])


def _with_all_groups(team: Team, mesh: PartMesh) -> PartMesh:
    """What a name means depends on the dimensions in which the whole part has it."""
    empty = {key: np.zeros(0, int) for keys in team.meet(list(mesh.groups)) for key in keys}
    return replace(mesh, groups=empty | mesh.groups)
