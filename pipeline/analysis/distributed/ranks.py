"""What rank 0 and the other ranks each do."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from pipeline.analysis.distributed.in_shares import InShares
from pipeline.analysis.distributed.team import Team, world_for
from pipeline.analysis.distributed.whole import WholeOnRankZero
from pipeline.analysis.system import System
from pipeline.case.schema import Case
from pipeline.errors import PipelineError
from pipeline.mesh.shares import MeshFile
from pipeline.mesh.stored import read_mesh
from pipeline.model.build import build_model
from pipeline.runtime import limits
from pipeline.runtime.notices import progress

_BYTES_ON_RANK_0 = 250  # for each unknown of a model that it holds whole


@contextmanager
def leading(case: Case) -> Iterator[Callable[[Path, bool], System]]:
    team = Team(case, world_for(case))
    try:
        yield partial(_system, team)
    finally:
        team.dismiss()


def _system(team: Team, path: Path, divided: bool) -> System:
    case, file = team.case, MeshFile(path)
    if file.dim > 1 and case.model != "structure" and not case.fields:
        with suppress(PipelineError):  # the whole model solves it, or says exactly what is wrong
            return InShares(team, path)
    unknowns = file.node_count * len(case.kind.unknowns)
    limits.require_memory(
        unknowns * _BYTES_ON_RANK_0, f"Holding {unknowns:,} unknowns on rank 0", "Use a coarser mesh."
    )
    progress("reading the whole mesh on rank 0")
    return WholeOnRankZero(build_model(case, read_mesh(path), divided), team)


def follow(case: Case, is_solving: bool) -> bool:
    """What every rank but the first does. Returns whether this is one."""
    team = Team(case, world_for(case))
    if team.rank and is_solving:
        team.serve()
    return team.rank > 0
