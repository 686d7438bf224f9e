"""K u = f, of which each rank assembles some cells and keeps some rows."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.analysis.distributed.team import Team
from pipeline.arrays import Array, Sparse, in_a_row
from pipeline.errors import NoSolution
from pipeline.fem.constraints import selection
from pipeline.model.model import Model


class Rules(NamedTuple):
    """What every rank is told of the equations. Unknowns have their numbers in the whole mesh."""

    bounds: Array  # of each rank's rows
    held: Array  # the unknowns that are not free
    following: sparse.coo_array  # their rows of the constraints' T
    block: int
    is_definite: bool

    def transform(self, unknowns: Array) -> tuple[Sparse, Array]:
        """The rows of T for some unknowns, and the rising numbers of the columns that they use."""
        is_held, size = np.isin(unknowns, self.held), int(self.bounds[-1])
        places = np.searchsorted(self.held, unknowns[is_held])
        rows = sparse.diags_array(1.0 * ~is_held) @ selection(unknowns, size)
        rows += selection(np.flatnonzero(is_held), len(unknowns)).T.tocsr() @ self.following.tocsr()[places]
        numbers, columns = np.unique(rows.indices, return_inverse=True)
        parts = rows.data, columns.astype(np.int32), rows.indptr.astype(np.int32)
        return sparse.csr_array(parts, (len(unknowns), len(numbers))), numbers


class Worker:
    """Its vectors are on its own `unknowns`, block after block. Forces add up over the ranks."""

    def __init__(self, team: Team) -> None:
        self.team, self.unknowns = team, np.zeros(0, int)
        self._blocks: list[tuple[slice, Sparse]] = []

    def add_stiffness(self, unknowns: Array, matrix: Sparse) -> None:
        self._blocks.append((slice(len(self.unknowns), len(self.unknowns) + len(unknowns)), matrix))
        self.unknowns = np.r_[self.unknowns, unknowns]

    def multiply(self, u: Array) -> Array:
        return in_a_row((matrix @ u[span] for span, matrix in self._blocks), float)

    def rigid_movements(self) -> Array | None:
        """(row, mode), for multigrid. Without them the matrix is factorised."""
        return None

    def set_up(self, known: Array, rules: Rules) -> None:
        """`known` are those of its rows that the model on rank 0 has."""
        from pipeline.linalg.petsc import DistributedSolver, Exchange, own_rows

        self.rows = rows = range(*rules.bounds[self.team.rank : self.team.rank + 2])
        self._transform, numbers = rules.transform(self.unknowns)
        self._known, self._exchange = known - rows.start, Exchange(numbers, len(rows))
        is_held = np.isin(np.arange(rows.start, rows.stop), rules.held)
        # No name holds these copies, so each is freed as soon as the next is made.
        self._solver = DistributedSolver(
            own_rows(self._reduced(), numbers, rules.bounds, is_held),
            rules.block,
            self.rigid_movements(),
            rules.is_definite,
        )

    def _reduced(self) -> Sparse:
        """Tᵀ K T"""
        parts = [
            self._transform[span].T.tocsr() @ (matrix.tocsr() @ self._transform[span]) for span, matrix in self._blocks
        ]
        return sum(parts[1:], parts[0]) if parts else sparse.csr_array((0, 0))

    def residual(self) -> Array:
        """What it adds to the load of rank 0's model."""
        return np.zeros(len(self.unknowns))

    def move(self, change: Array) -> None:
        """By the solution."""

    def solve(self, load: Array, tolerance: float) -> tuple[Array | None, int]:
        """From the load on the `known` rows to the solution there, or None if there is none; and the iterations."""
        on_rows = self._exchange.summed(self._transform.T @ self.residual())
        on_rows[self._known] += load
        solution, iterations = self._solver.solve(on_rows, tolerance)
        if solution is None:
            return None, iterations
        self.move(self._transform @ self._exchange.fetched(solution))
        return solution[self._known], iterations


def row_bounds(size: int, block: int, ranks: int, idle: int = 0) -> Array:
    """Even shares of whole nodes, and none for the first `idle` ranks."""
    steps = (np.arange(ranks + 1) - idle).clip(0)
    return block * (size // block * steps // steps[-1])


class Leader:
    """Stands in for `Solver` on rank 0, once the workers have their stiffness."""

    method = "petsc"

    def __init__(self, team: Team, model: Model, numbers: Array, bounds: Array) -> None:
        """`numbers` are those of the model's unknowns in the whole mesh."""
        self._team, self._tolerance, self.iterations = team, model.case.solver.tolerance, 0
        constraints, self._cuts = model.supports.constraints, np.searchsorted(numbers, bounds)
        self.free, self.is_direct = constraints.free, model.case.model == "structure"
        held = np.flatnonzero(~self.free)
        following = sparse.csr_array((len(held), bounds[-1]))
        if constraints.transform is not None:
            following = constraints.transform[held] @ selection(numbers, bounds[-1])
        block = 1 if self.is_direct else model.unknowns.block
        rules = Rules(bounds, numbers[held], following.tocoo(), block, model.definite)
        team.call(Worker.set_up, rules, each=lambda rank: self._of_rank(numbers, rank))

    def _of_rank(self, values: Array, rank: int) -> Array:
        return values[self._cuts[rank] : self._cuts[rank + 1]]

    def solve(self, loads: Array, tolerance: float | None = None) -> Array:
        solutions = [self._solve(load * self.free, tolerance or self._tolerance) for load in np.atleast_2d(loads)]
        return np.reshape(solutions, loads.shape)

    def _solve(self, load: Array, tolerance: float) -> Array:
        answers = self._team.call(Worker.solve, tolerance, each=lambda rank: self._of_rank(load, rank))
        pieces, iterations = [piece for piece, _ in answers if piece is not None], answers[0][1]
        if not pieces:
            raise NoSolution(f'PETSc found no solution in {iterations} iterations. Use [solver] method = "direct".')
        self.iterations = max(self.iterations, iterations)
        return np.concatenate(pieces) * self.free
