"""New cells on an existing mesh: another order, an even refinement, or members split at points."""

from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np

from pipeline.arrays import Array, in_a_row, mask_of
from pipeline.errors import InputError
from pipeline.fem.element import Element
from pipeline.fem.library import is_serendipity, lagrange
from pipeline.fem.shapes import LINE, PYRAMID, TETRA, TRIANGLE, WEDGE, Shape
from pipeline.mesh.facets import node_codes
from pipeline.mesh.mesh import Mesh
from pipeline.mesh.places import AT_A_POINT
from pipeline.runtime.notices import warn

# The corners of each child, as nodes of the quadratic cell.
_CHILDREN = {
    TRIANGLE: [[0, 3, 5], [3, 1, 4], [5, 4, 2], [4, 5, 3]],
    TETRA: [
        *([0, 4, 6, 7], [4, 1, 5, 9], [6, 5, 2, 8], [7, 9, 8, 3]),
        *([4, 6, 7, 9], [4, 6, 5, 9], [6, 7, 9, 8], [6, 5, 9, 8]),
    ],
}


@cache
def _children(shape: Shape) -> Array:
    """(child, corner, axis): the halves, quarters or eighths of a reference cell."""
    if shape is PYRAMID:
        raise InputError("[mesh] refine: a mesh file with pyramids cannot be refined. Mesh it again, finer.")
    if shape in _CHILDREN:
        return lagrange(shape, 2).nodes[_CHILDREN[shape]]
    if shape is WEDGE:
        pairs = product(_children(TRIANGLE), _children(LINE))
        return np.array([[[*corner, *z] for z in heights for corner in base] for base, heights in pairs])
    return (shape.corners[:, None] + shape.corners) / 2


def with_order(mesh: Mesh, order: int, serendipity: bool, node_sets: bool = False) -> Mesh:
    targets = {element: lagrange(element.shape, order, serendipity) for element, _ in mesh.blocks}
    if all(old is new for old, new in targets.items()):
        return mesh
    return _rebuild(mesh, targets, split=False, node_sets=node_sets)


def refined(mesh: Mesh, node_sets: bool) -> Mesh:
    targets = {old: lagrange(old.shape, old.order, is_serendipity(old)) for old, _ in mesh.blocks}
    return _rebuild(mesh, targets, split=True, node_sets=node_sets)


def _rebuild(mesh: Mesh, targets: dict[Element, Element], split: bool, node_sets: bool) -> Mesh:
    """New nodes lie on the old cells' own map. A node is named by its weights on the old corners."""
    codes = node_codes(len(mesh.points))
    keys, shapes = [], []
    for old, nodes in mesh.blocks:
        corners = lagrange(old.shape, 1)
        children = _children(old.shape) if split else old.shape.corners[None]
        reference = (corners.values(targets[old].nodes) @ children).reshape(-1, old.shape.dim)
        weights = np.rint(corners.values(reference) * 2**20).astype(np.uint64)
        keys.append(codes[nodes[:, : len(corners)]] @ weights.T)
        shapes.append(np.where(np.abs(values := old.values(reference)) < 1e-12, 0, values.round(15)))
    old_keys = codes * np.uint64(2**20)
    _, firsts, inverse = np.unique(
        np.concatenate([old_keys, *(key.ravel() for key in keys)]), return_index=True, return_inverse=True
    )
    # Old nodes keep their numbers. Those that no cell uses any more are dropped by the caller.
    numbers = (np.cumsum(np.bincount(firsts)) - 1)[firsts][inverse[len(old_keys) :]]
    points = np.zeros((len(firsts), 3))
    blocks, parts = [], np.split(numbers, np.cumsum([key.size for key in keys])[:-1])
    groups = dict(mesh.groups)
    sets = {key: mask_of(nodes, len(old_keys)) for key, nodes in groups.items() if key[1] == 0}
    for (old, nodes), part, values in zip(mesh.blocks, parts, shapes, strict=True):
        new = part.reshape(len(nodes), -1)
        for axis in range(3):
            start = mesh.coordinates[axis][nodes[:, :1]]
            points[:, axis][new] = start + (mesh.coordinates[axis][nodes] - start) @ values.T
        blocks.append((targets[old], new.reshape(-1, len(targets[old]))))
        if node_sets and old.shape.dim == mesh.dim:
            for key, inside in sets.items():
                # A node set stands for the faces that it covers, so it takes the new nodes on them. The two ends of
                # a member do not stand for its span.
                if mesh.dim > 1 or inside[nodes].all():
                    whole = ~inside[nodes] @ (values != 0).T == 0
                    groups[key] = np.union1d(groups[key], new[whole])
    points[: len(old_keys)] = mesh.points
    used = mask_of(numbers, len(points))
    for (name, dim), items in groups.items():
        count = 2**dim if split else 1
        if dim:
            groups[name, dim] = (items[:, None] * count + np.arange(count)).ravel()
        elif node_sets:
            groups[name, dim] = items[used[items]]
            if mesh.dim == 1 and (lost := np.count_nonzero(~used[items])):
                warn(f'the group "{name}" loses {lost} node(s) inside its cells, which are now of a lower order.')
    curves = np.repeat(mesh.curves, 2) if split and mesh.curves is not None else mesh.curves
    return Mesh(points, blocks, groups, curves)


def in_straight_lines(mesh: Mesh) -> Mesh:
    """A mesh of lines, with a cell between every two nodes that follow each other."""
    lines, parents = [], []
    for element, nodes, cells in mesh.select(1):
        along = nodes[:, np.argsort(element.nodes[:, 0])]
        lines.append(np.stack([along[:, :-1], along[:, 1:]], axis=2).reshape(-1, 2))
        parents.append(np.repeat(cells, element.order))
    old = np.concatenate(parents)
    groups = {key: np.flatnonzero(np.isin(old, items)) if key[1] else items for key, items in mesh.groups.items()}
    curves = old if mesh.curves is None else mesh.curves[old]
    return Mesh(mesh.points, [(lagrange(LINE, 1), np.vstack(lines))], groups, curves)


def split_members(mesh: Mesh, wanted: list[Array]) -> Mesh:
    """Give a frame a node at each wanted point, and at each named point, that lies inside a member."""
    ((element, lines),) = mesh.blocks
    assert mesh.curves is not None
    named = in_a_row(nodes for (_, dim), nodes in mesh.groups.items() if dim == 0)
    loose = np.setdiff1d(named, lines)
    points, curves, groups = np.vstack([mesh.points, *wanted]), mesh.curves, dict(mesh.groups)
    reach = AT_A_POINT * mesh.size
    for node in [*loose, *range(len(mesh.points), len(points))]:
        start, span = points[lines[:, 0]], points[lines[:, 1]] - points[lines[:, 0]]
        along = np.einsum("ci,ci->c", points[node] - start, span) / np.einsum("ci,ci->c", span, span)
        feet = start + along.clip(0, 1)[:, None] * span
        cell = int(np.linalg.norm(feet - points[node], axis=1).argmin())
        to_ends = np.linalg.norm(points[lines[cell]] - points[node], axis=1)
        if to_ends.min() <= reach:
            twin = lines[cell, to_ends.argmin()]
            groups |= {k: np.unique(np.where(v == node, twin, v)) for k, v in groups.items() if k[1] == 0}
        elif np.linalg.norm(feet[cell] - points[node]) <= reach:
            points[node] = feet[cell]
            lines = np.insert(lines, cell, lines[cell], axis=0)
            curves = np.insert(curves, cell, curves[cell])
            lines[cell, 1] = lines[cell + 1, 0] = node
            groups |= {k: np.union1d(v + (v > cell), v[v == cell] + 1) for k, v in groups.items() if k[1] == 1}
    return replace(mesh, points=points, blocks=[(element, lines)], groups=groups, curves=curves)
