"""Sparse products with eight vectors at once. Each has a lane of the processor's vector registers.

A matrix is then read once for all eight, and one instruction does the work of eight.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from llvmlite import ir
from numba import carray, types, uint64
from numba.core import cgutils
from numba.extending import intrinsic

from pipeline.arrays import Array
from pipeline.linalg.blocks import BlockMatrix
from pipeline.linalg.jit import kernel, kernel_with_views, run_all
from pipeline.runtime.threads import thread_count

LANES = 8
_MOST_SUMS = 6
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _allocate(typing: Any) -> tuple[Any, Any]:
    """Room for some sums on the stack, which the compiler keeps in registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        room = cgutils.alloca_once(builder, ir.ArrayType(_VECTOR, _MOST_SUMS))
        return builder.bitcast(room, ir.DoubleType().as_pointer())

    return types.CPointer(types.float64)(), generate


def _add(typing: Any, sums: Any, row: Any, factor: Any, values: Any, source: Any) -> tuple[Any, Any]:
    """sums[row] += factor * values[source], on arrays that are (row, lane). numba would do it lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def address(index: int) -> Any:
            array = context.make_array(signature.args[index])(context, builder, arguments[index])
            return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[index + 1]])

        factors = _VECTOR(ir.Undefined)
        for lane in range(LANES):
            factors = builder.insert_element(factors, arguments[2], ir.IntType(32)(lane))
        scaled = builder.fmul(factors, builder.load(address(3), align=8), flags=["contract"])
        builder.store(builder.fadd(builder.load(address(0), align=8), scaled, flags=["contract"]), address(0), align=8)

    return types.none(sums, types.uint64, types.float64, values, types.uint64), generate


room_for_sums: Any = intrinsic(_allocate)
add_scaled: Any = intrinsic(_add)


def in_lanes(vectors: Array) -> Iterator[tuple[slice, Array]]:
    """Of (vector, unknown), eight at a time: which they are, and their values as (unknown, lane)."""
    lanes, size = np.empty((vectors.shape[1], LANES)), vectors.shape[1]
    ranges = list(pairwise(size * index // thread_count() for index in range(thread_count() + 1)))
    for first in range(0, len(vectors), LANES):
        some = np.ascontiguousarray(vectors[first : first + LANES])
        run_all(_to_lanes, [(some, lanes, *unknowns) for unknowns in ranges])
        yield slice(first, first + LANES), lanes


def products(matrix: BlockMatrix, vectors: Array) -> Array:
    """Of a square matrix with (vector, unknown)."""
    out = np.empty(vectors.shape)
    for some, lanes in in_lanes(vectors):
        run_all(_multiply, [(*matrix.arrays, lanes, out[some], *rows) for rows in matrix.ranges])
    return out


@kernel
def _to_lanes(vectors: Array, lanes: Array, first: int, last: int) -> None:
    for unknown in range(uint64(first), uint64(last)):
        for lane in range(LANES):
            lanes[unknown, lane] = vectors[lane, unknown] if lane < len(vectors) else 0.0


@kernel_with_views
def _multiply(
    starts: Array, columns: Array, data: Array, block: tuple[int, ...], x: Array, out: Array, first: int, last: int
) -> None:
    k, sums = len(block), carray(room_for_sums(), (_MOST_SUMS, LANES))
    for row in range(uint64(first), uint64(last)):
        for i in range(k):
            for lane in range(LANES):
                sums[i, lane] = 0
        for at in range(uint64(starts[row]), uint64(starts[row + uint64(1)])):
            column, entry = uint64(columns[at]) * uint64(k), at * uint64(k * k)
            for i in range(k):
                for j in range(k):
                    add_scaled(sums, i, data[entry + uint64(i * k + j)], x, column + uint64(j))
        for i in range(k):
            for lane in range(LANES):
                if lane < len(out):
                    out[lane, row * uint64(k) + uint64(i)] = sums[i, lane]
