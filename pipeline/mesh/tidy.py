"""Repairs that turn any mesh into a plain one: no repeated cells, no loose nodes, cells wound one way."""

from dataclasses import replace
from functools import cache

import numpy as np

from pipeline.arrays import Array, in_a_row, mask_of
from pipeline.errors import InputError, coordinates, suggest
from pipeline.fem.element import Element
from pipeline.fem.quadrature import gauss
from pipeline.fem.shapes import LINE
from pipeline.mesh.facets import node_codes
from pipeline.mesh.mesh import Block, Groups, Mesh
from pipeline.runtime.notices import warn

_RENUMBER_FROM = 2000  # nodes; a smaller mesh keeps its numbers, which its owner may know


def merge_blocks(mesh: Mesh, lists_by_group: bool = False) -> Mesh:
    """One block for each type. A cell listed twice is kept once, in the groups of both listings.

    MSH 2.2 `lists_by_group`: a cell stands there once for each of its groups, which deserves no word.
    """
    codes = node_codes(len(mesh.points))
    blocks: list[Block] = []
    groups = {key: np.unique(nodes) for key, nodes in mesh.groups.items() if key[1] == 0}
    curves = None
    for dim in (1, 2, 3):
        listed, of_dim = list(mesh.select(dim)), {key: cells for key, cells in mesh.groups.items() if key[1] == dim}
        numbers, sources, count = np.empty(mesh.count(dim), dtype=int), [], 0
        for element in dict.fromkeys(element for element, nodes, _ in listed if len(nodes)):
            nodes = np.concatenate([table for other, table, _ in listed if other is element])
            old = np.concatenate([cells for other, _, cells in listed if other is element])
            keys = codes[nodes].sum(axis=1)
            if dim == 1 and _are_members(mesh, keys, old):  # a rod in a tube: each has a group of its own
                keys += group_signatures(of_dim, len(numbers))[old]
            _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
            kept = np.sort(firsts)
            numbers[old] = count + np.searchsorted(kept, firsts)[inverse]
            blocks.append((element, nodes[kept]))
            sources.append(old[kept])
            count += len(kept)
        groups |= {key: _sorted_set(numbers[cells], count) for key, cells in of_dim.items()}
        if dim == mesh.dim and count < len(numbers):
            _report_repeats(mesh, numbers, of_dim if lists_by_group else {})
        if dim == 1 and sources and mesh.curves is not None:
            curves = mesh.curves[np.concatenate(sources)]
    return Mesh(mesh.points, blocks, {key: groups[key] for key in mesh.groups}, curves)


def _are_members(mesh: Mesh, keys: Array, lines: Array) -> bool:
    """Whether two lines between the same nodes are two things. Those of one curve are not, nor a body's edges."""
    if mesh.curves is None:
        return mesh.dim == 1
    return len(np.unique(keys + mesh.curves[lines].astype(np.uint64))) == len(keys)


def _sorted_set(items: Array, count: int) -> Array:
    return np.flatnonzero(np.bincount(items, minlength=count)) if len(items) > count // 20 else np.unique(items)


def _report_repeats(mesh: Mesh, numbers: Array, groups: Groups) -> None:
    """Of those that are in the same ones of some `groups`."""
    signatures = group_signatures(groups, len(numbers)) + node_codes(len(numbers))[numbers]
    _, firsts = np.unique(signatures, return_index=True)
    if len(repeats := np.setdiff1d(np.arange(len(numbers)), firsts)):
        warn(
            f"{len(repeats)} repeated cell(s) were counted once; "
            f"the first is at {coordinates(mesh.centre_of(repeats[0]))}."
        )


def group_signatures(groups: Groups, count: int) -> Array:
    """A number for each item that is equal for items in the same groups."""
    signatures = np.zeros(count, dtype=np.uint64)
    codes = np.random.default_rng(2).integers(1, 2**64, len(groups), dtype=np.uint64)
    for items, code in zip(groups.values(), codes, strict=True):
        signatures[items] += code
    return signatures


def keep_cells(mesh: Mesh, dim: int, kept: Array) -> Mesh:
    """The mesh with these cells of one dimension, in this order within each block."""
    chosen = list(mesh.select(dim, kept))
    order = in_a_row(cells for _, _, cells in chosen)
    numbers = np.full(mesh.count(dim), -1)
    numbers[order] = np.arange(len(order))
    blocks = [block for block in mesh.blocks if block[0].shape.dim != dim] + [block[:2] for block in chosen]
    groups = dict(mesh.groups)
    for key in [key for key in groups if key[1] == dim]:
        items = numbers[groups[key]]
        groups[key] = _sorted_set(items[items >= 0], len(order))
    curves = mesh.curves[order] if dim == 1 and mesh.curves is not None else mesh.curves
    return Mesh(mesh.points, sorted(blocks, key=lambda block: block[0].shape.dim), groups, curves)


def settle_untagged(mesh: Mesh, keep: bool) -> Mesh:
    """Where only some cells are in a physical group, the others are kept or left out. Lines are always kept."""
    of_dim = {key: cells for key, cells in mesh.groups.items() if key[1] == mesh.dim}
    tagged = group_signatures(of_dim, mesh.count(mesh.dim)) != 0
    if tagged.all() or not tagged.any() or mesh.dim == 1:
        return mesh
    message = f"{np.count_nonzero(~tagged)} cell(s) are in no physical group, the first at "
    message += coordinates(mesh.centre_of(int(tagged.argmin())))
    if keep:
        warn(f"{message}. They are part of the model: Delete them in the script if they are not meant to be.")
        return mesh
    warn(f"{message}. They are left out, as gmsh leaves them; give them a group if they belong to the model.")
    return keep_cells(mesh, mesh.dim, np.flatnonzero(tagged))


def keep_nodes(mesh: Mesh, kept: Array) -> Mesh:
    numbers = np.full(len(mesh.points), -1)
    numbers[kept] = np.arange(len(kept))
    groups = {key: np.sort(numbers[items]) if key[1] == 0 else items for key, items in mesh.groups.items()}
    return Mesh(mesh.points[kept], [(element, numbers[nodes]) for element, nodes in mesh.blocks], groups, mesh.curves)


def warn_of_strays(mesh: Mesh) -> None:
    """Lines and surfaces beside the body are left out. Those of a group or of a named type are told of elsewhere."""
    if mesh.lower_elements:
        return
    used = np.zeros(len(mesh.points), dtype=bool)
    for _, nodes, _ in mesh.select(mesh.dim):
        used[nodes] = True
    for dim in range(1, mesh.dim):
        plain = (
            group_signatures({key: items for key, items in mesh.groups.items() if key[1] == dim}, mesh.count(dim)) == 0
        )
        for element, nodes, _ in mesh.select(dim, np.flatnonzero(plain)):
            if (strays := np.flatnonzero(~used[nodes].all(axis=1))).size:
                warn(
                    f"{len(strays)} {element.name} cell(s) do not lie on the body and are left out; "
                    f"the first is at {coordinates(mesh.points[nodes[strays[0]]].mean(axis=0))}."
                )


def drop_loose(mesh: Mesh, tie_points: Array | None = None) -> Mesh:
    """Remove nodes of no cell, such as the centres of arcs, and boundary cells that no group needs."""
    used = np.zeros(len(mesh.points), dtype=bool)
    for _, nodes, _ in mesh.select(mesh.dim):
        used[nodes] = True
    if tie_points is not None:
        used[tie_points] = True
    groups = dict(mesh.groups)
    for (name, dim), items in mesh.groups.items():
        nodes = mesh.nodes_of(dim, items) if dim < mesh.dim else items[:0]
        if len(loose := np.unique(nodes[~used[nodes]])):
            warn(
                f'the group "{name}" has {len(loose)} node(s) that belong to no cell and are left out; the first '
                f"is at {coordinates(mesh.points[loose[0]])}. Embed it in the body (Point{{..}} In Surface{{..}})."
            )
            groups[name, dim] = items[used[items]] if dim == 0 else items
    mesh = replace(mesh, groups=groups)
    for dim in range(1, mesh.dim):
        grouped = group_signatures({k: v for k, v in mesh.groups.items() if k[1] == dim}, mesh.count(dim)) != 0
        attached = [cells[used[nodes].all(axis=1)] for _, nodes, cells in mesh.select(dim, np.flatnonzero(grouped))]
        mesh = keep_cells(mesh, dim, in_a_row(attached))
    for name, _ in [key for key, items in mesh.groups.items() if not len(items)]:
        warn(f'the group "{name}" is empty and is left out.')
    mesh = replace(mesh, groups={key: items for key, items in mesh.groups.items() if len(items)})
    return keep_nodes(mesh, np.flatnonzero(used))


@cache
def mirrored(element: Element) -> Array:
    """The node order that winds a cell the other way."""
    image = element.nodes[:, [1, 0, *range(2, element.shape.dim)]]
    return np.abs(image[:, None] - element.nodes).sum(axis=2).argmin(axis=1)


def orient(mesh: Mesh) -> tuple[Mesh, Array]:
    """The mesh with every Jacobian positive at its cell's centre, and which cells were turned."""
    turned = np.zeros(mesh.count(mesh.dim), dtype=bool)
    if mesh.dim == 1:
        return mesh, turned
    for batch in mesh.batches(mesh.dim):
        turned[batch.cells] = batch.at(gauss(batch.geometry.shape, 1)).determinant[0] < 0
    blocks = [block for block in mesh.blocks if block[0].shape.dim < mesh.dim]
    for element, nodes, cells in mesh.select(mesh.dim):
        blocks.append((element, np.where(turned[cells, None], nodes[:, mirrored(element)], nodes)))
    return replace(mesh, blocks=blocks), turned


def number_curves(mesh: Mesh) -> Mesh:
    """A curve is a run of line cells of one entity, each starting where the last one ended."""
    if mesh.dim != 1:
        return replace(mesh, curves=None)
    ends = np.concatenate([nodes[:, :2] for element, nodes in mesh.blocks if element.shape is LINE])
    entities = np.arange(len(ends)) if mesh.curves is None else mesh.curves
    fresh = (entities[1:] != entities[:-1]) | (ends[1:, 0] != ends[:-1, 1])
    return replace(mesh, curves=np.r_[0, np.cumsum(fresh)])


def renumber(mesh: Mesh) -> Mesh:
    """Put neighbours near each other in memory, which makes every later step faster."""
    if mesh.dim == 1 or len(mesh.points) < _RENUMBER_FROM:
        return mesh
    mesh = keep_nodes(mesh, np.argsort(_z_order(mesh.points[:, : mesh.space]), kind="stable"))
    lowest = np.concatenate([nodes.T.min(axis=0) for _, nodes, _ in mesh.select(mesh.dim)])
    return keep_cells(mesh, mesh.dim, np.argsort(lowest, kind="stable"))


def _z_order(points: Array) -> Array:
    """Each point's place along Morton's space-filling curve."""
    dim = points.shape[1]
    low = points.min(axis=0)
    grid = ((points - low) * ((2**16 - 1) / (points - low).max())).astype(int)
    values = np.arange(2**16)
    spaced = sum(((values >> bit) & 1) << (dim * bit) for bit in range(16))
    return np.sum([np.asarray(spaced)[grid[:, axis]] << axis for axis in range(dim)], axis=0)


def without_groups(mesh: Mesh, names: list[str]) -> Mesh:
    """Leave out the cells of some groups, and with them the boundaries and the points that only they have."""
    for name in names:
        known = [group for group, dim in mesh.groups if dim == mesh.dim]
        if name not in known:
            raise InputError(f'[mesh] without: there is no group of cells "{name}". {suggest(name, known)}')
    top = mesh.dim
    unwanted = np.unique(np.concatenate([mesh.groups[name, top] for name in names]))
    kept = np.setdiff1d(np.arange(mesh.count(top)), unwanted)
    if not len(kept):
        raise InputError("[mesh] without: it leaves no cell. Name fewer groups.")
    is_gone = mask_of(np.setdiff1d(mesh.nodes_of(top, unwanted), mesh.nodes_of(top, kept)), len(mesh.points))
    mesh = keep_cells(mesh, top, kept)
    for dim in range(1, top):
        staying = [cells[~is_gone[nodes].any(axis=1)] for _, nodes, cells in mesh.select(dim)]
        mesh = keep_cells(mesh, dim, in_a_row(staying))
    groups = {key: items if key[1] else items[~is_gone[items]] for key, items in mesh.groups.items()}
    return replace(mesh, groups={key: items for key, items in groups.items() if len(items)})
