"""The compiled loops of the supernodal method.

Dense matrices are kept as (column, row), as LAPACK wants them. A factor is the tree's `firsts`, `starts` and `rows`,
with the `offsets` of each front's L and M in its `values`.
"""

from typing import Any

import numpy as np

from pipeline.arrays import Array
from pipeline.linalg.front_tree import STRIP
from pipeline.linalg.jit import kernel, summing_kernel, uint64

Arrays = tuple[Array, ...]


def scratch_for(size: int, most_rows: int, precision: type) -> Arrays:
    """One thread's: two lists of places, a product, and the arguments of BLAS, which takes all by address."""
    product: Array = np.empty(most_rows * min(most_rows, STRIP), precision)
    places, letters = np.empty((2, size), np.uint32), np.frombuffer(b"LRTN", np.uint8).copy()
    return *places, product, np.zeros(4, np.int32), np.array([1, 0], precision), letters


@kernel
def eliminate(
    ranges: Array, factor: Arrays, strips: Arrays, matrix: Arrays, scratch: Arrays, gemm: Any, potrf: Any, trsm: Any
) -> bool:
    """Some ranges of fronts. False if the matrix is not positive definite."""
    of_fronts = strips[0]
    for index in range(len(ranges)):
        for front in range(ranges[index, 0], ranges[index, 1]):
            for strip in range(of_fronts[front], of_fronts[front + 1]):
                gather(front, strip, factor, strips, matrix, scratch, gemm)
            if not factorise(front, factor, scratch, potrf, trsm):
                return False
    return True


@kernel
def gather(front: int, strip: int, factor: Arrays, strips: Arrays, matrix: Arrays, scratch: Arrays, gemm: Any) -> None:
    """One strip of a front's A and B."""
    (firsts, starts, rows, offsets, values), (_, columns, first_updates, updates) = factor, strips
    places, gathered, product, numbers, scalars, letters = scratch
    first, count, below = firsts[front], firsts[front + 1] - firsts[front], starts[front + 1] - starts[front]
    a, b = values[offsets[front] :], values[offsets[front] + count * count :]
    for place in range(count):
        places[first + place] = place
    for place in range(below):
        places[rows[starts[front] + place]] = count + place
    _copy_entries(matrix, columns[strip] - first, columns[strip + 1] - first, first, count, below, places, a, b)
    m, n, k, stride = numbers.ctypes, numbers[1:].ctypes, numbers[2:].ctypes, numbers[3:].ctypes
    turned, plain, one, zero = letters[2:].ctypes, letters[3:].ctypes, scalars.ctypes, scalars[1:].ctypes
    for update in range(first_updates[strip], first_updates[strip + 1]):
        earlier, top, width = updates[update]
        pivots, height = firsts[earlier + 1] - firsts[earlier], starts[earlier + 1] - top
        numbers[0], numbers[1], numbers[2], numbers[3] = height, width, pivots, starts[earlier + 1] - starts[earlier]
        its_rows = values[offsets[earlier] + pivots * pivots + top - starts[earlier] :].ctypes
        gemm(plain, turned, m, n, k, one, its_rows, stride, its_rows, stride, zero, product.ctypes, m)
        for place in range(height):
            gathered[place] = places[uint64(rows[top + place])]
        _subtract(product, gathered[:height], width, count, below, a, b)


@kernel
def factorise(front: int, factor: Arrays, scratch: Arrays, potrf: Any, trsm: Any) -> bool:
    """From A and B to L and M. False if A is not positive definite."""
    (firsts, starts, _, offsets, values), (numbers, scalars, letters) = factor, scratch[3:]
    count, below = firsts[front + 1] - firsts[front], starts[front + 1] - starts[front]
    a, b = values[offsets[front] :].ctypes, values[offsets[front] + count * count :].ctypes
    lower, right, turned, plain = letters.ctypes, letters[1:].ctypes, letters[2:].ctypes, letters[3:].ctypes
    n, m, status = numbers.ctypes, numbers[1:].ctypes, numbers[2:].ctypes
    numbers[0], numbers[1] = count, below
    potrf(lower, n, a, n, status)
    if below and not numbers[2]:
        trsm(right, lower, turned, plain, m, n, scalars.ctypes, a, n, b, m)
    return not numbers[2]


@kernel
def _copy_entries(
    matrix: Arrays, start: int, end: int, first: int, count: int, below: int, places: Array, a: Array, b: Array
) -> None:
    indptr, indices, data, originals, renumbered = matrix
    block = data.shape[1]
    for column in range(start, end):
        node, i = divmod(originals[first + column], block)
        for entry in range(indptr[node], indptr[node + 1]):
            for j in range(block):
                row = renumbered[indices[entry] * block + j]
                if row >= first + count:
                    b[column * below + places[row] - count] += data[entry, i, j]
                elif row >= first + column:
                    a[column * count + row - first] += data[entry, i, j]


@kernel
def _subtract(product: Array, places: Array, width: int, count: int, below: int, a: Array, b: Array) -> None:
    height, split = len(places), width
    while split < height and places[split] < count:
        split += 1
    for column in range(width):
        source, in_a, in_b = uint64(column * height), uint64(places[column] * count), places[column] * below - count
        for row in range(uint64(column), uint64(split)):
            a[in_a + places[row]] -= product[source + row]
        for row in range(uint64(split), uint64(height)):
            b[uint64(in_b + places[row])] -= product[source + row]


@kernel
def forward(ranges: Array, factor: Arrays, passed: Array, beyond: Array, vectors: Array) -> None:
    """L⁻¹ in place. What a range passes to fronts outside it is added to `beyond`."""
    firsts, starts, rows, offsets, values = factor
    for index in range(len(ranges)):
        end = firsts[ranges[index, 1]]
        for front in range(ranges[index, 0], ranges[index, 1]):
            first, start, a = uint64(firsts[front]), uint64(starts[front]), uint64(offsets[front])
            count, below = uint64(firsts[front + 1]) - first, uint64(starts[front + 1]) - start
            for vector in range(len(vectors)):
                x = vectors[vector]
                for place in range(below):
                    passed[place] = 0
                for column in range(count):
                    in_a, in_b = a + column * count, a + count * count + column * below
                    known = x[first + column] = x[first + column] / values[in_a + column]
                    for row in range(column + uint64(1), count):
                        x[first + row] -= known * values[in_a + row]
                    for row in range(below):
                        passed[row] -= known * values[in_b + row]
                for place in range(below):
                    target = rows[start + place]
                    if target < end:
                        x[uint64(target)] += passed[place]
                    else:
                        beyond[vector, target] += passed[place]


@summing_kernel
def backward(ranges: Array, factor: Arrays, known: Array, vectors: Array) -> None:
    """L⁻ᵀ in place."""
    firsts, starts, rows, offsets, values = factor
    for index in range(len(ranges) - 1, -1, -1):
        for front in range(ranges[index, 1] - 1, ranges[index, 0] - 1, -1):
            first, start, a = uint64(firsts[front]), uint64(starts[front]), uint64(offsets[front])
            count, below = uint64(firsts[front + 1]) - first, uint64(starts[front + 1]) - start
            for vector in range(len(vectors)):
                x = vectors[vector]
                for place in range(below):
                    known[place] = x[uint64(rows[start + place])]
                for column in range(count):
                    in_b, rest = a + count * count + column * below, x[first + column]
                    for row in range(below):
                        rest -= known[row] * values[in_b + row]
                    x[first + column] = rest
                for step in range(count):
                    column = count - uint64(1) - step
                    in_a, rest = a + column * count, x[first + column]
                    for row in range(column + uint64(1), count):
                        rest -= x[first + row] * values[in_a + row]
                    x[first + column] = rest / values[in_a + column]
