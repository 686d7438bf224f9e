"""Spreading a model over the ranks: each reads and keeps its own shares, and rank 0 the skeleton."""

from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.analysis.distributed.holder import Holder
from pipeline.analysis.distributed.scout import Scout
from pipeline.analysis.distributed.team import Crew, Team
from pipeline.analysis.distributed.whole_view import WholeView
from pipeline.arrays import Array, in_a_row
from pipeline.case.schema import Case
from pipeline.mesh.shares import MeshFile
from pipeline.model.model import Model
from pipeline.model.shares import file_unknowns
from pipeline.model.skeleton import Told, skeleton_model
from pipeline.parts.shells.shell import Shell
from pipeline.review.cuts.whole import plane_of
from pipeline.runtime.notices import collecting, silenced, warn


class Spread:
    """The skeleton on rank 0, and the crew that holds the shares."""

    def __init__(self, team: Team, case: Case, path: Path) -> None:
        self.team, self._case, self.file = team, case, MeshFile(path, case.model == "structure")
        scouts = team.hire(Scout, case.unbound(), path)
        for message in team.call(scouts, Scout.warnings)[0]:
            warn(message)
        core = in_a_row(team.call(scouts, Scout.core))
        if case.storeys or any(cut.support is None for cut in case.cuts.values()):
            with collecting(), silenced():  # a cut along a shell stands on that, so a first skeleton tells its plane
                planes = _planes(self._read(scouts, core)[0])
            core = in_a_row([core, *team.call(scouts, Scout.crossed, planes)])
        self.skeleton, cells = self._read(scouts, core)
        self.holder = self._hand_out(scouts)
        team.dismiss(scouts)
        # It reads the shares with their halos again, so it waits until the solver has freed its memory.
        self.whole_view = cache(partial(WholeView, team, self.holder, self.skeleton, cells))

    def _read(self, scouts: Crew, core: Array) -> tuple[Model, dict[int, Array]]:
        """The skeleton, and its parts' cells in the file."""
        lower, nodes = self.file.unshared()
        core = np.union1d(core, nodes)
        cells = self.file.around(core, self.file.dims)[0]
        mesh = self.file.share(np.union1d(lower, cells), core)
        answers = self.team.call(scouts, Scout.told, cells, mesh.whole_nodes)
        told = {dim: Told.of_all([answer[dim] for answer in answers]) for dim in answers[0]}
        self.nodes = mesh.whole_nodes
        return skeleton_model(self._case, mesh, core, told), {dim: of_part.cells for dim, of_part in told.items()}

    def _hand_out(self, scouts: Crew) -> Crew:
        skeleton, samplers = self.skeleton, self._case.samplers
        lines = [
            self.nodes[skeleton.layout.nodes(shell.cells)][marked]
            for shell in skeleton.each(Shell)
            for marked in shell.lines
        ]
        boxes = self.team.call(scouts, Scout.boxes) if samplers else []

        def fields_of(rank: int) -> dict[str, Any]:
            return {name: sampler.within(boxes[rank]) for name, sampler in samplers.items()}

        return self.team.hire(Holder, scouts, skeleton.unknowns.block, lines, each=fields_of)

    @cached_property
    def numbers(self) -> Array:
        """Of the skeleton's unknowns in the file. The inner ones come after all nodes'."""
        unknowns = self.skeleton.unknowns
        inner = self.file.node_count * unknowns.block + np.arange(unknowns.size - unknowns.nodal_size)
        return np.r_[file_unknowns(self.skeleton, self.nodes, unknowns.block), inner]

    @cached_property
    def unknown_count(self) -> int:
        """The skeleton has every node at which parts meet."""
        counts, domains = self.team.call(self.holder, Holder.count_nodes)[0], self.skeleton.layout.domains
        beyond = [
            one.block * (counts[one.mesh.dim] - len(one.mesh.points)) for one in domains if one.mesh.dim in counts
        ]
        return self.skeleton.unknowns.nodal_size + sum(beyond)


def _planes(model: Model) -> list[tuple[Array, Array]]:
    """A point and the normal of each cut and each floor."""
    case, up = model.case, np.eye(3)[model.space - 1]
    planes = [plane_of(model, cut)[0][:2] for cut in case.cuts.values() if cut.support is None]
    return planes + [(level * up, up) for level in (case.storeys.levels if case.storeys else ())]
