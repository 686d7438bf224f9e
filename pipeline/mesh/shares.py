"""Reading some of the cells of `mesh.msh`. The file is passed over in chunks, and is never held whole."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from pipeline.arrays import Array, in_a_row
from pipeline.fem.element import Element
from pipeline.fem.library import BY_GMSH_NUMBER
from pipeline.mesh.mesh import Groups, Mesh
from pipeline.mesh.stored import group_name

_CHUNK = 2**16  # cells or nodes


@dataclass(frozen=True, eq=False, kw_only=True)
class MeshShare(Mesh):
    """It has the extent of the whole, and all of its groups of cells, though they may be empty here."""

    whole_nodes: Array  # the stored mesh's number for each node, rising
    whole_cells: Array
    whole_extent: Array

    @cached_property
    def extent(self) -> Array:
        return self.whole_extent


class _Run(NamedTuple):
    """Cells of one type in the same groups, which follow each other in the file."""

    element: Element
    offset: int
    cells: range
    groups: list[tuple[str, int]]


class MeshFile:
    """Cells and nodes have the numbers that `read_mesh` gives them. See `stored.py` for what is written."""

    def __init__(self, path: Path) -> None:
        self._path, self._runs = path, list[_Run]()
        with path.open("rb") as file:
            self._groups = _read_names(file)
            tags, box = _read_entities(file)
            _skip_to(file, b"$Nodes")
            self.node_count: int = _unpack(file, "4Q3iQ")[-1]
            self._points_offset = file.seek(8 * self.node_count, 1)
            file.seek(24 * self.node_count, 1)
            _skip_to(file, b"$Elements")
            counts = [0] * 4
            for _ in range(_unpack(file, "4Q")[0]):
                dim, entity, kind, count = _unpack(file, "3iQ")
                groups = [self._groups[tag] for tag in tags[entity] if tag in self._groups]
                self._runs.append(
                    _Run(BY_GMSH_NUMBER[kind], file.tell(), range(counts[dim], counts[dim] + count), groups)
                )
                counts[dim] += count
                file.seek(8 * count * (len(BY_GMSH_NUMBER[kind]) + 1), 1)
        self.dim = self._runs[-1].element.shape.dim
        self.cell_count, self.centre, self.extent = counts[self.dim], box.mean(axis=0), np.ptp(box, axis=0)

    def has_lower_group(self, name: str) -> bool:
        return any((name, dim) in self._groups.values() for dim in range(self.dim))

    def points(self, nodes: Array) -> Array:
        """Of some rising nodes."""
        points = np.empty((len(nodes), 3))
        for chunk in np.unique(nodes // _CHUNK).tolist():
            first = chunk * _CHUNK
            count = min(_CHUNK, self.node_count - first)
            rows = slice(*np.searchsorted(nodes, [first, first + _CHUNK]))
            read = np.fromfile(self._path, float, 3 * count, offset=self._points_offset + 24 * first)
            points[rows] = read.reshape(-1, 3)[nodes[rows] - first]
        return points

    def _chunks(self, is_lower: bool = False) -> Iterator[tuple[_Run, Array, Array]]:
        """The numbers and nodes of the cells of the highest dimension, or of the others."""
        for run in self._runs:
            if (run.element.shape.dim < self.dim) != is_lower:
                continue
            width = len(run.element) + 1
            for first in range(0, len(run.cells), _CHUNK):
                cells = run.cells[first : first + _CHUNK]
                rows = np.fromfile(self._path, np.int64, len(cells) * width, offset=run.offset + 8 * width * first)
                yield run, np.arange(cells.start, cells.stop), rows.reshape(-1, width)[:, 1:] - 1

    def _cells_where(self, test: Callable[[Array], Array]) -> tuple[Array, Array]:
        """The cells whose nodes (cell, node) pass a test, and those nodes."""
        found, is_used = [], np.zeros(self.node_count, dtype=bool)
        for _, cells, nodes in self._chunks():
            found.append(cells[passes := test(nodes)])
            is_used[nodes[passes]] = True
        return np.concatenate(found), np.flatnonzero(is_used)

    def cells_of(self, index: int, count: int) -> Array:
        """One of so many even shares. The nodes of a large mesh follow a space-filling curve, so it is compact."""
        step = max(self.cell_count // (1000 * count), 1)
        lowest = np.concatenate([nodes[::step].min(axis=1) for _, _, nodes in self._chunks()])
        bounds = np.quantile(lowest, np.arange(1, count) / count)
        return self._cells_where(lambda nodes: np.searchsorted(bounds, nodes.min(axis=1)) == index)[0]

    def around(self, nodes: Array, layers: int = 1) -> Array:
        """The cells that have any of some nodes, and further layers of cells round those."""
        is_reached = np.zeros(self.node_count, dtype=bool)
        for _ in range(layers):
            is_reached[nodes] = True
            cells, nodes = self._cells_where(lambda table: is_reached[table].max(axis=1))
        return cells

    def first_of_each_type(self) -> Array:
        return np.array(
            list({run.element: run.cells[0] for run in self._runs[::-1] if run.element.shape.dim == self.dim}.values())
        )

    def lower_nodes(self) -> Array:
        """Those of the points, curves and faces that are stored beside the cells."""
        return np.unique(in_a_row(nodes.ravel() for _, _, nodes in self._chunks(True)))

    def share(self, cells: Array, with_lower: bool = False) -> MeshShare:
        """The mesh of some rising cells, and perhaps of all that are of a lower dimension."""
        chunks = list(self._chunks(is_lower=True)) if with_lower else []
        for run, numbers, nodes in self._chunks():
            rows = np.arange(*np.searchsorted(cells, [numbers[0], numbers[-1] + 1]))
            if len(rows):
                chunks.append((run, rows, nodes[cells[rows] - numbers[0]]))
        used = np.unique(np.concatenate([nodes.ravel() for _, _, nodes in chunks]))
        tables: dict[Element, list[Array]] = {}
        members = {key: [np.zeros(0, int)] for key in self._groups.values() if with_lower or key[1] == self.dim}
        for run, numbers, nodes in chunks:
            nodes = np.searchsorted(used, nodes)
            if run.element.shape.dim:
                tables.setdefault(run.element, []).append(nodes)
            for key in run.groups:
                members[key].append(numbers if run.element.shape.dim else nodes[:, 0])
        blocks = [(element, np.vstack(parts)) for element, parts in tables.items()]
        groups: Groups = {key: np.sort(np.concatenate(parts)) for key, parts in members.items()}
        return MeshShare(
            self.points(used), blocks, groups, whole_nodes=used, whole_cells=cells, whole_extent=self.extent
        )


def _unpack(file: BinaryIO, layout: str) -> tuple[Any, ...]:
    return struct.unpack("=" + layout, file.read(struct.calcsize("=" + layout)))


def _skip_to(file: BinaryIO, section: bytes) -> None:
    next(line for line in iter(file.readline, b"") if line == section + b"\n")


def _read_names(file: BinaryIO) -> dict[int, tuple[str, int]]:
    """Each group's name and dimension, by its tag."""
    _skip_to(file, b"$PhysicalNames")
    lines = [file.readline().decode() for _ in range(int(file.readline()))]
    rows = re.findall(r'(\d) (\d+) "(.*)"\n', "".join(lines))
    return {int(tag): (group_name(name), int(dim)) for dim, tag, name in rows}


def _read_entities(file: BinaryIO) -> tuple[dict[int, tuple[int, ...]], Array]:
    """The tags of each entity's groups, and the corners of the box round the whole mesh."""
    _skip_to(file, b"$Entities")
    tags = {}
    for dim, count in enumerate(_unpack(file, "4Q")):
        for _ in range(count):
            entity, *box, groups = _unpack(file, "i6dQ" if dim else "i3dQ")
            tags[entity] = _unpack(file, f"{groups}i")
            file.seek(8 if dim else 0, 1)
    return tags, np.reshape(box, (2, 3))
