"""Compiled loops over matrices stored as rows of k×k blocks. `block` is `unrolled(k)`.

Indices are cast to unsigned so that numba leaves out its test for negative ones.
"""

import numpy as np
from numba import carray, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from pipeline.arrays import Array
from pipeline.linalg.jit import kernel

_WIDEST = 6


@intrinsic
def _stack(typing: object, like: types.Array) -> tuple[object, object]:
    """Room for one row's sums on the stack, which the compiler can keep in registers."""

    def generate(context: object, builder: object, signature: object, arguments: object) -> object:
        return cgutils.alloca_once(builder, context.get_data_type(like.dtype), size=_WIDEST)  # type: ignore[attr-defined]

    return types.CPointer(like.dtype)(like), generate


@kernel
def multiply(
    starts: Array, columns: Array, data: Array, block: tuple[int, ...], x: Array, out: Array,
    first: int, last: int,
) -> None:  # fmt: skip
    """out = A x on a range of rows."""
    k = len(block)
    total = carray(_stack(x), _WIDEST)
    for row in range(first, last):
        for i in range(k):
            total[i] = 0
        for at in range(starts[row], starts[row + 1]):
            for j in range(k):
                value = x[uint64(columns[uint64(at)] * k + j)]
                for i in range(k):
                    total[i] += data[uint64((at * k + i) * k + j)] * value
        for i in range(k):
            out[uint64(row * k + i)] = total[i]


@kernel
def relax(
    starts: Array, columns: Array, data: Array, block: tuple[int, ...], inverses: Array, b: Array, x: Array,
    rows: Array, backward: bool,
) -> None:  # fmt: skip
    """One block Gauss-Seidel sweep over some rows, in place."""
    k = len(block)
    residual = carray(_stack(x), _WIDEST)
    for step in range(len(rows)):
        row = rows[len(rows) - 1 - step if backward else step]
        for i in range(k):
            residual[i] = b[uint64(row * k + i)]
        for at in range(starts[uint64(row)], starts[uint64(row + 1)]):
            for j in range(k):
                value = x[uint64(columns[uint64(at)] * k + j)]
                for i in range(k):
                    residual[i] -= data[uint64((at * k + i) * k + j)] * value
        for i in range(k):
            change = inverses[uint64((row * k + i) * k)] * residual[0]
            for j in range(1, k):
                change += inverses[uint64((row * k + i) * k + j)] * residual[j]
            x[uint64(row * k + i)] += change


@kernel
def invert_diagonal(
    starts: Array, columns: Array, data: Array, block: tuple[int, ...], free: Array, inverses: Array,
    first: int, last: int,
) -> None:  # fmt: skip
    """Invert each diagonal block on its free unknowns. The rows of the others stay zero."""
    k = len(block)
    work = np.empty((k, k))
    for row in range(first, last):
        at = starts[row]
        while at < starts[row + 1] and columns[at] != row:
            at += 1
        if at == starts[row + 1]:
            continue
        for i in range(k):
            for j in range(k):
                work[i, j] = data[(at * k + i) * k + j]
        for p in range(k):
            usable = free[row * k + p] and work[p, p] > 1e-6 * data[(at * k + p) * k + p]
            pivot = 1 / work[p, p] if usable else 0.0
            for i in range(k):
                for j in range(k):
                    if i != p and j != p:
                        work[i, j] -= work[i, p] * work[p, j] * pivot
            for i in range(k):
                work[i, p] *= pivot
                work[p, i] *= pivot
            work[p, p] = -pivot
        for i in range(k):
            for j in range(k):
                inverses[(row * k + i) * k + j] = -work[i, j]


@kernel
def galerkin(
    starts: Array, columns: Array, data: Array, block: tuple[int, ...], free: Array,
    down: tuple[Array, Array, Array], up: tuple[Array, Array, Array], counts: Array, first: int, last: int,
) -> tuple[Array, Array]:  # fmt: skip
    """Rows of Pᵀ A P on the free unknowns, for a P (`up`; `down` is Pᵀ) that acts on whole nodes."""
    k = len(block)
    room = 0
    for link in range(down[0][first], down[0][last]):
        room += starts[down[1][link] + 1] - starts[down[1][link]]
    # A coarse row has no more entries than the fine rows under it, unless ties reach beyond the cells.
    found, sums = np.empty(2 * room, np.int32), np.empty(2 * room * k * k)
    slot = np.zeros(len(counts), np.int64)
    part = np.empty(k * k)
    end = 0
    for coarse in range(first, last):
        start = end
        for link in range(down[0][coarse], down[0][coarse + 1]):
            row, outer = down[1][link], down[2][link]
            for at in range(starts[row], starts[row + 1]):
                column = columns[uint64(at)]
                for i in range(k):
                    for j in range(k):
                        both = free[uint64(row * k + i)] & free[uint64(column * k + j)]
                        part[i * k + j] = both * outer * data[uint64((at * k + i) * k + j)]
                for parent in range(up[0][uint64(column)], up[0][uint64(column + 1)]):
                    target, inner = uint64(up[1][uint64(parent)]), up[2][uint64(parent)]
                    if slot[target] <= start:
                        if end == len(found):
                            raise MemoryError
                        found[end] = target
                        for entry in range(k * k):
                            sums[end * k * k + entry] = 0
                        end += 1
                        slot[target] = end
                    for entry in range(k * k):
                        sums[uint64((slot[target] - 1) * k * k + entry)] += inner * part[entry]
        counts[coarse] = end - start
    return found[:end], sums[: end * k * k]


@kernel
def transfer(
    matrix: tuple[Array, Array, Array], block: tuple[int, ...], free: Array, x: Array, out: Array,
    first: int, last: int,
) -> None:  # fmt: skip
    """out += P x on the free unknowns, for a P that acts on whole nodes."""
    k = len(block)
    starts, columns, weights = matrix
    total = carray(_stack(x), _WIDEST)
    for row in range(first, last):
        for i in range(k):
            total[i] = 0
        for at in range(starts[row], starts[row + 1]):
            for i in range(k):
                total[i] += weights[uint64(at)] * x[uint64(columns[uint64(at)] * k + i)]
        for i in range(k):
            out[uint64(row * k + i)] += total[i] * free[uint64(row * k + i)]
