"""Each rank reads and keeps its own share of a body. The model on rank 0 is only the body's skeleton."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.analysis.distributed.equations import Leader, row_bounds
from pipeline.analysis.distributed.gathering import SurveyOfShares
from pipeline.analysis.distributed.reader import Balance, Reader, whole_unknowns
from pipeline.analysis.distributed.team import Team
from pipeline.analysis.survey import Survey
from pipeline.analysis.system import System, second_tolerance
from pipeline.arrays import Array, Sparse, mask_of
from pipeline.errors import InputError
from pipeline.mesh.facets import components
from pipeline.mesh.shares import MeshFile, MeshShare
from pipeline.model.build import build_model
from pipeline.model.model import Equilibrium
from pipeline.model.skeleton import without_loads_on_cells
from pipeline.parts.loading import Loading
from pipeline.runtime.notices import progress


def _read_skeleton(team: Team, file: MeshFile) -> MeshShare:
    outer, named = (np.concatenate(nodes) for nodes in zip(*team.call(Reader.outline), strict=True))
    mesh = file.share(file.around(np.concatenate([outer, named, file.lower_nodes()])), with_lower=True)
    # Its inner side is no boundary, and what the shares join is one body.
    facets, is_outer = mesh.facets, np.isin(mesh.whole_nodes, outer)
    boundary = facets.within(is_outer, np.flatnonzero(facets.is_boundary))
    facets.is_boundary = mask_of(boundary, len(facets.cell))
    facets.bodies = _joined_bodies(team.call(Reader.bodies, mesh.whole_cells), mesh.whole_cells)
    return mesh


def _joined_bodies(by_rank: list[Array], cells: Array) -> Array:
    """The body of each of some cells, from (2, cell) of each rank: cells, and its own numbers for their bodies."""
    firsts = np.cumsum([0, *(bodies.max(initial=0) + 1 for _, bodies in by_rank)])
    known, places = np.unique(np.concatenate([of_rank for of_rank, _ in by_rank]), return_inverse=True)
    bodies = np.concatenate([first + bodies for first, (_, bodies) in zip(firsts, by_rank, strict=False)])
    joined = components(np.array([places, len(known) + bodies]), len(known) + firsts[-1])
    return np.unique(joined[np.searchsorted(known, cells)], return_inverse=True)[1]


class InShares(System):
    """Making it raises a `PipelineError` where only the whole model can be solved, or can tell what is wrong."""

    def __init__(self, team: Team, path: Path) -> None:
        self._team, self._file, self.ranks = team, MeshFile(path), team.size
        team.hire(Reader, path)
        super().__init__(model := build_model(team.case, _read_skeleton(team, self._file)))
        case, self._numbers = model.case, whole_unknowns(model)
        variants = {model.under(case.parts_of(name), f'"{name}"') for name in (*case.load_cases, *case.combinations)}
        if variants != {model} or not model.definite:
            raise InputError("its films need the whole model.")
        self._small = model.layout.matrix((part.domain, part.stiffness()) for part in model.parts[1:])
        self._outer = without_loads_on_cells(model)
        model.force(Loading(dict.fromkeys(case.load_cases, 1.0)))  # no share knows that a place is empty in all
        self.require_stable()
        self._is_loaded, self._imposed_sizes = False, dict[str, float]()

    @cached_property
    def stiffness(self) -> Sparse:
        raise AssertionError("no rank may hold the whole matrix")

    @cached_property
    def solver(self) -> Any:
        small, block = None if self._small is None else (self._numbers, self._small), self.model.unknowns.block
        progress(f"assembling {self._file.node_count * block:,} unknowns on {self.ranks} rank(s)")
        self._team.call(Reader.assemble, each=lambda rank: None if rank else small)
        bounds = row_bounds(self._file.node_count * block, block, self._team.size)
        return Leader(self._team, self.model, self._numbers, bounds)

    @cached_property
    def survey(self) -> Survey:
        return SurveyOfShares(self.model, self._outer, self._team, self._file)

    def solve(self, loadings: Sequence[Loading]) -> Equilibrium:
        """Of single load cases, on the skeleton's unknowns."""
        return Equilibrium(*np.stack([self._solve(loading) for loading in loadings], axis=1))

    def _solve(self, loading: Loading) -> Array:
        (name,), team = loading.cases, self._team
        u, outer = self.model.supports.imposed(loading), self._outer.force(loading)
        team.call(Reader.load, loading, self._numbers[u != 0], u[u != 0])
        imposed, self._imposed_sizes[name] = np.sum(team.call(Reader.exertion), axis=0)
        u += self._correction(outer)  # each rank adds what is out of balance in its share
        if imposed:
            u += self._correction(outer, second_tolerance(abs(np.sum(team.call(Reader.exertion), axis=0)[0] / imposed)))
        state = np.array([u, outer, np.zeros(len(u))])
        for unknowns, forces, is_loaded in team.call(Reader.settle, name, self._numbers):
            state[1:] += [np.bincount(unknowns, force, len(u)) for force in forces]
            self._is_loaded |= is_loaded
        return state

    def is_loaded(self, solved: Equilibrium) -> bool:
        return self._is_loaded or super().is_loaded(solved)

    def equilibrium_error(self, u: Array, external: Array, internal: Array, loading: Loading) -> float:
        forces = [self._outer.force(loading), self.reactions(internal - external)]
        forces += [] if self._small is None else [-(self._small @ u)]
        balances = [
            Balance.of(self.model.unknowns, self._file.centre, forces),
            *self._team.call(Reader.balance, loading),
        ]
        size = sum(balance.size for balance in balances)
        size += 1e-6 * sum(abs(factor) * self._imposed_sizes.get(name, 0) for name, factor in loading.cases.items())
        total = np.sum([balance.resultants for balance in balances], axis=0)
        return float(np.abs(total).max() / size) if size else 0.0
