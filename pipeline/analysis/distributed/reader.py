"""A rank that reads its own share of a body, and keeps its loads, its solution and its stresses."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.analysis.distributed.equations import Worker
from pipeline.analysis.distributed.team import Team
from pipeline.analysis.survey import Findings, Sums, Survey, load_totals
from pipeline.arrays import Array, Sparse
from pipeline.errors import InputError, placed_in
from pipeline.mesh.shares import MeshFile, MeshShare
from pipeline.model.model import Equilibrium, Model
from pipeline.model.skeleton import model_of_share, skeleton_nodes
from pipeline.parts.cells import Cells
from pipeline.parts.continuum.base import Continuum
from pipeline.parts.loading import Loading
from pipeline.parts.unknowns import Unknowns
from pipeline.review.accuracy import distances, linear_flux
from pipeline.runtime.process import return_freed_memory
from pipeline.solution.estimate import Estimate
from pipeline.solution.fields import Fields
from pipeline.solution.stored import LoadMark

# The layers of cells round a share that its stresses depend on: a corner's patch, the patches that it borrows,
# and those that decide whether a lender has its own.
_HALO = 3
ZoneName = tuple[int, ...]


def zone_names(cells: Cells) -> list[ZoneName]:
    """What tells a zone on any rank: the numbers of its region and of its loads."""
    pairs = zip(cells.zone_regions, cells.zone_loads, strict=True)
    return [(region.number, *(load.number for load in loads)) for region, loads in pairs]


def whole_unknowns(model: Model) -> Array:
    assert isinstance(model.mesh, MeshShare)
    return model.unknowns.numbers(model.mesh.whole_nodes).ravel()


def point_keys(model: Model, zones: list[ZoneName], node_count: int) -> Array:
    """A rising number for each point of a share's view, which sorts the points as the whole view does."""
    (body,), mesh = model.each(Continuum), model.mesh
    assert isinstance(mesh, MeshShare)
    view = body.output.node_view
    return _zone_numbers(body.cells, zones)[view.zones] * node_count + mesh.whole_nodes[view.nodes]


def _zone_numbers(cells: Cells, zones: list[ZoneName]) -> Array:
    return np.array([zones.index(name) for name in zone_names(cells)])


def shared(ours: Array, theirs: Array) -> tuple[Array, Array]:
    """Which of our numbers are among their rising ones, and where they stand there."""
    places = np.searchsorted(theirs, ours)
    found = np.flatnonzero(np.r_[theirs, -1][places] == ours)
    return found, places[found]


class Balance(NamedTuple):
    """Of some forces on the unknowns."""

    resultants: Array
    size: float

    @staticmethod
    def of(unknowns: Unknowns, centre: Array, forces: Sequence[Array]) -> "Balance":
        modes = unknowns.flat(unknowns.free_modes(centre))
        return Balance(modes @ np.sum(forces, axis=0), float(np.abs(forces).sum()))


class _SurveyOfAShare(Survey):
    def _estimate(self, u: Array, loading: Loading, fields: Fields) -> Estimate:
        """Whether patches reach enough points is judged on all shares together."""
        (body,) = self.model.each(Continuum)
        return distances(body, u, linear_flux(body, u, loading), [fields[name] for name in body.flux_names])


class Reader(Worker):
    def __init__(self, team: Team, path: Path) -> None:
        super().__init__(team)
        self._file = file = MeshFile(path)
        cells = file.cells_of(team.rank, team.size)
        if not len(cells):
            raise InputError("a rank has no cells.")
        self._mesh = file.share(cells)
        self._model = model_of_share(team.case, self._mesh)
        if not self._model.definite:
            raise InputError("only the whole model tells whether its equation has a single solution.")
        # How stresses are recovered depends on the types of cell that the whole mesh has.
        self._with_halo = np.union1d(file.around(self._mesh.whole_nodes, _HALO), file.first_of_each_type())
        self._solved: dict[str, Equilibrium] = {}  # by load case

    def _wider(self) -> tuple[MeshShare, Model]:
        """It is read again when it is needed, so that the solver has its memory."""
        mesh = self._file.share(self._with_halo)
        return mesh, model_of_share(self.team.case, mesh)

    # Finding the skeleton

    def outline(self) -> tuple[Array, Array]:
        """Its nodes on the boundary, and the others whose cells the skeleton needs."""
        mesh, model = self._wider()
        outer = mesh.facets.nodes_of(np.flatnonzero(mesh.facets.is_boundary))
        named = skeleton_nodes(self.team.case, model, self._file)
        self._bodies, self._border = mesh.facets.bodies, _border(mesh, self._mesh)
        return np.intersect1d(mesh.whole_nodes[outer], self._mesh.whole_nodes), mesh.whole_nodes[named]

    def bodies(self, skeleton: Array) -> Array:
        """(2, cell): its cells in the skeleton and beside other shares, each with the body that it is in here."""
        cells = np.union1d(shared(self._with_halo, skeleton)[0], self._border)
        return np.array([self._with_halo[cells], self._bodies[cells]])

    # Solving

    def assemble(self, small_parts: tuple[Array, Sparse] | None) -> None:
        return_freed_memory()
        self.add_stiffness(whole_unknowns(self._model), self._model.stiffness())
        if small_parts:
            self.add_stiffness(*small_parts)

    def rigid_movements(self) -> Array:
        own, rows = self._model.unknowns, self.rows
        points = self._file.points(np.arange(rows.start // own.block, rows.stop // own.block))
        modes = replace(own, positions=points, constant=np.ones(len(points))).free_modes(self._file.centre)
        return modes.reshape(len(modes), -1).T

    def load(self, loading: Loading, moved: Array, values: Array) -> None:
        """Start from the `values` that the supports impose on some unknowns."""
        self._u, self._force = np.zeros((2, len(self.unknowns)))
        self._force[: self._model.size] = self._model.force(loading)
        ours, theirs = shared(self.unknowns, moved)
        self._u[ours] = values[theirs]

    def residual(self) -> Array:
        return self._force - self.multiply(self._u)

    def move(self, change: Array) -> None:
        self._u += change

    def exertion(self) -> tuple[float, float]:
        """u K u, and the sum of the sizes of K u."""
        force = self.multiply(self._u)
        return float(self._u @ force), float(np.abs(force).sum())

    def settle(self, name: str, skeleton: Array) -> tuple[Array, Array, bool]:
        """Keep a load case. Gives its unknowns of the skeleton, its loads and K u there, and whether it has any."""
        state = np.array([self._u, self._force, self.multiply(self._u)])
        self._solved[name] = Equilibrium(*state[:, : self._model.size])
        ours, theirs = shared(self.unknowns, skeleton)
        return theirs, state[1:, ours], bool(state[:2].any())

    # Results

    def number_points(self, zones: list[ZoneName]) -> None:
        self._zones, self._keys = zones, point_keys(self._model, zones, self._file.node_count)
        cells = self._model.each(Continuum)[0].cells
        self._by_cell = {"zones": _zone_numbers(cells, zones)[cells.cell_zones]}

    def of_states(self, names: Sequence[str], skeleton: Array) -> tuple[Array, Sums]:
        """Which of the skeleton's points it has, and its sums with the fields there.

        It gives the stresses with these `names` even if its own materials have none.
        """
        del self._blocks, self._solver, self._transform, self._exchange
        return_freed_memory()
        model, (_, wider) = self._model, self._wider()
        loadings = [Loading({name: 1.0}) for name in self._solved]
        solved = Equilibrium(*np.stack(list(self._solved.values()), axis=1))
        fields = wider.fields(self._with_neighbours(solved.u, wider), loadings)
        own = np.searchsorted(point_keys(wider, self._zones, self._file.node_count), self._keys)
        self._reached = wider.each(Continuum)[0].output.recovery.reached[own]
        self._fields = {name: values[:, own] for name, values in fields.items()}
        self._fields |= {name: np.zeros((len(loadings), len(own))) for name in names if name not in fields}
        ours, theirs = shared(self._keys, skeleton)
        there = {name: values[:, ours] for name, values in self._fields.items()}
        return theirs, Sums(there, model.energies(solved, loadings), load_totals(model, loadings))

    def _with_neighbours(self, u: Array, wider: Model) -> Array:
        from pipeline.linalg.petsc import Exchange

        own, wide = (Exchange(whole_unknowns(model), len(self.rows)) for model in (self._model, wider))
        holders = own.summed(np.ones(self._model.size)).clip(1)
        return np.array([wide.fetched(own.summed(state) / holders) for state in u])

    def coverage(self) -> float:
        return float(self._reached.mean())

    def _mixed(self, loading: Loading) -> tuple[Array, Equilibrium]:
        mix = np.array([loading.cases.get(name, 0.0) for name in self._solved])
        return mix, Equilibrium(*np.tensordot(mix, np.array(list(self._solved.values())), 1))

    def balance(self, loading: Loading) -> Balance:
        (u, external, _), ground = self._mixed(loading)[1], self._model.ground
        forces = [external] if ground is None else [external, -(ground @ u)]
        return Balance.of(self._model.unknowns, self._file.centre, forces)

    def of_state(self, loading: Loading) -> Findings:
        """Its fields and its cells' errors stay here, until they are stored."""
        mix, (u, _, _) = self._mixed(loading)
        self._by_point = {name: mix @ values for name, values in self._fields.items()}
        with placed_in(self._mesh.size):
            found = _SurveyOfAShare(self._model).of_state(u, loading, self._by_point)
        assert found.estimate and found.estimate.cells is not None
        self._by_cell["errors"] = found.estimate.cells
        return found._replace(
            estimate=found.estimate._replace(cells=np.linalg.norm(found.estimate.cells[None], axis=1))
        )

    def load_marks(self, cases: Collection[str]) -> list[LoadMark]:
        marks, step = Survey(self._model).load_marks(cases), self.team.size
        return [replace(mark, points=mark.points[::step], vectors=mark.vectors[::step]) for mark in marks]

    def point_values(self, name: str | None, low: int, high: int) -> tuple[Array, Array]:
        """The keys of its points in a range, and a field there."""
        rows = slice(*np.searchsorted(self._keys, [low, high]))
        return self._keys[rows], (self._by_point[name] if name else self._keys)[rows]

    def cell_values(self, name: str, low: int, high: int) -> tuple[Array, Array]:
        rows = slice(*np.searchsorted(self._mesh.whole_cells, [low, high]))
        return self._mesh.whole_cells[rows], self._by_cell[name][rows]


def _border(wider: MeshShare, own: MeshShare) -> Array:
    """The cells of the wider mesh on both sides of the share's edge."""
    pairs = wider.facets.cell[wider.facets.pairs]
    is_own = np.isin(wider.whole_cells, own.whole_cells)[pairs]
    return np.unique(pairs[:, is_own[0] != is_own[1]])
