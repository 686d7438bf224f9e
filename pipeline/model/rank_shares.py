"""A model's cells in shares that can be sent to other processes. Each holds all that its stiffness needs, and no more.

Nodes are numbered along a space-filling curve, so the cells of a range of them lie together.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Array, Sparse
from pipeline.case.properties import Region
from pipeline.case.schema import Case
from pipeline.fem.assembly import assemble_matrix
from pipeline.fem.forms import Term
from pipeline.fem.library import CELLS
from pipeline.fem.mapping import Batch
from pipeline.linalg.direct import submatrix
from pipeline.materials.elastic import Elastic
from pipeline.mesh.mesh import Mesh
from pipeline.mesh.places import Places
from pipeline.model.model import Model
from pipeline.parts.cells import Cells
from pipeline.parts.continuum.base import Continuum
from pipeline.parts.continuum.scalar import Scalar
from pipeline.parts.continuum.solid import Solid
from pipeline.parts.shells.section import ShellSection
from pipeline.parts.shells.shell import Shell
from pipeline.parts.shells.strains import Layer


class BodyShare(NamedTuple):
    model: str
    points: Array
    blocks: list[tuple[str, Array]]
    regions: Array  # the number of each cell's, from 1

    def stiffness(self, case: Case) -> Sparse:
        blocks = [(CELLS[name], nodes) for name, nodes in self.blocks]
        known = case.regions or [Region.model_construct()]
        dim, used = blocks[0][0].shape.dim, np.unique(self.regions).tolist()
        mesh = Mesh(self.points, blocks, {(str(n), dim): np.flatnonzero(self.regions == n) for n in used})
        regions = [known[number - 1].model_copy(update={"on": [str(number)], "where": None}) for number in used]
        cells = Cells(case.share(model=self.model, regions=regions, loads=[]), Places(mesh, dim))
        return (Scalar if self.model == "scalar" else Solid)(cells).stiffness()


class ShellCells(NamedTuple):
    """Of one type and one material."""

    element: str
    material: str
    nodes: Array
    layer: tuple[Array, ...]  # a `Layer` less its element
    thickness: Array


class ShellShare(NamedTuple):
    size: int  # its nodes
    batches: list[ShellCells]

    def stiffness(self, case: Case) -> Sparse:
        def matrices(cells: ShellCells) -> Array:
            section = ShellSection(Elastic(case.materials[cells.material]))
            return section.stiffness(Layer(CELLS[cells.element], *cells.layer), cells.thickness)

        return assemble_matrix([Term(cells.nodes, partial(matrices, cells)) for cells in self.batches], self.size, 6)


class Assembled(NamedTuple):
    """The small parts, such as members and springs."""

    matrix: Sparse

    def stiffness(self, case: Case) -> Sparse:
        return self.matrix


class Placed(NamedTuple):
    unknowns: Array  # the model's numbers for its own
    share: BodyShare | ShellShare | Assembled


def shares_of(model: Model, index: int, count: int) -> Iterator[Placed]:
    """One of so many. The first also has the small parts."""
    low, high = (len(model.mesh.points) * share // count for share in (index, index + 1))
    for part in model.parts:
        if isinstance(part, Shell) or (isinstance(part, Continuum) and part.cells.mesh.dim > 1):
            in_model = np.arange(len(model.mesh.points))[model.layout.nodes(part.cells)]
            is_ours = (low <= in_model) & (in_model < high)
            batches = part.small_batches if isinstance(part, Shell) else part.cells.batches
            batches = [batch.take(rows) for batch in batches if (rows := is_ours[batch.nodes.min(axis=1)]).any()]
            if batches:
                yield _of_cells(model, part, batches)
        elif index == 0 and (matrix := part.stiffness()) is not None:
            used = np.flatnonzero(np.diff(matrix.tocsr().indptr))
            yield Placed(model.layout.numbers(part.domain)[used], Assembled(submatrix(matrix, used)))


def _of_cells(model: Model, body: Shell | Continuum, batches: list[Batch]) -> Placed:
    cells = body.cells
    nodes = cells.mesh.nodes_of(cells.mesh.dim, np.concatenate([batch.cells for batch in batches]))
    unknowns = model.layout.numbers(cells)[cells.unknowns.numbers(nodes).ravel()]
    tables = [np.searchsorted(nodes, batch.nodes) for batch in batches]
    regions = [cells.zone_regions[batch.zone] for batch in batches]
    if isinstance(body, Shell):
        runs = [
            ShellCells(
                batch.geometry.name,
                region.material or "",
                table,
                body.cells.layer(batch)[1:],
                body.thickness(batch),
            )
            for batch, region, table in zip(batches, regions, tables, strict=True)
        ]
        return Placed(unknowns, ShellShare(len(nodes), runs))
    blocks = [(batch.geometry.name, table) for batch, table in zip(batches, tables, strict=True)]
    numbers = np.repeat([region.number for region in regions], [len(table) for table in tables])
    return Placed(unknowns, BodyShare(cells.case.model, cells.mesh.points[nodes], blocks, numbers))
