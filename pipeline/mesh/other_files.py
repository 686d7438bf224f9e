"""Every other mesh format that meshio reads. Sets and integer labels become groups."""

import contextlib
import io
import shutil
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.arrays import Array
from pipeline.errors import InputError
from pipeline.fem.library import POINT
from pipeline.mesh.mesh import Groups, Mesh
from pipeline.mesh.meshio_bridge import import_meshio, in_gmsh_order
from pipeline.notices import warn
from pipeline.text import decode

_MOST_LABELS = 1000  # an array with more distinct values numbers things, and does not group them
_LABEL_WORDS = ("physical", "ref", "mat", "entityids", "region", "tag", "label", "group")
_TEXT_FORMATS = (".mesh", ".bdf", ".nas", ".fem", ".su2", ".obj", ".off", ".avs", ".mdpa", ".vol")


def quietly(read: Callable[[Any], Any]) -> Any:
    """meshio's readers print, and raise whatever their parsing happens to hit."""
    meshio = import_meshio()
    try:
        with contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
            return read(meshio)
    except ImportError as error:
        raise InputError(f"this format needs one more package: pip install {error.name}") from error
    except IndexError as error:
        raise InputError("it is cut short, or a cell cites a node that is not there. Save it again.") from error
    except (Exception, SystemExit) as error:
        raise InputError(f"it cannot be read ({error or type(error).__name__}). Save it again.") from error


def read_other(path: Path, scratch: Path) -> Mesh:
    import_meshio()
    from meshio._helpers import extension_to_filetypes, reader_map

    suffix = path.suffix.lower()
    formats = [name for name in extension_to_filetypes.get(suffix, []) if name in reader_map]
    if not formats:
        raise InputError(
            f'"{path.suffix}" is not a known kind of file. Use a .geo script, a .step, .iges or .brep shape, '
            "or a mesh such as .msh, .inp, .mesh, .vtk or .vtu."
        )
    if suffix in _TEXT_FORMATS:
        text = decode(path.read_bytes(), path)
        if suffix == ".mesh" and "End" not in text[-200:].split():
            warn(f"{path.name} does not finish with End, so it may be cut short. Check its groups and its size.")
        if formats[0] == "nastran" and "BEGIN BULK" not in text:  # as gmsh writes it
            text = "BEGIN BULK\n" + text
        (path := scratch / f"input{suffix}").write_text(text, "utf-8")
    elif path.suffix != suffix:
        path = Path(shutil.copyfile(path, scratch / f"input{suffix}"))
    source = quietly(lambda _: reader_map[formats[0]](str(path)))
    return from_meshio(source, from_vtk=formats[0] in ("vtk", "vtu", "xdmf"))


def from_meshio(source: Any, from_vtk: bool = False) -> Mesh:
    points = np.asarray(source.points, dtype=float)
    if points.ndim != 2 or points.shape[1] > 3:
        raise InputError("it holds no nodes.")
    blocks, items, counts = [], [], [0] * 4
    for cells in source.cells:
        element, nodes = in_gmsh_order(cells.type, np.asarray(cells.data), from_vtk)
        dim = element.shape.dim
        items.append((dim, nodes[:, 0] if element is POINT else counts[dim] + np.arange(len(nodes))))
        counts[dim] += len(nodes)
        blocks += [] if element is POINT else [(element, nodes)]
    sets = {name: chosen for name, chosen in source.cell_sets.items() if not name.startswith("gmsh:")}
    groups: Groups = {}
    for name, chosen in (_labelled(source.cell_data) | sets).items():
        for (dim, numbers), rows in zip(items, chosen, strict=False):
            if rows is not None and len(rows):
                groups[name, dim] = np.r_[groups.get((name, dim), numbers[:0]), numbers[np.asarray(rows, int)]]
    on_nodes = _labelled({name: [values] for name, values in source.point_data.items()})
    for name, nodes in ({name: rows[0] for name, rows in on_nodes.items()} | source.point_sets).items():
        groups.setdefault((name, 0), np.asarray(nodes, dtype=int))
    return Mesh(np.pad(points, ((0, 0), (0, 3 - points.shape[1]))), blocks, groups)


def _labelled(data: dict[str, list[Array]]) -> dict[str, list[Array]]:
    """A group `ARRAY_N` for each value of each integer array. The likeliest array's are named `N`."""
    labels = {}
    for name, parts in data.items():
        whole = all(np.size(part) == len(part) and np.asarray(part).dtype.kind in "iu" for part in parts)
        if whole and parts and len(values := np.unique(np.concatenate(parts, axis=None))) <= _MOST_LABELS:
            labels[name] = values[values != 0] if name.endswith(":ref") else values
    likeliest = [name for word in _LABEL_WORDS for name in labels if word in name.lower()] + list(labels)
    return {
        str(value) if name == likeliest[0] else f"{name}_{value}": [np.flatnonzero(p == value) for p in data[name]]
        for name, values in labels.items()
        for value in values
    }
