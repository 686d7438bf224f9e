"""Rank 0 holds the whole model and its results, and sends each rank its cells. This serves any linear model."""

from functools import cached_property
from typing import Any

import numpy as np

from pipeline.analysis.distributed.equations import Leader, Worker, row_bounds
from pipeline.analysis.distributed.team import Team
from pipeline.analysis.system import System
from pipeline.arrays import Array, Sparse, in_a_row
from pipeline.model.model import Model
from pipeline.model.rank_shares import Placed, shares_of
from pipeline.parts.continuum.base import Continuum


class _Receiver(Worker):
    def assemble(self, order: tuple[list[Placed], Array | None]) -> None:
        shares, self._modes = order
        for placed in shares:
            self.add_stiffness(placed.unknowns, placed.share.stiffness(self.team.case))

    def rigid_movements(self) -> Array | None:
        return self._modes


class _Sender(Leader):
    """It has enough to hold, so from four ranks on it takes no cells itself."""

    def __init__(self, team: Team, model: Model) -> None:
        self._model, self._idle = model, int(team.size >= 4)
        self._block = 1 if model.case.model == "structure" else model.unknowns.block
        self._bounds = row_bounds(model.size, self._block, team.size, self._idle)
        self._unknowns: dict[int, Array] = {}  # of each rank's cells
        team.hire(_Receiver)
        team.call(_Receiver.assemble, each=self._order_for)
        super().__init__(team, model, np.arange(model.size), self._bounds)

    def _order_for(self, rank: int) -> tuple[list[Placed], Array | None]:
        model, working = self._model, len(self._bounds) - 1 - self._idle
        shares = list(shares_of(model, rank - self._idle, working)) if rank >= self._idle else []
        self._unknowns[rank] = in_a_row(placed.unknowns for placed in shares)
        if model.case.model == "structure":
            return shares, None
        nodes = np.arange(*self._bounds[rank : rank + 2] // self._block)
        return shares, model.each(Continuum)[0].cells.free_modes(nodes)

    def multiply(self, x: Array) -> Array:
        unknowns = [self._unknowns[rank] for rank in range(self._team.size)]
        forces = self._team.call(Worker.multiply, each=lambda rank: x[unknowns[rank]])
        return np.bincount(np.concatenate(unknowns), np.concatenate(forces), len(x))


class WholeOnRankZero(System):
    def __init__(self, model: Model, team: Team) -> None:
        super().__init__(model)
        self._team, self.ranks = team, team.size

    @cached_property
    def stiffness(self) -> Sparse:
        raise AssertionError("no rank may hold the whole matrix")

    @cached_property
    def solver(self) -> Any:
        return _Sender(self._team, self.model)
