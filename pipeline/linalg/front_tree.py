"""Which unknowns each front of a multifrontal factorisation eliminates, which it touches, and on which thread."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Array
from pipeline.linalg.jit import kernel
from pipeline.linalg.ordering import Dissection, inverse_of
from pipeline.runtime.threads import thread_count

_LEAF = 24  # a whole subtree of this many unknowns is one front, since tiny ones cost more than their zeros


class FrontTree(NamedTuple):
    """Children come before their parents. But for `order`, unknowns have their new numbers."""

    order: Array  # the old number of each
    firsts: Array  # front f eliminates those from firsts[f] up to firsts[f + 1]
    starts: Array  # and touches rows[starts[f] : starts[f + 1]]
    rows: Array
    parents: Array  # of each front, or -1
    branches: list[Array]  # for each thread: whole subtrees, as ranges (first, end) of fronts
    trunk: Array  # the ranges that are left, which wait for the branches


def front_tree(dissection: Dissection) -> FrontTree:
    """It is found on the graph of the nodes."""
    graph = dissection.graph.indptr.astype(np.int64), dissection.graph.indices.astype(np.int64)
    ranks, count = dissection.ranks.astype(np.int64), len(dissection.ranks)
    parents = np.full(count, -1)
    _find_parents(*graph, inverse_of(ranks), ranks, parents, parents.copy())
    later = np.empty(count, np.int64)
    _find_postorder(parents, later, np.ones(count + 1, np.int64), np.empty(count + 1, np.int64))
    ranks, parents = later[ranks], np.where(parents < 0, -1, later[parents])[inverse_of(later)]
    ranked, weights = (*graph, inverse_of(ranks), ranks), np.bincount(ranks[dissection.nodes])

    def touched(fronts: Array, above: Array, ends: Array, rows: Array) -> Array:
        _list_touched(*ranked, weights, fronts, above, np.full(len(above), -1), ends, rows)
        return ends

    nothing, is_first = np.zeros(0, np.int64), np.ones(count + 1, dtype=bool)
    counts = touched(np.arange(count), parents, np.zeros(count, np.int64), nothing)
    _mark_fronts(parents, weights, counts, *_subtrees(parents, weights), is_first)
    first_nodes, fronts = np.flatnonzero(is_first), np.cumsum(is_first[:-1]) - 1
    last_nodes = first_nodes[1:] - 1
    above = np.where(parents[last_nodes] < 0, -1, fronts[parents[last_nodes]])
    starts = np.r_[0, np.cumsum(counts[last_nodes])]
    touched(fronts, above, starts[:-1].copy(), rows := np.empty(starts[-1], np.int64))
    firsts = np.r_[0, np.cumsum(weights)][first_nodes]
    pivots, below = np.diff(firsts), np.diff(starts)
    work = pivots**3 // 3 + pivots * below * (pivots + below) + 30 * (pivots + below) ** 2
    return FrontTree(
        np.argsort(ranks[dissection.nodes], kind="stable"), firsts, starts, rows, above, *_shared(above, work)
    )


def _subtrees(parents: Array, weights: Array) -> tuple[Array, Array]:
    """The weight and the first member of each."""
    totals, lowest = weights.copy(), np.arange(len(parents))
    _sum_subtrees(parents, totals, lowest)
    return totals, lowest


def _shared(parents: Array, work: Array) -> tuple[list[Array], Array]:
    """Cut the heaviest subtree at its root, until the subtrees can be dealt out evenly."""
    (totals, lowest) = _subtrees(parents, work)
    roots = np.flatnonzero(parents < 0).tolist()
    trunk = list[int]()
    while True:
        roots.sort(key=lambda root: -totals[root])
        shares: list[list[int]] = [[] for _ in range(thread_count())]
        loads = np.zeros(len(shares))
        for root in roots:
            shares[loads.argmin()].append(root)
            loads[loads.argmin()] += totals[root]
        if loads.max() <= 1.07 * loads.mean() or len(trunk) > 30 * len(shares):
            break
        trunk.append(heaviest := roots.pop(0))
        roots += np.flatnonzero(parents == heaviest).tolist()

    def ranges(pairs: Iterable[tuple[int, int]]) -> Array:
        return np.array(sorted(pairs), np.int64).reshape(-1, 2)

    branches = [ranges((lowest[root], root + 1) for root in share) for share in shares]
    return branches, ranges((front, front + 1) for front in trunk)


@kernel
def _find_parents(indptr: Array, indices: Array, order: Array, ranks: Array, parents: Array, roots: Array) -> None:
    """The elimination tree: for each rank, the first later one that its elimination touches."""
    for rank in range(len(order)):
        for entry in range(indptr[order[rank]], indptr[order[rank] + 1]):
            other = ranks[indices[entry]]
            while 0 <= other < rank:
                above, roots[other] = roots[other], rank
                if above < 0:
                    parents[other] = rank
                other = above


@kernel
def _find_postorder(parents: Array, ranks: Array, sizes: Array, free: Array) -> None:
    """New ranks, by which every subtree is one run."""
    count = len(parents)
    for node in range(count):
        sizes[parents[node]] += sizes[node]
    free[-1] = count - 1  # the roots' parent is -1
    for node in range(count - 1, -1, -1):
        ranks[node] = free[parents[node]]
        free[parents[node]] -= sizes[node]
        free[node] = ranks[node] - 1


@kernel
def _sum_subtrees(parents: Array, totals: Array, lowest: Array) -> None:
    for node in range(len(parents)):
        if parents[node] >= 0:
            totals[parents[node]] += totals[node]
            lowest[parents[node]] = min(lowest[parents[node]], lowest[node])


@kernel
def _list_touched(
    indptr: Array, indices: Array, order: Array, ranks: Array, weights: Array, fronts: Array, parents: Array,
    seen: Array, ends: Array, rows: Array,
) -> None:  # fmt: skip
    """A node is touched by the fronts of its earlier neighbours, and by all fronts between those and its own.

    Its unknowns are put in `rows` at the `ends` of those fronts' lists. With no `rows`, they are only counted.
    """
    unknown = 0
    for rank in range(len(order)):
        for entry in range(indptr[order[rank]], indptr[order[rank] + 1]):
            front = fronts[ranks[indices[entry]]]
            while front < fronts[rank] and seen[front] != rank:
                for step in range(weights[rank] if len(rows) else 0):
                    rows[ends[front] + step] = unknown + step
                ends[front] += weights[rank]
                seen[front], front = rank, parents[front]
        unknown += weights[rank]


@kernel
def _mark_fronts(parents: Array, weights: Array, counts: Array, subtree: Array, lowest: Array, is_first: Array) -> None:
    """A node joins the front of its last child where that adds few zeros."""
    pivots, zeros = 0, 0
    for node in range(len(parents)):
        added = pivots * (weights[node] + counts[node] - counts[node - 1])
        if subtree[node] <= _LEAF:
            for member in range(lowest[node] + 1, node + 1):
                is_first[member] = False
            pivots, zeros = subtree[node], 0
        elif node and parents[node - 1] == node and zeros + added <= 0.05 * pivots * counts[node] + 3 * counts[node]:
            is_first[node], pivots, zeros = False, pivots + weights[node], zeros + added
        else:
            pivots, zeros = weights[node], 0
