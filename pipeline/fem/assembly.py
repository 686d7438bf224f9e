"""Summing element matrices and vectors into global ones. Unknown i of node n has number n·k + i."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.arrays import Array, Sparse
from pipeline.threads import spread

_COMPILED_FROM = 12_000_000  # entries; below this, loading the compiled kernels costs more than they save


class Term(NamedTuple):
    """Element matrices that are computed when their turn comes, so that few are held at once."""

    dofs: Array  # (cell, function)
    matrices: Callable[[], Array]  # (cell, function, function, component, component)


def assemble_matrix(terms: Sequence[Term], nodes: int, components: int) -> Sparse:
    entries = sum(term.dofs.size * term.dofs.shape[1] for term in terms) * components**2
    if entries >= _COMPILED_FROM:
        from pipeline.fem.compiled_assembly import assemble_blocks

        return assemble_blocks(terms, nodes, components)
    size = nodes * components
    rows, columns, values = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)], [np.zeros(0)]
    for term, matrices in zip(terms, spread(lambda term: term.matrices(), terms), strict=True):
        unknowns = (term.dofs[:, :, None] * components + np.arange(components)).astype(np.int32)
        rows.append(np.broadcast_to(unknowns[:, :, None, :, None], matrices.shape).ravel())
        columns.append(np.broadcast_to(unknowns[:, None, :, None, :], matrices.shape).ravel())
        values.append(matrices.ravel())
    pairs = (np.concatenate(rows), np.concatenate(columns))
    return sparse.coo_array((np.concatenate(values), pairs), shape=(size, size)).tocsr()


def assemble_vector(parts: Iterable[tuple[Array, Array]], nodes: int, components: int) -> Array:
    """Each part is dofs (cell, function) with values (cell, function, component)."""
    total = np.zeros(nodes * components)
    for dofs, values in parts:
        np.add.at(total, (dofs[:, :, None] * components + np.arange(components)).ravel(), values.ravel())
    return total
